"""Accept numbers, fitted models and scipy.stats distributions wherever a law is wanted."""

from __future__ import annotations

import math
import numbers
import warnings
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from lotwise.distributions.base import DemandModel, Floats, Law
from lotwise.distributions.closed_form import Gamma, Normal
from lotwise.distributions.counts import NegativeBinomial, Poisson
from lotwise.distributions.piecewise import Constant, Discrete, Piecewise, Triangular
from lotwise.errors import InputError
from lotwise.tables.limits import MAX_GRID

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


def as_law(value: Any) -> Law:
    """A law from a law, a number, a fitted model or a frozen scipy.stats distribution."""
    if isinstance(value, DemandModel):
        return value.law
    if isinstance(value, float | int | numbers.Real) and not isinstance(value, bool):
        return Constant(float(value))
    if hasattr(value, "ppf") and hasattr(value, "stats"):
        return _from_scipy(value)
    raise InputError(
        "Expected a number, a law such as lw.Gamma(mean=100, sd=30), a model from lw.fit or a "
        f"frozen scipy.stats distribution; got {type(value).__name__}."
    )


def as_demand_model(value: Any) -> DemandModel:
    """Like `as_law`, but a model keeps its dependence between periods."""
    return value if isinstance(value, DemandModel) else as_law(value)


def _from_scipy(frozen: Any) -> Law:
    from scipy import stats

    family = getattr(frozen, "dist", frozen)
    unfrozen = InputError(
        f"Freeze scipy.stats.{family.name} with one number for each of its parameters, "
        "as in scipy.stats.gamma(3, scale=10)."
    )
    # A histogram, a table of values or a user's own class has no parameters to freeze.
    if getattr(stats, str(family.name), None) is frozen:
        raise unfrozen
    try:
        mean, variance = (float(moment) for moment in frozen.stats(moments="mv"))
    except TypeError:
        raise unfrozen from None
    if not (math.isfinite(mean) and math.isfinite(variance)):
        raise InputError(
            f"This scipy.stats.{family.name} law has no finite mean and variance; "
            "check its parameters or choose a lighter tail."
        )
    sd = math.sqrt(variance)
    low, high = (float(end) for end in frozen.support())
    match family.name:
        case "norm":
            return Normal(mean=mean, sd=sd)
        case "gamma" | "erlang" | "expon" | "chi2" if low == 0:
            return Gamma(mean=mean, sd=sd)
        case "poisson" if low == 0:
            return Poisson(mean=mean)
        case "nbinom" if low == 0 and variance > mean:
            return NegativeBinomial(mean=mean, sd=sd)
        case "triang":
            return Triangular(low=low, mode=min(max(3 * mean - low - high, low), high), high=high)
        case "uniform":
            ends = np.array([low, high])
            return Piecewise(knots=ends, masses=np.zeros(2), left=np.ones(1), right=np.ones(1))
    return _from_masses(frozen, low) if hasattr(frozen, "pmf") else ScipyLaw(frozen, mean, sd)


def _from_masses(frozen: Any, lowest: float) -> Discrete:
    family = getattr(frozen, "dist", frozen)
    if hasattr(family, "xk"):
        return Discrete(values=family.xk + lowest - family.xk[0], probabilities=family.pk)
    low = float(frozen.ppf(1e-14))
    span = 64
    while frozen.sf(low + span) > 1e-14:
        if (span := 2 * span) > MAX_GRID:
            raise InputError(
                f"This scipy.stats.{family.name} law spreads over more than {MAX_GRID:,} values; "
                "use a continuous law."
            )
    values = low + np.arange(span + 1)
    return Discrete(values=values, probabilities=frozen.pmf(values))


class ScipyLaw(Law):
    """A continuous scipy.stats law, with loss functions by Gauss–Legendre quadrature."""

    def __init__(self, frozen: Any, mean: float, sd: float) -> None:
        self.frozen, self.mean, self.sd = frozen, mean, sd

    def __repr__(self) -> str:
        return f"ScipyLaw({self.name}, mean={self.mean:g}, sd={self.sd:g})"

    @property
    def name(self) -> str:
        return str(getattr(self.frozen, "dist", self.frozen).name)

    def _call(self, function: str, x: Floats) -> Floats:
        # Far in a tail, many scipy laws overflow on their way to the right answer.
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return np.asarray(getattr(self.frozen, function)(x), dtype=float)

    def _pdf(self, x: Floats) -> Floats:
        return np.nan_to_num(self._call("pdf", x), posinf=np.inf)

    def _cdf(self, x: Floats) -> Floats:
        values = self._call("cdf", x)
        return np.where(np.isnan(values), x > self.mean, values)

    def _sf(self, x: Floats) -> Floats:
        values = self._call("sf", x)
        return np.where(np.isnan(values), x < self.mean, values)

    def _ppf(self, probability: Floats) -> Floats:
        return self._call("ppf", probability)

    def _isf(self, probability: Floats) -> Floats:
        return self._call("isf", probability)

    def _integrals(self, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """∫ P(X > t) dt and ∫ (t − start) P(X > t) dt from ``start`` to ``end``."""
        half = (end - start)[:, None] / 2
        offset = half * (_NODES + 1)
        weighted = half * _WEIGHTS * self._sf(start[:, None] + offset)
        return weighted.sum(axis=1), (weighted * offset).sum(axis=1)

    @cached_property
    def _at_knots(self) -> tuple[Floats, Floats, Floats]:
        body = special.expit(np.concatenate([np.arange(-34, -6, 0.5), np.linspace(-6, 0, 61)]))
        knots = np.concatenate([self._ppf(body), self._isf(body)])
        knots = knots[np.isfinite(knots)]
        even = np.linspace(self.ppf(1e-3), self.isf(1e-3), 200)
        far = knots.max() + (knots.max() - self.mean) * np.geomspace(0.1, 1e12, 60)
        far = far[np.minimum.accumulate(self._pdf(far)) > 1e-200]
        knots = np.unique(np.concatenate([knots, even, far]))
        first, second = self._integrals(knots[:-1], knots[1:])
        loss = np.append(np.cumsum(first[::-1])[::-1], 0)
        second = np.cumsum((second + np.diff(knots) * loss[1:])[::-1])[::-1]
        return knots, loss, np.append(second, 0)

    def _losses(self, x: Floats) -> tuple[Floats, Floats]:
        knots, loss, second = self._at_knots
        x = np.minimum(x, knots[-1])
        above = knots.searchsorted(x)
        near, near_second = self._integrals(x, knots[above])
        far_second = second[above] + (knots[above] - x) * loss[above]
        return loss[above] + near, far_second + near_second

    def _loss(self, x: Floats) -> Floats:
        return self._losses(x)[0]

    def _second_loss(self, x: Floats) -> Floats:
        return self._losses(x)[1]

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        return np.asarray(self.frozen.rvs(size=size, random_state=rng), dtype=float)
