"""Where to cut a law into clusters. A cut is a cumulative probability; 0 and 1 are included."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats, Indices, Law, Seed
from lotwise.estimation.arguments import generator

METHODS = ("equal", "distortion", "random")

_GRID_POINTS = 1500
_LEAST_PROBABILITY = 1e-6
_ROUNDING = 1e-9
_MOST_SEARCHED_WHOLE = 32
_NEIGHBOURS = np.arange(-6, 7)
_MOST_REFINEMENTS = 30
_RANDOM_TRIALS = 50


def cluster_cuts(law: Law, n: int, method: str, seed: Seed) -> Floats:
    """Cuts for ``n`` clusters, or for fewer where the law has too few values to tell apart."""
    if method == "equal" or n == 1:
        return np.linspace(0, 1, n + 1)
    grid = _Grid.of(law, n)
    if len(grid.reached) <= n + 1:
        return grid.reached
    if method == "random":
        return grid.reached[np.unique(_randomised(grid, n, generator(seed)))]
    return grid.reached[_least_distortion(grid, n)]


@dataclass(frozen=True, slots=True)
class _Grid:
    """Possible cuts: the probability below each, and E[X − mean] over that part, in sd."""

    reached: Floats
    moment: Floats

    @classmethod
    def of(cls, law: Law, n: int) -> _Grid:
        if law.sd == 0:
            return cls(np.array([0.0, 1.0]), np.zeros(2))
        x = law.atoms
        if not law.is_discrete:
            ends = np.arcsinh((np.array(law._range()) - law.mean) / law.sd)
            scores = np.sinh(np.linspace(ends[0], ends[1], max(_GRID_POINTS, 40 * n)))
            x = np.union1d(x, law.mean + law.sd * scores)
        sf, loss = law._sf_and_loss(x)
        inner = np.flatnonzero((sf > _LEAST_PROBABILITY) & (sf < 1 - _LEAST_PROBABILITY))
        inner = inner[np.diff(np.minimum.accumulate(sf[inner]), prepend=1) < -_ROUNDING]
        moment = -(loss + (x - law.mean) * sf)[inner] / law.sd
        return cls(np.concatenate([[0], 1 - sf[inner], [1]]), np.concatenate([[0], moment, [0]]))

    def explained(self, start: Indices, stop: Indices) -> Floats:
        """Probability × squared mean of each cluster. Distortion is 1 minus their sum."""
        share = self.reached[stop] - self.reached[start]
        square = (self.moment[stop] - self.moment[start]) ** 2
        return np.divide(square, share, out=np.full(share.shape, -np.inf), where=share > 0)

    @property
    def centres(self) -> Floats:
        """The mean between each two neighbouring cuts."""
        return np.maximum.accumulate(np.diff(self.moment) / np.diff(self.reached))

    def spread(self, count: int) -> Indices:
        """Distinct inner cuts, dense as density^⅓: the optimum for many clusters (Panter–Dite)."""
        widths = np.gradient(self.centres)
        weight = np.cumsum(np.cbrt(np.diff(self.reached) * widths**2))
        cuts = weight.searchsorted(weight[-1] * np.arange(1, count + 1) / (count + 1))
        steps = np.arange(1, count + 1)
        slack = np.clip(cuts + 1 - steps, 0, len(weight) - 1 - count)
        return np.maximum.accumulate(slack) + steps


def _least_distortion(grid: _Grid, n: int) -> Indices:
    """The best cuts of a coarse grid, then of ever closer neighbours on the full one."""
    inner = len(grid.reached) - 2
    if n <= _MOST_SEARCHED_WHOLE:
        coarse = grid.spread(min(max(6 * n, 96), inner))
        cuts = _best_path(grid, np.tile(coarse, (n - 1, 1)))
    else:
        cuts = grid.spread(n - 1)
    stride = 4
    for _ in range(_MOST_REFINEMENTS):
        better = _best_path(grid, np.clip(cuts[:, None] + stride * _NEIGHBOURS, 1, inner))
        if np.array_equal(better, cuts) and (stride := stride // 4) == 0:
            break
        cuts = better
    return np.concatenate([[0], cuts, [inner + 1]])


def _best_path(grid: _Grid, candidates: Indices) -> Indices:
    """One cut from each row, by dynamic programming (Fisher, 1958)."""
    alike = bool((candidates == candidates[0]).all())
    rows = candidates[:2] if alike else candidates
    gains = grid.explained(rows[:-1, :, None], rows[1:, None, :])
    value = grid.explained(np.zeros(1, dtype=np.intp), candidates[0])
    previous = []
    for stage in range(len(candidates) - 1):
        totals = value[:, None] + gains[0 if alike else stage]
        previous.append(totals.argmax(axis=0))
        value = totals.max(axis=0)
    value += grid.explained(candidates[-1], np.array([len(grid.reached) - 1]))
    chosen = [value.argmax()]
    for links in reversed(previous):
        chosen.append(links[chosen[-1]])
    return candidates[np.arange(len(candidates)), chosen[::-1]]


def _randomised(grid: _Grid, n: int, rng: np.random.Generator) -> Indices:
    """Draw n distinct centroids from the law and give each value to the nearest; keep the best
    of several trials (after Gülpınar, Rustem and Settergren, as Rojas, 2017, uses it)."""
    centres, shares = grid.centres, np.diff(grid.reached)
    # The n earliest of exponential clocks are a weighted draw without replacement.
    clocks = rng.exponential(size=(_RANDOM_TRIALS, len(shares))) / shares
    drawn = np.sort(np.argpartition(clocks, n - 1, axis=1)[:, :n], axis=1)
    borders = centres.searchsorted((centres[drawn[:, 1:]] + centres[drawn[:, :-1]]) / 2)
    cuts = np.pad(np.clip(borders, drawn[:, :-1] + 1, drawn[:, 1:]), ((0, 0), (1, 1)))
    cuts[:, -1] = len(shares)
    return cuts[grid.explained(cuts[:, :-1], cuts[:, 1:]).sum(axis=1).argmax()]
