"""Laws of positive values with closed-form partial moments: the lognormal and the Weibull."""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats, Law, finite_number
from lotwise.errors import InputError

#: Below this sd / mean, the differences of partial moments that give the losses are only rounding.
LEAST_VARIATION = 1e-6
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_WEIBULL_SHAPES = (0.02, 2 / LEAST_VARIATION)


class PositiveLaw(Law):
    """A law on x > 0 whose losses follow from its partial moments E[Xᵏ; X > x]."""

    def __init__(self, *, mean: float, sd: float) -> None:
        owner = type(self).__name__
        self.mean, self.sd = positive(owner, "mean", mean), positive(owner, "sd", sd)
        if self.sd < LEAST_VARIATION * self.mean:
            raise InputError(
                f"{owner}: sd must be at least {LEAST_VARIATION:g} × mean; got sd {self.sd:g} and "
                f"mean {self.mean:g}. Use a plain number, or lw.Gamma."
            )

    def __repr__(self) -> str:
        return f"{type(self).__name__}(mean={self.mean:g}, sd={self.sd:g})"

    @abstractmethod
    def _density(self, x: Floats) -> Floats:
        """The density, for x > 0."""

    @abstractmethod
    def _below(self, x: Floats) -> Floats:
        """P(X ≤ x), for x > 0."""

    @abstractmethod
    def _partial_moments(self, x: Floats, count: int) -> Floats:
        """E[Xᵏ; X > x] for k < ``count``, one row each, for x > 0."""

    def _inside(self, x: Floats) -> Floats:
        return np.clip(x, 1e-200 * self.mean, 1e50 * self.mean)

    def _pdf(self, x: Floats) -> Floats:
        return np.where(x > 0, self._density(self._inside(x)), 0)

    def _cdf(self, x: Floats) -> Floats:
        return np.where(x > 0, np.minimum(self._below(self._inside(x)), 1), 0)

    def _sf(self, x: Floats) -> Floats:
        return np.where(x > 0, self._partial_moments(self._inside(x), 1)[0], 1)

    def _sf_and_loss(self, x: Floats) -> tuple[Floats, Floats]:
        sf, first = self._partial_moments(self._inside(x), 2)
        return np.where(x > 0, sf, 1), np.maximum(first - x * sf, 0)

    def _loss(self, x: Floats) -> Floats:
        return self._sf_and_loss(x)[1]

    def _second_loss(self, x: Floats) -> Floats:
        sf, first, second = self._partial_moments(self._inside(x), 3)
        return np.maximum(second - 2 * x * first + x * x * sf, 0) / 2


class Lognormal(PositiveLaw):
    """The lognormal law, from its own ``mean`` and ``sd`` (not those of its logarithm).

    Attributes
    ----------
    log_mean, log_sd : float
        The mean and sd of log X.

    Examples
    --------
    >>> round(Lognormal(mean=100, sd=30).loss(130), 3)
    3.378
    """

    def __init__(self, *, mean: float, sd: float) -> None:
        super().__init__(mean=mean, sd=sd)
        self.log_sd = math.sqrt(math.log1p((self.sd / self.mean) ** 2))
        self.log_mean = math.log(self.mean) - self.log_sd**2 / 2

    def _score(self, x: Floats) -> Floats:
        return np.log(x / self.mean) / self.log_sd + self.log_sd / 2

    def _density(self, x: Floats) -> Floats:
        return bell(self._score(x)) / (x * self.log_sd)

    def _below(self, x: Floats) -> Floats:
        return special.ndtr(self._score(x))

    def _partial_moments(self, x: Floats, count: int) -> Floats:
        moments = np.array([1, self.mean, self.mean**2 + self.variance])[:count, None]
        return moments * special.ndtr(np.arange(count)[:, None] * self.log_sd - self._score(x))

    def _ppf(self, probability: Floats) -> Floats:
        return np.exp(self.log_mean + self.log_sd * special.ndtri(probability))

    def _isf(self, probability: Floats) -> Floats:
        return np.exp(self.log_mean - self.log_sd * special.ndtri(probability))


class Weibull(PositiveLaw):
    """The Weibull law, from ``mean`` and ``sd`` or from ``shape`` and ``scale``.

    P(X > x) = exp(−(x / scale)^shape).

    Examples
    --------
    >>> Weibull(shape=1, scale=20)
    Weibull(mean=20, sd=20)
    """

    def __init__(
        self,
        *,
        mean: float | None = None,
        sd: float | None = None,
        shape: float | None = None,
        scale: float | None = None,
    ) -> None:
        first, second, by_moments = either_pair("Weibull", mean, sd, shape, scale)
        self.shape = _weibull_shape(second / first) if by_moments else first
        if self.shape < _WEIBULL_SHAPES[0]:
            raise InputError(f"Weibull: shape must be at least {_WEIBULL_SHAPES[0]}; got {shape}.")
        unit_mean = math.gamma(1 + 1 / self.shape)
        self.scale = first / unit_mean if by_moments else second
        if not by_moments:
            first = self.scale * unit_mean
            second = first * _weibull_variation(self.shape)
        super().__init__(mean=first, sd=second)

    def _hazard(self, x: Floats) -> Floats:
        """The cumulative hazard, (x / scale)^shape, stopped where exp(−hazard) is 0 anyway."""
        return np.exp(np.minimum(self.shape * np.log(x / self.scale), 10))

    def _density(self, x: Floats) -> Floats:
        hazard = self._hazard(x)
        return self.shape * hazard * np.exp(-hazard) / x

    def _below(self, x: Floats) -> Floats:
        return -np.expm1(-self._hazard(x))

    def _partial_moments(self, x: Floats, count: int) -> Floats:
        moments = np.array([1, self.mean, self.mean**2 + self.variance])[:count, None]
        orders = 1 + np.arange(count)[:, None] / self.shape
        return moments * special.gammaincc(orders, self._hazard(x))

    def _ppf(self, probability: Floats) -> Floats:
        return self.scale * np.abs(special.xlog1py(1, -probability)) ** (1 / self.shape)

    def _isf(self, probability: Floats) -> Floats:
        return self.scale * np.abs(special.xlogy(1, probability)) ** (1 / self.shape)


def _weibull_variation(shape: float) -> float:
    """sd / mean."""
    if shape > 1e4:  # The log-gamma terms cancel; their series does not.
        return math.sqrt(math.pi**2 / 6 - 2 * special.zeta(3) / shape) / shape
    return math.sqrt(math.expm1(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape)))


def _weibull_shape(variation: float) -> float:
    from scipy.optimize import brentq

    most, least = (_weibull_variation(shape) for shape in _WEIBULL_SHAPES)
    if not least < variation < most:
        raise InputError(
            f"Weibull: sd / mean must be {least:.0e} to {most:.0e}; got {variation:g}."
        )
    log_shape = brentq(
        lambda guess: math.log(_weibull_variation(math.exp(guess)) / variation),
        *np.log(_WEIBULL_SHAPES),
        xtol=1e-14,
    )
    return math.exp(log_shape)


def bell(z: Floats) -> Floats:
    """The standard normal density."""
    return np.exp(-0.5 * z * z) / _ROOT_TWO_PI


def positive(owner: str, name: str, value: float | None) -> float:
    """``value`` as a float above 0, or an error that names the parameter and its owner."""
    number = finite_number(owner, name, value)
    if number <= 0:
        raise InputError(f"{owner}: {name} must be above 0; got {number:g}.")
    return number


def either_pair(
    owner: str, mean: float | None, sd: float | None, shape: float | None, scale: float | None
) -> tuple[float, float, bool]:
    """The pair of parameters that was given, and whether it is the mean and sd."""
    given = [value is not None for value in (mean, sd, shape, scale)]
    if given == [True, True, False, False]:
        return positive(owner, "mean", mean), positive(owner, "sd", sd), True
    if given == [False, False, True, True]:
        return positive(owner, "shape", shape), positive(owner, "scale", scale), False
    raise InputError(f"{owner}: give either mean and sd, or shape and scale.")
