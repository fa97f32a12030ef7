"""The triangular law of a season's demand, fitted to past totals."""

from __future__ import annotations

import math

import numpy as np

from lotwise.distributions import Constant, Triangular
from lotwise.distributions.base import Floats, Law
from lotwise.estimation.arma.innovations import triangle_corners


def fit_triangle(totals: Floats) -> Law:
    """The triangle with the mean, sd and skewness of three or more totals, held at or above 0.

    Maximum likelihood is not used: with a few dozen seasons it often puts both the low end and
    the mode on the least total.
    """
    count, mean, sd = len(totals), float(totals.mean()), float(totals.std(ddof=1))
    if sd <= 1e-9 * mean:
        return Constant(mean)
    skewness = math.fsum(((totals - mean) / sd) ** 3) * count / ((count - 1) * (count - 2))
    low, mode, high = np.maximum(mean + sd * np.array(triangle_corners(skewness)), 0)
    return Triangular(low=low, mode=mode, high=high)
