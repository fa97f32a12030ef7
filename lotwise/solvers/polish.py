"""Local improvements to a plan's lots: they sharpen it and spend what a limit has left."""

from __future__ import annotations

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.models.arrays import Limit
from lotwise.solvers.recourse import Recourse

_NUDGE = 1e-4
_MOST_NEWTON_STEPS = 4
_MOST_PACK_ROUNDS = 12
_NOISE = 1e-13


def item_costs(recourse: Recourse, quantity: Floats) -> Floats:
    """The cost of every item; 0 for those without demand."""
    items = recourse.arrays.active.nonzero()[0]
    costs = np.zeros(len(quantity))
    costs[items] = recourse.cost(items, quantity[items])
    return costs


def add_packs(
    recourse: Recourse, limit: Limit, quantity: Floats, costs: Floats, worth: float
) -> tuple[Floats, Floats]:
    """Add the packs that fit and save the most for what they use, and more than ``worth``."""
    arrays = recourse.arrays
    quantity, costs = quantity.copy(), costs.copy()
    pack_use = limit.use * arrays.step
    items = np.flatnonzero((pack_use > 0) & (quantity < arrays.highest))
    for _ in range(_MOST_PACK_ROUNDS):
        room = limit.capacity * (1 + 1e-12) - limit.use @ quantity
        items = items[pack_use[items] <= room]
        larger = arrays.round_down(quantity[items] + 1.5 * arrays.step[items], items)
        new_costs = recourse.cost(items, larger)
        rate = (costs[items] - new_costs) / pack_use[items]
        taken = []
        for row in np.argsort(-rate)[: np.count_nonzero(rate > worth)].tolist():
            if pack_use[items[row]] <= room:
                room -= pack_use[items[row]]
                taken.append(row)
        if not taken:
            break
        items = items[taken]
        quantity[items], costs[items] = larger[taken], new_costs[taken]
    return quantity, costs


def sharpen(
    recourse: Recourse, limit: Limit | None, quantity: Floats, costs: Floats
) -> tuple[Floats, Floats]:
    """Newton steps on the lots that may be any number, kept only where the cost falls."""
    arrays = recourse.arrays
    quantity, costs = quantity.copy(), costs.copy()
    items = ((arrays.step == 0) & (quantity > arrays.lowest)).nonzero()[0]
    for _ in range(_MOST_NEWTON_STEPS):
        if not len(items):
            break
        lot = quantity[items]
        sides = recourse.cost(np.tile(items, 2), np.append(lot * (1 - _NUDGE), lot * (1 + _NUDGE)))
        below, above = sides.reshape(2, -1)
        slope = (above - below) / (2 * _NUDGE * lot)
        curvature = (above + below - 2 * costs[items]) / (_NUDGE * lot) ** 2
        curvature = np.where(curvature > 0, curvature, np.inf)
        price = np.zeros(len(items))
        if limit is not None and (give := limit.use[items] ** 2 @ (1 / curvature)) > 0:
            room = limit.capacity * (1 - 1e-14) - limit.use @ quantity
            price = limit.use[items] * max(
                (-limit.use[items] @ (slope / curvature) - room) / give, 0
            )
        moved = np.maximum(
            lot - (slope + price) / curvature, np.maximum(arrays.lowest[items], lot / 2)
        )
        new_costs = recourse.cost(items, moved)
        better = new_costs + price * moved <= (costs[items] + price * lot) * (1 + _NOISE)
        moved, new_costs = np.where(better, moved, lot), np.where(better, new_costs, costs[items])
        if limit is not None:
            used = limit.use @ quantity
            fits = used + limit.use[items] @ (moved - lot) <= max(limit.capacity, used)
            if not fits or new_costs.sum() > costs[items].sum() * (1 + 1e-11):
                if better.all() or not better.any():
                    break
                # Those steps shared out the limit together, so try again without the misfits.
                items = items[better]
                continue
        quantity[items], costs[items] = moved, new_costs
        unsettled = better & (np.abs(moved - lot) > 3e-4 * lot)
        items = items[better if price.any() and unsettled.any() else unsettled]
    return quantity, costs
