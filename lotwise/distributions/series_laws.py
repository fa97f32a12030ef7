"""Densities that are short sums of simple functions: a polynomial, and truncated exponentials.

These are equations 10 and 11 of Wanke, Ewbank, Leiva and Rojas (2016).
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Legendre
from numpy.typing import ArrayLike
from scipy import special

from lotwise.distributions.base import Floats, Law
from lotwise.distributions.inversion import invert
from lotwise.distributions.mixture import Mixture


class IntervalLaw(Law):
    """A law from ``low`` to ``high`` whose density can be integrated three times in closed form."""

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = low, high
        self._total, first, second = (self._from_top(np.array([low]), k)[0] for k in (1, 2, 3))
        self.mean = float(low + first / self._total)
        self.sd = math.sqrt(2 * second / self._total - (first / self._total) ** 2)

    @abstractmethod
    def _from_top(self, x: Floats, times: int) -> Floats:
        """A multiple of the density, integrated ``times`` times from ``high`` down to x."""

    def _within(self, x: Floats, times: int) -> Floats:
        values = self._from_top(np.clip(x, self.low, self.high), times) / self._total
        return np.where(x < self.high, np.maximum(values, 0), 0)

    def _pdf(self, x: Floats) -> Floats:
        return np.where(x < self.low, 0, self._within(x, 0))

    def _sf(self, x: Floats) -> Floats:
        return np.where(x <= self.low, 1, np.minimum(self._within(x, 1), 1))

    def _loss(self, x: Floats) -> Floats:
        return np.where(x < self.low, self.mean - x, self._within(x, 2))

    def _second_loss(self, x: Floats) -> Floats:
        below = ((self.mean - x) ** 2 + self.variance) / 2
        return np.where(x < self.low, below, self._within(x, 3))

    def _isf(self, probability: Floats) -> Floats:
        grid = np.linspace(self.low, self.high, 257)
        rising = np.maximum.accumulate(-self._sf(grid))
        cell = np.clip(rising.searchsorted(-probability), 1, len(grid) - 1)
        x = invert(lambda t: -self._sf(t), self._pdf, -probability, grid[cell - 1], grid[cell])
        return np.where(probability == 0, self.high, np.where(probability == 1, self.low, x))

    def _range(self) -> tuple[float, float]:
        return self.low, self.high

    def _landmarks(self) -> Floats:
        return np.linspace(self.low, self.high, 33)


class Polynomial(IntervalLaw):
    """A polynomial density, as ``lw.fit_polynomial`` returns it.

    Attributes
    ----------
    density : numpy.polynomial.Legendre
        The Legendre basis stays accurate at degrees where powers of x do not.
    degree : int
    low, high : float
        The density is 0 outside these.
    """

    def __init__(self, density: Legendre) -> None:
        low, high = (float(end) for end in density.domain)
        self._integrals = [density]
        for _ in range(3):
            self._integrals.append(-self._integrals[-1].integ(lbnd=high))
        super().__init__(low, high)
        self.density, self.degree = density / self._total, density.degree()

    def __repr__(self) -> str:
        return f"Polynomial(degree {self.degree}, mean={self.mean:g}, sd={self.sd:g})"

    def _from_top(self, x: Floats, times: int) -> Floats:
        return self._integrals[times](x)


class ExponentialPiece(IntervalLaw):
    """The density Σ ``coefficients`` × exp(``rates`` × (x − high)), from ``low`` to ``high``."""

    def __init__(self, low: float, high: float, coefficients: Floats, rates: Floats) -> None:
        self.coefficients, self.rates = coefficients, rates
        super().__init__(low, high)
        self.coefficients, self._total = coefficients / self._total, 1.0

    def __repr__(self) -> str:
        return f"ExponentialPiece(from {self.low:g} to {self.high:g}, {len(self.rates)} terms)"

    def _from_top(self, x: Floats, times: int) -> Floats:
        # ₁F₁(1; k + 1; z) zᵏ / k! is exp(z) less its first k terms, without their cancellation.
        depth = self.high - x
        remainders = special.hyp1f1(1, times + 1, -np.outer(depth, self.rates))
        return depth**times / math.factorial(times) * (remainders @ self.coefficients)


class TruncatedExponentials(Mixture):
    """A mixture of truncated exponentials, as ``lw.fit_exponentials`` returns it.

    Attributes
    ----------
    components : list
        One for each interval, with its ``low``, ``high``, ``coefficients`` and ``rates``.
    probabilities : array
        Of the intervals.
    """

    def __init__(self, pieces: Sequence[ExponentialPiece], probabilities: ArrayLike) -> None:
        super().__init__(pieces, probabilities)

    def __repr__(self) -> str:
        pieces = len(self.components)
        return f"TruncatedExponentials({pieces} pieces, mean={self.mean:g}, sd={self.sd:g})"

    @property
    def name(self) -> str:
        return "exponentials"

    def _isf(self, probability: Floats) -> Floats:
        """The pieces lie side by side, so each quantile is a quantile of one piece."""
        x = np.empty_like(probability)
        above = 0.0
        for share, piece in zip(self.probabilities[::-1], self.components[::-1], strict=True):
            reached = probability >= above
            x[reached] = piece._isf(np.minimum((probability[reached] - above) / share, 1))
            above += share
        return x
