"""Choose how each product's level moves and which seasons it has, and measure its errors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.estimation.auto.autoregression import fit_autoregressions
from lotwise.estimation.auto.dynamics import Autoregression, Smoothed, Structure
from lotwise.estimation.auto.filtering import (
    LEAST_FORECAST,
    STRUCTURES,
    Series,
    about_the_mean,
    run_structures,
    score_structures,
)
from lotwise.estimation.auto.outlook import VARIANCE_POWER
from lotwise.estimation.auto.seasons import Cycle, seasonal_indices

#: With fewer values than this, nothing but a steady level is considered.
FEWEST_FOR_MOVEMENT = 6
#: The sd over the mean that is assumed where a history is too short to tell.
ASSUMED_VARIATION = 0.5
_FEWEST_SALES_FOR_A_SEASON = 12
#: A season's shrinkage and smoothing are chosen to suit the history.
_SEASON_PARAMETERS = 2
_LEAST_SKEW, _MOST_SKEW = 0.05, 2.5
#: Below this, a few periods tower over the rest, and a slope through them means nothing.
_LEAST_TRUST_FOR_A_TREND = 1 / 3


@dataclass(frozen=True)
class Seasons:
    """The series with the indices of the seasons found, and each product's coming patterns."""

    series: Series
    patterns: list[dict[str, Floats]]


def find_seasons(demand: Floats, cycles: Sequence[Cycle]) -> Seasons:
    """Keep a season where it improves the best model's forecasts by more than it costs in BIC."""
    series = Series(demand, np.ones_like(demand))
    patterns: list[dict[str, Floats]] = [{} for _ in demand]
    count, sales = series.seen.sum(axis=1), (demand > 0).sum(axis=1)
    price = _SEASON_PARAMETERS * np.log(count)
    for cycle in cycles:
        if demand.shape[1] < 2 * cycle.length:
            continue
        found = seasonal_indices(demand, series.index, cycle)
        rows = np.flatnonzero((found.promise > price / 2) & (sales >= _FEWEST_SALES_FOR_A_SEASON))
        if not len(rows):
            continue
        indices = np.vstack([series.index[rows], series.index[rows] * found.past[rows]])
        both = Series(demand[np.tile(rows, 2)], indices)
        scores = score_structures(both, STRUCTURES)
        best = np.minimum(scores.min(axis=1), fit_autoregressions(both, scores[:, 0]).scores)
        without, within = best.reshape(2, -1)
        # The first cycle is foretold only with hindsight, so its share of the gain does not count.
        foreseeable = 1 - cycle.length / np.maximum(count[rows], cycle.length)
        gain = (without - within) * foreseeable * about_the_mean(both)[2][len(rows) :]
        for row in rows[gain > price[rows]].tolist():
            series.index[row] *= found.past[row]
            patterns[row][cycle.name] = found.coming[row]
    return Seasons(series, patterns)


@dataclass(frozen=True)
class Level:
    """One product's chosen dynamics, and what its past one-step errors show."""

    dynamics: Smoothed | Autoregression
    forecasts: Floats
    #: Squared errors as in `Outlook.dispersion`, and how many independent errors are behind it.
    dispersion: float
    errors: float
    skew: float
    #: How much lower the BIC is than a steady level's.
    advantage: float


def fit_levels(series: Series, structures: Sequence[Structure] | None = None) -> list[Level]:
    """The best of ``structures``, the first being steady; by default all, and autoregressions."""
    if not len(series.demand):
        return []
    tried = structures or STRUCTURES
    scores = score_structures(series, tried)
    scores[series.seen.sum(axis=1) < FEWEST_FOR_MOVEMENT, 1:] = np.inf
    leaps = about_the_mean(series)[2] < _LEAST_TRUST_FOR_A_TREND
    scores[np.outer(leaps, [structure.has_slope for structure in tried])] = np.inf
    run = run_structures(series, [tried[position] for position in scores.argmin(axis=1)])
    dynamics: list[Smoothed | Autoregression] = [*run.states]
    best = scores.min(axis=1)
    if structures is None:
        rivals = fit_autoregressions(series, scores[:, 0])
        for row in np.flatnonzero(rivals.scores < best).tolist():
            dynamics[row], best[row] = rivals.models[row], rivals.scores[row]
            run.forecasts[row], run.variances[row] = rivals.forecasts[row], 1

    kinds = np.array([each.kind for each in dynamics])[:, None]
    scored = series.scored
    # Where the level moves, so may the errors: a period's weight grows with its position.
    moves = (kinds == "drifting") | (kinds == "trend")
    weight = scored * np.where(moves, np.cumsum(scored, axis=1), 1)
    weight = weight / np.maximum(weight.sum(axis=1, keepdims=True), 1)
    errors = scored * (np.nan_to_num(series.demand) - run.forecasts) / np.sqrt(run.variances)
    expected = np.where(moves, run.forecasts, series.index)
    dispersion = (weight * errors**2).sum(axis=1)
    dispersion /= np.maximum((weight * expected**VARIANCE_POWER).sum(axis=1), 1e-300)
    # A level that has just leapt must not scale that leap up: the sd is at most the largest error.
    latest = np.array([max(each.forecast(1)[0], LEAST_FORECAST) for each in dynamics])
    most = (errors**2).max(axis=1) / latest**VARIANCE_POWER
    dispersion = np.where(moves[:, 0], np.minimum(dispersion, most), dispersion)
    count = scored.any(axis=1) / np.maximum((weight**2).sum(axis=1), 1e-300)
    skew = _skew(errors / expected ** (VARIANCE_POWER / 2), scored)
    forecasts = np.where(scored, run.forecasts, np.nan)
    numbers = np.column_stack([dispersion, count, skew, scores[:, 0] - best]).tolist()
    return [Level(dynamics[row], forecasts[row], *numbers[row]) for row in range(len(dynamics))]


def could_be_poisson(variance_over_mean: float, errors: float) -> bool:
    """Whether counts vary as much as a Poisson law's, within two standard errors."""
    return variance_over_mean > math.exp(-2 * math.sqrt(2 / max(errors, 1)))


def _skew(errors: Floats, scored: np.ndarray) -> Floats:
    """The errors' skewness over a gamma law's; 1 unless they differ by two standard errors."""
    count = np.maximum(scored.sum(axis=1), 1)
    centred = scored * (errors - (errors.sum(axis=1) / count)[:, None])
    sd = np.maximum(np.sqrt((centred**2).sum(axis=1) / count), 1e-9)
    skewness, of_gamma = (centred**3).sum(axis=1) / count / sd**3, 2 * sd
    # The sampling variance of a gamma law's skewness, in a large sample.
    error = np.sqrt(6 * (1 + 1.5 * of_gamma**2 + 5 / 16 * of_gamma**4) / count)
    gap = skewness - of_gamma
    kept = gap * np.maximum(1 - (2 * error) ** 2 / np.maximum(gap**2, 1e-300), 0)
    return np.clip(1 + kept / of_gamma, _LEAST_SKEW, _MOST_SKEW)
