"""Laws of weighted sums of innovations, and mixtures of them, computed on a lattice."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats, Law
from lotwise.distributions.closed_form import Normal
from lotwise.distributions.piecewise import Piecewise, from_cell_moments

_STEP = 1 / 24
_MOST_STEPS = 2048
# Weights within this ratio of each other are pooled, and so are all below the last level.
_LEVEL_RATIO = 1.35
_LEVELS = 7
_LANDMARKS = 80
_MIXTURE_KNOTS = 120
_EVEN_KNOTS = 80


@dataclass(frozen=True, slots=True)
class Components:
    """Copies of one ``shape`` of mean 0 and sd 1, each moved, stretched and given a share."""

    shape: Law
    means: Floats
    sds: Floats
    shares: Floats

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        """Their part of P(X > x) and of E[(X − x)⁺]."""
        scores = (x - self.means[:, None]) / self.sds[:, None]
        sf, loss = (part.reshape(scores.shape) for part in self.shape._sf_and_loss(scores.ravel()))
        return self.shares @ sf, (self.shares * self.sds) @ loss

    def landmarks(self) -> Floats:
        """Points from end to end of every copy, closest together in its middle."""
        low, high = np.arcsinh(np.array(self.shape._range()) / 2)
        scores = 2 * np.sinh(np.linspace(low, high, _LANDMARKS))
        return (self.means[:, None] + self.sds[:, None] * scores).ravel()


def standard_sum(innovations: Law, weights: Floats, normal_variance: float) -> Piecewise:
    """The shape (mean 0, sd 1) of Σ weight × innovation, plus an independent normal term."""
    table = innovations.piecewise
    sd = math.sqrt(weights @ weights * table.variance + normal_variance)
    scales, counts = _pooled(weights / sd)
    ends = np.sort(np.outer(scales, table._range()), axis=1)
    # Beyond a few extreme innovations and eight sd of the others there is nothing to count.
    start = max(counts @ ends[:, 0], 3 * ends.min() - 8) - 7 * math.sqrt(normal_variance) / sd
    stop = min(counts @ ends[:, 1], 3 * ends.max() + 8) + 7 * math.sqrt(normal_variance) / sd
    step = max(min(_STEP, 0.5 / math.sqrt(counts.sum())), (stop - start) / _MOST_STEPS)
    first = math.floor(start / step) - 12
    size = 1 << (math.ceil(stop / step) + 12 - first).bit_length()

    positions = np.arange(math.floor(ends.min() / step) - 1, math.ceil(ends.max() / step) + 2)
    loss = table._loss((positions * step / scales[:, None]).ravel()).reshape(len(scales), -1)
    loss *= np.abs(scales)[:, None]
    terms = np.zeros((len(loss), size))
    # Second differences of the loss share each value between its two lattice neighbours.
    terms[:, positions[1:-1] % size] = np.diff(loss, 2) / step
    spectrum = np.prod(np.fft.rfft(terms) ** counts[:, None], axis=0)
    if normal_variance > 1e-6 * sd**2:
        bell = np.exp(-0.5 * (np.fft.fftfreq(size, 1 / size) * step * sd) ** 2 / normal_variance)
        spectrum *= np.fft.rfft(bell / bell.sum())
    masses = np.roll(np.fft.irfft(spectrum, size), -first)
    kept = np.flatnonzero(masses > 1e-12)
    return _standardised(np.maximum(masses[kept[0] : kept[-1] + 1], 0))


def _pooled(weights: Floats) -> tuple[Floats, np.ndarray]:
    """A few weights and how often each counts, with the variance and nearly the skewness."""
    weights = weights[np.abs(weights) > 1e-3 * np.abs(weights).max()]
    sizes = np.abs(weights)
    level = np.minimum(np.log(sizes.max() / sizes) / math.log(_LEVEL_RATIO), _LEVELS)
    group = 2 * level.astype(np.intp) + (weights < 0)
    squares, cubes = np.bincount(group, sizes**2), np.bincount(group, sizes**3)
    used = np.flatnonzero(squares)
    counts = np.maximum(np.rint(squares[used] ** 3 / cubes[used] ** 2), 1)
    return np.sqrt(squares[used] / counts) * (1 - 2 * (used % 2)), counts.astype(np.intp)


def _standardised(masses: Floats) -> Piecewise:
    """Join lattice masses by straight lines, with mean 0 and sd 1."""
    density = np.concatenate([[0], masses / masses.sum(), [0]])
    knots = np.arange(len(density), dtype=float)
    knots -= knots @ density
    knots /= math.sqrt(knots**2 @ density + 1 / 6)
    return Piecewise(knots=knots, masses=np.zeros_like(knots), left=density[:-1], right=density[1:])


def stretched(shape: Law, mean: float, sd: float) -> Law:
    """``shape`` with the given mean and sd."""
    if isinstance(shape, Normal):
        return Normal(mean=mean, sd=sd)
    return shape.piecewise.affine(scale=sd, shift=mean)


def mixed(groups: Sequence[Components]) -> Piecewise:
    """One table for the mixture: each cell gets the mixture's probability and mean."""
    marks = np.sort(np.concatenate([group.landmarks() for group in groups]))
    knots = np.unique(np.append(marks[:: max(len(marks) // _MIXTURE_KNOTS, 1)], marks[-1]))
    knots = knots[np.append(True, np.diff(knots) > 1e-7 * (knots[-1] - knots[0]))]
    knots = np.union1d(knots, _between(knots))
    sf, loss = np.sum([group.tails(knots) for group in groups], axis=0)
    width, shares = np.diff(knots), np.maximum(-np.diff(sf), 0)
    moments = -np.diff(loss) / width - sf[1:]
    centres = np.where(shares > 1e-10, moments / np.maximum(shares, 1e-10), 0.5)
    return from_cell_moments(knots, np.zeros_like(knots), shares, centres)


def _between(knots: Floats) -> Floats:
    """Evenly spaced points that split the widest cells."""
    even, step = np.linspace(knots[0], knots[-1], _EVEN_KNOTS, retstep=True)
    even = even[1:-1]
    above = knots.searchsorted(even)
    return even[np.minimum(knots[above] - even, even - knots[above - 1]) > step / 3]


def without_negatives(law: Law) -> Law:
    """The law of b × max(X − c, 0), with b and c chosen to keep the mean and the sd."""
    table = law.piecewise
    if table.knots[0] >= 0 or law.mean <= 0:
        return law
    cuts = np.linspace(table.knots[0], float(table.isf(1e-4)), 1000)
    _, loss, second = table.formulas.tails(cuts)
    cut = float(np.interp(1 + (law.sd / law.mean) ** 2, 2 * second / loss**2, cuts))
    cell = int(table.knots.searchsorted(cut, side="right"))
    censored = Piecewise(
        knots=np.append(0, table.knots[cell:] - cut),
        masses=np.append(table.cdf(cut), table.masses[cell:]),
        left=np.append(table.pdf(cut), table.left[cell:]),
        right=table.right[cell - 1 :],
    )
    return censored.affine(scale=law.mean / censored.mean)
