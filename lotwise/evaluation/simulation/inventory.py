"""The state of many independent stock points ("streams"): their stock and their open orders."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lotwise.distributions.base import Floats, Indices

#: Stocks that differ by less than this share of a lot are equal: the difference is rounding.
ROUNDING = 1e-9
EVERY = slice(None)


class Inventory:
    """Stock and open orders at the start of ``period``, one entry a stream.

    Attributes
    ----------
    stock : array
        On hand, or minus the backorders.
    position : array
        ``stock`` plus what is on order.
    next_due : array
        When the oldest open order arrives, in periods from the start; inf if there is none.
    """

    def __init__(self, stock: ArrayLike, period: int = 0) -> None:
        self.stock: Floats = np.array(stock, dtype=float, ndmin=1)
        self.position = self.stock.copy()
        self.period = period
        streams = len(self.stock)
        self.next_due = np.full(streams, np.inf)
        self._last_due = np.zeros(streams)
        self._lost_in_cycle = np.zeros(streams)
        # Open orders wait in a ring of slots by stream, whose length is a power of two.
        self._due, self._size = np.full((2, streams), np.inf), np.zeros((2, streams))
        self._placed, self._received = np.zeros((2, streams), dtype=np.intp)

    @property
    def on_order(self) -> Floats:
        return np.where(np.isfinite(self._due), self._size, 0).sum(axis=0)

    def copy(self) -> Inventory:
        twin = copy.copy(self)
        twin.__dict__ = {name: copy.copy(value) for name, value in vars(self).items()}
        return twin

    def place(self, streams: Indices, size: Floats, due: Floats) -> Floats:
        """Open an order in each of ``streams``. Returns when it arrives: it never overtakes."""
        number = self._placed[streams]
        if (number - self._received[streams]).max(initial=0) >= len(self._due):
            self._widen()
        due = np.maximum(due, self._last_due[streams])
        slots = self._slots(streams, number)
        self._due.ravel()[slots], self._size.ravel()[slots] = due, size
        self._placed[streams], self._last_due[streams] = number + 1, due
        self.next_due[streams] = np.minimum(self.next_due[streams], due)
        self.position[streams] += size
        return due

    def receive(self, streams: Indices, lost_sales: bool) -> NDArray[np.bool_]:
        """Take in each stream's oldest order. Returns whether it ends a cycle with a shortage."""
        number = self._received[streams]
        slots = self._slots(streams, number)
        size, found = self._size.ravel()[slots], self.stock[streams]
        self._due.ravel()[slots] = np.inf
        self._received[streams] = number = number + 1
        self.next_due[streams] = self._due.ravel()[self._slots(streams, number)]
        self.stock[streams] = found + size
        if lost_sales:
            found = np.minimum(found, -self._lost_in_cycle[streams])
            self._lost_in_cycle[streams] = 0
        return found < -ROUNDING * size

    def withdraw(self, streams: Any, demand: Floats, lost_sales: bool) -> Floats:
        """Meet ``demand`` as far as the stock goes. Returns the units short.

        Negative demand is a return, which cancels backorders first.
        """
        before = self.stock[streams]
        after = before - demand
        short = np.minimum(before, 0) - np.minimum(after, 0)
        if lost_sales:
            short = np.maximum(short, 0)
            after = np.maximum(after, np.minimum(before, 0))
            demand = before - after
            self._lost_in_cycle[streams] += short
        self.stock[streams] = after
        self.position[streams] -= demand
        return short

    def _slots(self, streams: Indices, number: Indices) -> Indices:
        return (number & (len(self._due) - 1)) * len(self.stock) + streams

    def _widen(self) -> None:
        slots = 2 * len(self._due)
        place_in_queue = (np.arange(slots)[:, None] - self._received) % slots
        is_open = place_in_queue < self._placed - self._received
        self._due = np.where(is_open, np.tile(self._due, (2, 1)), np.inf)
        self._size = np.tile(self._size, (2, 1))


def order_trigger(order_quantity: Floats, reorder_point: Floats) -> Floats:
    """The position at or below which to order. A stream with a lot of 0 never does."""
    return np.where(order_quantity > 0, reorder_point + ROUNDING * order_quantity, -np.inf)
