"""Maximum likelihood estimates. Each takes values that vary and that its family can produce."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats, Law
from lotwise.distributions.closed_form import Gamma, Normal
from lotwise.distributions.counts import NegativeBinomial, Poisson
from lotwise.distributions.first_passage import BirnbaumSaunders, InverseGaussian
from lotwise.distributions.piecewise import Triangular
from lotwise.distributions.skewed import Lognormal, Weibull

_NEWTON_STEPS = 3
_MOST_WIDENINGS = 12
_ZOOMS = 7
#: How far a triangle's end may lie outside the values, as a share of their range.
_OVERHANGS = np.append(1e-9, np.geomspace(1e-4, 2, 23))


def normal(values: Floats) -> Law:
    return Normal(mean=values.mean(), sd=values.std())


def gamma(values: Floats) -> Law:
    """Solve log(shape) − ψ(shape) = log(mean) − mean(log x), from Minka's (2002) start."""
    mean = float(values.sum()) / len(values)
    ratios = values / mean
    gap = float((ratios - 1 - np.log(ratios)).sum()) / len(values)
    if gap < 1e-8:  # So narrow a law is normal, and the equation is lost in rounding.
        return Gamma(mean=mean, sd=values.std())
    shape = (3 - gap + math.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(_NEWTON_STEPS):
        error = math.log(shape) - special.digamma(shape) - gap
        shape = 1 / (1 / shape + error / (shape - shape**2 * special.zeta(2, shape)))
    return Gamma(mean=mean, sd=mean / math.sqrt(shape))


def exponential(values: Floats) -> Law:
    return Gamma(mean=values.mean(), sd=values.mean())


def lognormal(values: Floats) -> Law:
    logs = np.log(values)
    mean = math.exp(logs.mean() + logs.var() / 2)
    return Lognormal(mean=mean, sd=mean * math.sqrt(math.expm1(logs.var())))


def weibull(values: Floats) -> Law:
    logs = np.log(values / values.max())
    mean_log = logs.mean()

    def score(shape: float) -> float:
        powers = np.exp(shape * logs)
        return 1 / shape + mean_log - powers @ logs / powers.sum()

    shape = _falling_root(score, guess=1.28 / logs.std())
    return Weibull(shape=shape, scale=values.max() * np.exp(shape * logs).mean() ** (1 / shape))


def inverse_gaussian(values: Floats) -> Law:
    mean = values.mean()
    return InverseGaussian(mean=mean, sd=math.sqrt(mean * np.mean((values - mean) ** 2 / values)))


def birnbaum_saunders(values: Floats) -> Law:
    """Given the scale, the shape has a closed form; the scale maximises what is left."""

    def shape_squared(scale: float) -> float:
        return float(((values - scale) ** 2 / values).sum()) / (scale * len(values))

    def score(scale: float) -> float:
        pull = (values / scale - scale / values).sum() / shape_squared(scale)
        return pull + ((scale - values) / (scale + values)).sum()

    scale = _falling_root(score, guess=math.sqrt(values.mean() / np.mean(1 / values)))
    return BirnbaumSaunders(shape=math.sqrt(shape_squared(scale)), scale=scale)


def triangular(values: Floats) -> Law:
    """Search the two ends on finer and finer grids; the best mode is always one of the values.

    The low end stays at or above zero when the values do.
    """
    points, counts = np.unique(values, return_counts=True)
    span = points[-1] - points[0]
    x = (points - points[0]) / span
    room = max(points[0] / span, _OVERHANGS[0]) if points[0] >= 0 else math.inf
    under, over = np.unique(np.minimum(_OVERHANGS, room)), _OVERHANGS
    for _ in range(_ZOOMS):
        rising = _side_likelihood(x + under[:, None], counts)
        falling = _side_likelihood(1 - x[::-1] + over[:, None], counts[::-1])[:, ::-1]
        by_ends = np.array([(row + falling).max(axis=1) for row in rising])
        by_ends -= len(values) * np.log(1 + under[:, None] + over)
        i, j = (int(index) for index in np.unravel_index(by_ends.argmax(), by_ends.shape))
        mode = points[(rising[i] + falling[j]).argmax()]
        low, high = points[0] - span * under[i], points[-1] + span * over[j]
        under, over = _around(under, i), _around(over, j)
    return Triangular(low=max(low, 0) if points[0] >= 0 else low, mode=mode, high=high)


def _side_likelihood(distances: Floats, counts: np.ndarray) -> Floats:
    """With the mode at each point, Σ log(height / peak) over the points nearer to that end."""
    logs = np.log(distances)
    return np.cumsum(counts * logs, axis=1) - np.cumsum(counts) * logs


def _around(grid: Floats, best: int) -> Floats:
    """A finer grid between the neighbours of the best point, which stays on it."""
    neighbours = grid[[max(best - 1, 0), best, min(best + 1, len(grid) - 1)]]
    return np.unique(np.interp(np.arange(9) / 4, np.arange(3), neighbours))


def poisson(values: Floats) -> Law:
    return Poisson(mean=values.mean())


def negative_binomial(values: Floats) -> Law:
    """The Poisson law is the limit, and the estimate when the variance is not above the mean."""
    mean, excess = values.mean(), values.var() - values.mean()
    if excess <= 1e-9 * mean:
        return Poisson(mean=mean)
    points, counts = np.unique(values, return_counts=True)

    def score(shape: float) -> float:
        gains = special.digamma(points + shape) - special.digamma(shape)
        return counts @ gains - len(values) * math.log1p(mean / shape)

    shape = mean**2 / excess
    if shape < 1e3 * max(mean, 1):  # Nearer to a Poisson law, the score is only rounding.
        shape = _falling_root(score, guess=shape)
    return NegativeBinomial(mean=mean, sd=math.sqrt(mean + mean**2 / shape))


def _falling_root(score: Callable[[float], float], *, guess: float) -> float:
    """The positive point at which ``score`` turns from positive to negative."""
    from scipy.optimize import brentq

    low = high = guess
    for _ in range(_MOST_WIDENINGS):
        low, high = low / 3, high * 3
        if score(low) > 0 > score(high):
            return brentq(score, low, high, xtol=1e-13 * low, rtol=1e-13)
    raise ArithmeticError("the likelihood has no maximum")
