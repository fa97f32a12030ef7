"""The best plan that cannot see the scenario: one reorder point for each item."""

from __future__ import annotations

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.evaluation.policies import judged
from lotwise.models.arrays import ProblemArrays
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem
from lotwise.solvers.floors import reorder_floor
from lotwise.solvers.recourse import Recourse

_GRID = np.linspace(0, 1, 7)
_ZOOMS = 7
_ROUNDS = 8
_LOT_FACTORS = 2.0 ** np.linspace(-1, 1, 9)
_BISECTIONS = 60


def single_point_plan(plan: Plan) -> Plan:
    """Search for it from the two-stage ``plan``, on ever finer grids of Q and r.

    The one r keeps every scenario's floor and service targets. No bound is proven.
    """
    problem, arrays = plan.problem, plan.problem.arrays
    quantity = plan.verdict.order_quantity
    best = judged(problem, quantity, _best_points(arrays, quantity)[0][arrays.item_of])
    for zoom in range(_ROUNDS):
        factors = _LOT_FACTORS ** (0.4**zoom)
        lots = _allowed(arrays, factors[:, None] * quantity, factors[:, None] > 1)
        points, costs = np.stack([_best_points(arrays, row) for row in lots], axis=1)
        choice = _within_limit(problem, lots, costs), np.arange(len(quantity))
        found = judged(problem, lots[choice], points[choice][arrays.item_of])
        quantity = lots[choice]
        if (bool(found.violations), found.cost) < (bool(best.violations), best.cost):
            best = found
    return best


def _allowed(arrays: ProblemArrays, lots: Floats, upward: np.ndarray) -> Floats:
    rounded = np.where(upward, arrays.round_up(lots), arrays.round_down(lots))
    return np.clip(rounded, arrays.lowest, arrays.highest)


def _within_limit(problem: Problem, lots: Floats, costs: Floats) -> Indices:
    """Each item's cheapest row of ``lots``, with a price on each limit that makes them fit."""
    columns = np.arange(lots.shape[1])
    for limit in problem.arrays.limits:
        use = limit.use * lots
        if use[costs.argmin(axis=0), columns].sum() <= limit.capacity:
            continue
        low, high = costs.max() / limit.capacity * np.array([1e-12, 1e12])
        for _ in range(_BISECTIONS):
            price = np.sqrt(low * high)
            fits = use[(costs + price * use).argmin(axis=0), columns].sum() <= limit.capacity
            low, high = (low, price) if fits else (price, high)
        costs = costs + high * use
    return costs.argmin(axis=0)


def _best_points(arrays: ProblemArrays, quantity: Floats) -> Floats:
    """Two rows by item: the best single r, and its expected cost."""
    cells, first = arrays.cells, arrays.first_cell
    lot = np.where(arrays.active, quantity, 1)[arrays.item_of]
    separate = Recourse(arrays).reorder_points(quantity)
    floor = np.maximum.reduceat(reorder_floor(cells, lot), first)
    low = np.maximum(np.minimum.reduceat(separate, first), floor)
    high = np.maximum(np.maximum.reduceat(separate, first), low)
    columns = np.arange(len(first))
    for _ in range(_ZOOMS):
        points = low + _GRID[:, None] * (high - low)
        points = np.where(cells.whole[first], np.rint(points), points)
        costs = np.array(
            [arrays.expected(cells.outcome(lot, row[arrays.item_of]).cost) for row in points]
        )
        best = costs.argmin(axis=0)
        low = points[np.maximum(best - 1, 0), columns]
        high = points[np.minimum(best + 1, len(_GRID) - 1), columns]
    return np.array([points[best, columns], costs[best, columns]]) * arrays.active
