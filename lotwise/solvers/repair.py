"""Turn a solver's numbers, which are right only to its tolerances, into an allowed policy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.models.arrays import Limit, ProblemArrays
from lotwise.models.judge import safety_stock_spend
from lotwise.models.problem import Problem
from lotwise.solvers.floors import reorder_floor
from lotwise.solvers.recourse import Recourse

if TYPE_CHECKING:
    from lotwise.models.pyomo_form.extension import Extension

#: Sums of lots that fit a limit exactly may pass it by this factor in floating point.
ROUNDING = 1 + 1e-13
_MOST_TRIMS = 8
# A pack is not given up for an overshoot this small: safety stock gives way instead.
_SOLVER_SLACK = 1 + 1e-7


def shrunk_to_fit(
    arrays: ProblemArrays, lots: Floats, lowest: Floats, capacities: list[float]
) -> Floats:
    """Move each row of ``lots`` toward ``lowest`` until it fits, keeping packs whole.

    Lots that may be any number give way alone, if that takes less than half of what they can give.
    """
    for limit, capacity in zip(arrays.limits, capacities, strict=True):
        used = (lots @ limit.use)[..., None]
        spare = (lots - lowest) * (limit.use > 0)
        divisible = spare * (arrays.step == 0)
        stepped = np.any(spare > divisible, axis=-1, keepdims=True)
        excess = used - capacity * (1 - 1e-14)
        alone = (divisible @ limit.use)[..., None] > 2 * excess
        over = used > capacity * np.where(alone | ~stepped, 1, ROUNDING)
        spare = np.where(alone, divisible, spare)
        share = np.clip(excess / np.maximum((spare @ limit.use)[..., None], 1e-300), 0, 1)
        lots = np.where(over, np.maximum(arrays.round_down(lots - share * spare), lowest), lots)
    return lots


@dataclass(eq=False)
class Repair:
    """The bounds on Q and r, and the cells whose r is not simply the best for its Q."""

    problem: Problem
    lowest: Floats
    highest: Floats
    lowest_point: Floats
    highest_point: Floats
    tied: np.ndarray
    #: A user's constraints that act as further limits on Q.
    added_limits: list[Limit]

    @classmethod
    def of(cls, problem: Problem, extension: Extension) -> Repair:
        arrays = problem.arrays
        cells, active = arrays.cells, arrays.active[arrays.item_of]
        low, high = extension.point_bounds
        count = len(low)
        # With a lot as large as this, no fill rate raises the floor.
        huge = 1e12 * (cells.sd + 1)
        floor = (
            reorder_floor(cells, huge) if problem.costing == "classic" else np.full(count, -np.inf)
        )
        whole_low, whole_high = np.ceil(low - 1e-9), np.floor(high + 1e-9)
        tied = np.isfinite(low) | np.isfinite(high) | problem.budget_covers_safety_stock
        capped = np.isfinite(extension.lot_bounds[1])
        least, most = np.nan_to_num(extension.lot_bounds, posinf=0, neginf=0)
        return cls(
            problem,
            np.maximum(arrays.lowest, arrays.round_up(least)),
            np.minimum(arrays.highest, np.where(capped, arrays.round_down(most), np.inf)),
            np.maximum(np.where(active, floor, 0), np.where(cells.whole, whole_low, low)),
            np.minimum(np.where(active, np.inf, 0), np.where(cells.whole, whole_high, high)),
            tied | extension.holds("r", count) | extension.holds("units_short", count),
            extension.limits(),
        )

    def policy(self, quantity: Floats, point: Floats) -> tuple[Floats, Floats]:
        """Allowed lots and reorder points near these. The judge still has the last word."""
        problem, arrays = self.problem, self.problem.arrays
        wanted = np.clip(quantity, self.lowest, self.highest)
        point = np.where(arrays.cells.whole, np.rint(point), point)
        capacities = [limit.capacity for limit in arrays.limits]
        if not problem.budget_covers_safety_stock:
            lots = self._lots(wanted, capacities)
            best = Recourse(arrays).reorder_points(lots)
            return lots, np.where(
                self.tied, self._raised(lots, point), best
            ) if self.tied.any() else best
        # Smaller lots need more safety stock to meet a fill rate, which needs smaller lots again.
        budget, points = capacities[0], self._raised(wanted, point)
        capacities[0] = budget * _SOLVER_SLACK - safety_stock_spend(problem, points)
        for _ in range(_MOST_TRIMS):
            lots = self._lots(wanted, capacities)
            points = self._affordable(lots, self._raised(lots, point))
            excess = self.spend(lots, points) - budget
            if excess <= budget * (ROUNDING - 1):
                return lots, points
            capacities[0] = min(capacities[0], arrays.unit_cost @ lots) - 2 * excess
        return lots, self._affordable(lots, points, whole_too=True)

    def spend(self, lots: Floats, points: Floats) -> float:
        """What lots and safety stock take from the budget."""
        return float(self.problem.arrays.unit_cost @ lots) + safety_stock_spend(
            self.problem, points
        )

    def least_points(self, lots: Floats) -> Floats:
        """The lowest reorder points that these lots allow."""
        return self._raised(lots, self.lowest_point)

    def _affordable(self, lots: Floats, points: Floats, *, whole_too: bool = False) -> Floats:
        """Lower the reorder points that may be any number, or all, if that meets the budget."""
        arrays = self.problem.arrays
        budget = arrays.limits[0].capacity
        least = np.where(arrays.cells.whole & (not whole_too), points, self.least_points(lots))
        bare, full = self.spend(lots, least), self.spend(lots, points)
        if not bare < budget < full:
            return points
        # Spending is convex in the share that is kept, so this share fits.
        extra = (points - least) * max(budget * (1 - 1e-14) - bare, 0) / (full - bare)
        return least + np.where(arrays.cells.whole, np.floor(extra), extra)

    def _raised(self, lots: Floats, point: Floats) -> Floats:
        arrays = self.problem.arrays
        floor = reorder_floor(arrays.cells, np.where(arrays.active, lots, 1)[arrays.item_of])
        return np.clip(np.maximum(point, floor), self.lowest_point, self.highest_point)

    def _lots(self, wanted: Floats, capacities: list[float]) -> Floats:
        """Round packs down, then up again as far as the limits allow, largest remainder first."""
        arrays = self.problem.arrays
        lots = np.clip(arrays.round_down(wanted + 1e-6 * arrays.step), self.lowest, self.highest)
        remainder = (wanted - lots) / np.where(arrays.step > 0, arrays.step, np.inf)
        limits = arrays.limits + self.added_limits
        use = np.array([limit.use for limit in limits]).reshape(-1, len(lots))
        totals = np.array(capacities + [limit.capacity for limit in self.added_limits])
        room = totals * ROUNDING - use @ lots
        scarce = totals * (1 - 1e-7) < use @ wanted
        worth_a_pack = remainder > np.where(use[scarce].any(axis=0), 1e-6, 0.5)
        larger = arrays.round_down(lots + 1.5 * arrays.step)
        order = np.argsort(-remainder, kind="stable")
        for item in order[worth_a_pack[order]].tolist():
            if np.all((extra := use[:, item] * arrays.step[item]) <= room):
                lots[item], room = larger[item], room - extra
        return shrunk_to_fit(arrays, lots, self.lowest, capacities)
