"""The triangular law of a season's demand, fitted to past totals."""

from __future__ import annotations

import numpy as np

from lotwise.distributions import Constant, Triangular
from lotwise.distributions.base import Floats, Law

_ZOOMS, _POINTS = 5, 21


def fit_triangle(totals: Floats) -> Law:
    """The triangle of greatest likelihood, with its low end raised to 0 if it is below.

    The best mode is one of the totals, so only the two ends are searched: on a
    grid that narrows, as the likelihood has a kink wherever the best mode changes.
    """
    values = np.sort(totals)
    width = values[-1] - values[0]
    if width <= 1e-9 * values[-1]:
        return Constant(values[-1])
    scaled = (values - values[0]) / width
    steps = np.linspace(-1, 1, _POINTS)
    below = above = radius = 0.6
    for _ in range(_ZOOMS):
        belows, aboves = (np.maximum(end + radius * steps, 1e-9) for end in (below, above))
        rising = _side(scaled + belows[:, None])
        falling = _side((1 - scaled + aboves[:, None])[:, ::-1])[:, ::-1]
        base = len(values) * np.log(1 + belows[:, None] + aboves)
        likelihood = rising[:, None] + falling[None, :] - base[:, :, None]
        left, right, mode = np.unravel_index(likelihood.argmax(), likelihood.shape)
        below, above, radius = belows[left], aboves[right], radius / 5
    return Triangular(
        low=max(values[0] - below * width, 0), mode=values[mode], high=values[-1] + above * width
    )


def _side(distances: Floats) -> Floats:
    """For each point as the mode, Σ log(distance / the mode's distance) over nearer points."""
    logs = np.log(distances)
    return logs.cumsum(axis=1) - np.arange(1, logs.shape[1] + 1) * logs
