"""Closed forms of the normal and gamma laws, for one law or for arrays of them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats

_ROOT_TWO_PI = math.sqrt(2 * math.pi)


@dataclass(slots=True)
class NormalFormulas:
    """Normal laws with sd > 0. The parameters broadcast against the argument."""

    mean: Any
    sd: Any

    @classmethod
    def from_moments(cls, mean: Any, sd: Any) -> NormalFormulas:
        return cls(mean, sd)

    def take(self, rows: Any) -> NormalFormulas:
        return NormalFormulas(self.mean[rows], self.sd[rows])

    def pdf(self, x: Floats) -> Floats:
        return _bell((x - self.mean) / self.sd) / self.sd

    def cdf(self, x: Floats) -> Floats:
        return special.ndtr((x - self.mean) / self.sd)

    def sf(self, x: Floats) -> Floats:
        return special.ndtr((self.mean - x) / self.sd)

    def ppf(self, probability: Floats) -> Floats:
        return self.mean + self.sd * special.ndtri(probability)

    def isf(self, probability: Floats) -> Floats:
        return self.mean - self.sd * special.ndtri(probability)

    def tails(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """P(X > x), the loss and the second-order loss, which share most of their work."""
        z = (x - self.mean) / self.sd
        sf = special.ndtr(-z)
        unit_loss = np.maximum(_bell(z) - z * sf, 0)
        return sf, self.sd * unit_loss, self.sd**2 / 2 * np.maximum(sf - z * unit_loss, 0)


def _bell(z: Floats) -> Floats:
    return np.exp(-0.5 * z * z) / _ROOT_TWO_PI


@dataclass(slots=True)
class GammaFormulas:
    """Gamma laws with sd > 0. The parameters broadcast against the argument."""

    shape: Any
    scale: Any
    #: x × density at the mean. Measuring from there keeps the density accurate for any shape.
    peak: Any

    @classmethod
    def from_moments(cls, mean: Any, sd: Any) -> GammaFormulas:
        shape = (mean / sd) ** 2
        small = np.minimum(shape, 1000.0)
        direct = np.exp(small * np.log(small) - small - special.gammaln(small))
        stirling = np.sqrt(shape) / _ROOT_TWO_PI * np.exp(-1 / (12 * shape))
        return cls(shape, mean / shape, np.where(shape < 1000, direct, stirling))

    def take(self, rows: Any) -> GammaFormulas:
        return GammaFormulas(self.shape[rows], self.scale[rows], self.peak[rows])

    def _x_times_density(self, x: Floats) -> Floats:
        ratio = np.maximum(x / (self.shape * self.scale), 1e-300)
        return np.where(x > 0, self.peak * np.exp(self.shape * (np.log(ratio) - (ratio - 1))), 0)

    def pdf(self, x: Floats) -> Floats:
        at_zero = np.where(self.shape < 1, np.inf, np.where(self.shape == 1, 1 / self.scale, 0))
        return np.where(x == 0, at_zero, self._x_times_density(x) / np.where(x > 0, x, 1))

    def cdf(self, x: Floats) -> Floats:
        return special.gammainc(self.shape, np.maximum(x, 0) / self.scale)

    def sf(self, x: Floats) -> Floats:
        return special.gammaincc(self.shape, np.maximum(x, 0) / self.scale)

    def ppf(self, probability: Floats) -> Floats:
        return self.scale * special.gammaincinv(self.shape, probability)

    def isf(self, probability: Floats) -> Floats:
        return self.scale * special.gammainccinv(self.shape, probability)

    def tails(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """P(X > x), the loss and the second-order loss, from one incomplete gamma function.

        The loss is Tyworth and Ganeshan's (2000) equation 3, with the law of shape + 1
        removed by the recurrence of the incomplete gamma function.
        """
        sf = self.sf(x)
        below_mean = self.shape * self.scale - x
        loss = np.maximum(below_mean * sf + self.scale * self._x_times_density(x), 0)
        second = ((below_mean + self.scale) * loss + self.scale * x * sf) / 2
        return sf, loss, np.maximum(second, 0)
