"""The main job: from a sales history and an items table to a plan."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from lotwise.models.plan import Plan
from lotwise.models.problem import Problem
from lotwise.models.risk import CVaR
from lotwise.planning.building import assumptions, problem_from
from lotwise.planning.catalogue import read_catalogue
from lotwise.planning.workers import Progress, Workers
from lotwise.solvers.solve import solve

_PROBLEM_OPTIONS = (
    "budget",
    "demand_model",
    "scenarios",
    "review_period",
    "horizon",
    "seed",
    "costing",
    "scenario_method",
    "noise",
    "resources",
    "budget_covers_safety_stock",
    "risk",
    "workers",
    "progress",
)


def plan(
    history: Any,
    items: Any = None,
    budget: float | None = None,
    periods_per_year: float | None = None,
    demand_model: str = "auto",
    scenarios: int = 1,
    solver: Any = "auto",
    review_period: int | None = None,
    horizon: int | None = None,
    seed: int = 0,
    *,
    costing: str | None = None,
    scenario_method: str | None = None,
    noise: float | None = None,
    resources: Mapping[str, float] | None = None,
    budget_covers_safety_stock: bool = False,
    risk: CVaR | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    workers: Workers = None,
    progress: Progress = None,
    **columns: Any,
) -> Plan:
    """Fit each product's demand and find its order quantity and reorder points.

    Parameters
    ----------
    history : path, DataFrame or None
        Sales, one row a period and one column a product. None if all products are new.
    items : path, DataFrame or None
        A column ``item`` and columns named like `Item`'s arguments. A three-point estimate takes
        ``lead_time_low``, ``_mode`` and ``_high``; a product without history takes the same for
        ``demand``, or ``demand`` and ``demand_sd``.
    budget : float, optional
        The most that ``unit_cost`` × Q may sum to.
    periods_per_year : float, optional
        By default from the history's dates.
    demand_model : str
        A ``family`` of ``lw.fit``.
    scenarios, noise
        Cut each product's demand into this many levels, as ``lw.quantile_scenarios`` does.
    scenario_method : {"equal", "distortion", "random", "paths", "joint"}
        The first three are ``lw.quantile_scenarios``' methods; the others use
        ``lw.path_scenarios`` and ``lw.joint_scenarios``. By default equal, or joint under ``risk``.
    horizon : int, optional
        The periods for which the plan will stand, for models that forecast.
    review_period, costing, resources, budget_covers_safety_stock, risk
        As in `Problem`.
    solver, gap, time_limit, seed
        As in ``lw.solve``. The time limit is the solver's; fitting comes before it.
    workers : int or executor, optional
        Processes that share the fitting.
    progress : callable, optional
        Called with a stage's name, the steps done and their total.
    **columns
        Item columns given once for all products, such as ``lead_time=2``. They replace the
        table's.

    Raises
    ------
    InputError
        With every fault in the tables, by product and column.
    InfeasibleError
        If the minimum orders alone break a limit.

    Examples
    --------
    >>> import lotwise as lw
    >>> history, items = lw.example_tables()
    >>> lw.plan(history, items, budget=45_000).status
    'optimal'
    """
    problem, notes = _built(
        history,
        items,
        periods_per_year,
        columns,
        budget=budget,
        demand_model=demand_model,
        scenarios=scenarios,
        review_period=review_period,
        horizon=horizon,
        seed=seed,
        costing=costing,
        scenario_method=scenario_method,
        noise=noise,
        resources=resources or {},
        budget_covers_safety_stock=budget_covers_safety_stock,
        risk=risk,
        workers=workers,
        progress=progress,
    )
    problem.prepare(progress)
    if progress is not None:
        progress("Solving", 0, 1)
    solved = solve(problem, solver=solver, gap=gap, time_limit=time_limit, seed=seed)
    return dataclasses.replace(solved, notes=notes + assumptions(problem) + solved.notes)


def build_problem(
    history: Any, items: Any = None, *, periods_per_year: float | None = None, **options: Any
) -> Problem:
    """The problem that `plan` solves, from the same tables, options and item columns.

    Use it to extend the Pyomo model, or to compare solvers on real data.
    """
    settings = {name: options.pop(name) for name in _PROBLEM_OPTIONS if name in options}
    return _built(history, items, periods_per_year, options, **settings)[0]


def _built(
    history: Any, items: Any, periods_per_year: float | None, columns: Any, **settings: Any
) -> tuple[Problem, tuple[str, ...]]:
    catalogue = read_catalogue(
        history,
        items,
        periods_per_year=periods_per_year,
        needs_unit_cost=settings.get("budget") is not None,
        **columns,
    )
    return problem_from(catalogue, **settings), catalogue.notes
