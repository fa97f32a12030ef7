"""Mixtures of laws, and with them a point mass at zero."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lotwise.distributions.base import Floats, Law, finite_number, probability_vector
from lotwise.distributions.closed_form import Gamma, MomentLaw, Normal
from lotwise.distributions.formulas import GammaFormulas, NormalFormulas
from lotwise.distributions.piecewise import Constant, Discrete, Piecewise
from lotwise.distributions.scipy_law import as_law
from lotwise.distributions.tabulate import tabulate
from lotwise.errors import InputError

_BISECTIONS = 64
_MOST_SEPARATE_LANDMARKS = 4


class Mixture(Law):
    """A law that is each of its ``components`` with the given probability.

    Examples
    --------
    >>> lumpy = Mixture(components=[0, Gamma(mean=10, sd=3)], probabilities=[0.9, 0.1])
    >>> lumpy.mean, lumpy.cdf(0)
    (1.0, 0.9)
    """

    def __init__(self, components: Sequence[Any], probabilities: ArrayLike) -> None:
        laws = [as_law(component) for component in components]
        shares = probability_vector("Mixture", probabilities, len(laws))
        self.components = [law for law, share in zip(laws, shares, strict=True) if share > 0]
        self.probabilities = shares[shares > 0]
        self._means = np.array([law.mean for law in self.components])
        self._sds = np.array([law.sd for law in self.components])
        self.mean = float(self.probabilities @ self._means)
        self.sd = math.sqrt(self.probabilities @ (self._sds**2 + (self._means - self.mean) ** 2))
        self.is_discrete = all(law.is_discrete for law in self.components)
        self.is_whole = all(law.is_whole for law in self.components)

    def __repr__(self) -> str:
        return f"Mixture(mean={self.mean:g}, sd={self.sd:g}, {len(self.components)} components)"

    @cached_property
    def _families(self) -> list[tuple[Floats, NormalFormulas | GammaFormulas]]:
        """The normal and the gamma components, each family evaluated in one call."""
        families = []
        for kind in (Normal, Gamma):
            rows = [i for i, law in enumerate(self.components) if type(law) is kind and law.sd > 0]
            if rows:
                formulas = kind.family.from_moments(self._means[rows, None], self._sds[rows, None])
                families.append((self.probabilities[rows], formulas))
        return families

    @cached_property
    def _others(self) -> list[tuple[float, Law]]:
        return [
            (share, law)
            for share, law in zip(self.probabilities, self.components, strict=True)
            if not (type(law) in (Normal, Gamma) and law.sd > 0)
        ]

    def _blend(self, function: str, x: Floats) -> Floats:
        total = np.zeros_like(x)
        for shares, formulas in self._families:
            total += shares @ getattr(formulas, function)(x)
        for share, law in self._others:
            total += share * getattr(law, f"_{function}")(x)
        return total

    @property
    def atoms(self) -> Floats:
        return np.unique(np.concatenate([np.empty(0), *(law.atoms for _, law in self._others)]))

    @cached_property
    def piecewise(self) -> Piecewise:
        if not self.is_discrete:
            return tabulate(self)
        tables = [law.piecewise for law in self.components]
        if not all(table.is_discrete for table in tables):
            return Mixture(tables, self.probabilities).piecewise
        shares = [share * t.masses for share, t in zip(self.probabilities, tables, strict=True)]
        values = np.concatenate([table.knots for table in tables])
        return Discrete(values=values, probabilities=np.concatenate(shares))

    def _landmarks(self) -> Floats:
        marks = [law._landmarks() for _, law in self._others]
        for shares, formulas in self._families:
            many = len(shares) > _MOST_SEPARATE_LANDMARKS
            tails = np.array([0.2] if many else [1e-6, 0.01, 0.2])
            marks += [formulas.ppf(tails).ravel(), formulas.isf(tails).ravel()]
            rare = np.minimum(1e-14 / shares[:, None], 0.5)
            marks.append(np.array([formulas.ppf(rare).min(), formulas.isf(rare).max()]))
        return np.concatenate(marks)

    def _range(self) -> tuple[float, float]:
        marks = self._landmarks()
        return float(marks.min()), float(marks.max())

    def _pdf(self, x: Floats) -> Floats:
        return self._blend("pdf", x)

    def _cdf(self, x: Floats) -> Floats:
        return np.minimum(self._blend("cdf", x), 1)

    def _sf(self, x: Floats) -> Floats:
        return np.minimum(self._blend("sf", x), 1)

    def _mass(self, x: Floats) -> Floats:
        return sum((share * law._mass(x) for share, law in self._others), np.zeros_like(x))

    def _isf(self, probability: Floats) -> Floats:
        if self.is_discrete:
            return self.piecewise._isf(probability)
        ends = [law._isf(probability) for _, law in self._others]
        ends += [row for _, formulas in self._families for row in formulas.isf(probability)]
        lowest, highest = np.min(ends, axis=0), np.max(ends, axis=0)
        inner = (probability > 0) & (probability < 1)
        low, high = np.where(inner, lowest, 0), np.where(inner, highest, 0)
        limit = probability * (1 + 1e-13)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            enough = self._sf(middle) <= limit
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        if len(atoms := self.atoms):
            atom = atoms[np.maximum(atoms.searchsorted(high, side="right") - 1, 0)]
            high = np.where((atom <= high) & (self._sf(atom) <= limit), atom, high)
        return np.where(inner, high, np.where(probability == 0, highest, lowest))

    def _sf_and_loss(self, x: Floats) -> tuple[Floats, Floats]:
        total = np.zeros((2, len(x)))
        for shares, formulas in self._families:
            total += shares @ np.stack(formulas.tails(x)[:2])
        for share, law in self._others:
            total += share * np.stack(law._sf_and_loss(x))
        return np.minimum(total[0], 1), total[1]

    def _loss(self, x: Floats) -> Floats:
        return self._sf_and_loss(x)[1]

    def _second_loss(self, x: Floats) -> Floats:
        parts = [shares @ formulas.tails(x)[2] for shares, formulas in self._families]
        return np.sum(parts + [share * law._second_loss(x) for share, law in self._others], axis=0)

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        chosen = rng.choice(len(self.components), size=size, p=self.probabilities)
        draws = np.empty(chosen.shape)
        for position, law in enumerate(self.components):
            draws[chosen == position] = law._sample(int(np.sum(chosen == position)), rng)
        return draws


class ZeroInflated(Mixture):
    """Intermittent demand: zero with ``zero_probability``, otherwise a draw from ``positive``.

    Examples
    --------
    >>> ZeroInflated(Gamma(mean=20, sd=5), zero_probability=0.75).mean
    5.0
    """

    def __init__(self, positive: Any, *, zero_probability: float) -> None:
        self.positive = as_law(positive)
        self.zero_probability = finite_number(
            "ZeroInflated", "zero_probability", zero_probability, least=0
        )
        if self.zero_probability > 1:
            raise InputError(f"ZeroInflated: zero_probability is above 1: {zero_probability:g}.")
        super().__init__(
            [Constant(0), self.positive], [self.zero_probability, 1 - self.zero_probability]
        )

    def __repr__(self) -> str:
        return f"ZeroInflated({self.positive!r}, zero_probability={self.zero_probability:g})"

    @property
    def name(self) -> str:
        return f"{self.positive.name}+zero"

    def _sum_of(self, periods: float) -> Law | None:
        """Over whole periods, the number that have demand is binomial."""
        if not (periods.is_integer() and periods <= 400 and isinstance(self.positive, MomentLaw)):
            return None
        counts = np.arange(periods + 1)
        shares = special.binom(periods, counts) * np.exp(
            special.xlogy(periods - counts, self.zero_probability)
            + special.xlog1py(counts, -self.zero_probability)
        )
        kept = shares > 1e-14
        parts = [self.positive._sum_of(count) if count else 0 for count in counts[kept]]
        return Mixture(parts, shares[kept])
