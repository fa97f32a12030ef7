"""Quantiles of laws that have no formula for them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lotwise.distributions.base import Floats

_MOST_STEPS = 100
_TOLERANCE = 1e-14


def invert(
    rising: Callable[[Floats], Floats],
    slope: Callable[[Floats], Floats],
    target: Floats,
    low: Floats,
    high: Floats,
    start: Floats | None = None,
) -> Floats:
    """Where ``rising`` reaches ``target``: Newton's steps, bisecting when one leaves the bracket.

    SciPy's array root finder takes some milliseconds a call, which thousands of products feel.
    """
    x = (low + high) / 2 if start is None else start.copy()
    low, high, unsettled = low.copy(), high.copy(), np.arange(len(x))
    for _ in range(_MOST_STEPS):
        here = x[unsettled]
        excess = rising(here) - target[unsettled]
        low[unsettled] = below = np.where(excess < 0, here, low[unsettled])
        high[unsettled] = above = np.where(excess < 0, high[unsettled], here)
        with np.errstate(all="ignore"):
            newton = here - excess / slope(here)
        inside = ((below < newton) & (newton < above)) | (newton == here)
        x[unsettled] = moved = np.where(inside, newton, (below + above) / 2)
        unsettled = unsettled[np.abs(moved - here) > _TOLERANCE * np.abs(here)]
        if not len(unsettled):
            break
    return x
