"""The decisions of one date: lotwise's plan and the two textbook baselines."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats
from lotwise.distributions.closed_form import Normal
from lotwise.models.item import Item
from lotwise.models.judge import judge
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem
from lotwise.planning.building import problem_from
from lotwise.planning.catalogue import Catalogue
from lotwise.solvers.solve import solve

LOTWISE, TEXTBOOK, TEXTBOOK_WITH_REVIEW = "lotwise", "textbook", "textbook+review"
_BISECTIONS = 50
_PROMISES = ("fill_rate", "cycle_service", "stock_on_hand", "annual_cost")


@dataclass(frozen=True)
class Decision:
    """One policy's plan on one date, with a row for every item of the catalogue."""

    table: pd.DataFrame
    status: str


def decide(
    known: Catalogue,
    *,
    building: Mapping[str, Any],
    solving: Mapping[str, Any],
    baselines: bool,
) -> dict[str, Decision]:
    """Plan from what is ``known``, with the options of `problem_from` and of `solve`."""
    problem = problem_from(known, **building)
    plans = {LOTWISE: solve(problem, **solving)}
    if baselines:
        for name, added in ((TEXTBOOK, 0), (TEXTBOOK_WITH_REVIEW, problem.review_period or 1)):
            plans[name] = _without_floor(solve(_textbook_problem(problem, known, added)))
    recent = known.history.tail(building["horizon"]).mean()
    recent = recent.reindex([item.name for item in known.items]).to_numpy(dtype=float)
    return {name: Decision(_table(plan, recent), plan.status) for name, plan in plans.items()}


def _textbook_problem(problem: Problem, known: Catalogue, added: int) -> Problem:
    """The same products with normal demand over the lead time plus ``added`` periods.

    Its mean and variance are E[L] μ and E[L] σ² + Var(L) μ², from the history's mean and sd.
    """
    means, sds = known.history.mean().to_dict(), known.history.std().fillna(0).to_dict()

    def as_textbook(item: Item, source: Item) -> Item:
        mean, sd = means.get(item.name, source.demand.mean), sds.get(item.name, source.demand.sd)
        periods = item.lead_time.mean + added
        spread = (periods * sd**2 + (item.lead_time.sd * mean) ** 2) ** 0.5
        return dataclasses.replace(
            item,
            demand=None,
            lead_time=None,
            lead_time_demand=Normal(mean=periods * mean, sd=spread),
            annual_demand=mean * known.periods_per_year,
            # Lots stay whole, but r is the formula's own.
            whole_units=False,
            pack_size=item.pack_size or (1 if item.whole_units else None),
        )

    # The classic formula has no term for the time that a backorder waits.
    waits = any(item.backorder_cost for item in problem.items)
    return Problem(
        [as_textbook(*pair) for pair in zip(problem.items, known.items, strict=True)],
        periods_per_year=known.periods_per_year,
        budget=problem.budget,
        resources=problem.resources,
        costing="exact" if waits else "classic",
    )


def _without_floor(plan: Plan) -> Plan:
    """Where only a fill rate sets r, textbooks solve n(r) = Q (1 − fill rate), even below μ."""
    arrays, verdict = plan.problem.arrays, plan.verdict
    cells = arrays.cells
    priced = (cells.shortage_cost > 0) | (cells.cycle_target > 0)
    rows = np.flatnonzero(arrays.active & (cells.fill_target > 0) & ~priced)
    if plan.problem.costing != "classic" or not len(rows):
        return plan
    chosen, points = cells.take(rows), verdict.reorder_point.copy()
    allowed = verdict.order_quantity[rows] * (1 - chosen.fill_target)
    low, high = chosen.mean - allowed, points[rows]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        enough = chosen.lead.tails(middle)[1] <= allowed
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    points[rows] = high
    return dataclasses.replace(plan, verdict=judge(plan.problem, verdict.order_quantity, points))


def _table(plan: Plan, recent: Floats) -> pd.DataFrame:
    arrays, items = plan.problem.arrays, plan.items
    per_year = plan.problem.periods_per_year or 1
    return pd.DataFrame(
        {
            "order_quantity": items["order_quantity"],
            "reorder_point": _reorder_points(plan, recent * per_year),
            "forecast": arrays.annual_demand / per_year,
            **{name: items[name] for name in _PROMISES},
            "demand_model": items["demand_model"],
        }
    )


def _reorder_points(plan: Plan, recent: Floats) -> Floats:
    """Each item's r in the scenario nearest to its ``recent`` annual demand, or to its forecast."""
    arrays = plan.problem.arrays
    seen = np.where(np.isnan(recent), arrays.annual_demand, recent)
    distance = np.abs(arrays.cells.annual_demand - seen[arrays.item_of])
    return plan.verdict.reorder_point[np.lexsort((distance, arrays.item_of))[arrays.first_cell]]
