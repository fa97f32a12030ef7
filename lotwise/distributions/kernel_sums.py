"""Weighted sums of kernels as exact laws. Centres are sorted, and widths never fall along them."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats, Law
from lotwise.distributions.inversion import invert
from lotwise.distributions.piecewise import Piecewise
from lotwise.distributions.skewed import bell

_PAIRS_AT_ONCE = 2**16


def triangle_sum(centres: Floats, widths: Floats, weights: Floats, at_zero: float) -> Piecewise:
    """Triangles of half-width ``widths``, and a mass at zero: a piecewise linear density."""
    corners = np.concatenate([centres - widths, centres, centres + widths, [0] * (at_zero > 0)])
    knots, position = np.unique(corners, return_inverse=True)
    position, bend = position[: 3 * len(centres)], weights / widths**2
    bends = np.bincount(position, np.concatenate([bend, -2 * bend, bend]), len(knots))
    opened = np.bincount(position, np.repeat([1.0, 0.0, -1.0], len(centres)), len(knots))
    empty = (np.cumsum(opened) == 0)[-2::-1]
    # Summing from the top keeps the rounding of the narrow kernels near zero out of the rest.
    slopes = _running_total(bends[:0:-1], empty)
    density = np.append(0, _running_total(slopes * np.diff(knots)[::-1], empty))
    density = np.maximum(density[::-1], 0)
    left, right = density[:-1] * ~empty[::-1], density[1:] * ~empty[::-1]
    return Piecewise(knots=knots, masses=at_zero * (knots == 0), left=left, right=right)


def _running_total(steps: np.ndarray, restart: np.ndarray) -> Floats:
    """A cumulative sum that is exactly 0 at each ``restart``, so rounding does not cross a gap."""
    total = np.append(0, np.cumsum(steps))
    last_restart = np.maximum.accumulate(np.where(restart, np.arange(1, len(total)), 0))
    return total[1:] - total[last_restart]


class KernelSum(Law):
    """Symmetric kernels, each on centre ± ``cuts`` × ``widths``, and a mass at zero."""

    def __init__(
        self, centres: Floats, widths: Floats, cuts: Floats, weights: Floats, at_zero: float
    ) -> None:
        self._centres, self._widths, self._cuts = centres, widths, cuts
        self._weights, self._at_zero = weights, at_zero
        self._starts = np.maximum.accumulate(centres - cuts * widths)
        self._ends = centres + cuts * widths
        self._variances = widths**2 * self._unit_variance(cuts)
        self.mean = float(weights @ centres)
        between = weights @ (centres - self.mean) ** 2 + at_zero * self.mean**2
        self.sd = math.sqrt(between + weights @ self._variances)

    @abstractmethod
    def _unit_variance(self, cuts: Floats) -> Floats: ...

    @abstractmethod
    def _unit(self, u: Floats, cuts: Floats, orders: Sequence[int]) -> list[Floats]:
        """For |u| ≤ ``cuts``, the density integrated from the top ``orders`` times."""

    def _sum(self, x: Floats, *orders: int) -> Floats:
        """One row for each of ``orders``: 0 the density, 1 P(X > x), 2 and 3 the losses."""
        totals, ascending = np.empty((len(orders), len(x))), np.argsort(x)
        block = max(_PAIRS_AT_ONCE // len(self._centres), 1)
        for start in range(0, len(x), block):
            rows = ascending[start : start + block]
            totals[:, rows] = self._block(x[rows, None], orders)
        if self._at_zero:
            totals += self._at_zero * np.array([(x < 0) * _point(-x, 0.0, k) for k in orders])
        return totals

    def _block(self, x: Floats, orders: Sequence[int]) -> list[Floats]:
        """Only kernels that overlap the sorted ``x`` need their shape; those above, two moments."""
        stop = int(self._starts.searchsorted(x[-1, 0], side="right"))
        near, far = slice(int(self._ends.searchsorted(x[0, 0])), stop), slice(stop, None)
        widths, cuts = self._widths[near], self._cuts[near]
        ahead = self._centres[near] - x
        u = -ahead / widths
        shapes = self._unit(np.clip(u, -cuts, cuts), cuts, orders)
        sums: list[Floats] = []
        for k, shape in zip(orders, shapes, strict=True):
            whole = _point(ahead, self._variances[near], k)
            parts = np.where(u <= -cuts, whole, shape * (u < cuts) * widths ** (k - 1))
            beyond = _point(self._centres[far] - x, self._variances[far], k)
            sums.append(parts @ self._weights[near] + beyond @ self._weights[far])
        return sums

    @property
    def atoms(self) -> Floats:
        return np.zeros(int(self._at_zero > 0))

    def _mass(self, x: Floats) -> Floats:
        return self._at_zero * (x == 0).astype(float)

    def _pdf(self, x: Floats) -> Floats:
        return self._sum(x, 0)[0]

    def _sf(self, x: Floats) -> Floats:
        return self._sf_and_loss(x)[0]

    def _loss(self, x: Floats) -> Floats:
        return self._sf_and_loss(x)[1]

    def _sf_and_loss(self, x: Floats) -> tuple[Floats, Floats]:
        sf, loss = np.maximum(self._sum(x, 1, 2), 0)
        return np.where(x < self._range()[0], 1, np.minimum(sf, 1)), loss

    def _second_loss(self, x: Floats) -> Floats:
        return np.maximum(self._sum(x, 3)[0], 0)

    def _isf(self, probability: Floats) -> Floats:
        low, high = self._range()
        table = self.piecewise
        x = np.where(probability == 0, high, np.clip(table._isf(probability), low, high))
        inner = (probability > 0) & (probability < 1 - self._at_zero)
        cell = table.knots.searchsorted(x[inner])
        ends = np.concatenate([[low], table.knots, [high, high]])
        x[inner] = invert(
            lambda t: -self._sf(t),
            self._pdf,
            -probability[inner],
            ends[np.maximum(cell - 1, 0)],
            ends[cell + 2],
            start=x[inner],
        )
        return x

    def _range(self) -> tuple[float, float]:
        return 0.0 if self._at_zero else float(self._starts[0]), float(self._ends[-1])

    def _landmarks(self) -> Floats:
        """About one point in every kernel's width."""
        marks = np.concatenate([self._centres + side * self._widths for side in (-1, 0, 1)])
        grain = np.tile(2.0 ** np.floor(np.log2(self._widths)), 3)
        return np.clip(np.append(np.round(marks / grain) * grain, self._range()), *self._range())

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        chosen = rng.choice(len(self._centres), size, p=self._weights / self._weights.sum())
        offsets = self._unit_quantile(rng.random(size), self._cuts[chosen])
        draws = self._centres[chosen] + self._widths[chosen] * offsets
        return np.where(rng.random(size) < self._at_zero, 0, draws)

    @abstractmethod
    def _unit_quantile(self, probability: Floats, cuts: Floats) -> Floats: ...


def _point(ahead: Floats, variance: Floats | float, order: int) -> Floats:
    """`KernelSum._sum` for a law that lies wholly above x, with its mean ``ahead`` of it."""
    if order < 2:
        return np.broadcast_to(float(order), ahead.shape)
    return ahead if order == 2 else (ahead**2 + variance) / 2


class EpanechnikovSum(KernelSum):
    """Parabolas ¾ (1 − u²) on |u| ≤ 1."""

    def _unit_variance(self, cuts: Floats) -> Floats:
        return np.full_like(cuts, 0.2)

    def _unit(self, u: Floats, cuts: Floats, orders: Sequence[int]) -> list[Floats]:
        t = 1 - u
        return [1.5 * t ** (k + 1) * (1 - t / (k + 2)) / math.factorial(k + 1) for k in orders]

    def _unit_quantile(self, probability: Floats, cuts: Floats) -> Floats:
        return 2 * np.sin(np.arcsin(2 * probability - 1) / 3)


class GaussianSum(KernelSum):
    """Normal densities, each cut off at the same distance on both sides."""

    def _unit_variance(self, cuts: Floats) -> Floats:
        return 1 - 2 * cuts * bell(cuts) / (1 - 2 * special.ndtr(-cuts))

    def _unit(self, u: Floats, cuts: Floats, orders: Sequence[int]) -> list[Floats]:
        density, sf, lost, edge = bell(u), special.ndtr(-u), special.ndtr(-cuts), bell(cuts)
        kept = sf - lost
        loss = density - edge - u * kept
        integrals = [density, kept, loss]
        if 3 in orders:
            integrals.append((kept - u * loss - (cuts - u) * edge) / 2)
        return [integrals[k] / (1 - 2 * lost) for k in orders]

    def _unit_quantile(self, probability: Floats, cuts: Floats) -> Floats:
        lost = special.ndtr(-cuts)
        return np.clip(special.ndtri(lost + probability * (1 - 2 * lost)), -cuts, cuts)
