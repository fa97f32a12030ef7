"""The periodic replay when all streams share one whole lead time, which is several times faster.

Orders then ride a conveyor of fixed length, and no step has to pick out the streams that order.
"""

from __future__ import annotations

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.evaluation.simulation.inventory import ROUNDING, order_trigger
from lotwise.evaluation.simulation.periodic import Records


class Conveyor:
    """Streams that carry on from one call of `replay` to the next, as in `replay_periodic`."""

    def __init__(
        self,
        stock: Floats,
        order_quantity: Floats,
        reorder_point: Floats,
        lead_time: int,
        *,
        review_period: int,
        lost_sales: bool,
    ) -> None:
        self._stock, self._position = stock.astype(float), stock.astype(float)
        self._lot, self._review_period, self._lost_sales = order_quantity, review_period, lost_sales
        self._top = order_trigger(order_quantity, reorder_point) + order_quantity
        self._per_lot = 1 / np.where(order_quantity > 0, order_quantity, 1)
        self._rounding = ROUNDING * order_quantity
        self._on_the_way = np.zeros((lead_time, len(stock)))
        self._ran_short = stock < -self._rounding
        self._period = 0

    def replay(self, demand: Floats) -> Records:
        """Run the next periods."""
        lead_time, position = len(self._on_the_way), self._position
        stock, short = np.empty((2, *demand.shape))
        lots, arriving = np.zeros(demand.shape), np.zeros((lead_time + len(demand), len(position)))
        arriving[:lead_time], ordered = self._on_the_way, arriving[lead_time:]
        arrived, late = np.empty((2, *demand.shape), dtype=bool)
        zero = np.zeros(len(position))  # NumPy's minimum and maximum are slower with a scalar.
        for row, wanted in enumerate(demand):
            if (self._period + row) % self._review_period == 0:
                needed = np.floor((self._top - position) * self._per_lot)
                np.maximum(needed, zero, out=lots[row])
                position += np.multiply(lots[row], self._lot, out=ordered[row])
            np.greater(arriving[row], 0, out=arrived[row])
            np.logical_and(arrived[row], self._ran_short, out=late[row])
            before = self._stock + arriving[row]
            after = np.subtract(before, wanted, out=stock[row])
            owed = np.minimum(before, zero)
            if self._lost_sales:
                np.maximum(owed - after, zero, out=short[row])
                np.maximum(after, owed, out=after)
                position += after - before
                self._ran_short ^= late[row]
                self._ran_short |= short[row] - owed > self._rounding
            else:
                np.subtract(owed, np.minimum(after, zero), out=short[row])
                position -= wanted
                self._ran_short = after + self._rounding < 0
            self._stock = after
        self._period += len(demand)
        self._on_the_way = arriving[len(demand) :]
        cycles, short_cycles, orders = (
            flags.sum(axis=0, dtype=np.int32).astype(float) for flags in (arrived, late, lots > 0)
        )
        counts = cycles, short_cycles, orders, orders * lead_time
        return Records(demand, stock, short, ordered, lots, *counts)
