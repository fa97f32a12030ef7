"""A lower bound on every item's cost as a function of Q, refined only where it matters."""

from __future__ import annotations

import copy
from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.solvers.recourse import Recourse

#: How close each item gets to its own optimum, as a share of its cost.
ITEM_TOLERANCE = 1e-9
#: The rows of `Envelope.table`: each interval's ends, the true cost there (inf if not computed),
#: and the bound h Q / 2 + inverse / Q + constant that holds between them.
LOW, HIGH, LOW_COST, HIGH_COST, INVERSE, CONSTANT = range(6)
_FEW_LOTS = 200


@dataclass(slots=True)
class Minima:
    """Where the bound is least on each interval and for each item, with a price on Q added."""

    interval_quantity: Floats
    interval_value: Floats
    quantity: Floats
    value: Floats


class Envelope:
    """Intervals that cover each active item's useful lots, with a chord of φ on each.

    See `Recourse` for why chords are valid. The bound is convex on an interval and does not
    depend on the price of Q, so every cost computed serves all multipliers.
    """

    def __init__(self, recourse: Recourse, gap: float) -> None:
        self.recourse = recourse
        arrays = self.arrays = recourse.arrays
        items = np.flatnonzero(arrays.active)
        lowest, highest = arrays.lowest[items], arrays.highest[items]
        start = np.minimum(np.maximum(arrays.round_up(arrays.typical)[items], lowest), highest)
        at_start = recourse.cost_and_bound(items, start)
        top = arrays.round_down(recourse.largest_useful(items, at_start[0]), items)
        top = np.minimum(np.maximum(top, start), highest)

        # At a vanishing lot only the ordering cost is left, which saves computing the rest.
        ordering = (arrays.order_cost * arrays.annual_demand)[items] / lowest
        at_lowest = np.where(lowest == start, at_start, [np.full(len(items), np.inf), ordering])
        at_top = at_start.copy()
        real_minimum = (arrays.has_minimum[items] & (lowest < start)).nonzero()[0]
        wider = (top > start).nonzero()[0]
        ends = recourse.cost_and_bound(
            np.concatenate([items[real_minimum], items[wider]]),
            np.concatenate([lowest[real_minimum], top[wider]]),
        )
        at_lowest[:, real_minimum], at_top[:, wider] = np.split(ends, [len(real_minimum)], axis=1)

        self.item = np.concatenate([items, items])
        self.table = self._intervals(
            self.item,
            np.concatenate([lowest, start]),
            np.concatenate([start, top]),
            np.concatenate([at_lowest, at_start], axis=1),
            np.concatenate([at_start, at_top], axis=1),
        )
        # A moving floor makes the bound first-order, too slow to push far past the gap asked.
        slow = recourse.floor_moves & (arrays.typical > _FEW_LOTS * arrays.step)
        self.tolerance = np.where(slow, max(gap / 2, 1e-7), ITEM_TOLERANCE)

    def _intervals(
        self, item: Indices, low: Floats, high: Floats, at_low: Floats, at_high: Floats
    ) -> Floats:
        """Table columns, from the rows (cost, bound on the cost) at both ends."""
        low_bound, high_bound = at_low[1], at_high[1]
        has_inside = high - low > 1.5 * self.arrays.step[item]
        if len(moving := (self.recourse.floor_moves[item] & has_inside).nonzero()[0]):
            low_bound, high_bound = low_bound.copy(), high_bound.copy()
            low_bound[moving], high_bound[moving] = self.recourse.bounds_at_ends(
                item[moving], low[moving], high[moving]
            )
        half_holding = self.arrays.holding_cost[item] / 2
        low_phi = low * (low_bound - half_holding * low)
        high_phi = high * (high_bound - half_holding * high)
        slope = (high_phi - low_phi) / np.where(high > low, high - low, np.inf)
        return np.array([low, high, at_low[0], at_high[0], low_phi - slope * low, slope])

    def minima(self, price: Floats) -> Minima:
        """Minimise the bound plus ``price`` × Q (a price for each item) over allowed lots."""
        item, table = self.item, self.table
        rate = (self.arrays.holding_cost / 2 + price)[item]
        square = np.maximum(table[INVERSE], 0) / rate
        quantity = np.sqrt(square)
        if self.arrays.step.any():
            step = self.arrays.step[item]
            # k packs beat k + 1 when k (k + 1) step² is at least the square of the best lot.
            packs = np.ceil(
                (np.sqrt(square + step**2 / 4) - step / 2) / np.where(step > 0, step, 1)
            )
            quantity = np.where(step > 0, packs * step, quantity)
        quantity = np.minimum(np.maximum(quantity, table[LOW]), table[HIGH])
        value = rate * quantity + table[INVERSE] / quantity + table[CONSTANT]
        least = np.where(self.arrays.active, np.inf, 0)
        np.minimum.at(least, item, value)
        winners = value == least[item]
        chosen = np.zeros(len(least))
        chosen[item[winners]] = quantity[winners]
        return Minima(quantity, value, chosen, least)

    def best_known(self, price: Floats) -> tuple[Floats, Floats]:
        """Of the lots whose cost is computed, each item's best at this price, and its value."""
        values = self.table[LOW_COST : HIGH_COST + 1] + price[self.item] * self.table[: HIGH + 1]
        higher = values[1] < values[0]
        value = np.where(higher, values[1], values[0])
        least = np.where(self.arrays.active, np.inf, 0)
        np.minimum.at(least, self.item, value)
        winners = value == least[self.item]
        chosen = np.zeros(len(least))
        chosen[self.item[winners]] = np.where(higher, self.table[HIGH], self.table[LOW])[winners]
        return chosen, least

    def _worth_splitting(
        self, price: Floats, minima: Minima, rival: Minima | None
    ) -> tuple[Indices, Floats]:
        """The intervals that may hide a better lot, and the most promising lot in each."""
        lot, value = self.best_known(price)
        margin = self.tolerance * (value - price * lot)
        promising = minima.interval_value < (value - margin)[self.item]
        at = minima.interval_quantity.copy()
        if rival is not None and (torn := rival.quantity > minima.quantity * (1 + 1e-4)).any():
            # A bound that only ties with a known lot still sets the multiplier, so each of the
            # two lots that an item is torn between must be matched by a known cost on its side.
            rows = torn[self.item].nonzero()[0]
            item, table = self.item[rows], self.table[:, rows]
            pivot = ((rival.quantity + minima.quantity) / 2)[item]
            values = table[LOW_COST : HIGH_COST + 1] + price[item] * table[: HIGH + 1]
            known = np.full(2 * len(value), np.inf)
            np.minimum.at(known, (2 * item + (table[: HIGH + 1] > pivot)).ravel(), values.ravel())
            for side in (minima, rival):
                lots = side.interval_quantity[rows]
                rate = self.arrays.holding_cost[item] / 2 + price[item]
                bound = rate * lots + table[INVERSE] / lots + table[CONSTANT]
                unmatched = bound < known[2 * item + (lots > pivot)] - margin[item]
                found = unmatched & (side.interval_value[rows] == side.value[item])
                promising[rows[found]], at[rows[found]] = True, lots[found]
        return promising.nonzero()[0], at[promising]

    def refine(
        self, price: Floats, minima: Minima, rival: Minima | None = None, *, centred: bool = False
    ) -> bool:
        """Split each interval that may hide a better lot; False when none may.

        ``rival`` holds the minima at a price a hair lower, where there is a multiplier.
        Splitting where the bound is least converges fast, except in a flat valley. ``centred``
        keeps splits away from the ends, which is slower but sure.
        """
        rows, at = self._worth_splitting(price, minima, rival)
        if not len(rows):
            return False
        item = self.item[rows]
        low, high, low_cost = self.table[: LOW_COST + 1, rows]
        unseen_end = (at == low) & np.isinf(low_cost)
        moving = self.recourse.floor_moves[item]
        if centred or moving.any():
            margin = np.where(moving, 0.5, 0.2 * centred)
            ratio = np.minimum(high / low, 16)
            inner = np.minimum(np.maximum(at, high / ratio ** (1 - margin)), high / ratio**margin)
            at = np.where(unseen_end & ~moving, at, inner)
        step = self.arrays.step[item]
        if step.any():
            rounded = self.arrays.round_down(at + step / 2, item)
            at = self.arrays.round_down(np.clip(rounded, low + step, high - step) + step / 2, item)
        room = (high - low > np.maximum(1.5 * step, 1e-10 * high)) & (at > low) & (at < high)
        useful = room | unseen_end
        self.split(rows[useful], at[useful])
        return bool(useful.any())

    def split(self, rows: Indices, at: Floats) -> None:
        """Compute the cost at one more lot in each of these intervals."""
        item, old = self.item[rows], self.table[:, rows]
        middle = self.recourse.cost_and_bound(item, at)
        rate = self.arrays.holding_cost[item] / 2
        at_low, at_high = (
            np.array([old[cost], rate * old[end] + old[INVERSE] / old[end] + old[CONSTANT]])
            for end, cost in ((LOW, LOW_COST), (HIGH, HIGH_COST))
        )
        # A chord under a moving floor passes below the ends' true costs, which are known.
        for end in (at_low, at_high):
            end[1] = np.where(self.recourse.floor_moves[item] & np.isfinite(end[0]), end[0], end[1])
        both = np.concatenate([item, item])
        halves = self._intervals(
            both,
            np.concatenate([old[LOW], at]),
            np.concatenate([at, old[HIGH]]),
            np.concatenate([np.where(at == old[LOW], middle, at_low), middle], axis=1),
            np.concatenate([middle, at_high], axis=1),
        )
        self.item = np.concatenate([self.item, item])
        self.table = np.concatenate([self.table, halves[:, len(rows) :]], axis=1)
        self.table[:, rows] = halves[:, : len(rows)]

    def keep(self, rows: np.ndarray) -> None:
        """Forget all other intervals."""
        self.item, self.table = self.item[rows], self.table[:, rows]

    def restricted(self, item: int, lowest: float, highest: float) -> Envelope:
        """A copy in which one item's Q lies between two allowed lots."""
        other = copy.copy(self)
        for end in (lowest, highest):
            inside = (other.item == item) & (other.table[LOW] < end) & (end < other.table[HIGH])
            if len(rows := inside.nonzero()[0]):
                other.split(rows, np.full(len(rows), end))
        mine = other.item == item
        low, high = other.table[LOW], other.table[HIGH]
        other.keep(~mine | ((high >= lowest) & (low <= highest)))
        mine = other.item == item
        for beyond, end, to, cost_to, cost_from in (
            (other.table[LOW] < lowest, LOW, HIGH, LOW_COST, HIGH_COST),
            (other.table[HIGH] > highest, HIGH, LOW, HIGH_COST, LOW_COST),
        ):
            touching = mine & beyond
            other.table[end, touching] = other.table[to, touching]
            other.table[cost_to, touching] = other.table[cost_from, touching]
        return other

    def ends(self) -> tuple[Floats, Floats]:
        """The least and the greatest lot that each item's intervals cover."""
        lowest = np.where(self.arrays.active, np.inf, 0)
        highest = np.zeros(len(lowest))
        np.minimum.at(lowest, self.item, self.table[LOW])
        np.maximum.at(highest, self.item, self.table[HIGH])
        return lowest, highest
