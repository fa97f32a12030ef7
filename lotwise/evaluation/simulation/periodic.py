"""Replay given demand under a (Q, r) policy whose position is checked every so many periods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lotwise.distributions.base import Floats, Indices
from lotwise.evaluation.simulation.inventory import EVERY, Inventory, order_trigger

#: Of the demand ``left`` in the last ``span`` of a period, how much falls in its first ``part``:
#: ``split(streams, left, part, span)``.
Split: TypeAlias = Callable[[Indices, Floats, Floats, Floats], Floats]


@dataclass(frozen=True, eq=False)
class Records:
    """What happened. The first five arrays are periods × streams, the others one a stream.

    Attributes
    ----------
    stock : array
        At the end of each period: on hand, or minus the backorders.
    short : array
        Units of the period's demand that were not served from stock.
    ordered, lots : array
        Units and lots ordered in the period.
    cycles, short_cycles : array
        Orders that arrived, and those of them that found backorders (under lost sales: that
        followed a sale lost since the arrival before).
    orders, waited : array
        Orders placed, and the sum of their lead times, with any wait behind an earlier order.
    """

    demand: Floats
    stock: Floats
    short: Floats
    ordered: Floats
    lots: Floats
    cycles: Floats
    short_cycles: Floats
    orders: Floats
    waited: Floats

    @property
    def served(self) -> Floats:
        return self.demand - self.short

    @cached_property
    def on_hand(self) -> Floats:
        return np.maximum(self.stock, np.zeros(self.stock.shape[1]))

    @property
    def backorders(self) -> Floats:
        return self.on_hand - self.stock


@dataclass(frozen=True, eq=False)
class Replay(Records):
    """The records, and the ``state`` after them: pass it to the next replay to carry on."""

    state: Inventory


def evenly(streams: Indices, left: Floats, part: Floats, span: Floats) -> Floats:
    """Demand flows at one rate through its period."""
    return left * part / span


def replay_periodic(
    demand: ArrayLike,
    order_quantity: ArrayLike,
    reorder_point: ArrayLike,
    lead_time: ArrayLike,
    *,
    review_period: int = 1,
    lost_sales: bool = False,
    state: Inventory | None = None,
    split: Split = evenly,
) -> Replay:
    """Run the policy through ``demand``, an array of periods × streams.

    At the start of every ``review_period``-th period, a stream whose position is at or below r
    orders as many lots as lift it above r. With a lead time of L the order arrives at the start
    of the period L later; a fraction of a period puts it after that part of the period's demand.

    Parameters
    ----------
    order_quantity, reorder_point : number or array by stream
        A stream whose Q is 0 never orders.
    lead_time : number, array by stream, or periods × streams
        In the last form, the lead time of an order placed in that period.
    state : Inventory, optional
        Where to start; it is not changed. The default is a stock of r + Q with nothing on order.
    split : callable
        How demand falls within a period. Only fractional lead times need it.

    Examples
    --------
    >>> first = replay_periodic([[4], [4], [4]], 5, 3, lead_time=1)
    >>> first.stock.ravel().tolist(), first.state.on_order.tolist()
    ([4.0, 0.0, -4.0], [5.0])
    >>> replay_periodic([[0]], 5, 3, lead_time=1, state=first.state).stock.item()
    1.0
    """
    demand = np.asarray(demand, dtype=float)
    count = demand.shape[1]
    lot, point = (
        np.broadcast_to(np.asarray(value, dtype=float), count)
        for value in (order_quantity, reorder_point)
    )
    lead_times = np.broadcast_to(np.asarray(lead_time, dtype=float), demand.shape)
    inventory = Inventory(point + lot) if state is None else state.copy()
    trigger = order_trigger(lot, point)
    stock, short, lots = np.zeros((3, *demand.shape))
    cycles, short_cycles, orders, waited = np.zeros((4, count))

    for row, now in enumerate(range(inventory.period, inventory.period + len(demand))):
        if now % review_period == 0:
            low = (inventory.position <= trigger).nonzero()[0]
            size = lot[low]
            lots[row][low] = needed = np.floor((trigger[low] - inventory.position[low]) / size) + 1
            waited[low] += inventory.place(low, needed * size, now + lead_times[row][low]) - now
            orders[low] += 1
        left, elapsed = demand[row].copy(), np.zeros(count)
        due = (inventory.next_due < now + 1).nonzero()[0]
        while len(due):  # Each round closes an open order of every stream in it.
            at = inventory.next_due[due] - now
            if at.any():
                later = at > elapsed[due]
                some, at = due[later], at[later]
                early = split(some, left[some], at - elapsed[some], 1 - elapsed[some])
                short[row][some] += inventory.withdraw(some, early, lost_sales)
                left[some] -= early
                elapsed[some] = at
            cycles[due] += 1
            short_cycles[due[inventory.receive(due, lost_sales)]] += 1
            due = due[inventory.next_due[due] < now + 1]
        short[row] += inventory.withdraw(EVERY, left, lost_sales)
        stock[row] = inventory.stock

    inventory.period += len(demand)
    return Replay(
        demand, stock, short, lots * lot, lots, cycles, short_cycles, orders, waited, inventory
    )
