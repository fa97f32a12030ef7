"""Economic order quantities that fit the limits: the step that Q takes in the textbook method."""

from __future__ import annotations

import functools

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.models.arrays import ProblemArrays
from lotwise.models.costing import ExactCells
from lotwise.solvers.recourse import Recourse

_HALVINGS = 48
_STARTING_ROUNDS = 3
# A limit's price is sought within e to this power of the one that doubles the holding cost.
_LOG_PRICE_RANGE = 45.0


def economic_lots(arrays: ProblemArrays, fixed_cost: Floats) -> tuple[Floats, list[float]]:
    """The allowed lots that minimise ``fixed_cost`` / Q + h Q / 2, and the price of each limit.

    Limits are priced one after another. With several, the lots fit but need not be the best.
    """
    lots_at = functools.partial(cheapest_lots, arrays, fixed_cost)
    rate, prices = arrays.holding_cost / 2, []
    for limit in arrays.limits:
        lots, price = lots_at(rate), 0.0
        if limit.use @ lots > limit.capacity:
            unit = float(rate @ lots / (limit.use @ lots))
            low, high = -_LOG_PRICE_RANGE, _LOG_PRICE_RANGE
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                used = limit.use @ lots_at(rate + unit * np.exp(middle) * limit.use)
                low, high = (middle, high) if used > limit.capacity else (low, middle)
            price = unit * float(np.exp(high))
        rate = rate + price * limit.use
        prices.append(price)
    return lots_at(rate), prices


def cheapest_lots(arrays: ProblemArrays, fixed_cost: Floats, rate: Floats) -> Floats:
    """The allowed lots that minimise ``fixed_cost`` / Q + ``rate`` × Q."""
    step, square = np.where(arrays.step > 0, arrays.step, 1), fixed_cost / rate
    packs = np.ceil(np.sqrt(square / step**2 + 0.25) - 0.5)
    lots = np.where(arrays.step > 0, packs * step, np.sqrt(square))
    return np.clip(lots, arrays.lowest, arrays.highest)


def cycle_costs(arrays: ProblemArrays, point: Floats) -> Floats:
    """λ (K + p n(r)) of each item: the classic costs that fall as 1 / Q."""
    cells = arrays.cells
    per_cycle = cells.order_cost + cells.shortage_cost * cells.lead.tails(point)[1]
    return arrays.expected(cells.annual_demand * per_cycle)


def usual_lots(arrays: ProblemArrays) -> Floats:
    """Each item's typical lot, mostly its economic order quantity, shrunk to fit the limits."""
    return economic_lots(arrays, arrays.holding_cost * arrays.typical**2 / 2)[0]


def starting_lots(recourse: Recourse) -> Floats:
    """A better guess: under classic costing, a few rounds of the textbook method."""
    arrays = recourse.arrays
    lots = usual_lots(arrays)
    # This keeps the guess for an item with no fixed costs at a tenth of its typical lot.
    least = arrays.holding_cost * arrays.typical**2 / 200
    for _ in range(0 if isinstance(arrays.cells, ExactCells) else _STARTING_ROUNDS):
        fixed_cost = cycle_costs(arrays, recourse.reorder_points(lots))
        lots = economic_lots(arrays, np.maximum(fixed_cost, least))[0]
    return lots
