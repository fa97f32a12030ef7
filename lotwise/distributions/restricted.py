"""A law restricted to a band of its quantiles."""

from __future__ import annotations

import math

import numpy as np

from lotwise.distributions.base import Floats, Law
from lotwise.distributions.piecewise import Constant, Discrete

_FAR = 1e-15


def quantile_bands(law: Law, cuts: Floats) -> list[Law]:
    """The law restricted to each band between successive probabilities ``cuts``, from 0 to 1.

    A point mass that a cut passes through is shared between the bands, so the bands always mix
    back to the law.
    """
    if law.is_discrete and law.piecewise.is_discrete:
        values, reached = law.piecewise.knots, np.append(0, np.cumsum(law.piecewise.masses))
        overlaps = np.diff(np.clip(reached, cuts[:-1, None], cuts[1:, None]))
        overlaps[overlaps < 1e-15] = 0
        return [
            Discrete(values=values, probabilities=overlap / overlap.sum()) for overlap in overlaps
        ]
    ends = law.ppf(cuts)
    finite = np.where(np.isfinite(ends), ends, law.ppf(np.clip(cuts, _FAR, 1 - _FAR)))
    loss, second = law.loss(finite), law.second_loss(finite)
    return [
        Restricted(
            law, cuts[k : k + 2], ends[k : k + 2], finite[k : k + 2], loss[k + 1], second[k + 1]
        )
        if ends[k + 1] - ends[k] > 1e-9 * law.sd
        else Constant(ends[k])
        for k in range(len(cuts) - 1)
    ]


class Restricted(Law):
    """The law of a quantile that is uniform within a band. Built by `quantile_bands`."""

    def __init__(
        self,
        parent: Law,
        band: Floats,
        ends: Floats,
        finite_ends: Floats,
        loss_at_top: float,
        second_loss_at_top: float,
    ) -> None:
        self.parent = parent
        self.start, self.stop = float(band[0]), float(band[1])
        self.low, self.high = float(ends[0]), float(ends[1])
        self._bottom, self._top = float(finite_ends[0]), float(finite_ends[1])
        self._top_losses = (loss_at_top, second_loss_at_top) if self.stop < 1 else (0.0, 0.0)
        span = self._top - self._bottom
        excess = min(self.loss(self._bottom), span)
        self.mean = self._bottom + excess
        variance = 2 * self.second_loss(self._bottom) - excess**2
        self.sd = math.sqrt(min(max(variance, 1e-18 * span**2), span**2 / 4))

    def __repr__(self) -> str:
        return f"Restricted({self.parent!r}, quantiles {self.start:g} to {self.stop:g})"

    @property
    def name(self) -> str:
        return self.parent.name

    @property
    def atoms(self) -> Floats:
        return self.parent.atoms[self._mass(self.parent.atoms) > 0]

    def _share_above(self, parent_sf: Floats) -> Floats:
        return np.clip((parent_sf - (1 - self.stop)) / (self.stop - self.start), 0, 1)

    def _pdf(self, x: Floats) -> Floats:
        inside = (x >= self.low) & (x <= self.high)
        return np.where(inside, self.parent._pdf(x) / (self.stop - self.start), 0)

    def _sf(self, x: Floats) -> Floats:
        return self._share_above(self.parent._sf(x))

    def _mass(self, x: Floats) -> Floats:
        sf = self.parent._sf(x)
        return self._share_above(sf + self.parent._mass(x)) - self._share_above(sf)

    def _isf(self, probability: Floats) -> Floats:
        tail = np.minimum(1 - self.stop + probability * (self.stop - self.start), 1)
        return np.clip(self.parent._isf(tail), self.low, self.high)

    def _within(self, x: Floats) -> tuple[Floats, Floats]:
        """``x`` moved into the band, and how far below the band's top that is."""
        inside = np.clip(x, self._bottom, self.high)
        return inside, np.maximum(self._top - inside, 0)

    def _loss(self, x: Floats) -> Floats:
        inside, room = self._within(x)
        loss = self.parent._loss(inside) - self._top_losses[0] - room * (1 - self.stop)
        return np.maximum(loss / (self.stop - self.start), 0) + np.maximum(inside - x, 0)

    def _second_loss(self, x: Floats) -> Floats:
        inside, room = self._within(x)
        beyond = self._top_losses[1] + room * (self._top_losses[0] + room * (1 - self.stop) / 2)
        second = (self.parent._second_loss(inside) - beyond) / (self.stop - self.start)
        below = np.maximum(inside - x, 0)
        return np.maximum(second, 0) + below * (self._loss(inside) + below / 2)

    def _range(self) -> tuple[float, float]:
        return self._bottom, self._top
