"""``lw.solve``: run a solver, and have the judge cost what it proposes."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from lotwise.errors import InputError
from lotwise.models.futures import shared_name_clash
from lotwise.models.judge import judge
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem
from lotwise.solvers import methods
from lotwise.solvers.methods import SOLVER_NAMES
from lotwise.solvers.protocol import Proposal, Run, SolverRefusal
from lotwise.solvers.recourse import Recourse

__all__ = ["SOLVER_NAMES", "effort_faults", "plan_from", "solve"]

# A bound may pass the cost by this share, and a gap the one asked for by this much.
_BOUND_ROUNDING = 1e-6
_GAP_ROUNDING = 1e-12
# No method here resolves costs more finely, so asking for less would only waste their time.
_SMALLEST_GAP = 1e-9


def solve(
    problem: Problem | Any,
    solver: str | Callable[[Problem, Run], Proposal] = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    seed: int = 0,
) -> Plan:
    """Find each item's order quantity and reorder points.

    Parameters
    ----------
    problem : Problem, or a Pyomo model from `to_pyomo`
        A model's added constraints are obeyed, and its variables are given the plan's values.
    solver : str or callable
        "auto" is the fastest method that proves the gap. The others are "bisection", "lshaped",
        "highs", "evolution", "iteration" and the name of any installed Pyomo solver. A solver
        of your own is a function ``(problem, run)`` that returns a `Proposal`.
    gap : float
        The plan is "optimal" when no plan can be cheaper by more than this share of its cost.
    time_limit : float, optional
        Seconds, after which the best plan so far is returned. The step under way is finished.
    seed : int
        For the solvers that draw random numbers.

    Raises
    ------
    InfeasibleError
        If no plan meets the limits.
    SolverRefusal
        If the solver cannot take this kind of problem.

    Examples
    --------
    >>> import lotwise as lw
    >>> item = lw.Item("tea", lw.Normal(mean=100, sd=30), 2, holding_cost=2, order_cost=40,
    ...                shortage_cost=6)
    >>> plan = lw.solve(lw.Problem([item], periods_per_year=52))
    >>> plan.status, round(plan.items.order_quantity["tea"])
    ('optimal', 473)
    """
    if faults := _argument_faults(problem, solver, gap, time_limit, seed):
        raise InputError(faults)
    run = Run(max(float(gap), _SMALLEST_GAP), time_limit, int(seed))
    if not isinstance(problem, Problem):
        return _solve_model(problem, solver, run)
    if isinstance(solver, str):
        methods.require_able(solver, problem)
        problem.arrays.require_feasible()
        name, proposal = methods.propose(solver, problem, run)
    else:
        problem.arrays.require_feasible()
        name, proposal = getattr(solver, "__name__", type(solver).__name__), solver(problem, run)
        _require_proposal(problem, proposal, name)
    return plan_from(problem, proposal, run, name)


def _solve_model(model: Any, solver: Any, run: Run) -> Plan:
    from lotwise.models.pyomo_form.reading import UserModel

    if not isinstance(solver, str):
        raise SolverRefusal('A solver of your own takes a Problem; for a model use solver="auto".')
    read = UserModel(model)
    methods.require_able(solver, read.problem, extended=True)
    name = methods.model_solver(solver, read.problem)
    search, proposal = methods.refine(name, read.problem, run, read.extension)
    read.load(search.values)
    return plan_from(read.problem, proposal, run, name)


def plan_from(problem: Problem, proposal: Proposal, run: Run, solver: str) -> Plan:
    """Judge a proposal, and call it optimal only if its bound proves the gap."""
    quantity, points = np.asarray(proposal.order_quantity, dtype=float), proposal.reorder_point
    if points is None:
        points = Recourse(problem.arrays).reorder_points(quantity)
    verdict = judge(problem, quantity, points)
    cost, bound, notes = verdict.cost, proposal.lower_bound, list(proposal.notes)
    if bound is not None and not bound <= cost * (1 + _BOUND_ROUNDING):
        notes.append(
            f"The solver's lower bound of {bound:,.8g} is above the plan's cost, so it is ignored."
        )
        bound = None
    if bound is None:
        run.history[:] = [(seconds, best, None) for seconds, best, _ in run.history]
    else:
        bound = max(min(float(bound), cost), 0.0)

    if verdict.violations:
        status = "infeasible"
    elif bound is not None and cost - bound <= (run.gap + _GAP_ROUNDING) * cost:
        status = "optimal"
    else:
        status = "time_limit" if run.remaining <= 0 else "feasible"
    if status == "feasible" and bound is not None:
        notes.append(
            f"The search ended with a gap of {1 - bound / cost:.2g}, above the {run.gap:.2g} asked "
            "for: a plan that much cheaper is not ruled out."
        )
    run.record(None if verdict.violations else cost, bound)
    if clash := shared_name_clash(problem):
        notes.append(clash)
    return Plan(
        problem,
        verdict,
        status,
        solver,
        lower_bound=bound,
        shadow_price=proposal.shadow_price,
        seconds=run.seconds,
        history=tuple(run.history),
        notes=tuple(notes),
    )


def _argument_faults(problem: Any, solver: Any, gap: Any, time_limit: Any, seed: Any) -> list[str]:
    faults = []
    if not (isinstance(problem, Problem) or hasattr(problem, "lotwise_origin")):
        faults.append(
            "lw.solve takes a lw.Problem, or a model from lw.to_pyomo; "
            f"got {type(problem).__name__}."
        )
    if not (isinstance(solver, str) or callable(solver)):
        faults.append(
            f"solver must be one of {', '.join(SOLVER_NAMES)}, the name of a Pyomo solver or a "
            f"function; got {solver!r}."
        )
    faults += effort_faults(gap, time_limit)
    if not (isinstance(seed, numbers.Integral) and int(seed) >= 0):
        faults.append(f"seed must be a whole number of at least 0; got {seed!r}.")
    return faults


def effort_faults(gap: Any, time_limit: Any) -> list[str]:
    """What is wrong with these two, which long jobs check before they reach a solver."""
    faults = []
    if not (isinstance(gap, numbers.Real) and 0 <= float(gap) < 1):
        faults.append(f"gap must be a share from 0 to below 1, such as 1e-4; got {gap!r}.")
    if not (time_limit is None or (isinstance(time_limit, numbers.Real) and float(time_limit) > 0)):
        faults.append(f"time_limit must be seconds above 0, or None; got {time_limit!r}.")
    return faults


def _require_proposal(problem: Problem, proposal: Any, solver: str) -> None:
    if not isinstance(proposal, Proposal):
        raise InputError(f"{solver} must return a lw.Proposal; got {type(proposal).__name__}.")
    active = problem.arrays.active
    lots = np.asarray(proposal.order_quantity, dtype=float)
    if lots.shape != active.shape or not np.all((lots[active] > 0) & (lots[active] < math.inf)):
        raise InputError(
            f"{solver} must propose an order_quantity above 0 for each of the {len(active):,} "
            f"items, in their order; got {np.array2string(lots, threshold=8)}."
        )
