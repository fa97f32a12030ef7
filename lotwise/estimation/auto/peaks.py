"""Peaks that a history has seen only once, and that may come back a year later."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats

#: A peak lies this many robust sd above the year's median, and at least half as high again.
_STANDS_OUT = 3.0
_LEAST_HEIGHT = 1.5
_MAD_TO_SD = 1.4826


@dataclass(frozen=True)
class Peaks:
    """The periods of the first year that lie in a peak, and the index that a return implies."""

    first_year: np.ndarray
    past: Floats
    coming: Floats


def peaks_seen_once(adjusted: Floats, year: int) -> Peaks | None:
    """The peaks of one product that has from one to two years of history, if it has any.

    A peak lasts: a running median over a twentieth of a year passes over a single large order.
    """
    first = int((~np.isnan(adjusted)).argmax())
    values = adjusted[first : first + year]
    known = values[~np.isnan(values)]
    usual = float(np.median(known))
    if usual <= 0 or len(known) < year / 2:
        return None
    ratios = np.where(np.isnan(values), 1, values / usual)
    spread = _MAD_TO_SD * np.median(np.abs(np.log(np.maximum(known / usual, 1e-9))))
    reach = year // 40
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(ratios, reach, "wrap"), 2 * reach + 1)
    lasting = np.median(windows, axis=1)
    inside = np.log(np.maximum(lasting, 1e-9)) > max(_STANDS_OUT * spread, np.log(_LEAST_HEIGHT))
    if not inside.any():
        return None
    # A peak's flanks belong to it, and a holiday can move by a week.
    near = np.lib.stride_tricks.sliding_window_view(np.pad(inside, reach, "wrap"), 2 * reach + 1)
    inside = near.any(axis=1)
    triangle = reach + 1.0 - np.abs(np.arange(-reach, reach + 1))
    index = np.where(inside, np.maximum(windows @ triangle / triangle.sum(), 1), 1)
    position = np.arange(len(adjusted) + year) - first
    repeated = np.where(position >= year, index[position % year], 1)
    hidden = np.zeros(len(adjusted), dtype=bool)
    hidden[first : first + year] = inside
    return Peaks(hidden, repeated[: len(adjusted)], repeated[len(adjusted) :])
