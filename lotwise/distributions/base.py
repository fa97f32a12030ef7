"""The two interfaces that everything downstream uses: a demand model and a law."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lotwise.errors import InputError

if TYPE_CHECKING:
    from lotwise.distributions.piecewise import Piecewise

Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.intp]
Seed: TypeAlias = "int | np.random.Generator | None"

#: A tail of less probability than this is left out wherever a law needs a finite range.
NEGLIGIBLE_TAIL = 1e-13


class DemandModel(ABC):
    """Demand period after period. A `Law` is the case of independent periods.

    Attributes
    ----------
    mean, sd : float
        Of one period's demand.
    """

    mean: float
    sd: float

    @property
    def name(self) -> str:
        """A short name for tables."""
        return type(self).__name__.lower()

    @property
    @abstractmethod
    def law(self) -> Law:
        """The law of one period's demand."""

    @property
    def rate(self) -> float:
        """Mean demand a period while a plan stands: a forecast may differ from ``mean``."""
        return self.mean

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader of a plan should know about this model."""
        return ()

    @abstractmethod
    def over(self, lead_time: Law) -> Law:
        """The law of total demand over a random number of periods, whole or not."""

    @abstractmethod
    def simulate(self, periods: int, paths: int = 1, seed: Seed = None) -> Floats:
        """Draw demand paths, as an array of shape ``(paths, periods)``."""


class Law(DemandModel):
    """A probability law. Every function takes a number or an array and returns the same shape.

    A new law sets ``mean`` and ``sd`` and defines `_pdf`, `_sf`, `_isf`, `_loss` and
    `_second_loss` on arrays. One with point masses also defines `atoms` and `_mass`.
    """

    #: All the probability lies in point masses.
    is_discrete = False
    #: Only whole numbers occur.
    is_whole = False

    @property
    def law(self) -> Law:
        return self

    @property
    def variance(self) -> float:
        return self.sd**2

    @property
    def atoms(self) -> Floats:
        """The values that have a point mass."""
        return np.empty(0)

    def pdf(self, x: ArrayLike) -> Any:
        """The density; for a discrete law, the probability of ``x``."""
        return _on_array(self._mass if self.is_discrete else self._pdf, x)

    def mass(self, x: ArrayLike) -> Any:
        """P(X = x)."""
        return _on_array(self._mass, x)

    def cdf(self, x: ArrayLike) -> Any:
        """P(X ≤ x)."""
        return _on_array(self._cdf, x)

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x), accurate far into the upper tail."""
        return _on_array(self._sf, x)

    def ppf(self, probability: ArrayLike) -> Any:
        """The least x with P(X ≤ x) ≥ ``probability``."""
        return _on_array(self._ppf, _probabilities(probability))

    def isf(self, probability: ArrayLike) -> Any:
        """The least x with P(X > x) ≤ ``probability``."""
        return _on_array(self._isf, _probabilities(probability))

    def loss(self, x: ArrayLike) -> Any:
        """E[(X − x)⁺]: the expected shortage when stock is ``x``."""
        return _on_array(self._loss, x)

    def second_loss(self, x: ArrayLike) -> Any:
        """½ E[((X − x)⁺)²]: the integral of `loss` from ``x`` upward."""
        return _on_array(self._second_loss, x)

    def sample(self, size: int | tuple[int, ...], seed: Seed = None) -> Floats:
        """Independent draws."""
        return self._sample(size, np.random.default_rng(seed))

    def simulate(self, periods: int, paths: int = 1, seed: Seed = None) -> Floats:
        return self.sample((paths, periods), seed)

    def over(self, lead_time: Law) -> Law:
        from lotwise.distributions.lead_time import independent_sum

        return independent_sum(self, lead_time)

    @cached_property
    def piecewise(self) -> Piecewise:
        """This law as a table whose loss function is within about 1e-9 sd of the law's own."""
        from lotwise.distributions.tabulate import tabulate

        return tabulate(self)

    def _sum_of(self, periods: float) -> Law | None:
        """The law of demand over ``periods`` > 0, where it has a closed form."""
        return None

    def _range(self) -> tuple[float, float]:
        """Finite ends outside which the law has no probability worth counting."""
        tail = np.array([NEGLIGIBLE_TAIL])
        return float(self._ppf(tail)[0]), float(self._isf(tail)[0])

    def _landmarks(self) -> Floats:
        """Points that span the law and leave no peak unseen: where tabulating starts."""
        tails = np.array([NEGLIGIBLE_TAIL, 1e-9, 1e-6, 1e-4, 0.003, 0.03, 0.15, 0.35])
        return np.concatenate([self._ppf(tails), self._isf(tails), self.atoms])

    def _cdf(self, x: Floats) -> Floats:
        return 1 - self._sf(x)

    def _ppf(self, probability: Floats) -> Floats:
        return self._isf(1 - probability)

    def _mass(self, x: Floats) -> Floats:
        return np.zeros_like(x)

    def _sf_and_loss(self, x: Floats) -> tuple[Floats, Floats]:
        return self._sf(x), self._loss(x)

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        return np.asarray(self.isf(rng.uniform(1e-17, 1, size)))

    @abstractmethod
    def _pdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _sf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _isf(self, probability: Floats) -> Floats: ...

    @abstractmethod
    def _loss(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _second_loss(self, x: Floats) -> Floats: ...


def _on_array(function: Callable[[Floats], Floats], x: ArrayLike) -> Any:
    points = np.asarray(x, dtype=float)
    if np.isnan(points).any():
        raise InputError("A law cannot be evaluated at NaN; remove the missing values first.")
    # A huge finite value stands for infinity, which would turn 0 × x into NaN.
    values = function(np.clip(points.ravel(), -1e100, 1e100))
    return float(values[0]) if points.ndim == 0 else values.reshape(points.shape)


def _probabilities(probability: ArrayLike) -> Floats:
    values = np.asarray(probability, dtype=float)
    outside = ~((values >= 0) & (values <= 1))
    if outside.any():
        raise InputError(f"A probability lies between 0 and 1; got {values[outside].flat[0]:g}.")
    return values


def finite_number(owner: str, name: str, value: Any, *, least: float = -math.inf) -> float:
    """``value`` as a float, or an error that names the parameter and its owner."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{owner}: {name} must be a finite number; got {value!r}.")
    if number < least:
        raise InputError(f"{owner}: {name} must be at least {least:g}; got {number:g}.")
    return number


def probability_vector(owner: str, probabilities: ArrayLike, count: int) -> Floats:
    """``count`` probabilities that sum to 1, or an error that says why they do not."""
    try:
        shares = np.asarray(probabilities, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{owner}: probabilities must be numbers.") from None
    if shares.shape != (count,) or count == 0:
        raise InputError(
            f"{owner}: give one probability for each value, and at least one; "
            f"got {shares.size} for {count}."
        )
    if not np.all(shares >= 0):
        raise InputError(f"{owner}: probabilities cannot be negative or NaN; got {shares.min():g}.")
    if abs(shares.sum() - 1) > 1e-6:
        raise InputError(
            f"{owner}: probabilities must sum to 1; they sum to {shares.sum():.8g}. "
            "Divide them by their sum."
        )
    return shares / shares.sum()
