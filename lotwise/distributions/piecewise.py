"""Laws made of point masses and a piecewise linear density: the triangular, discrete, constant."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lotwise.distributions.base import Floats, Law, finite_number, probability_vector
from lotwise.distributions.closed_form import FormulaLaw, Formulas
from lotwise.distributions.table import TableFormulas
from lotwise.errors import InputError


class Piecewise(FormulaLaw):
    """A law with point masses at its knots and a linear density between them.

    Computed laws, such as most lead-time demands, take this form.

    Parameters
    ----------
    knots : array of n increasing values
    masses : array of n point masses
    left, right : arrays of n − 1 densities, at the two ends of each cell

    The total probability is scaled to 1.
    """

    def __init__(self, *, knots: Floats, masses: Floats, left: Floats, right: Floats) -> None:
        width = np.diff(knots)
        total = masses.sum() + width @ (left + right) / 2
        self.knots, self.masses = knots, masses / total
        self.left, self.right = left / total, right / total
        self.is_discrete = not (left.any() or right.any())
        self.is_whole = self.is_discrete and bool(np.all(knots == np.round(knots)))
        # Each cell is a falling triangle plus a rising one.
        shares = np.concatenate([self.masses, self.left * width / 2, self.right * width / 2])
        centres = np.concatenate([knots, knots[:-1] + width / 3, knots[1:] - width / 3])
        self.mean = float(shares @ centres)
        within = (self.left + self.right) @ width**3 / 36
        self.sd = math.sqrt(shares @ (centres - self.mean) ** 2 + within)

    def __repr__(self) -> str:
        return f"Piecewise(mean={self.mean:g}, sd={self.sd:g}, {len(self.knots)} knots)"

    @cached_property
    def formulas(self) -> Formulas:
        return TableFormulas.from_cells(self.knots, self.masses, self.left, self.right)

    @property
    def piecewise(self) -> Piecewise:
        return self

    @property
    def atoms(self) -> Floats:
        return self.knots[self.masses > 0]

    def affine(self, *, scale: float = 1.0, shift: float = 0.0) -> Piecewise:
        """The law of ``scale`` × X + ``shift``, for ``scale`` > 0."""
        knots = self.knots * scale + shift
        apart = np.diff(knots) > 0
        # Knots that rounding has merged pool their probability.
        merged = np.where(apart, 0, np.diff(self.knots) * (self.left + self.right) / 2)
        first = np.flatnonzero(np.append(True, apart))
        stretch = np.diff(self.knots)[apart] / np.diff(knots)[apart]
        return Piecewise(
            knots=knots[first],
            masses=np.add.reduceat(self.masses + np.append(0, merged), first),
            left=self.left[apart] * stretch,
            right=self.right[apart] * stretch,
        )

    def _mass(self, x: Floats) -> Floats:
        nearest = np.minimum(self.knots.searchsorted(x), len(self.knots) - 1)
        return np.where(self.knots[nearest] == x, self.masses[nearest], 0)

    def _range(self) -> tuple[float, float]:
        return float(self.knots[0]), float(self.knots[-1])

    def _landmarks(self) -> Floats:
        return self.knots


class Triangular(Piecewise):
    """The triangular law of a three-point estimate.

    Examples
    --------
    >>> guess = Triangular(low=0, mode=10_000, high=45_000)
    >>> round(guess.mean), round(guess.ppf(0.95))
    (18333, 36126)
    """

    def __init__(self, *, low: float, mode: float, high: float) -> None:
        self.low = finite_number("Triangular", "low", low)
        self.mode = finite_number("Triangular", "mode", mode)
        self.high = finite_number("Triangular", "high", high)
        if not self.low <= self.mode <= self.high:
            raise InputError(
                "Triangular: the order must be low ≤ mode ≤ high; "
                f"got low {self.low:g}, mode {self.mode:g}, high {self.high:g}."
            )
        knots = np.array(sorted({self.low, self.mode, self.high}))
        height = (knots == self.mode).astype(float)
        masses = height if len(knots) == 1 else np.zeros_like(knots)
        super().__init__(knots=knots, masses=masses, left=height[:-1], right=height[1:])

    def __repr__(self) -> str:
        return f"Triangular(low={self.low:g}, mode={self.mode:g}, high={self.high:g})"


class Discrete(Piecewise):
    """A law on finitely many values, equally likely unless ``probabilities`` are given.

    Examples
    --------
    >>> round(Discrete(values=[1, 2, 4], probabilities=[0.5, 0.3, 0.2]).loss(2), 6)
    0.4
    """

    def __init__(self, *, values: ArrayLike, probabilities: ArrayLike | None = None) -> None:
        try:
            points = np.asarray(values, dtype=float)
        except (TypeError, ValueError):
            points = np.array(math.nan)
        if points.ndim != 1 or points.size == 0 or not np.isfinite(points).all():
            raise InputError(f"Discrete: values must be a list of finite numbers; got {values!r}.")
        if probabilities is None:
            probabilities = np.full(points.size, 1 / points.size)
        shares = probability_vector("Discrete", probabilities, points.size)
        knots, position = np.unique(points[shares > 0], return_inverse=True)
        flat = np.zeros(len(knots) - 1)
        masses = np.bincount(position, shares[shares > 0]).astype(float)
        super().__init__(knots=knots, masses=masses, left=flat, right=flat)

    @property
    def values(self) -> Floats:
        return self.knots

    @property
    def probabilities(self) -> Floats:
        return self.masses

    def __repr__(self) -> str:
        return f"Discrete(mean={self.mean:g}, sd={self.sd:g}, {len(self.knots)} values)"


class Constant(Discrete):
    """A known quantity. A plain number means the same wherever a law is accepted."""

    is_discrete = True
    sd = 0.0
    masses = np.ones(1)
    left = right = np.empty(0)

    def __init__(self, value: float) -> None:
        self.value = self.mean = finite_number("Constant", "value", value)
        self.knots = np.array([self.value])
        self.is_whole = self.value.is_integer()

    def __repr__(self) -> str:
        return f"Constant({self.value:g})"

    def _sum_of(self, periods: float) -> Law:
        return Constant(self.value * periods)


def from_cell_moments(knots: Floats, masses: Floats, shares: Floats, centres: Floats) -> Piecewise:
    """The law that gives each cell its probability and its mean.

    ``centres`` places each cell's mean between its left (0) and right (1) end. A linear density
    can only reach the middle third, so a mean outside it adds a point mass at the nearer end.
    """
    centres = np.clip(centres, 0, 1)
    at_left = shares * np.maximum(1 - 3 * centres, 0)
    at_right = shares * np.maximum(3 * centres - 2, 0)
    height = 2 * np.maximum(shares - at_left - at_right, 0) / np.diff(knots)
    rising = np.clip(3 * centres - 1, 0, 1)
    return Piecewise(
        knots=knots,
        masses=masses + np.append(at_left, 0) + np.append(0, at_right),
        left=height * (1 - rising),
        right=height * rising,
    )
