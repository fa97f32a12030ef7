"""The second stage: once Q is fixed, the best reorder point in each scenario."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.models.arrays import ProblemArrays
from lotwise.models.costing import ClassicCells, ExactCells
from lotwise.solvers.exact_reorder import exact_reorder_points
from lotwise.solvers.floors import floor_moves_with_lot, reorder_floor

# Batches of this many cells stay in the processor's cache, and bound the memory taken.
_BATCH = 16_384


class Recourse:
    """Each item's expected cost as a function of its Q alone.

    Under every costing that cost is h Q / 2 + φ(Q) / Q, and φ is concave as long as the floor on
    r stays put: it is the least of functions that are linear or concave in Q. So a chord of φ
    bounds the cost from below between any two lots, however many valleys lie between them.
    """

    def __init__(self, arrays: ProblemArrays) -> None:
        self.arrays = arrays
        #: By item: whether a service target makes the floor on r depend on Q.
        self.floor_moves = floor_moves_with_lot(arrays.cells)[arrays.first_cell]

    def reorder_points(self, quantity: Floats) -> Floats:
        """The best r of every cell, given the Q of every item."""
        arrays = self.arrays
        points = np.zeros(len(arrays.item_of))
        active = np.flatnonzero(arrays.active[arrays.item_of])
        for start in range(0, len(active), _BATCH):
            rows = active[start : start + _BATCH]
            cells, lot = arrays.cells.take(rows), quantity[arrays.item_of[rows]]
            points[rows] = _best_points(cells, lot, reorder_floor(cells, lot))[0]
        return points

    def cost(self, items: Indices, quantity: Floats) -> Floats:
        """The cost of active ``items``, which may repeat, each at its ``quantity``."""
        return self.cost_and_bound(items, quantity)[0]

    def cost_and_bound(self, items: Indices, quantity: Floats) -> Floats:
        """Two rows: the cost with the r found, and a cost that no r goes below."""
        result = np.empty((2, len(items)))
        for part, rows, owner in self._batches(items):
            cells, lot = self.arrays.cells.take(rows), quantity[part][owner]
            result[:, part] = self._totals(cells, owner, lot, reorder_floor(cells, lot))
        return result

    def bounds_at_ends(self, items: Indices, low: Floats, high: Floats) -> Floats:
        """Two rows: the least cost at ``low`` and at ``high``, under the lowest floor between."""
        result = np.empty((2, len(items)))
        for part, rows, owner in self._batches(items):
            cells, ends = self.arrays.cells.take(rows), (low[part][owner], high[part][owner])
            floor = reorder_floor(cells, *ends)
            for row, lot in enumerate(ends):
                result[row, part] = self._totals(cells, owner, lot, floor)[1]
        return result

    def _batches(self, items: Indices) -> Iterator[tuple[slice, Indices, Indices]]:
        size = max(_BATCH * len(self.arrays.first_cell) // len(self.arrays.item_of), 1)
        for start in range(0, len(items), size):
            part = slice(start, start + size)
            yield part, *self.arrays.cells_of(items[part])

    def _totals(
        self, cells: ClassicCells, owner: Indices, lot: Floats, floor: Floats
    ) -> tuple[Floats, Floats]:
        points, slack = _best_points(cells, lot, floor)
        weight = self.arrays.probability[cells.rows]
        cost = np.bincount(owner, weight * cells.outcome(lot, points).cost).astype(float)
        return cost, cost if slack is None else cost - np.bincount(owner, weight * slack)

    def largest_useful(self, items: Indices, cost: Floats) -> Floats:
        """A lot above which each item is sure to cost more than ``cost``."""
        arrays, holding = self.arrays, self.arrays.holding_cost[items]
        if not isinstance(arrays.cells, ExactCells):
            return 2 * cost / holding
        waiting = arrays.cells.backorder_cost[arrays.first_cell[items]]
        # Stock on hand is at least Q / 2 − μ if r ≥ 0. If r is free, holding and backorders
        # cost at least what they would with steady demand.
        steady = 2 * cost * (1 / holding + 1 / np.where(waiting > 0, waiting, 1))
        stocked = 2 * (cost / holding + arrays.expected(arrays.cells.exposed_mean)[items])
        return np.where(waiting > 0, steady, stocked) + 2 * (arrays.step[items] > 0)


def _best_points(cells: ClassicCells, lot: Floats, floor: Floats) -> tuple[Floats, Floats | None]:
    if isinstance(cells, ExactCells):
        return exact_reorder_points(cells, lot, floor)
    return classic_reorder_points(cells, lot, floor), None


def classic_reorder_points(cells: ClassicCells, lot: Floats, floor: Floats) -> Floats:
    """The classic cost is convex in r, and least where P(demand > r) = h Q / (p λ)."""
    holding, shortage = cells.holding_cost * lot, cells.shortage_cost * cells.annual_demand
    risk = holding / np.maximum(shortage, holding)
    points = np.where(risk < 1, np.maximum(cells.lead.isf(risk), floor), floor)
    if cells.whole.any():
        below = np.floor(points)
        saved = cells.lead.tails(below)[1] - cells.lead.tails(below + 1)[1]
        points = np.where(cells.whole, below + ((saved > risk) & (below < points)), points)
    return points
