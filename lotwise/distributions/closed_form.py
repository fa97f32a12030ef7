"""Laws that hand their work to a set of closed forms: the normal and the gamma."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cached_property
from typing import ClassVar, TypeAlias

import numpy as np

from lotwise.distributions.base import Floats, Law, finite_number
from lotwise.distributions.formulas import GammaFormulas, NormalFormulas
from lotwise.distributions.table import TableFormulas
from lotwise.errors import InputError

Formulas: TypeAlias = NormalFormulas | GammaFormulas | TableFormulas


class FormulaLaw(Law):
    """A law whose functions are those of its ``formulas``."""

    @property
    @abstractmethod
    def formulas(self) -> Formulas: ...

    def _pdf(self, x: Floats) -> Floats:
        return self.formulas.pdf(x)

    def _cdf(self, x: Floats) -> Floats:
        return self.formulas.cdf(x)

    def _sf(self, x: Floats) -> Floats:
        return self.formulas.sf(x)

    def _ppf(self, probability: Floats) -> Floats:
        return self.formulas.ppf(probability)

    def _isf(self, probability: Floats) -> Floats:
        return self.formulas.isf(probability)

    def _loss(self, x: Floats) -> Floats:
        return self.formulas.tails(x)[1]

    def _second_loss(self, x: Floats) -> Floats:
        return self.formulas.tails(x)[2]

    def _sf_and_loss(self, x: Floats) -> tuple[Floats, Floats]:
        return self.formulas.tails(x)[:2]


class MomentLaw(FormulaLaw):
    """A family that its mean and sd determine, and whose sums stay in the family."""

    family: ClassVar[type[NormalFormulas] | type[GammaFormulas]]

    def __init__(self, *, mean: float, sd: float) -> None:
        self.mean = finite_number(type(self).__name__, "mean", mean)
        self.sd = finite_number(type(self).__name__, "sd", sd, least=0)
        self.is_discrete = self.sd == 0
        self.is_whole = self.is_discrete and self.mean.is_integer()

    def __repr__(self) -> str:
        return f"{type(self).__name__}(mean={self.mean:g}, sd={self.sd:g})"

    @cached_property
    def formulas(self) -> Formulas:
        if self.sd == 0:
            return TableFormulas.from_cells(self.atoms, np.ones(1), np.empty(0), np.empty(0))
        return self.family.from_moments(self.mean, self.sd)

    @property
    def atoms(self) -> Floats:
        return np.array([self.mean] if self.sd == 0 else [])

    def _mass(self, x: Floats) -> Floats:
        return ((x == self.mean) & (self.sd == 0)).astype(float)

    def _sum_of(self, periods: float) -> Law:
        return type(self)(mean=self.mean * periods, sd=self.sd * math.sqrt(periods))


class Normal(MomentLaw):
    """The normal law.

    Examples
    --------
    >>> round(Normal(mean=100, sd=30).loss(130), 3)
    2.499
    """

    family = NormalFormulas

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        return rng.normal(self.mean, self.sd, size)


class Gamma(MomentLaw):
    """The gamma law, from ``mean`` and ``sd`` or from ``shape`` and ``scale``.

    The shape is (mean / sd)² and the scale is sd² / mean.

    Examples
    --------
    >>> Gamma(shape=4, scale=25)
    Gamma(mean=100, sd=50)
    """

    family = GammaFormulas

    def __init__(
        self,
        *,
        mean: float | None = None,
        sd: float | None = None,
        shape: float | None = None,
        scale: float | None = None,
    ) -> None:
        if mean is None and sd is None:
            shape = finite_number("Gamma", "shape", shape, least=0)
            scale = finite_number("Gamma", "scale", scale, least=0)
            mean, sd = shape * scale, math.sqrt(shape) * scale
        elif mean is None or sd is None or shape is not None or scale is not None:
            raise InputError("Gamma: give either mean and sd, or shape and scale.")
        super().__init__(mean=mean, sd=sd)
        if self.mean < 0 or (self.mean == 0 and self.sd > 0):
            raise InputError(f"Gamma: mean must be above 0 (or both 0); got {self.mean:g}.")

    @property
    def shape(self) -> float:
        return (self.mean / self.sd) ** 2 if self.sd else math.inf

    @property
    def scale(self) -> float:
        return self.sd**2 / self.mean if self.sd else 0.0

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        return rng.gamma(self.shape, self.scale, size) if self.sd else np.full(size, self.mean)
