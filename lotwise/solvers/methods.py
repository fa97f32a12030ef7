"""The built-in solvers by name: what each refuses, and how it is run."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

from lotwise.errors import InputError
from lotwise.models.problem import Problem
from lotwise.solvers import bisection, iteration
from lotwise.solvers.evolution import solve_by_evolution
from lotwise.solvers.protocol import OutOfTime, Proposal, Run, SolverRefusal

if TYPE_CHECKING:
    from lotwise.models.pyomo_form.extension import Extension
    from lotwise.solvers.refinement import Backend, Refinement

SOLVER_NAMES = ("auto", "bisection", "iteration", "evolution", "highs", "lshaped")
_WITHOUT_A_MODEL = {
    "bisection": bisection.solve_by_bisection,
    "iteration": iteration.solve_by_iteration,
    "evolution": solve_by_evolution,
}


def refusal(solver: str, problem: Problem, *, extended: bool = False) -> str | None:
    """Why a solver cannot take the problem, if it cannot. ``extended`` is for Pyomo models."""
    if extended and solver in _WITHOUT_A_MODEL:
        return "it does not read Pyomo models"
    match solver:
        case "auto" | "evolution":
            return None
        case "bisection":
            return bisection.refusal(problem)
        case "iteration":
            return iteration.refusal(problem)
        case "lshaped":
            tied = problem.budget_covers_safety_stock
            return "a budget on safety stock ties the reorder points together" if tied else None
    return None if problem.costing == "classic" else "the extensive form is of classic costing"


def require_able(solver: str, problem: Problem, *, extended: bool = False) -> None:
    """Raise unless the solver exists and takes the problem."""
    if solver not in SOLVER_NAMES:
        from lotwise.solvers.pyomo_backend import is_installed

        if not is_installed(solver):
            raise InputError(
                f"solver must be one of {', '.join(SOLVER_NAMES)}, or the name of an installed "
                f"Pyomo solver; got {solver!r}."
            )
    if reason := refusal(solver, problem, extended=extended):
        able = _choice(problem, extended=extended)
        raise SolverRefusal(
            f'{solver} cannot take this problem: {reason}. Use solver="{able}" or "auto".'
        )


def propose(solver: str, problem: Problem, run: Run) -> tuple[str, Proposal]:
    """Run a named solver. Returns the name of the method that finished, and its answer."""
    start = None
    if solver == "auto" and (solver := _choice(problem)) == "bisection":
        found = bisection.bisect(problem, run)
        start = found.proposal
        if found.cost - (start.lower_bound or 0) <= run.gap * found.cost or run.remaining <= 0:
            return solver, start
        solver = "lshaped"
    if solver in _WITHOUT_A_MODEL:
        return solver, _WITHOUT_A_MODEL[solver](problem, run)
    proposal = refine(solver, problem, run, start=start)[1]
    return solver, proposal if start is None else dataclasses.replace(
        proposal, shadow_price=start.shadow_price
    )


def model_solver(solver: str, problem: Problem) -> str:
    """The method that a name stands for when a Pyomo model is solved."""
    return _choice(problem, extended=True) if solver == "auto" else solver


def refine(
    solver: str,
    problem: Problem,
    run: Run,
    extension: Extension | None = None,
    start: Proposal | None = None,
) -> tuple[Refinement, Proposal]:
    """Run one of the methods that refine a linear model."""
    from lotwise.solvers.highs import solve_extensive
    from lotwise.solvers.highs_backend import HighsBackend
    from lotwise.solvers.lshaped import solve_lshaped
    from lotwise.solvers.refinement import Refinement

    backend: Backend = HighsBackend()
    if solver not in SOLVER_NAMES:
        from lotwise.solvers.pyomo_backend import PyomoBackend

        backend = PyomoBackend(solver)
    search = Refinement(problem, run, backend, extension, start)
    try:
        if solver == "lshaped":
            return search, solve_lshaped(search)
        return search, solve_extensive(search, may_project=solver == "highs")
    except OutOfTime:
        return search, search.proposal()


def _choice(problem: Problem, *, extended: bool = False) -> str:
    """The fastest solver that takes the problem."""
    by_speed = ("bisection", "lshaped", "highs", "evolution")
    return next(name for name in by_speed if not refusal(name, problem, extended=extended))
