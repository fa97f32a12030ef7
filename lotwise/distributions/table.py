"""Closed forms of laws with point masses and a piecewise linear density, one or many at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotwise.distributions.base import Floats, Indices

# Sums of probabilities carry rounding; without this a quantile could skip a point mass.
_ROUNDING = 1e-13


@dataclass(slots=True)
class TableFormulas:
    """One column a knot, holding what is needed for the cell that ends at that knot.

    Sums run from the upper end, so the tail that drives shortages keeps its relative accuracy.
    Many laws lie end to end. Their search keys are complex numbers, law + i × value, because
    NumPy orders those exactly as pairs.
    """

    #: Rows: knot, P(X ≥ knot), density just below it, its slope leftward, loss, second loss.
    columns: Floats
    by_value: Any
    by_tail: Any
    rows: Indices | None = None

    @classmethod
    def from_cells(
        cls, knots: Floats, masses: Floats, left: Floats, right: Floats
    ) -> TableFormulas:
        """From point ``masses`` at the knots and each cell's density at its two ends."""
        width = np.diff(knots)
        tail = _sum_from_top((left + right) / 2 * width) + np.cumsum(masses[::-1])[::-1]
        above = np.append(tail[1:] + (left + right) / 2 * width, 0)
        loss = _sum_from_top(width * (tail[1:] + width * (2 * right + left) / 6))
        second = _sum_from_top(
            width * (loss[1:] + width * (tail[1:] / 2 + width * (3 * right + left) / 24))
        )
        # The extra last column answers for every point above the law.
        columns = np.zeros((6, len(knots) + 1))
        columns[0] = np.append(knots, knots[-1])
        columns[1, :-1], columns[4, :-1], columns[5, :-1] = tail, loss, second
        columns[1, 0] = 1
        columns[2, 1:-1], columns[3, 1:-1] = right, (left - right) / width
        return cls(columns, np.append(knots, np.inf), np.append(-above, np.inf))

    @classmethod
    def joined(cls, tables: Sequence[TableFormulas]) -> TableFormulas:
        owner = np.repeat(np.arange(len(tables)), [len(table.by_value) for table in tables])
        return cls(
            np.concatenate([table.columns for table in tables], axis=1),
            _pairs(owner, np.concatenate([table.by_value for table in tables])),
            _pairs(owner, np.concatenate([table.by_tail for table in tables])),
            np.arange(len(tables)),
        )

    def take(self, rows: Any) -> TableFormulas:
        assert self.rows is not None
        return TableFormulas(self.columns, self.by_value, self.by_tail, self.rows[rows])

    def _key(self, values: Floats) -> Any:
        return values if self.rows is None else _pairs(self.rows, values)

    def _cells(self, x: Floats) -> Floats:
        return self.columns.take(self.by_value.searchsorted(self._key(x), side="right"), axis=1)

    def pdf(self, x: Floats) -> Floats:
        knot, _, density, slope, _, _ = self._cells(x)
        return np.maximum(density + slope * (knot - x), 0)

    def sf(self, x: Floats) -> Floats:
        knot, tail, density, slope, _, _ = self._cells(x)
        t = knot - x
        return np.minimum(tail + t * (density + t * slope / 2), 1)

    def cdf(self, x: Floats) -> Floats:
        return 1 - self.sf(x)

    def isf(self, probability: Floats) -> Floats:
        found = self.by_tail.searchsorted(self._key(-probability * (1 + _ROUNDING)))
        knot, tail, density, slope = self.columns[:4].take(found, axis=1)
        excess = np.maximum(probability - tail, 0)
        spread = density + np.sqrt(np.maximum(density * density + 2 * slope * excess, 0))
        return knot - 2 * excess / np.where(spread > 0, spread, np.inf)

    def ppf(self, probability: Floats) -> Floats:
        return self.isf(1 - probability)

    def tails(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """P(X > x), the loss and the second-order loss."""
        knot, tail, density, slope, loss, second = self._cells(x)
        t = np.maximum(knot - x, 0)
        rise = slope * t
        return (
            np.minimum(tail + t * (density + rise / 2), 1),
            loss + t * (tail + t * (density / 2 + rise / 6)),
            second + t * (loss + t * (tail / 2 + t * (density / 6 + rise / 24))),
        )


def _sum_from_top(by_cell: Floats) -> Floats:
    return np.append(np.cumsum(by_cell[::-1])[::-1], 0)


def _pairs(first: Any, second: Floats) -> Any:
    pairs = np.empty(len(second), dtype=complex)
    pairs.real, pairs.imag = first, second
    return pairs
