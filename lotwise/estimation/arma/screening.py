"""Fit every order to every series at once, and keep each series' best."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lotwise.distributions.base import Floats, Indices
from lotwise.estimation.arma.coefficients import Coefficients
from lotwise.estimation.arma.likelihood import deviance_with_gaps, deviance_without_gaps
from lotwise.estimation.arma.newton import minimise

Order = tuple[int, int]

#: Partial autocorrelations are this times the sine of an angle, so the search needs no bounds.
LARGEST_PARTIAL = 0.9995
_CELLS_AT_ONCE = 250_000
# A mixed order has several optima. These are first AR and MA partials to start from: no memory,
# a slowly moving level, and a pattern that alternates.
_MIXED_STARTS = ((0.0, 0.0), (0.9, 0.6), (-0.7, -0.8))
# Not 0, where the likelihood has no slope if no two observed periods are neighbours.
_PURE_START = 0.1


@dataclass(frozen=True, slots=True)
class Screened:
    """Each series' best angles, and its score under every order (infinite where not allowed)."""

    angles: Floats
    scores: Floats


def coefficients_at(angles: Floats) -> Coefficients:
    """One model for each row of angles: the AR half, then the MA half."""
    partials = LARGEST_PARTIAL * np.sin(np.ascontiguousarray(angles.T))
    return Coefficients.from_partials(*np.split(partials, 2))


def screen(
    data: Floats, seen: NDArray[np.bool_], orders: Sequence[Order], penalties: Floats
) -> Screened:
    """Minimise deviance + ``penalties`` (series × orders) over the orders and coefficients."""
    likelihood = _Likelihood(data, seen)
    size = max(1, *map(max, orders))
    masks = np.array([np.append(np.arange(size) < p, np.arange(size) < q) for p, q in orders])
    starts, start_order = _starts(orders, size)
    series, start = np.nonzero(np.isfinite(penalties[:, start_order]))
    order = start_order[start]
    angles, values = likelihood.minimise(starts[start], masks[order], series, 0.01, 25)
    values += penalties[series, order]
    scores = np.full(penalties.shape, np.inf)
    np.minimum.at(scores, (series, order), values)

    ranked = np.lexsort((values, series))
    best = ranked[np.unique(series[ranked], return_index=True)[1]]
    series, order = series[best], order[best]
    angles, values = likelihood.minimise(angles[best], masks[order], series, 1e-7, 40)
    scores[series, order] = values + penalties[series, order]
    return Screened(angles, scores)


def _starts(orders: Sequence[Order], size: int) -> tuple[Floats, Indices]:
    rows, owners = [], []
    for position, (p, q) in enumerate(orders):
        for pair in _MIXED_STARTS if p and q else [(_PURE_START * (p > 0), _PURE_START * (q > 0))]:
            rows.append(np.zeros(2 * size))
            rows[-1][[0, size]] = np.arcsin(pair)
            owners.append(position)
    return np.array(rows), np.array(owners)


class _Likelihood:
    """The deviance of any series at any angles."""

    def __init__(self, data: Floats, seen: NDArray[np.bool_]) -> None:
        periods = np.arange(len(seen))[:, None]
        first = seen.argmax(axis=0)
        rows = (periods + first) % len(seen)
        self.data = np.take_along_axis(data, rows[:, None], axis=0)
        self.seen = np.take_along_axis(seen, rows, axis=0)
        self.gappy = np.any(self.seen != (periods < seen.sum(axis=0)), axis=0)

    def minimise(
        self, start: Floats, free: NDArray[np.bool_], series: Indices, tolerance: float, steps: int
    ) -> tuple[Floats, Floats]:
        def objective(angles: Floats, problems: Indices) -> Floats:
            return self._deviance(angles, series[problems])

        return minimise(objective, start, free, tolerance=tolerance, steps=steps)

    def _deviance(self, angles: Floats, series: Indices) -> Floats:
        values = np.empty(len(series))
        batch = max(_CELLS_AT_ONCE // self.data[..., 0].size, 256)
        for gappy, deviance in ((False, deviance_without_gaps), (True, deviance_with_gaps)):
            group = np.flatnonzero(self.gappy[series] == gappy)
            for first in range(0, len(group), batch):
                rows = group[first : first + batch]
                data, seen = self.data.take(series[rows], 2), self.seen.take(series[rows], 1)
                values[rows] = deviance(coefficients_at(angles[rows]), data, seen)
        return values
