"""Seasonal indices, each period's taken from the other cycles so that its error is honest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats

#: An index is never below this, so that a sale on a closed day is not impossible.
LEAST_INDEX = 0.005
_DAYS_A_WEEK = {(250, 262): 5, (300, 314): 6, (360, 366): 7}


@dataclass(frozen=True)
class Cycle:
    """A pattern that may repeat every ``length`` periods, and the smoothing widths to try."""

    name: str
    length: int
    widths: tuple[int, ...] = (0,)


def cycles_of(periods_per_year: float | None) -> list[Cycle]:
    """The cycles to look for, shortest first. Without a calendar, the two most common."""
    if periods_per_year is None:
        return [Cycle("7-period", 7), Cycle("12-period", 12)]
    year = round(periods_per_year)
    week = [days for (low, high), days in _DAYS_A_WEEK.items() if low <= year <= high]
    widths = tuple(sorted({year // 100, year // 40, year // 12}))
    return [Cycle("weekday", days) for days in week] + [Cycle("yearly", year, widths)] * (year > 1)


@dataclass(frozen=True)
class Indices:
    """One row a product: the index of each past period, and of the next cycle's periods."""

    past: Floats
    coming: Floats
    #: About how much the indices lower −2 log-likelihood, were periods independent.
    promise: Floats


def seasonal_indices(demand: Floats, exposure: Floats, cycle: Cycle) -> Indices:
    """Demand over its moving average, by position in the cycle, shrunk towards 1.

    ``exposure`` is the index of the seasons already found. The smoothing width and the shrinkage
    are those that best predict each cycle from the others.
    """
    seen, length = ~np.isnan(demand), demand.shape[1]
    values = np.nan_to_num(demand)
    expected = seen * exposure * _moving_level(values, seen * exposure, cycle.length)
    surprise = (values - expected) / np.sqrt(np.maximum(expected, 1e-12))
    unexplained = np.maximum((surprise**2).sum(axis=1), 1e-300)
    phase = np.arange(length + cycle.length) % cycle.length
    past, coming = np.ones_like(values), np.ones((len(values), cycle.length))
    explained = np.zeros(len(values))
    for width in cycle.widths:
        sold, usual = _smoothed(values, width), _smoothed(expected, width)
        all_sold, all_usual = (_by_phase(x, cycle.length)[:, phase] for x in (sold, usual))
        others = _excess(all_sold[:, :length] - sold, all_usual[:, :length] - usual)
        signal = others * np.sqrt(expected)
        overlap = np.maximum((signal * surprise).sum(axis=1), 0)
        power = np.maximum((signal**2).sum(axis=1), 1e-300)
        share = np.minimum(overlap, power) / power
        gain = share * (2 * overlap - share * power)
        better = gain > explained
        explained[better] = gain[better]
        past[better] = (1 + share[:, None] * others)[better]
        coming[better] = (1 + share[:, None] * _excess(all_sold, all_usual)[:, length:])[better]
    enough = seen.sum(axis=1) >= 1.5 * cycle.length
    enough &= length - seen.argmax(axis=1) >= 2 * cycle.length
    promise = enough * seen.sum(axis=1) * explained / unexplained
    return Indices(np.maximum(past, LEAST_INDEX), np.maximum(coming, LEAST_INDEX), promise)


def _excess(sold: Floats, usual: Floats) -> Floats:
    known = usual > 1e-6
    return np.where(known, sold / np.where(known, usual, 1) - 1, 0)


def _by_phase(values: Floats, length: int) -> Floats:
    padded = np.pad(values, ((0, 0), (0, -values.shape[1] % length)))
    return padded.reshape(len(values), -1, length).sum(axis=1)


def _smoothed(values: Floats, width: int) -> Floats:
    """Sums under a triangle that reaches ``width`` periods to each side."""
    if width == 0:
        return values
    total = np.pad(values, ((0, 0), (width, width)))
    for _ in range(2):
        running = np.cumsum(np.pad(total, ((0, 0), (1, 0))), axis=1)
        total = running[:, width + 1 :] - running[:, : -width - 1]
    return np.maximum(total, 0)


def _moving_level(values: Floats, exposure: Floats, length: int) -> Floats:
    """The mean of the cycle around each period, continued in a line to both ends."""
    periods = values.shape[1]
    last = max(periods - length, 0)
    first = np.minimum((exposure > 0).argmax(axis=1), last)[:, None]
    wanted = np.arange(periods) - length // 2
    start = np.clip(wanted, first, last)

    def window_sums(x: Floats) -> Floats:
        running = np.cumsum(np.pad(x, ((0, 0), (1, 0))), axis=1)
        ends = np.take_along_axis(running, np.minimum(start + length, periods), axis=1)
        return ends - np.take_along_axis(running, start, axis=1)

    level = np.maximum(window_sums(values), 0) / np.maximum(window_sums(exposure), 1e-9)
    slope = (level[:, -1:] - level[:, :1]) / np.maximum(last - first, length)
    return np.maximum(level + slope * (wanted - start), level / 2)
