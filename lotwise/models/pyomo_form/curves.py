"""Lower bounds on functions of one variable that need not be convex."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.models.pyomo_form.program import Program, Term

LOW, MIDDLE, HIGH = range(3)
_USED = 1e-8


class Curves(ABC):
    """Many functions, each cut into intervals on which it lies above a triangle of corners.

    A program takes a weighted mean of a function's corners, which is its convex envelope. To go
    beyond that, runs of intervals form pieces, and a binary variable picks one piece. A function
    may have several parts that share their intervals.

    Attributes
    ----------
    owner, opens : arrays by interval
        Its function, and whether a piece starts with it. Intervals are in order.
    x : array by interval and corner
    y : array by interval, corner and part
    ends : array by interval, end, measure and part
        What `measure` gave at both ends.
    """

    def __init__(self, knots: Floats, step: Floats) -> None:
        """``knots`` has a row for each function; x is a multiple of ``step``, unless that is 0."""
        self.step = step
        knots = np.sort(knots, axis=1)
        distinct = np.diff(knots, prepend=-np.inf) > 1e-12 * np.abs(knots)
        owner, x = distinct.nonzero()[0], knots[distinct]
        alone = (distinct.sum(axis=1) == 1)[owner]
        low = np.flatnonzero(alone | (np.diff(owner, append=-1) == 0))
        both = np.column_stack([low, low + ~alone[low]])
        self.owner, self.ends = owner[low], self.measure(owner, x)[both]
        self.opens = np.diff(self.owner, prepend=-1) > 0
        self.x, self.y = self.corners(self.owner, x[low], x[both[:, 1]], self.ends)

    @abstractmethod
    def measure(self, owner: Indices, x: Floats) -> Floats:
        """By point, measure and part. The first measure is the function's value."""

    @abstractmethod
    def corners(
        self, owner: Indices, low: Floats, high: Floats, ends: Floats
    ) -> tuple[Floats, Floats]:
        """x and y of the three corners of each interval."""

    def has_inside(self, owner: Indices, low: Floats, high: Floats) -> np.ndarray:
        return high - low > np.maximum(1.5 * self.step[owner], 1e-10 * np.abs(high))

    def split(self, rows: Indices, at: Floats) -> Indices:
        """Split different intervals near ``at``, where there is room; returns the upper halves."""
        low, high, step = self.x[rows, LOW], self.x[rows, HIGH], self.step[self.owner[rows]]
        rounded = np.rint(at / np.where(step > 0, step, 1)) * step
        at = np.where(step > 0, np.clip(rounded, low + step, high - step), at)
        room = self.has_inside(self.owner[rows], low, high) & (low < at) & (at < high)
        rows, at, low, high = rows[room], at[room], low[room], high[room]
        if not len(rows):
            return rows
        copies = 1 + np.bincount(rows, minlength=len(self.owner))
        upper = np.cumsum(copies)[rows] - 1
        self._take(np.repeat(np.arange(len(copies)), copies))
        self.ends[upper - 1, 1] = self.ends[upper, 0] = self.measure(self.owner[upper], at)
        self.opens[upper] = False
        halves = np.append(upper - 1, upper)
        self.x[halves], self.y[halves] = self.corners(
            self.owner[halves], np.append(low, at), np.append(at, high), self.ends[halves]
        )
        return upper

    def keep(self, kept: np.ndarray) -> None:
        """Drop the other intervals. What follows a hole is a new piece."""
        self.opens[1:] |= ~kept[:-1]
        self._take(np.flatnonzero(kept))

    def _take(self, rows: Indices) -> None:
        self.owner, self.opens = self.owner[rows], self.opens[rows]
        self.x, self.y, self.ends = self.x[rows], self.y[rows], self.ends[rows]

    def branch(self, owners: Indices, at: Floats) -> bool:
        """Start a new piece at a point of each of these functions; False if nothing changes."""
        point = np.full(len(self.step), np.nan)
        point[owners] = at
        near = np.maximum(self.step / 2, 1e-9 * np.abs(point))

        def starting_there() -> np.ndarray:
            return np.abs(self.x[:, LOW] - point[self.owner]) <= near[self.owner]

        before = np.count_nonzero(self.opens)
        above, below = (point + near)[self.owner], (point - near)[self.owner]
        rows = np.flatnonzero((self.x[:, LOW] < below) & (above < self.x[:, HIGH]))
        self.split(rows, point[self.owner[rows]])
        self.opens |= starting_there()
        return bool(np.count_nonzero(self.opens) > before)

    def branch_at_dents(self, weights: Floats, depth: Floats) -> None:
        """Start a new piece at each knot that is ``depth`` above the line of its neighbours."""
        values = np.einsum("iep,ip->ie", self.ends[:, :, 0], weights[self.owner])
        width = self.x[:, HIGH] - self.x[:, LOW]
        share = width[:-1] / np.maximum(width[:-1] + width[1:], 1e-300)
        line = values[:-1, 0] + share * (values[1:, 1] - values[:-1, 0])
        self.opens[1:] |= values[1:, 0] - line > depth[self.owner[1:]]

    def add_to(
        self, program: Program, name: str, x: Indices, y: Indices, *, falling: bool, pieces: bool
    ) -> None:
        """Hold the columns ``y`` (by function and part; −1 for none) above the curves at ``x``.

        ``falling`` functions keep their last value beyond their last interval.
        """
        low, high = self.x[:, LOW], self.x[:, HIGH]
        own = np.column_stack([self.opens, (low < self.x[:, MIDDLE]), low < high])
        own[1:, LOW] |= np.any(self.y[1:, LOW] < self.y[:-1, HIGH], axis=1)
        interval = own.nonzero()[0]
        owner, functions = self.owner[interval], np.arange(len(x))
        weights = program.add_columns(f"{name}_weight", np.arange(len(owner)))
        #: By interval and corner. A corner that repeats the one before shares its column.
        self.columns = weights[np.cumsum(own).reshape(own.shape) - 1]
        self._own = own
        program.add_rows(f"{name}_weights_sum", len(x), [(owner, weights, 1.0)], 1, 1)
        terms: list[Term] = [(functions, x, 1.0), (owner, weights, -self.x[own])]
        top = np.inf if falling else 0
        program.add_rows(f"{name}_at", len(x), terms, 0, top, size=program.size[x])
        real = y >= 0
        row = np.cumsum(real).reshape(real.shape) - 1
        terms = [
            (row[real], y[real], 1.0),
            (row[owner], weights[:, None], -self.y[own] * real[owner]),
        ]
        size = program.size[y[real]]
        program.add_rows(f"{name}_above", len(size), terms, 0, size=size)
        if pieces:
            self._add_choice(program, name, interval, weights)

    def _add_choice(self, program: Program, name: str, interval: Indices, weights: Any) -> None:
        owner = self.owner[self.opens]
        rivals = np.bincount(owner)[owner] > 1
        piece = (np.cumsum(self.opens) - 1)[interval]
        rows, chosen = np.arange(np.count_nonzero(rivals)), rivals[piece]
        choice = program.add_columns(f"{name}_piece", rows, 0, 1, integer=True)
        terms = [((np.cumsum(rivals) - 1)[piece[chosen]], weights[chosen], 1.0), (rows, choice, -1)]
        program.add_rows(f"{name}_piece_chosen", len(rows), terms, 0, 0)

    def used(self, values: Floats) -> np.ndarray:
        """By interval and corner: whether a solution of the last program puts weight there."""
        return self._own & (values[self.columns] > _USED)

    def extent(self, values: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest x of each function's used corners."""
        used = self.used(values)
        owner, x = self.owner[used.nonzero()[0]], self.x[used]
        low, high = np.full(len(self.step), np.inf), np.full(len(self.step), -np.inf)
        np.minimum.at(low, owner, x)
        np.maximum.at(high, owner, x)
        return low, high

    def heights(self, values: Floats) -> Floats:
        """By function and part: the weighted mean of its corners."""
        heights = np.zeros((len(self.step), self.y.shape[2]))
        np.add.at(
            heights, self.owner, np.einsum("ic,icp->ip", self._own * values[self.columns], self.y)
        )
        return heights
