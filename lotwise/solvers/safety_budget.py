"""A first policy, and whole reorder points, under a budget that also pays for safety stock."""

from __future__ import annotations

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.models.futures import independent_groups
from lotwise.models.problem import Problem
from lotwise.solvers.floors import reorder_floor
from lotwise.solvers.protocol import Run
from lotwise.solvers.recourse import classic_reorder_points
from lotwise.solvers.starting import cheapest_lots, cycle_costs

_PRICING_ROUNDS = 40
_NEAR_ENOUGH = 1.05
_HIGHEST_LOG_PRICE = 12.0


def with_safety_stock_priced(problem: Problem, lots: Floats, run: Run) -> tuple[Floats, Floats]:
    """Lots and reorder points that about fill a budget which also pays for safety stock.

    The textbook method, with a price on the budget. Lots pay all of it. For safety stock, each
    group's futures split it, and the split moves toward the futures that spend the most.
    """
    arrays, cells = problem.arrays, problem.arrays.cells
    future_of, group_of = _numbered_futures(problem)
    first = np.flatnonzero(np.diff(group_of, prepend=-1))
    unit_cost, budget = arrays.unit_cost[arrays.item_of], max(arrays.limits[0].capacity, 1e-100)
    spread = np.maximum(np.bincount(future_of, unit_cost * cells.sd), 1e-100)
    split = np.bincount(future_of, arrays.probability) / np.bincount(future_of)
    least = arrays.holding_cost * arrays.typical**2 / 200
    unit = arrays.holding_cost @ lots / max(2 * arrays.unit_cost @ lots, 1e-100)
    log_price, least_used = 0.0, np.inf
    for _ in range(_PRICING_ROUNDS):
        price, lot = unit * np.expm1(log_price), np.where(arrays.active, lots, 1)[arrays.item_of]
        paid = price * unit_cost * split[future_of] / np.maximum(arrays.probability, 1e-12)
        floor = reorder_floor(cells, lot)
        points = classic_reorder_points(cells, lot * (1 + paid / cells.holding_cost), floor)
        spend = np.bincount(future_of, unit_cost * (points - cells.mean))
        most = np.maximum.reduceat(spend, first)
        used = (arrays.unit_cost @ lots + most.sum()) / budget
        # Under a fill rate, a price that is too high makes the policy spend more, not less.
        if used <= max(least_used, _NEAR_ENOUGH):
            kept = 1 / used if used > _NEAR_ENOUGH else 1
            best, least_used = (kept * lots, cells.mean + kept * (points - cells.mean)), used
        if run.remaining <= 0:
            break
        log_price = float(np.clip(log_price + np.log(max(used, 0.1)), 0, _HIGHEST_LOG_PRICE))
        split = split * np.exp(np.maximum((spend - most[group_of]) / spread, -2)) + 1e-12
        split /= np.add.reduceat(split, first)[group_of]
        rate = arrays.holding_cost / 2 + unit * np.expm1(log_price) * arrays.unit_cost
        lots = cheapest_lots(arrays, np.maximum(cycle_costs(arrays, points), least), rate)
    return best


def rounded_evenly(problem: Problem, points: Floats) -> Floats:
    """Round the whole reorder points so that each future spends about what it did before.

    The budget pays for the costliest future, so what rounding saves in the others is lost.
    """
    arrays = problem.arrays
    future_of, group_of = _numbered_futures(problem)
    unit_cost = arrays.unit_cost[arrays.item_of]
    rounded = np.where(arrays.cells.whole, np.floor(points + 1e-6), points)
    spend = np.bincount(future_of, unit_cost * (points - arrays.cells.mean))
    most = np.maximum.reduceat(spend, np.flatnonzero(np.diff(group_of, prepend=-1)))
    room = most[group_of] - np.bincount(future_of, unit_cost * (rounded - arrays.cells.mean))
    order = np.argsort(rounded - points, kind="stable")
    for cell in order[(points - rounded)[order] > 1e-6].tolist():
        if unit_cost[cell] <= 2 * room[future_of[cell]]:
            rounded[cell] += 1
            room[future_of[cell]] -= unit_cost[cell]
    return rounded


def _numbered_futures(problem: Problem) -> tuple[Indices, Indices]:
    """The future of each cell, and the independent group of each future."""
    groups = independent_groups(problem)
    sizes = np.array([len(group.names) for group in groups])
    future_of = np.empty(len(problem.arrays.item_of), dtype=np.intp)
    for first, group in zip(np.cumsum(sizes) - sizes, groups, strict=True):
        future_of[group.cells] = first + np.arange(len(group.names))[:, None]
    return future_of, np.repeat(np.arange(len(sizes)), sizes)
