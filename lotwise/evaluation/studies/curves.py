"""The least cost against the budget, and against the service level."""

from __future__ import annotations

import copy
import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import finite_number
from lotwise.errors import InfeasibleError, InputError
from lotwise.estimation.arguments import one_of, whole_number
from lotwise.evaluation.matching import check_problem, listed
from lotwise.evaluation.studies.arguments import as_share, one_or_more
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem, with_budget
from lotwise.planning.workers import Progress, Workers, run_tasks
from lotwise.solvers.solve import solve

SERVICE_LEVELS = (0.8, 0.85, 0.9, 0.925, 0.95, 0.97, 0.98, 0.99, 0.995, 0.999)
_OF_THE_PLAN = ("cost", "lower_bound", "gap", "budget_used", "shadow_price")
_PARTS = ("annual_ordering", "annual_holding", "annual_shortage")
_FIGURES = (*_OF_THE_PLAN, *_PARTS, "fill_rate", "cycle_service")
# The usual budgets, as shares of what the best plan spends without one.
_TIGHTEST, _LOOSEST = 0.2, 1.1


def budget_curve(
    problem: Problem,
    budgets: Any = None,
    *,
    points: int = 10,
    solver: Any = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    seed: int = 0,
    workers: Workers = None,
    progress: Progress = None,
) -> pd.DataFrame:
    """The best plan's cost and shadow price at each budget.

    Parameters
    ----------
    budgets : list of float, optional
        By default the problem's own, and ``points`` more: from 20% of what the best plan spends
        without a budget, or from the minimum orders, to 110%.
    solver, gap, time_limit, seed
        As in ``lw.solve``, for each point.

    Returns
    -------
    DataFrame
        One row a ``budget``: the plan's ``status``, ``cost``, ``lower_bound``, ``gap``,
        ``budget_used`` and ``shadow_price``, the three parts of the cost, the ``fill_rate`` over
        all units and the mean ``cycle_service`` of the products. A budget that allows no plan
        is "infeasible", with NaN for these and the reason in ``note``.

    Examples
    --------
    >>> import lotwise as lw
    >>> curve = budget_curve(lw.ProblemFamily(products=3, scenarios=1).draw(), points=4)
    >>> curve.cost.is_monotonic_decreasing, float(curve.shadow_price.iloc[-1])
    (True, 0.0)
    """
    check_problem(problem)
    if unpriced := [item.name for item in problem.items if item.unit_cost is None]:
        raise InputError(f"A budget needs the unit_cost of {listed(unpriced)}; give it.")
    effort: dict[str, Any] = {"solver": solver, "gap": gap, "time_limit": time_limit, "seed": seed}
    problem.prepare(progress)
    if budgets is None:
        budgets = _usual_budgets(problem, whole_number("points", points, least=2), effort)
    amounts = sorted(
        finite_number("budget_curve", "a budget", budget, least=0)
        for budget in one_or_more("budgets", budgets)
    )
    problems = [with_budget(problem, amount) for amount in amounts]
    return _curve("budget", amounts, problems, effort, workers, progress)


def _usual_budgets(problem: Problem, points: int, effort: dict[str, Any]) -> list[float]:
    free, arrays = solve(with_budget(problem, None), **effort), problem.arrays
    spend = float(arrays.unit_cost @ free.verdict.order_quantity)
    if problem.budget_covers_safety_stock:
        safety = np.maximum.reduceat(free.scenarios.safety_stock.to_numpy(), arrays.first_cell)
        spend += arrays.unit_cost @ safety.clip(0)
    least = max(_TIGHTEST * spend, arrays.unit_cost @ arrays.lowest)
    # Three digits are easier to read, and rounding up keeps the least budget feasible.
    unit = 10.0 ** (math.floor(math.log10(spend or 1)) - 2)
    budgets = (np.ceil(np.linspace(least, _LOOSEST * spend, points) / unit) * unit).tolist()
    return budgets if problem.budget is None else [*budgets, problem.budget]


def service_curve(
    problem: Problem,
    targets: Any = SERVICE_LEVELS,
    *,
    measure: str = "fill_rate",
    keep_shortage_cost: bool = False,
    solver: Any = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    seed: int = 0,
    workers: Workers = None,
    progress: Progress = None,
) -> pd.DataFrame:
    """The best plan's cost when every product must reach each service target.

    Classic costing keeps r at or above mean lead-time demand, so its curve is flat at low targets.

    Parameters
    ----------
    targets : list of float
        Shares, which replace the products' own targets.
    measure : {"fill_rate", "cycle_service"}
    keep_shortage_cost : bool
        Also charge the products' ``shortage_cost`` and ``backorder_cost``. By default the target
        stands in for them, and the cost is that of ordering and holding.
    solver, gap, time_limit, seed
        As in ``lw.solve``, for each point.

    Returns
    -------
    DataFrame
        One row a ``target``, with the ``measure`` and the columns of `budget_curve`.
    """
    check_problem(problem)
    one_of("measure", measure, ("fill_rate", "cycle_service"))
    shares = sorted(as_share("A target", target) for target in one_or_more("targets", targets))
    dropped = ["fill_rate", "cycle_service"]
    dropped += [] if keep_shortage_cost else ["shortage_cost", "backorder_cost"]
    changes: list[dict[str, Any]] = [dict.fromkeys(dropped) | {measure: share} for share in shares]
    problems = [
        replace(problem, items=[replace(item, **change) for item in problem.items])
        for change in changes
    ]
    effort = {"solver": solver, "gap": gap, "time_limit": time_limit, "seed": seed}
    curve = _curve("target", shares, problems, effort, workers, progress)
    curve.insert(0, "measure", measure)
    return curve


def _curve(
    axis: str,
    values: list[float],
    problems: list[Problem],
    effort: dict[str, Any],
    workers: Workers,
    progress: Progress,
) -> pd.DataFrame:
    point = partial(_point, **effort)
    rows = run_tasks(point, problems, workers=workers, progress=progress, stage="Solving")
    curve = pd.DataFrame(rows, columns=["status", *_FIGURES, "note"])
    curve.insert(0, axis, values)
    return curve.astype(dict.fromkeys(_FIGURES, float))


def _point(problem: Problem, **effort: Any) -> dict[str, Any]:
    try:
        # A copy, so that a long curve does not hold every point's lead-time demand at once.
        plan = solve(copy.copy(problem), **effort)
    except InfeasibleError as error:
        return {"status": "infeasible", "note": str(error)}
    row = {name: getattr(plan, name) for name in ("status", *_OF_THE_PLAN)}
    return row | _totals(plan) | {"note": " ".join(plan.notes)}


def _totals(plan: Plan) -> dict[str, float]:
    cells = plan.scenarios
    units = cells.probability * cells.annual_demand
    ordered = plan.items.cycle_service[plan.problem.arrays.active]
    return {name: cells.probability @ cells[name] for name in _PARTS} | {
        "fill_rate": units @ cells.fill_rate / units.sum() if len(ordered) else 1.0,
        "cycle_service": ordered.mean() if len(ordered) else 1.0,
    }
