"""Laws of whole numbers whose sums stay in the family: the Poisson and the negative binomial."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats, Law, finite_number
from lotwise.distributions.piecewise import Constant, Discrete, Piecewise, from_cell_moments
from lotwise.errors import InputError

# Past this many values, single units are too fine to matter and the table groups them.
_MOST_VALUES = 20_000


class CountLaw(Law):
    """A law whose variance is mean × (1 + ``_excess``)."""

    is_discrete = True
    is_whole = True
    _excess = 0.0

    @abstractmethod
    def _above(self, count: Floats) -> Floats:
        """P(X > count), for whole ``count`` ≥ 0."""

    @abstractmethod
    def _log_mass(self, count: Floats) -> Floats: ...

    @cached_property
    def _support(self) -> tuple[int, int]:
        reach = 8 * self.sd + 30 * (1 + self._excess)
        return max(math.floor(self.mean - 8 * self.sd), 0), math.ceil(self.mean + reach)

    @property
    def atoms(self) -> Floats:
        return self.piecewise.atoms

    @cached_property
    def piecewise(self) -> Piecewise:
        low, high = self._support
        if self.mean == 0:
            return Constant(0)
        if high - low <= _MOST_VALUES:
            counts = np.arange(low, high + 1.0)
            masses = self._mass(counts)
            kept = np.cumsum(masses[::-1])[::-1] > 1e-16
            return Discrete(values=counts[kept], probabilities=masses[kept] / masses[kept].sum())
        knots = np.unique(np.round(low + (high - low) * np.linspace(0, 1, 4000) ** 2))
        sf, loss, width = self._sf(knots), self._loss(knots), np.diff(knots)
        shares = np.maximum(sf[:-1] - sf[1:], 0)
        centres = (loss[:-1] - loss[1:] - width * sf[1:]) / np.maximum(shares * width, 1e-300)
        return from_cell_moments(knots, np.append(1 - sf[0], 0 * width), shares, centres)

    def _range(self) -> tuple[float, float]:
        return self.piecewise._range()

    def _pdf(self, x: Floats) -> Floats:
        return np.zeros_like(x)

    def _mass(self, x: Floats) -> Floats:
        possible = (x >= 0) & (x == np.floor(x))
        return np.where(possible, np.exp(self._log_mass(np.where(possible, x, 0))), 0)

    def _sf(self, x: Floats) -> Floats:
        return np.where(x < 0, 1.0, self._above(np.clip(np.floor(x), 0, 1e18)))

    def _isf(self, probability: Floats) -> Floats:
        if self.piecewise.is_discrete:
            return self.piecewise._isf(probability)
        low, high = (np.full_like(probability, end) for end in (-1, self._support[1]))
        for _ in range(self._support[1].bit_length() + 1):
            middle = np.ceil((low + high) / 2)
            enough = self._sf(middle) <= probability
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return high

    def _loss(self, x: Floats) -> Floats:
        count = np.floor(x)
        step = (self.mean + self._excess * count) * self._mass(count)
        return np.maximum((self.mean - x) * self._sf(x) + step, 0)

    def _second_loss(self, x: Floats) -> Floats:
        count = np.floor(x)
        step = (self.mean + self._excess * count) * self._mass(count)
        squares = ((self.mean - x) ** 2 + self.variance) * self._sf(x)
        return np.maximum(squares + (self.mean + count + 1 + self._excess - 2 * x) * step, 0) / 2


class Poisson(CountLaw):
    """The Poisson law.

    Examples
    --------
    >>> Poisson(mean=1.5).ppf(0.95)
    4.0
    """

    def __init__(self, *, mean: float) -> None:
        self.mean = finite_number("Poisson", "mean", mean, least=0)
        self.sd = math.sqrt(self.mean)

    def __repr__(self) -> str:
        return f"Poisson(mean={self.mean:g})"

    def _above(self, count: Floats) -> Floats:
        return special.gammainc(count + 1, self.mean)

    def _log_mass(self, count: Floats) -> Floats:
        return special.xlogy(count, self.mean) - self.mean - special.gammaln(count + 1)

    def _sum_of(self, periods: float) -> Law:
        return Poisson(mean=self.mean * periods)

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        return rng.poisson(self.mean, size).astype(float)


class NegativeBinomial(CountLaw):
    """The negative binomial law: whole numbers that vary more than a Poisson law's.

    Examples
    --------
    >>> round(NegativeBinomial(mean=1, sd=2).mass(0), 3)
    0.63
    """

    def __init__(self, *, mean: float, sd: float) -> None:
        self.mean = finite_number("NegativeBinomial", "mean", mean, least=0)
        self.sd = finite_number("NegativeBinomial", "sd", sd, least=0)
        if not self.sd**2 > self.mean > 0:
            raise InputError(
                f"NegativeBinomial: needs sd² > mean > 0; got mean {self.mean:g}, sd {self.sd:g}. "
                "Use Poisson for counts that vary less."
            )
        self._excess = max(self.sd**2 / self.mean - 1, 1e-9)
        self._shape = self.mean / self._excess

    def __repr__(self) -> str:
        return f"NegativeBinomial(mean={self.mean:g}, sd={self.sd:g})"

    @property
    def name(self) -> str:
        return "negative_binomial"

    def _above(self, count: Floats) -> Floats:
        return special.betainc(count + 1, self._shape, self._excess / (1 + self._excess))

    def _log_mass(self, count: Floats) -> Floats:
        ways = -special.betaln(count + 1, self._shape) - np.log(count + self._shape)
        odds = math.log1p(self._excess)
        return ways + count * (math.log(self._excess) - odds) - self._shape * odds

    def _sum_of(self, periods: float) -> Law:
        mean = self.mean * periods
        return NegativeBinomial(mean=mean, sd=math.sqrt(mean * (1 + self._excess)))

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        return rng.poisson(rng.gamma(self._shape, self._excess, size)).astype(float)
