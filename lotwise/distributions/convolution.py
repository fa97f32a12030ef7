"""Lead-time demand without a closed form, by convolution on a lattice.

A fraction f of a period takes a Beta(f a, (1 − f) a) share of one period's demand, with
a = (mean / sd)². That keeps both moments and the sign of demand, and is exact for a gamma law.
"""

from __future__ import annotations

import math

import numpy as np

from lotwise.distributions.base import Floats, Indices, Law
from lotwise.distributions.piecewise import Discrete, Piecewise, from_cell_moments
from lotwise.distributions.quadrature import beta_gauss, beta_lattice, lattice, quadrature
from lotwise.tables.limits import MAX_GRID

_STEPS_PER_SD = 80
_STEPS_PER_CELL = 4
_MOST_STEPS = 2**15
_MOST_DEMAND_POINTS = 128
_LOG_TAIL = math.log(1e-12)
_CHERNOFF_RATES = np.geomspace(0.02, 50, 12)[:, None]


def sum_moments(demand: Law, lead_time: Law) -> tuple[float, float]:
    """The mean and sd of a random sum of independent periods."""
    variance = lead_time.mean * demand.variance + lead_time.variance * demand.mean**2
    return lead_time.mean * demand.mean, math.sqrt(variance)


def discrete_sum(demand: Piecewise, periods: int) -> Discrete | None:
    """The exact law of a sum of discrete draws, unless it takes too many values."""
    offsets = demand.knots - demand.knots[0]
    if demand.is_whole and offsets[-1] < 2**53:
        step = max(int(np.gcd.reduce(offsets.astype(np.int64))), 1)
        size = periods * int(offsets[-1]) // step + 1
        if size <= MAX_GRID // 16 and size <= len(offsets) ** min(periods, 30):
            length = 1 << size.bit_length()
            single = np.bincount((offsets // step).astype(np.intp), demand.masses)
            masses = np.fft.irfft(np.fft.rfft(single, length) ** periods, length)[:size]
            kept = np.flatnonzero(masses > 1e-15)
            values = periods * demand.knots[0] + step * kept
            return Discrete(values=values, probabilities=masses[kept])
    total = Discrete(values=[0])
    for _ in range(periods):
        if len(total.knots) * len(offsets) * periods > MAX_GRID // 16:
            return None
        values = np.add.outer(total.knots, demand.knots).ravel()
        # Rounding lets 0.1 + 0.2 and 0.3 be the same value.
        digits = 12 - math.ceil(math.log10(np.abs(values).max()))
        shares = np.outer(total.masses, demand.masses).ravel()
        total = Discrete(values=values.round(max(digits, 0)), probabilities=shares)
    return total


def lattice_sum(demand: Law, lead_time: Law, low: float, high: float) -> Piecewise:
    """Demand over ``lead_time``, for a ``demand`` that lies between ``low`` and ``high``."""
    mean, sd = sum_moments(demand, lead_time)
    positions, masses = lattice(demand, low, high, (high - low) / _MOST_DEMAND_POINTS)
    points = positions * ((high - low) / _MOST_DEMAND_POINTS)
    shortest, longest = lead_time._range()
    times, weights = _lead_times(demand, lead_time, longest - shortest, sd)

    start, stop = _window(points, masses, demand.sd, times, weights)
    # Every period on the lattice adds a little variance; all together, under 1% of the whole.
    step = sd * min(1 / _STEPS_PER_SD, math.sqrt(0.06 / (lead_time.mean + 2)))
    step = max(step, (stop - start) / _MOST_STEPS)
    margin = math.ceil(2 + 3 * math.sqrt(times.max() + 1))
    first = math.floor(start / step) - margin
    first = max(first, 0) if low >= 0 else first
    size = 1 << (math.ceil(stop / step) + margin + _STEPS_PER_CELL - first).bit_length()

    fine, fine_masses = lattice(demand, low, high, step)
    most = _MOST_DEMAND_POINTS * (8 if lead_time.sd == 0 else 1)
    whole, spectra = _fraction_spectra(
        demand, *_thinned(fine, fine_masses, most), times, weights, size
    )
    period = np.fft.rfft(np.bincount(fine % size, fine_masses, size))
    spectrum = spectra[-1]
    for spacing, lower in zip(np.diff(whole)[::-1], spectra[-2::-1], strict=True):
        spectrum = spectrum * (period if spacing == 1 else period**spacing) + lower
    total = np.roll(np.fft.irfft(spectrum * period ** whole[0], size), -first)

    none = float(weights @ demand.mass(0) ** np.ceil(times)) if low >= 0 and first == 0 else 0.0
    total[0] -= none
    return _with_moments(_cells(total, first, step), none, mean, sd, nonnegative=low >= 0)


def _thinned(positions: Indices, masses: Floats, most: int) -> tuple[Floats, Floats]:
    """The law on at most ``most`` of its points, closest where it is densest; the mean stays."""
    positions, masses = positions[masses > 0], masses[masses > 0]
    if len(positions) <= most:
        return positions.astype(float), masses
    # Spacing by the cube root of the density adds the least variance (Panter and Dite, 1951).
    reached = np.cumsum(np.cbrt(masses))
    inner = reached.searchsorted(np.linspace(0, reached[-1], most)[:-1])
    kept = np.unique(np.append(positions[inner], positions[-1]))
    above = np.maximum(kept.searchsorted(positions), 1)
    lower = masses * (kept[above] - positions) / (kept[above] - kept[above - 1])
    shares = np.bincount(np.append(above - 1, above), np.append(lower, masses - lower))
    return kept.astype(float), shares.astype(float)


def _lead_times(demand: Law, lead_time: Law, span: float, sd: float) -> tuple[Floats, Floats]:
    """Lead times so close together that their demands overlap."""
    blur = max(demand.sd * math.sqrt(lead_time.mean) / 2, sd / _STEPS_PER_SD)
    count = 1.5 * min(span, 8 * lead_time.sd) * abs(demand.mean) / blur
    return quadrature(lead_time, int(min(max(count, 40), 600)))


def _window(
    points: Floats, masses: Floats, sd: float, times: Floats, weights: Floats
) -> tuple[float, float]:
    """Where the sum lies, by Chernoff's bound, so that the circular convolution does not wrap."""
    fewest, most = np.floor(times), np.ceil(times)
    counts, group = np.unique(np.append(fewest, most), return_inverse=True)
    # A share of a period lies between nothing and the whole period, so both counts are covered.
    log_chances = np.log(np.bincount(group, np.append(weights, weights)))
    points, masses = points[masses > 0], masses[masses > 0]
    rates = _CHERNOFF_RATES / (sd * math.sqrt(counts[-1] + 1))
    ends = []
    for sign in (-1.0, 1.0):
        x = sign * points
        top = x.max()
        growth = np.log(np.exp(rates * (x - top)) @ masses)[:, None] + rates * top
        total = np.logaddexp.reduce(counts * growth + log_chances, axis=1, keepdims=True)
        reach = max(counts[0] * top, counts[-1] * top)
        ends.append(sign * min(float(((total - _LOG_TAIL) / rates).min()), reach))
    return ends[0], ends[1]


def _fraction_spectra(
    demand: Law, points: Floats, masses: Floats, times: Floats, weights: Floats, size: int
) -> tuple[Floats, np.ndarray]:
    """For each count of whole periods, the transform of the fraction that follows it."""
    whole, group = np.unique(np.floor(times), return_inverse=True)
    fractions = times - np.floor(times)
    if not fractions.any():
        return whole, np.bincount(group, weights)[:, None]
    concentration = max((demand.mean / demand.sd) ** 2, 1e-6)
    if len(times) == 1:
        shares, chances = (row[None] for row in beta_lattice(fractions[0], concentration, 257))
    else:
        # Where the lead time varies far more than the share does, the share's shape is lost.
        lead_time_variance = weights @ (times - weights @ times) ** 2
        count = 2 if lead_time_variance * (concentration + 1) > 8 else 3 if len(times) > 60 else 6
        shares, chances = beta_gauss(fractions, concentration, count)
    values = shares[:, :, None] * points[masses > 0]
    chances = (weights[:, None] * chances)[:, :, None] * masses[masses > 0]
    below = np.floor(values)
    upper = chances * (values - below)
    slots = ((below.astype(np.intp) & (size - 1)) + size * group[:, None, None]).ravel()
    lower_part, upper_part = (
        np.bincount(slots, part.ravel(), size * len(whole)).reshape(-1, size)
        for part in (chances - upper, upper)
    )
    return whole, np.fft.rfft(lower_part + np.roll(upper_part, 1, axis=1))


def _cells(masses: Floats, first: int, step: float) -> Piecewise:
    """Gather lattice masses into cells; a mass on the edge of two cells is spread into both."""
    rows = np.where(masses > 1e-15, masses, 0).reshape(-1, _STEPS_PER_CELL)
    entering = np.append(rows[0, 0], rows[1:, 0] / 2)
    leaving = np.append(entering[1:], 0)
    shares = entering + rows[:, 1:].sum(axis=1) + leaving
    moment = rows[:, 1:] @ np.arange(1, _STEPS_PER_CELL) + leaving * (_STEPS_PER_CELL - 1 / 3)
    moment[1:] += entering[1:] / 3
    low, high = np.flatnonzero(shares > 1e-13)[[0, -1]]
    kept = slice(low, high + 1)
    knots = (first + _STEPS_PER_CELL * np.arange(low, high + 2)) * step
    centres = moment[kept] / np.maximum(shares[kept], 1e-300) / _STEPS_PER_CELL
    return from_cell_moments(knots, np.zeros_like(knots), shares[kept], centres)


def _with_moments(
    rest: Piecewise, none: float, mean: float, sd: float, *, nonnegative: bool
) -> Piecewise:
    """Mix a mass ``none`` at zero with ``rest``, scaled to remove the lattice's extra variance."""
    rest_mean = mean / (1 - none)
    rest_variance = (sd**2 - none * (1 - none) * rest_mean**2) / (1 - none)
    scale = math.sqrt(max(rest_variance, 1e-6 * rest.variance)) / rest.sd
    if nonnegative:
        scale = min(scale, rest_mean / (rest.mean - rest.knots[0]) * (1 - 1e-12))
    knots = rest_mean + (rest.knots - rest.mean) * scale
    masses, left, right = rest.masses, rest.left / scale, rest.right / scale
    if none > 0:
        knots, masses = np.append(0, knots), np.append(none / (1 - none), masses)
        left, right = np.append(0, left), np.append(0, right)
    return Piecewise(knots=knots, masses=masses, left=left, right=right)
