"""Intermittent demand: the chance of a sale and its size, learnt apart as in Croston's method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats
from lotwise.estimation.auto.blend import MOST_PARTS, ROUNDING_VARIANCE, Parts, merged
from lotwise.estimation.auto.filtering import Series
from lotwise.estimation.auto.outlook import REACH, coming_index

#: The share of its weight that a period keeps one period later. The first forgets nothing.
_DISCOUNTS = np.array([1, 0.98, 0.95, 0.9, 0.8, 0.6])
_PRIOR = np.array([0.5, 0.1, 0.1, 0.1, 0.1, 0.1])


@dataclass(frozen=True)
class Chances:
    """Each product's chance of a sale next period, as a beta law."""

    mean: Floats
    #: The periods of evidence behind it: the sum of the beta law's two parameters.
    evidence: Floats


def sale_chances(series: Series) -> Chances:
    """Discounted counts of periods with and without a sale.

    Every discount is weighted by how well it foretold the past. What a discount forgets is
    replaced by one period at the product's overall frequency, so the chance never reaches zero.
    """
    seen = series.seen.T[:, :, None]
    sold = (np.nan_to_num(series.demand) > 0).T[:, :, None]
    sales, periods, fit = np.zeros((3, len(series.demand), len(_DISCOUNTS)))

    def belief() -> tuple[Floats, Floats]:
        overall = np.minimum((sales[:, :1] + 0.5) / (periods[:, :1] + 1), 1)
        centre = np.where(_DISCOUNTS < 1, overall, 0.5)
        return np.minimum((sales + centre) / (periods + 1), 1 - 1e-6), periods + 1

    for known, sale, index in zip(seen, sold, series.index.T[:, :, None], strict=True):
        chance = np.minimum(belief()[0] * index, 1 - 1e-6)
        fit += known * np.log(np.where(sale, chance, 1 - chance))
        kept = np.where(known, _DISCOUNTS, 1)
        sales, periods = kept * sales + sale, kept * periods + known * index
    weight = _PRIOR * np.exp(fit - fit.max(axis=1, keepdims=True))
    weight /= weight.sum(axis=1, keepdims=True)
    chance, evidence = belief()
    mean = (weight * chance).sum(axis=1)
    spread = chance * (1 - chance) / (evidence + 1) + (chance - mean[:, None]) ** 2
    pooled = mean * (1 - mean) / (weight * spread).sum(axis=1) - 1
    return Chances(mean, np.maximum(pooled, 1))


@dataclass(frozen=True, slots=True)
class SalesOutlook:
    """A beta-binomial number of sales, each of ``least`` plus a gamma or negative binomial size.

    A season makes time run faster or slower: a period counts as much as its index.
    """

    chance: float
    evidence: float
    size: float
    size_variance: float
    #: The variance of the error in ``size``, which all sales share.
    size_error: float
    #: 1 for whole units, otherwise 0.
    least: float
    patterns: tuple[Floats, ...]

    @property
    def is_stationary(self) -> bool:
        return not self.patterns

    def forecast(self, periods: int) -> Floats:
        return self.chance * self.size * coming_index(self.patterns, periods)

    def parts(self, spans: Floats, weights: Floats, horizon: int) -> Parts:
        """Demand over ``spans`` > 0, from a start that is any period of the horizon."""
        if self.patterns:
            starts = np.arange(min(horizon, REACH))[:, None]
            clock = np.cumsum(coming_index(self.patterns, len(starts) + int(spans.max()) + 1))
            ticks, clock = np.arange(len(clock) + 1), np.append(0, clock)
            spans = (np.interp(starts + spans, ticks, clock) - clock[starts]).ravel()
            weights = np.tile(weights / len(starts), len(starts))
        stretch = max(spans.max() / REACH, 1)
        shares = self._sale_counts(spans / stretch, weights)[1:]
        kept = np.flatnonzero(shares > 1e-9 * shares.max())
        shares, sales = shares[kept], (kept + 1.0) * stretch
        mean: Floats = sales * self.size
        variance: Floats = sales * (self.size_variance + sales * self.size_error)
        if len(sales) <= MOST_PARTS:
            return Parts(shares, mean, variance, np.floor(sales) * self.least)
        shares, mean, variance = merged(shares, mean, variance)
        return Parts(shares, mean, variance, np.floor(mean / self.size) * self.least)

    def _sale_counts(self, spans: Floats, weights: Floats) -> Floats:
        """The probability of 0, 1, 2, … sales. Part of a period is that chance of a whole one."""
        below = np.ceil(spans).astype(int) - 1
        extra = spans - below
        shares = np.bincount(
            np.append(below, below + 1), np.append(weights * (1 - extra), weights * extra)
        )
        trials, sales = np.flatnonzero(shares)[:, None], np.arange(len(shares))
        a, b = self.chance * self.evidence, (1 - self.chance) * self.evidence

        def log_ways(prior: float) -> Floats:
            return (
                special.gammaln(sales + prior) - special.gammaln(prior) - special.gammaln(sales + 1)
            )

        logs = log_ways(a) + log_ways(b)[np.maximum(trials - sales, 0)] - log_ways(a + b)[trials]
        masses = np.exp(np.where(sales <= trials, logs, -np.inf))
        return shares[trials[:, 0]].astype(float) @ masses

    def simulate(self, periods: int, paths: int, whole: bool, rng: np.random.Generator) -> Floats:
        """Each path draws its own chance of a sale and its own mean size."""
        chance = rng.beta(
            self.chance * self.evidence, (1 - self.chance) * self.evidence, (paths, 1)
        )
        index = coming_index(self.patterns, periods)
        trials = np.floor(index + rng.random((paths, periods))).astype(int)
        sales = rng.binomial(trials, chance)
        rest = max(self.size - self.least, 1e-9 * self.size)
        error = max(self.size_error / rest**2, 1e-12)
        mean = sales * rest * rng.gamma(1 / error, error, (paths, 1))
        scale = max(self.size_variance / rest, 1e-12 * rest)
        if whole and scale >= 1:
            excess = max(scale - 1, 1e-9)
            return sales + rng.poisson(rng.gamma(mean / excess, excess)).astype(float)
        if whole:
            scale = max(scale - ROUNDING_VARIANCE / rest, scale / 4)
        draws = sales * self.least + rng.gamma(mean / scale, scale)
        return np.floor(draws + rng.random(draws.shape)) if whole else draws
