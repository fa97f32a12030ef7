"""Newton's method on all lots and reorder points at once, where the classic cost is convex.

Above the mean of a normal or gamma law √n(r) is convex, and then so is n(r) / Q. There is one
valley, so no search is needed, and tangents to √n prove the bound.
"""

from __future__ import annotations

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.distributions.formulas import NormalFormulas
from lotwise.models.arrays import Limit, ProblemArrays
from lotwise.models.costing import ClassicCells
from lotwise.solvers.floors import reorder_floor
from lotwise.solvers.protocol import Run

_MOST_STEPS = 25
_MOST_MULTIPLIER_STEPS = 60
# Newton's error squares at each step, so the step after one this small is exact.
_SETTLED = 3e-5
_BATCH = 8192
_TINY = 1e-300


def is_convex(arrays: ProblemArrays) -> bool:
    """Classic costing, normal or gamma lead-time demand, lots of any size and no fill target."""
    cells = arrays.cells
    smooth = cells.has_closed_form & (cells.fill_target == 0) & (arrays.step[arrays.item_of] == 0)
    return type(cells) is ClassicCells and bool(np.all(smooth | ~arrays.active[arrays.item_of]))


class _Batch:
    """The reorder points of some cells, and what was last computed at them."""

    def __init__(self, arrays: ProblemArrays, rows: Indices, quantity: Floats) -> None:
        cells = self.cells = arrays.cells.take(rows)
        self.item, self.weight = arrays.item_of[rows], arrays.probability[rows]
        self.shortage = np.maximum(cells.shortage_cost * cells.annual_demand, _TINY)
        self.floor = reorder_floor(cells, quantity[self.item])
        start = NormalFormulas(cells.mean, cells.sd).isf(np.minimum(self._risk(quantity), 0.5))
        self.point = np.maximum(start, self.floor)

    def _risk(self, quantity: Floats) -> Floats:
        holding = self.cells.holding_cost * quantity[self.item]
        return holding / np.maximum(self.shortage, holding)

    def _add(self, totals: Floats, *values: Floats) -> None:
        first = self.item[0]
        for total, value in zip(totals, values, strict=True):
            summed = np.bincount(self.item - first, self.weight * value)
            total[first : first + len(summed)] += summed

    def linearise(self, quantity: Floats, totals: Floats) -> None:
        """Add each item's p λ n at its best r, as a constant and a slope in Q."""
        self.probed = self.point
        sf, self.loss, _ = self.cells.lead.tails(self.point)
        self.sf = np.maximum(sf, _TINY)
        self.reach = self.sf / np.maximum(self.cells.lead.pdf(self.point), _TINY)
        self.pinned = (self.point <= self.floor) & (self._risk(quantity) >= self.sf)
        reach = np.where(self.pinned, 0, self.reach)
        constant = self.shortage * (self.loss - reach * self.sf)
        self._add(totals, constant, self.cells.holding_cost * reach)

    def step(self, quantity: Floats) -> float:
        """Newton's step on log P(demand > r); returns the largest move, in sd."""
        move = self.reach * np.log(self.sf / self._risk(quantity))
        self.point = np.maximum(self.probed + move, self.floor)
        return float(np.max(np.abs(self.point - self.probed) / self.cells.sd))

    def bound(self, quantity: Floats, totals: Floats) -> None:
        """Add the cost at the probed r, and a constant and a slope in Q that no r goes below.

        n / Q ≥ 2 a √n − a² Q for any a. With a = h √n / (p λ P(demand > r)) at the probed r,
        that r minimises the resulting convex function; at the floor any smaller a does too.
        """
        lot, holding = quantity[self.item], self.cells.holding_cost
        ratio = holding / np.maximum(self.shortage * self.sf, 1e-100 * holding)
        ratio = np.where(self.probed <= self.floor, np.minimum(ratio, 1 / lot), ratio)
        safety, short = holding * (self.probed - self.cells.mean), self.shortage * self.loss
        self._add(totals, safety + short / lot, safety + 2 * short * ratio, -short * ratio**2)


class ConvexSolution:
    """Lots, reorder points, their cost, the multiplier and the bound; usable if ``settled``."""

    def __init__(self, arrays: ProblemArrays, limit: Limit | None, run: Run) -> None:
        self._arrays = arrays
        self._use = np.zeros(len(arrays.active)) if limit is None else limit.use
        self._capacity = 0.0 if limit is None else limit.capacity
        self._ordering = arrays.order_cost * arrays.annual_demand
        self.multiplier, self.settled = 0.0, False
        self.quantity = self._lots(arrays.holding_cost * arrays.typical**2 / 2, 0 * self._use)
        rows = arrays.active[arrays.item_of].nonzero()[0]
        batches = [
            _Batch(arrays, rows[start : start + _BATCH], self.quantity)
            for start in range(0, len(rows), _BATCH)
        ]
        for _ in range(_MOST_STEPS):
            if run.remaining <= 0:
                return
            totals = np.zeros((2, len(self._use)))
            for batch in batches:
                batch.linearise(self.quantity, totals)
            before, self.quantity = self.quantity, self._lots(self._ordering + totals[0], totals[1])
            moved = max((batch.step(self.quantity) for batch in batches), default=0)
            if moved < _SETTLED and np.all(np.abs(self.quantity - before) <= _SETTLED * before):
                self._conclude(batches)
                return

    def _lots(self, constant: Floats, slope: Floats) -> Floats:
        """Solve (h / 2 + multiplier × use) Q² = constant + slope × Q, within the limit."""
        arrays, use = self._arrays, self._use
        for _ in range(_MOST_MULTIPLIER_STEPS):
            rate = arrays.holding_cost / 2 + self.multiplier * use
            root = np.sqrt(np.maximum(slope**2 + 4 * rate * constant, slope**2 / 16))
            free = (slope + root) / (2 * rate)
            lots = np.minimum(np.maximum(free, arrays.lowest), arrays.highest)
            excess = use @ lots - self._capacity * (1 - 1e-13)
            if abs(excess) <= 1e-13 * self._capacity or (excess <= 0 and self.multiplier == 0):
                break
            yielding = (use * lots) ** 2 @ ((free == lots) / np.maximum(root, _TINY))
            if yielding <= 0:
                break
            self.multiplier = max(float(self.multiplier + excess / yielding), 0.0)
        return lots

    def _conclude(self, batches: list[_Batch]) -> None:
        arrays, totals = self._arrays, np.zeros((3, len(self._use)))
        self.reorder_point = np.zeros(len(arrays.item_of))
        for batch in batches:
            batch.bound(self.quantity, totals)
            self.reorder_point[batch.cells.rows] = batch.point
        active = arrays.active
        ordering, half_holding = self._ordering[active], arrays.holding_cost[active] / 2
        at_probe, constant, slope = totals[:, active]
        lot = self.quantity[active]
        self.cost = float(np.sum(ordering / lot + half_holding * lot + at_probe))
        rate = half_holding + self.multiplier * self._use[active] + slope
        fixed = np.isfinite(arrays.highest[active])
        if np.any((rate <= 0) & ~fixed):
            return
        best = np.sqrt(ordering / np.where(fixed, 1, rate))
        best = np.minimum(np.maximum(best, arrays.lowest[active]), arrays.highest[active])
        least = np.sum(ordering / best + rate * best + constant)
        self.lower_bound = float(least - self.multiplier * self._capacity)
        fits = self._use @ self.quantity <= self._capacity
        self.settled = bool(fits and self.cost - self.lower_bound <= 1e-9 * self.cost)
