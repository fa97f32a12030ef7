"""The law of the next period's demand given demand so far, learnt from past seasons.

Mean demand is a power of demand so far, ``exp(level) × (so_far + offset)^slope``, fitted period
by period. A slope of 1 says that a retailer that has sold twice as much will go on doing so; 0,
that early sales tell nothing; below 0, that slow starters catch up. Demand is negative binomial
about that mean, or a rounded gamma where it varies less than a Poisson count would.

Where retailers peak at different times, recent sales say more than old ones. Demand so far then
fades by a factor ``memory`` each period; it is 1 unless past seasons clearly show otherwise.

Large volumes are fitted in lumps, so that the fit does not depend on the unit of sale.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats

# Offsets tried, as shares of the median of demand so far; the likeliest is kept.
_OFFSETS = np.array([0.01, 0.1, 1.0])
# Memories tried, and the gain in log-likelihood that one below 1 must bring.
_MEMORIES, _EVIDENCE = np.array([1.0, 0.4, 0.1]), 4.0
# A weak prior on the slope, which matters only with few or very similar past seasons.
_PRIOR_SLOPE, _PRIOR_PRECISION = 0.5, 1.0
# A small retailer's period is at most this many lumps. Counted more finely, one period with no
# sales lies so far off on the log scale that it decides the slope.
_LUMPS = 15
_FITTING_STEPS = 30
_TINY = 1e-9
# Where a law is cut into cells, in standard deviations from its mean.
_CUTS = np.concatenate([[-3.2, -2.5], np.linspace(-2, 2, 15), [2.4, 2.8, 3.3, 4, 5, 6.5, 9]])


@dataclass(frozen=True)
class Outcomes:
    """Possible demands and their probabilities: one row a state, demands rising along it."""

    demands: Floats
    probabilities: Floats


class Transitions(Protocol):
    """What the dynamic program needs to know about demand."""

    #: A period's demand d turns demand so far x into ``memory × x + d``.
    memory: float

    def outcomes(self, elapsed: int, so_far: Floats, span: int = 1) -> Outcomes:
        """Total demand in the next ``span`` periods, for each value of demand so far."""
        ...


def remembered(demand: Floats, memory: float) -> Floats:
    """Demand so far before each period of ``demand`` and after the last."""
    states = np.zeros((len(demand) + 1, demand.shape[1]))
    for period, row in enumerate(demand):
        states[period + 1] = memory * states[period] + row
    return states


def advance(memory: float, so_far: Floats, demand: Floats, span: int) -> Floats:
    """Demand so far after ``span`` more periods that share ``demand`` evenly."""
    return memory**span * so_far + sum(memory**k for k in range(span)) / span * demand


class LearntTransitions:
    """`Transitions` fitted to ``past``, an array with one row a period and one column a season."""

    def __init__(self, past: Floats) -> None:
        self._typical_period = max(float(past.mean()), 1.0)
        self._lump = max(quiet_period(past) / _LUMPS, 1.0)
        past = past / self._lump
        self.memory = _best_memory(past)
        before = remembered(past, self.memory)[:-1]
        offsets = _offsets(before)
        likelihood = _PowerFit(np.log(before + offsets), past).log_likelihood()
        self._offset = offsets[likelihood.argmax(axis=0), np.arange(len(past))]
        self._fit = _PowerFit(np.log(before + self._offset), past)

        spread = before.std(axis=1)
        self._lowest = self._lump * np.maximum(before.min(axis=1) - spread, 0)
        self._highest = self._lump * (before.max(axis=1) + spread)

    def moments(self, elapsed: int, so_far: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of the next period's demand."""
        known = np.clip(so_far, self._lowest[elapsed], self._highest[elapsed])
        regressor = np.log(known / self._lump + self._offset[elapsed])
        mean, variance = self._fit.predict(elapsed, regressor)
        # A retailer beyond all past ones is taken for a larger copy of the largest.
        size = np.maximum((so_far + self._typical_period) / (known + self._typical_period), 1)
        return mean * (size * self._lump), variance * (size * self._lump) ** 2

    def outcomes(self, elapsed: int, so_far: Floats, span: int = 1) -> Outcomes:
        total = _cells(*self.moments(elapsed, so_far))
        for period in range(elapsed + 1, elapsed + span):
            mean, variance = self.moments(
                period, advance(self.memory, so_far[:, None], total.demands, period - elapsed)
            )
            reached = total.demands + mean
            centre = (total.probabilities * reached).sum(axis=1)
            squares = (reached - centre[:, None]) ** 2 + variance
            total = _cells(centre, (total.probabilities * squares).sum(axis=1))
        return total

    def mean_at_least(self, elapsed: int, so_far: Floats, sold: Floats) -> Floats:
        """E[demand | demand ≥ sold] in the next period."""
        chance, part = _upper_tail(*self.moments(elapsed, so_far), np.ceil(sold))
        return np.maximum(part / np.maximum(chance, 1e-200), sold)


def remaining(past: Floats) -> Floats:
    """Demand from each period to the end of the season."""
    return np.cumsum(past[::-1], axis=0)[::-1]


def quiet_period(past: Floats) -> float:
    """The mean period of a small retailer."""
    return float(np.quantile(past.mean(axis=0)[past.any(axis=0)], 0.1))


def _offsets(so_far: Floats) -> Floats:
    return 0.5 + _OFFSETS[:, None, None] * np.median(so_far, axis=-1, keepdims=True)


def _best_memory(past: Floats) -> float:
    """The memory that best foretells the rest of the season, on which returns depend."""
    states = np.array([remembered(past, memory)[:-1] for memory in _MEMORIES])[:, None]
    likelihood = _PowerFit(np.log(states + _offsets(states)), remaining(past)).log_likelihood()
    scores = likelihood.max(axis=1).sum(axis=1) - _EVIDENCE * (_MEMORIES < 1)
    return float(_MEMORIES[scores.argmax()])


class _PowerFit:
    """Quasi-likelihood regressions with a log link; the last axis holds one regression's data.

    The variance is ``poisson_share × mean + dispersion × mean²``. All periods are fitted at once,
    as a season replayed retailer by retailer needs over a thousand of these regressions.
    """

    def __init__(self, regressor: Floats, demand: Floats) -> None:
        def total(values: Floats) -> Floats:
            return values.sum(axis=-1, keepdims=True)

        count = demand.shape[-1]
        self._demand = demand
        self.dispersion = np.ones_like(total(regressor))
        self.poisson_share = np.ones_like(self.dispersion)
        # A regressor that does not vary, as before the first period, uses up no freedom.
        freedom = count - 1 - (np.ptp(regressor, axis=-1, keepdims=True) > 0)
        self._mean = (demand + total(demand) / count) / 2 + _TINY + np.zeros_like(regressor)
        for _ in range(_FITTING_STEPS):
            mean = self._mean
            weight = mean**2 / self._variance(mean)
            response = np.log(mean) + np.minimum(demand / mean - 1, 3)
            self.level_precision = total(weight)
            self.centre = total(weight * regressor) / self.level_precision
            self.level = total(weight * response) / self.level_precision
            away = regressor - self.centre
            self.slope_precision = total(weight * away**2) + _PRIOR_PRECISION
            pull = total(weight * away * (response - self.level)) + _PRIOR_PRECISION * _PRIOR_SLOPE
            self.slope = pull / self.slope_precision
            # Half steps, because full ones can cycle when the dispersion moves too.
            mean = self._mean = np.sqrt(mean * (np.exp(self.level + self.slope * away) + _TINY))
            squares = (demand - mean) ** 2 * count / freedom
            trust = (mean / (mean + self.dispersion * mean**2)) ** 2
            excess = total(trust * (squares - mean)) / total(trust * mean**2)
            self.dispersion = (self.dispersion + np.maximum(excess, 0)) / 2
            share = np.clip(total(squares / mean) / count, _TINY, 1)
            self.poisson_share = np.where(excess > 0, 1, share)

    def _variance(self, mean: Floats) -> Floats:
        return self.poisson_share * mean + self.dispersion * mean**2

    def log_likelihood(self) -> Floats:
        """Of each regression, as a negative binomial, without the terms of demand alone."""
        size, mean, demand = 1 / np.maximum(self.dispersion, 1e-7), self._mean, self._demand
        terms = special.gammaln(demand + size) - special.gammaln(size)
        terms += demand * np.log(mean / (mean + size)) - size * np.log1p(mean / size)
        return terms.sum(axis=-1)

    def predict(self, row: int, regressor: Floats) -> tuple[Floats, Floats]:
        """The mean, and a variance that includes the error of the fitted coefficients."""
        away = regressor - self.centre[row]
        mean = np.exp(self.level[row] + self.slope[row] * away)
        doubt = np.minimum(1 / self.level_precision[row] + away**2 / self.slope_precision[row], 1)
        return mean, self.poisson_share[row] * mean + (self.dispersion[row] + doubt) * mean**2


def _upper_tail(mean: Floats, variance: Floats, least: Floats) -> tuple[Floats, Floats]:
    """P(D ≥ least) and E[D; D ≥ least] for a whole number ``least``."""
    mean, variance, least = np.broadcast_arrays(np.maximum(mean, _TINY), variance, least)
    chance, share = np.ones(mean.shape), np.ones(mean.shape)
    is_count = variance > mean * (1 + 1e-6)

    at = is_count & (least > 0)
    failure, count = 1 - mean[at] / variance[at], least[at]
    size = mean[at] * (1 - failure) / failure
    chance[at] = special.betainc(count, size, failure)
    # E[D; D ≥ k] = mean × P(D ≥ k) + k P(D = k) / (1 − failure), which saves a second integral.
    edge = count * np.log(failure) + size * np.log1p(-failure) - special.betaln(count, size)
    share[at] = chance[at] + np.exp(edge) / (size * failure)

    at = ~is_count & (least > 0)
    scale = np.maximum(variance[at] / mean[at], _TINY)
    chance[at] = special.gammaincc(mean[at] / scale, (least[at] - 0.5) / scale)
    share[at] = special.gammaincc(mean[at] / scale + 1, (least[at] - 0.5) / scale)
    return chance, mean * share


def _cells(mean: Floats, variance: Floats) -> Outcomes:
    """Each law as a few cells at their own means; small counts get a cell each."""
    mean, variance = mean[:, None], variance[:, None]
    steps = np.arange(len(_CUTS))
    cuts = np.maximum(np.ceil(mean + np.maximum(np.sqrt(variance), 3) * _CUTS), 1)
    cuts = np.maximum.accumulate(cuts - steps, axis=1) + steps
    starts = np.hstack([np.zeros_like(mean), cuts])
    ends = np.hstack([cuts - 1, np.full_like(mean, np.inf)])
    chance, part = _upper_tail(mean, variance, starts)
    for tail in chance, part:
        tail[:, :-1] -= tail[:, 1:]
    return Outcomes(np.clip(part / np.maximum(chance, 1e-12), starts, ends), np.maximum(chance, 0))
