"""What regular demand will do while a plan stands: totals over any span, and paths."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats
from lotwise.estimation.auto.blend import ROUNDING_VARIANCE, Parts, merged
from lotwise.estimation.auto.dynamics import Autoregression, Smoothed
from lotwise.estimation.auto.filtering import LEAST_FORECAST

#: Variance grows as this power of the mean: between counts (1) and percentage errors (2).
VARIANCE_POWER = 1.5
#: Horizons and lead times are followed this far each. Longer spans are scaled up from there.
REACH = 366


def coming_index(patterns: tuple[Floats, ...], periods: int) -> Floats:
    """The seasonal index of the next periods: the product of every repeating pattern."""
    index = np.ones(periods)
    for pattern in patterns:
        index *= pattern[np.arange(periods) % len(pattern)]
    return index


@dataclass(frozen=True, slots=True)
class Outlook:
    """Demand = ``unit`` × seasonal index × the level's path, with errors around it."""

    dynamics: Smoothed | Autoregression
    unit: float
    patterns: tuple[Floats, ...]
    #: The variance of the errors at a forecast of one ``unit``, in units squared.
    dispersion: float
    #: Skewness as a multiple of a gamma law's.
    skew: float = 1.0
    #: Whole units, which vary at least as a Poisson law does.
    counts: bool = False
    #: The sd of a seasonal peak's height, as a share of that height.
    peak_error: float = 0.0

    def _levels(self, periods: int) -> Floats:
        path = self.dynamics.forecast(periods)
        return np.maximum(path, max(LEAST_FORECAST, path[0] / 10))

    def forecast(self, periods: int) -> Floats:
        return self.unit * self._levels(periods) * coming_index(self.patterns, periods)

    def _moments(self, periods: int) -> tuple[Floats, Floats]:
        levels, index = self._levels(periods), coming_index(self.patterns, periods)
        mean = self.unit * levels * index
        # A swing passes, so it does not change the size of the errors.
        lasting = levels if self.dynamics.kind != "autoregressive" else 1.0
        relative, scale = (
            self.dynamics.covariance(periods),
            self.dispersion * lasting**VARIANCE_POWER,
        )
        if self.dynamics.kind in ("drifting", "trend"):
            # Drift stops adding doubt once the sd is the mean, as for a law of which only the mean
            # is known. Beyond that, a gamma law puts nearly all demand in an absurd tail.
            variance = scale * relative.diagonal()
            scale = np.minimum(scale, np.maximum(variance[0], levels**2) / relative.diagonal())
        sd = self.unit * np.sqrt(scale * index**VARIANCE_POWER)
        covariance = relative * np.outer(sd, sd)
        if self.peak_error:
            heights = mean * (1 - 1 / coming_index(self.patterns[-1:], periods))
            covariance += self.peak_error**2 * np.outer(heights, heights)
        return mean, covariance

    def parts(self, spans: Floats, weights: Floats, horizon: int) -> Parts:
        """Demand over ``spans`` > 0, from a start that is any period of the horizon."""
        starts = np.arange(min(horizon, REACH))[:, None]
        followed = np.minimum(spans, REACH)
        below = np.ceil(followed).astype(int) - 1
        mean, covariance = self._moments(len(starts) + below.max() + 1)
        totals = np.append(0, np.cumsum(mean))
        joint = np.zeros((len(totals), len(totals)))
        joint[1:, 1:] = covariance.cumsum(axis=0).cumsum(axis=1)
        ends = starts + np.stack([below, below + 1])[:, None]
        moments = np.stack(
            [
                totals[ends] - totals[starts],
                joint[ends, ends] - 2 * joint[starts, ends] + joint[starts, starts],
            ]
        )
        means, variances = moments[:, 0] + (followed - below) * (moments[:, 1] - moments[:, 0])
        stretch = spans / followed
        means = np.maximum(means * stretch, 1e-12 * self.unit)
        variances = np.maximum(variances * stretch**2, means * self.counts + (1e-6 * means) ** 2)
        shares: Floats = np.tile(weights / len(starts), len(starts))
        shares, means, variances = merged(shares, means.ravel(), variances.ravel())
        return Parts(shares, means, variances, self._shift(means, variances))

    def _shift(self, mean: Floats, variance: Floats) -> Floats:
        """Where a gamma law with the wanted skewness starts, unless that is often below zero."""
        if self.skew >= 1:
            return mean * (1 - 1 / self.skew)
        room = np.clip(mean / np.sqrt(variance) - 2, 0, 1)
        return mean * (1 - 1 / (1 + room * (self.skew - 1)))

    @property
    def is_stationary(self) -> bool:
        return self.dynamics.kind in ("steady", "autoregressive") and not self.patterns

    def simulate(self, periods: int, paths: int, whole: bool, rng: np.random.Generator) -> Floats:
        """Each period has its own law, and a Gaussian copula joins them."""
        mean, covariance = self._moments(periods)
        variance = np.maximum(covariance.diagonal(), mean * self.counts + (1e-6 * mean) ** 2)
        np.fill_diagonal(covariance, variance * (1 + 1e-9))
        factor = np.linalg.cholesky(covariance / np.sqrt(np.outer(variance, variance)))
        chance = special.ndtr(rng.standard_normal((paths, periods)) @ factor.T)
        chance = np.clip(chance, 1e-15, 1 - 1e-15)
        if self.counts:
            from scipy.stats import nbinom

            excess = np.maximum(variance / mean - 1, 1e-6)
            return nbinom.ppf(chance, mean / excess, 1 / (1 + excess))
        if whole:
            variance = np.maximum(variance - ROUNDING_VARIANCE, variance / 4)
        shift = self._shift(mean, variance)
        rest = mean - shift
        draws = shift + special.gammaincinv(rest**2 / variance, chance) * variance / rest
        draws = np.maximum(draws, 0)
        return np.floor(draws + rng.random(draws.shape)) if whole else draws
