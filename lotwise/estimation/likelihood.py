"""Maximum likelihood estimates. Each takes values that are not all the same."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats
from lotwise.distributions.closed_form import Gamma, Normal

_NEWTON_STEPS = 3


def normal(values: Floats) -> Normal:
    return Normal(mean=values.mean(), sd=values.std())


def gamma(values: Floats) -> Gamma:
    """Solve log(shape) − ψ(shape) = log(mean) − mean(log x), from Minka's (2002) start."""
    mean = float(values.sum()) / len(values)
    ratios = values / mean
    gap = float((ratios - 1 - np.log(ratios)).sum()) / len(values)
    if gap < 1e-8:
        return Gamma(mean=mean, sd=values.std())
    shape = (3 - gap + math.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(_NEWTON_STEPS):
        error = math.log(shape) - special.digamma(shape) - gap
        shape = 1 / (1 / shape + error / (shape - shape**2 * special.zeta(2, shape)))
    return Gamma(mean=mean, sd=mean / math.sqrt(shape))
