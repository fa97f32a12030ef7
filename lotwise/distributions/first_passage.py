"""The inverse Gaussian law, and the Birnbaum–Saunders law that is built from it."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats
from lotwise.distributions.inversion import invert
from lotwise.distributions.skewed import PositiveLaw, bell, either_pair
from lotwise.errors import InputError

_FAR_SCORE = 40.0


class InverseGaussian(PositiveLaw):
    """The inverse Gaussian law. Its sums, over whole periods or not, stay in the family.

    Examples
    --------
    >>> import lotwise as lw
    >>> lw.lead_time_demand(InverseGaussian(mean=100, sd=30), 4)
    InverseGaussian(mean=400, sd=60)
    """

    def __init__(self, *, mean: float, sd: float) -> None:
        super().__init__(mean=mean, sd=sd)
        self._variation = self.sd / self.mean

    def _score(self, x: Floats) -> Floats:
        return (x - self.mean) / (self.sd * np.sqrt(x / self.mean))

    def _at_score(self, score: Floats) -> Floats:
        return self.mean * np.exp(2 * np.arcsinh(self._variation * score / 2))

    def _mirror_term(self, x: Floats) -> Floats:
        """exp(2 mean² / sd²) Φ(−far), in a form that cannot overflow."""
        far = (x + self.mean) / (self.sd * np.sqrt(x / self.mean))
        return special.erfcx(far / math.sqrt(2)) * np.exp(-(self._score(x) ** 2) / 2) / 2

    def _density(self, x: Floats) -> Floats:
        return bell(self._score(x)) / (self.sd * (x / self.mean) ** 1.5)

    def _below(self, x: Floats) -> Floats:
        return special.ndtr(self._score(x)) + self._mirror_term(x)

    def _partial_moments(self, x: Floats, count: int) -> Floats:
        plain, mirror = special.ndtr(-self._score(x)), self._mirror_term(x)
        moments = [np.maximum(plain - mirror, 0), self.mean * (plain + mirror)]
        # Integrating the derivative of xᵏ × density gives each moment from the two before it.
        for k in range(2, count):
            step = (2 * k - 3) * moments[-1] + 2 * self._density(x) * x**k
            moments.append(self.mean**2 * moments[-2] + self.variance / self.mean * step)
        return np.array(moments[:count])

    def _ppf(self, probability: Floats) -> Floats:
        return self._quantile(probability, 1 - probability)

    def _isf(self, probability: Floats) -> Floats:
        return self._quantile(1 - probability, probability)

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        # The CDF lies between Φ(score) and 2 Φ(score).
        highest = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
        low, high = (
            self._at_score(np.clip(score, -_FAR_SCORE, _FAR_SCORE))
            for score in (special.ndtri(below / 2), highest)
        )
        x = np.where(below == 0, 0, np.inf)
        left, right = (below > 0) & (below < 0.5), (above > 0) & (below >= 0.5)
        x[left] = invert(self._cdf, self._pdf, below[left], low[left], high[left])
        x[right] = invert(lambda t: -self._sf(t), self._pdf, -above[right], low[right], high[right])
        return x

    def _range(self) -> tuple[float, float]:
        low, high = self._landmarks()[[0, -1]]
        return float(low), float(high)

    def _landmarks(self) -> Floats:
        return self._at_score(np.linspace(-7.4, 7.4, 17))

    def _sum_of(self, periods: float) -> InverseGaussian:
        return InverseGaussian(mean=self.mean * periods, sd=self.sd * math.sqrt(periods))

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        return rng.wald(self.mean, self.mean / self._variation**2, size)

    @property
    def name(self) -> str:
        return "inverse_gaussian"


class BirnbaumSaunders(PositiveLaw):
    """The Birnbaum–Saunders law, from ``mean`` and ``sd`` or from ``shape`` and ``scale``.

    (√(X / scale) − √(scale / X)) / shape is standard normal. The law is an even mixture of an
    inverse Gaussian law and that law weighted by x, which gives its losses in closed form.

    Examples
    --------
    >>> BirnbaumSaunders(shape=0.5, scale=80).mean
    90.0
    """

    def __init__(
        self,
        *,
        mean: float | None = None,
        sd: float | None = None,
        shape: float | None = None,
        scale: float | None = None,
    ) -> None:
        first, second, by_moments = either_pair("BirnbaumSaunders", mean, sd, shape, scale)
        self.shape, self.scale = _from_moments(first, second) if by_moments else (first, second)
        super().__init__(
            mean=self.scale * (1 + self.shape**2 / 2),
            sd=self.scale * self.shape * math.sqrt(1 + 1.25 * self.shape**2),
        )
        self._half = InverseGaussian(mean=self.scale, sd=self.scale * self.shape)

    def _density(self, x: Floats) -> Floats:
        return self._half._density(x) * (1 + x / self.scale) / 2

    def _below(self, x: Floats) -> Floats:
        return special.ndtr(self._half._score(x))

    def _partial_moments(self, x: Floats, count: int) -> Floats:
        moments = self._half._partial_moments(x, count + 1)
        return (moments[:-1] + moments[1:] / self.scale) / 2

    def _ppf(self, probability: Floats) -> Floats:
        return self._half._at_score(special.ndtri(probability))

    def _isf(self, probability: Floats) -> Floats:
        return self._half._at_score(-special.ndtri(probability))

    @property
    def name(self) -> str:
        return "birnbaum_saunders"


def _from_moments(mean: float, sd: float) -> tuple[float, float]:
    ratio = (sd / mean) ** 2
    if ratio >= 5:
        raise InputError(
            f"BirnbaumSaunders: sd must be below √5 × mean; got sd {sd:g} and mean {mean:g}. "
            "Use lw.Gamma or lw.Lognormal."
        )
    shape_squared = 2 * ratio / (1 - ratio + math.sqrt(1 + 3 * ratio))
    return math.sqrt(shape_squared), mean / (1 + shape_squared / 2)
