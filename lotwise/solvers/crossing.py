"""Where falling functions cross their targets, for many cells at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lotwise.distributions.base import Floats, Indices

_MOST_DOUBLINGS = 70
_MOST_STEPS = 120
_TOLERANCE = 1e-11


def first_at_most(
    function: Callable[[Indices, Floats], Floats],
    target: Floats,
    lowest: Floats,
    guess: Floats,
    scale: Floats,
    whole: np.ndarray,
) -> Floats:
    """The least x ≥ ``lowest``, whole where asked, at which ``function`` is at most ``target``.

    ``function(positions, x)`` is not negative and falls with x. Unlike a general root finder,
    this always returns a point that meets the target, and handles whole numbers.
    """
    count = len(target)
    low, high = lowest.copy(), lowest.copy()
    above, below = np.zeros(count), np.zeros(count)

    def excess(rows: Indices, x: Floats) -> Floats:
        # Tails fall about exponentially, so their logarithms interpolate well.
        return np.log(np.maximum(function(rows, x) / target[rows], 1e-9)) - _TOLERANCE

    def accept(rows: Indices, x: Floats) -> np.ndarray:
        value = excess(rows, x)
        met = value <= 0
        high[rows[met]], below[rows[met]] = x[met], value[met]
        low[rows[~met]], above[rows[~met]] = x[~met], value[~met]
        return met

    rows = unmet = np.flatnonzero(~accept(np.arange(count), lowest))
    for doubling in range(_MOST_DOUBLINGS):
        if not len(unmet):
            break
        x = np.maximum(guess[unmet], low[unmet] + scale[unmet] * 2.0 ** (doubling - 2))
        high[unmet] = x = np.where(whole[unmet], np.ceil(x), x)
        unmet = unmet[~accept(unmet, x)]

    last_met, weight = np.ones(count, dtype=bool), np.ones(count)
    for step in range(_MOST_STEPS):
        width = high[rows] - low[rows]
        resolution = 1e-13 * (np.abs(high[rows]) + scale[rows])
        rows = rows[
            np.where(whole[rows], width > 1, (width > resolution) & (below[rows] < -2 * _TOLERANCE))
        ]
        if not len(rows):
            break
        # False position; the end that stays put is weighed down (Anderson and Björck, 1973).
        up = above[rows] * np.where(last_met[rows], weight[rows], 1)
        down = below[rows] * np.where(last_met[rows], 1, weight[rows])
        share = up / (up - down) if step < 10 or step % 2 else 0.5
        x = low[rows] + share * (high[rows] - low[rows])
        x = np.where(whole[rows], np.clip(np.rint(x), low[rows] + 1, high[rows] - 1), x)
        before = above[rows], below[rows]
        met = accept(rows, x)
        old = np.where(met, before[1], before[0])
        progress = 1 - np.where(met, below[rows], above[rows]) / np.where(old == 0, np.inf, old)
        same_side = met == last_met[rows]
        weight[rows] = np.where(
            same_side, weight[rows] * np.where(progress > 0.1, progress, 0.5), 1
        )
        last_met[rows] = met
    return high
