"""Peaks that a history has seen only once, and that may come back a year later."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lotwise.distributions.base import Floats

#: A peak lies this many robust sd above the demand around it, and at least half as high again.
_STANDS_OUT = 3.0
_LEAST_HEIGHT = 1.5
_MAD_TO_SD = 1.4826
#: Peaks are not seasonal if this share of their demand has already failed to return.
_MOST_FAILED = 1 / 3


@dataclass(frozen=True)
class Peaks:
    """The periods of the first year that lie in a peak, and the index that a return implies."""

    first_year: np.ndarray
    past: Floats
    coming: Floats


def peaks_seen_once(adjusted: Floats, year: int) -> Peaks | None:
    """The peaks of one product that has from one to two years of history, if it has any.

    A peak stands above the half years on both sides of it, so a step in the level is none. It
    also lasts: a running median over a twentieth of a year passes over a single large order.
    """
    first = int((~np.isnan(adjusted)).argmax())
    values = adjusted[first:]
    usual = _higher_side(values, max(year // 2, 1))
    known = ~np.isnan(values) & (usual > 0)
    if known[:year].sum() < year / 2:
        return None
    ratios = np.where(known, values / np.where(known, usual, 1), 1)
    logs = np.log(np.maximum(ratios[known], 1e-9))
    spread = _MAD_TO_SD * np.median(np.abs(logs - np.median(logs)))
    reach = year // 40
    windows = sliding_window_view(np.pad(ratios, reach, constant_values=1), 2 * reach + 1)
    height = np.log(np.maximum(np.median(windows[:year], axis=1), 1e-9))
    inside = height > max(_STANDS_OUT * spread, np.log(_LEAST_HEIGHT))
    if not inside.any():
        return None
    # A peak's flanks belong to it, and a holiday can move by a week.
    inside = sliding_window_view(np.pad(inside, reach), 2 * reach + 1).any(axis=1)
    triangle = reach + 1.0 - np.abs(np.arange(-reach, reach + 1))
    excess = np.maximum(windows @ triangle / triangle.sum() - 1, 0)
    peak, again = inside * excess[:year], excess[year:]
    failed = (known[year:] * np.maximum(peak[: len(again)] - 2 * again, 0)).sum()
    if failed > _MOST_FAILED * peak.sum():
        return None
    position = np.arange(len(adjusted) + year) - first
    index = 1 + (position >= year) * peak[position % year]
    hidden = np.zeros(len(adjusted), dtype=bool)
    hidden[first : first + year] = inside
    return Peaks(hidden, index[: len(adjusted)], index[len(adjusted) :])


def _higher_side(values: Floats, length: int) -> Floats:
    """The greater of the medians before and after each period; NaN with nothing after it."""
    windows = np.sort(sliding_window_view(np.pad(values, length, constant_values=np.nan), length))
    middle = np.maximum((~np.isnan(windows)).sum(axis=1) - 1, 0) // 2
    medians = windows[np.arange(len(windows)), middle]
    before, after = medians[: len(values)], medians[length + 1 :]
    return np.where(np.isnan(before), after, np.maximum(before, after))
