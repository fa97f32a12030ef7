"""What a planner should know about each item's figures."""

from __future__ import annotations

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.models.problem import Problem
from lotwise.scenarios.quantiles import NO_DEMAND as EMPTY_SCENARIO

SEPARATOR = " | "
NO_DEMAND = "no demand, so no order"
FLOOR_BINDS = (
    "the floor binds: r is at mean lead-time demand, as shortages cost too little for more"
)
LUMPY = "lumpy demand makes the service figure unreliable; plan with a review_period"
FRACTIONAL = "demand is whole but r is not, so service may fall short of this; set whole_units"
MINIMUM_BINDS = "Q is at its min_order"
VANISHING_LOT = "the best lot is next to nothing; give an order_cost, a min_order or more budget"


def item_notes(problem: Problem, quantity: Floats, point: Floats) -> list[str]:
    """One text an item, with `SEPARATOR` between its notes."""
    arrays, cells = problem.arrays, problem.arrays.cells

    def in_any_scenario(flags: np.ndarray) -> np.ndarray:
        return np.logical_or.reduceat(flags, arrays.first_cell)

    at_lowest = arrays.active & (quantity <= arrays.lowest * (1 + 1e-9))
    minimum = np.array([item.min_order or 0 for item in problem.items])
    flagged = {
        NO_DEMAND: ~arrays.active,
        MINIMUM_BINDS: at_lowest & (minimum > arrays.step) & np.isinf(arrays.highest),
        # The cost is so flat there that a search stops a little short of the smallest lot.
        VANISHING_LOT: (quantity < 10 * arrays.lowest) & ~arrays.has_minimum,
    }
    lot = np.where(arrays.active, quantity, 1)[arrays.item_of]
    if problem.costing == "classic":
        at_floor = point < cells.mean + np.where(cells.whole, 1 - 1e-9, 1e-9 * cells.sd)
        wants_less = cells.holding_cost * lot > (
            cells.shortage_cost * cells.annual_demand * cells.lead.sf(point - cells.whole)
        )
        flagged[FLOOR_BINDS] = in_any_scenario(at_floor & wants_less & (cells.sd > 0))
    else:
        in_units = np.array([d.sd > 0 and d.law.is_whole for d in arrays.demands])
        flagged[FRACTIONAL] = in_any_scenario(in_units & (point != np.rint(point)))
    if problem.review_period is None:
        flagged[LUMPY] = in_any_scenario(_lumpy(problem, lot, point))

    notes = [
        [*item.notes, *getattr(item.demand, "notes", ())] if active else list(item.notes)
        for item, active in zip(problem.items, arrays.active.tolist(), strict=True)
    ]
    for cell in np.flatnonzero((cells.annual_demand == 0) & arrays.active[arrays.item_of]).tolist():
        position = arrays.item_of[cell]
        if problem.items[position].demand.demands[cell - arrays.first_cell[position]].rate < 0:
            notes[position].append(EMPTY_SCENARIO)
    for note, flags in flagged.items():
        for position in np.flatnonzero(flags).tolist():
            notes[position].append(note)
    return [SEPARATOR.join(dict.fromkeys(texts)) for texts in notes]


def _lumpy(problem: Problem, lot: Floats, point: Floats) -> np.ndarray:
    """Demand that comes in lumps jumps below r, which continuous review takes no account of."""
    arrays, cells = problem.arrays, problem.arrays.cells
    mean = np.array([demand.mean for demand in arrays.demands])
    sd = np.array([demand.sd for demand in arrays.demands])
    by_period = np.array([item.demand is not None for item in problem.items])[arrays.item_of]
    # Variance over mean is the size of a lump. Single units, as in a Poisson law, skip nothing.
    lump = sd**2 / np.where(mean > 0, mean, np.inf)
    in_units = cells.whole | np.array([demand.law.is_whole for demand in arrays.demands])
    undershoot = np.maximum(lump - in_units, 0) / 2
    lost_fill = cells.unfilled(lot, point - undershoot) - cells.unfilled(lot, point)
    erratic = (sd > mean) | ((sd > 0.7 * mean) & (lost_fill > 0.01))
    return by_period & erratic & (undershoot > 0.25 * in_units)
