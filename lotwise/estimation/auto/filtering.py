"""Run the Kalman filter of many structures over many products at once, and score each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.estimation.auto.dynamics import Smoothed, Structure

#: No forecast is below this share of the product's mean, so that a sale is never impossible.
LEAST_FORECAST = 0.01
_UNKNOWN_LEVEL = 1e7
#: Before any data, a slope may be a third of the noise's sd a period.
_UNKNOWN_SLOPE = 0.1

STEADY = Structure("steady")
#: Simple exponential smoothing with each of these weights.
DRIFTING = tuple(
    Structure("drifting", noise=1 - weight, level_shock=weight**2, parameters=1)
    for weight in (0.02, 0.05, 0.1, 0.15, 0.22, 0.3, 0.4, 0.55, 0.7, 0.85, 0.99)
)
_SWINGING = tuple(
    Structure("autoregressive", 1 - share, 0, memory, share * (1 - memory**2), parameters=2)
    for memory in (0.6, 0.8, 0.9)
    for share in (0.3, 0.55, 0.8)
)
_DRIFTING_AND_SWINGING = tuple(
    Structure("drifting", 0.1, level_shock, memory, 1, parameters=2)
    for memory in (0.3, 0.6)
    for level_shock in (0.01, 0.08)
)
_TRENDING = tuple(
    Structure("trend", 1, level_shock, memory, slope_shock, parameters=2)
    for level_shock, memory, slope_shock in (
        (0, 1, 0),
        (0.05, 1, 0),
        (0.5, 1, 0),
        (0, 0.98, 0.001),
        (0.05, 0.95, 0.01),
        (0.3, 0.9, 0.1),
        (1, 0.9, 1),
    )
)
#: With so little noise, the slope may be many times the noise's sd.
_STEEP = Structure("trend", noise=1e-3, memory=1, parameters=2)
STRUCTURES = (STEADY, *DRIFTING, *_SWINGING, *_DRIFTING_AND_SWINGING, *_TRENDING, _STEEP)


@dataclass(frozen=True)
class Series:
    """Products in rows, each scaled to a mean of 1, with NaN for what is missing."""

    demand: Floats
    #: The seasonal index of each period; 1 where there is no season.
    index: Floats

    @property
    def seen(self) -> np.ndarray:
        return ~np.isnan(self.demand)

    @property
    def scored(self) -> np.ndarray:
        """Periods with a value and a forecast: all but a product's first."""
        return self.seen & (np.cumsum(self.seen, axis=1) > 1)

    def take(self, rows: np.ndarray) -> Series:
        return Series(self.demand[rows], self.index[rows])


def deviance(demand: Floats, forecast: Floats) -> Floats:
    """The Poisson deviance: a squared error that allows larger errors at higher levels."""
    return 2 * (demand * np.log(np.maximum(demand, 1e-300) / forecast) - demand + forecast)


def criterion(total_deviance: Floats, count: Floats, parameters: Floats | int) -> Floats:
    """BIC from the extended quasi-likelihood. Lower is better."""
    count = np.maximum(count, 1)
    fit = count * np.log(np.maximum(total_deviance / count, 1e-14))
    return fit + parameters * np.log(np.maximum(count, 8))


def about_the_mean(series: Series) -> tuple[Floats, Floats, Floats]:
    """Each product's mean, its deviance about that mean, and how far that deviance can be trusted.

    Zeros and rare large orders make the deviance understate the variance, so that chance gains
    look real. The last array is the deviance over Pearson's statistic, at most 1.
    """
    seen, demand = series.seen, np.nan_to_num(series.demand)
    mean = demand.sum(axis=1) / (series.index * seen).sum(axis=1)
    forecast = series.index * np.maximum(mean[:, None], LEAST_FORECAST)
    total = (series.scored * deviance(demand, forecast)).sum(axis=1)
    pearson = (series.scored * (demand - forecast) ** 2 / np.maximum(forecast, 0.5)).sum(axis=1)
    return mean, total, np.clip(total / np.maximum(pearson, 1e-300), 1e-3, 1)


def score_structures(series: Series, structures: Sequence[Structure]) -> Floats:
    """The `criterion` of every structure's one-step forecasts: one row a product."""
    scored, demand = series.scored, np.nan_to_num(series.demand)
    total, spread = np.zeros((2, len(demand), len(structures)))
    for period, (forecast, variance) in enumerate(_Filter(series, [structures])):
        counts = scored[:, period, None]
        total += counts * deviance(demand[:, period, None], forecast) / variance
        spread += counts * np.log(variance)
    parameters = np.array([structure.parameters for structure in structures])
    return spread + criterion(total, scored.sum(axis=1)[:, None], parameters)


@dataclass(frozen=True)
class Filtered:
    """Each product's one-step forecasts, their relative variances, and its last state."""

    forecasts: Floats
    variances: Floats
    states: list[Smoothed]


def run_structures(series: Series, structures: Sequence[Structure]) -> Filtered:
    """Filter each product with its own structure."""
    run = _Filter(series, [[structure] for structure in structures])
    forecasts, variances = (np.hstack(columns) for columns in zip(*run, strict=True))
    states = np.hstack(run.state).tolist()
    return Filtered(
        forecasts,
        variances,
        [Smoothed(structure, *state) for structure, state in zip(structures, states, strict=True)],
    )


class _Filter:
    """Yields each period's forecast and its variance before it sees that period."""

    def __init__(self, series: Series, structures: Sequence[Sequence[Structure]]) -> None:
        self._series = series
        self._numbers = np.array(
            [
                [(s.noise, s.level_shock, s.memory, s.second_shock, s.has_slope) for s in row]
                for row in structures
            ]
        ).transpose(2, 0, 1)
        self.state: tuple[Floats, ...] = ()

    def __iter__(self) -> Iterator[tuple[Floats, Floats]]:
        noise, level_shock, memory, second_shock, slope = np.ascontiguousarray(self._numbers)
        swing, fading = 1 - slope, memory**2
        indices = self._series.index.T[:, :, None]
        values = np.nan_to_num(self._series.demand).T[:, :, None] / indices
        seen = self._series.seen.T[:, :, None].astype(float)
        # A period in the low season tells less about the level.
        doubts = 1 / np.minimum(indices, 1) ** 2 - 1
        second = p_joint = np.zeros((values.shape[1], noise.shape[1]))
        level, p_level = second + 1, second + _UNKNOWN_LEVEL
        p_second = second + np.where(
            slope > 0, _UNKNOWN_SLOPE + second_shock, second_shock / np.maximum(1 - fading, 1e-9)
        )
        started = np.maximum.accumulate(seen)
        for value, index, known, doubt, running in zip(
            values, indices, seen, doubts, started, strict=True
        ):
            expected = level + swing * second
            with_level, with_second = p_level + swing * p_joint, p_joint + swing * p_second
            variance = with_level + swing * with_second + noise
            yield index * np.maximum(expected, LEAST_FORECAST), variance
            weight = known / (variance + doubt * np.minimum(variance, 1) / 4)
            level_gain, second_gain = with_level * weight, with_second * weight
            error = value - expected
            second = second + second_gain * error
            level = level + level_gain * error + slope * second
            p_second = p_second - second_gain * with_second
            p_joint = p_joint - level_gain * with_second
            carried = slope * p_second * running
            p_level = (
                p_level - level_gain * with_level + 2 * slope * p_joint + carried + level_shock
            )
            second, p_joint = memory * second, memory * (p_joint + carried)
            p_second = fading * p_second + second_shock
        self.state = level, second, p_level, p_joint, p_second
