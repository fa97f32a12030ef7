"""Replay given demand under a (Q, r) policy whose position is watched all the time."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.evaluation.simulation.inventory import EVERY, Inventory, order_trigger
from lotwise.evaluation.simulation.periodic import Replay

_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class ContinuousReplay(Replay):
    """A replay whose ``on_hand`` and ``backorders`` are means over each period."""

    held: Floats
    owed: Floats

    @property
    def on_hand(self) -> Floats:
        return self.held

    @property
    def backorders(self) -> Floats:
        return self.owed


def replay_continuous(
    demand: Floats,
    order_quantity: Floats,
    reorder_point: Floats,
    lead_time: Floats,
    *,
    steps: Callable[[Floats], Iterable[tuple[Any, Floats]]],
    flowing: bool,
    lost_sales: bool,
    state: Inventory,
) -> ContinuousReplay:
    """Run the policy through ``demand``, placing and receiving orders at their exact times.

    ``steps`` cuts one period's demand into pairs of (end, amount), the last end being 1. An
    amount flows evenly through its step if ``flowing``, and otherwise falls at its end. The other
    arguments are those of `replay_periodic`.
    """
    run = _Run(state.copy(), order_quantity, reorder_point, lost_sales)
    lead_times = np.broadcast_to(lead_time, demand.shape)
    stock, by_period = np.empty(demand.shape), np.zeros((4, *demand.shape))
    for row, amounts in enumerate(demand):
        run.start_period(by_period[:, row], lead_times[row])
        run.order()
        for end, amount in steps(amounts):
            end = run.inventory.period + end + np.zeros(len(amount))
            if flowing:
                run.order(amount, end)
                run.advance(end, amount.copy())
            else:
                run.advance(end, np.zeros(len(amount)))
                run.short += run.inventory.withdraw(EVERY, amount, lost_sales)
                run.order()
        stock[row] = run.inventory.stock
        run.inventory.period += 1
    short, lots, held, owed = by_period
    counts = run.cycles, run.short_cycles, run.orders, run.waited
    ordered = lots * order_quantity
    return ContinuousReplay(demand, stock, short, ordered, lots, *counts, run.inventory, held, owed)


class _Run:
    """The streams in motion, each with its own clock."""

    def __init__(self, inventory: Inventory, lot: Floats, point: Floats, lost_sales: bool) -> None:
        self.inventory, self.lot, self.lost_sales = inventory, lot, lost_sales
        self.point, self.trigger = point, order_trigger(lot, point)
        self.clock = np.full(len(lot), float(inventory.period))
        self.cycles, self.short_cycles, self.orders, self.waited = np.zeros((4, len(lot)))

    def start_period(self, records: Floats, lead_time: Floats) -> None:
        self.short, self.lots, self.held, self.owed = records
        self.lead_time = lead_time

    def order(self, coming: Floats | None = None, end: Floats | None = None) -> None:
        """Order what the position needs now, or will need as ``coming`` flows until ``end``."""
        position = self.inventory.position
        if coming is not None:
            taken = np.minimum(coming, self.inventory.stock) if self.lost_sales else coming
            position = position - np.maximum(taken, 0)
        low = (position <= self.trigger).nonzero()[0]
        if not len(low):
            return
        lot, at = self.lot[low], self.clock[low]
        needed = np.floor((self.trigger[low] - position[low]) / lot) + 1
        if coming is not None and end is not None:
            # Lots that fall due within one step go as one order, at the mean of their times.
            above = self.inventory.position[low] - self.point[low] + (needed - 1) * lot / 2
            flow = np.maximum(coming[low], _TINY)
            at = at + (end[low] - at) * np.clip(above, 0, flow) / flow
        self.waited[low] += self.inventory.place(low, needed * lot, at + self.lead_time[low]) - at
        self.lots[low] += needed
        self.orders[low] += 1

    def advance(self, end: Floats, left: Floats) -> None:
        """Let ``left`` flow evenly until ``end``, taking in the orders that arrive on the way."""
        inventory = self.inventory
        due = (inventory.next_due < end).nonzero()[0]
        while len(due):  # Each round closes an open order of every stream in it.
            at, clock = inventory.next_due[due], self.clock[due]
            early = left[due] * (at - clock) / (end[due] - clock)
            self._pass(due, at, early)
            left[due] -= early
            self.cycles[due] += 1
            self.short_cycles[due] += inventory.receive(due, self.lost_sales)
            due = due[inventory.next_due[due] < end[due]]
        self._pass(EVERY, end, left)

    def _pass(self, streams: Any, until: Floats, amount: Floats) -> None:
        span, first = until - self.clock[streams], self.inventory.stock[streams]
        last = first - amount
        # The mean of the positive part of a straight line from first to last.
        positive = np.maximum(first, 0) + np.maximum(last, 0)
        held = positive * (positive / (2 * (np.abs(first) + np.abs(last)) + _TINY))
        owed = np.maximum(-first, 0) if self.lost_sales else held - (first + last) / 2
        self.held[streams] += span * held
        self.owed[streams] += span * owed
        self.clock[streams] = until
        self.short[streams] += self.inventory.withdraw(streams, amount, self.lost_sales)
