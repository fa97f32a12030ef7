"""What is settled about one product before any model is compared."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats, Law
from lotwise.distributions.closed_form import Gamma, Normal
from lotwise.distributions.counts import NegativeBinomial, Poisson
from lotwise.distributions.mixture import ZeroInflated
from lotwise.distributions.piecewise import Constant, Discrete
from lotwise.estimation.auto.blend import Parts, blended
from lotwise.estimation.fitted import FittedModel

SHORT = "the history is very short, so its spread is partly assumed"
CONSTANT = "every period had the same demand, so it is taken as certain"
RETURNS = "negative demand is counted as none"
MANY_RETURNS = "demand is often negative, so a plain normal law is used"
LAUNCHED = "the periods before its first sale are left out, as it seems to be new"
STOPPED = "it has not sold for unusually long and may be discontinued"

FEWEST_VALUES = 5
_FEWEST_FOR_CONSTANT = 3
#: Returns above this share of sales are part of the demand, and not stray corrections.
_MOST_RETURNS = 0.05
#: A run of zeros that is less probable than this is not put down to chance.
_UNLIKELY = 0.01
#: Above this sd, single units are too fine to matter.
_COARSE_SD = 6


@dataclass(frozen=True)
class Product:
    """A series that is worth modelling. ``demand`` is NaN before the launch, and never negative."""

    history: Floats
    demand: Floats
    law: Law
    whole: bool
    notes: tuple[str, ...]

    @property
    def has_small_counts(self) -> bool:
        return self.whole and self.law.sd < _COARSE_SD


def prepare(history: Floats, longest: int) -> Product | FittedModel:
    """The last ``longest`` periods to model, or a finished model if there is no choice."""
    periods = np.flatnonzero(~np.isnan(history))
    seen = history[periods]
    if len(seen) == 0 or not seen.any():
        return FittedModel("constant", Constant(0), history, reason="It has never sold.")
    notes: tuple[str, ...] = ()
    if seen.min() < 0:
        if -seen[seen < 0].sum() > _MOST_RETURNS * seen[seen > 0].sum():
            law: Law = Normal(mean=seen.mean(), sd=seen.std(ddof=1) if len(seen) > 1 else 0)
            reason = "Only the normal law allows for this much negative demand."
            return FittedModel("normal", law, history, reason=reason, notes=(MANY_RETURNS,))
        seen, notes = np.maximum(seen, 0), (RETURNS,)
    sales = np.flatnonzero(seen)
    first, last = int(sales[0]), int(sales[-1])
    if _is_unlikely(first, len(sales) - 1, len(seen) - first - 1):
        periods, seen, last, notes = periods[first:], seen[first:], last - first, (*notes, LAUNCHED)
    if _is_unlikely(len(seen) - last - 1, len(sales), last + 1):
        notes += (STOPPED,)
    if len(seen) >= _FEWEST_FOR_CONSTANT and np.ptp(seen) <= 1e-9 * seen[0]:
        reason = f"Every period had {seen[0]:g}."
        return FittedModel(
            "constant", Constant(seen[0]), history, reason=reason, notes=(*notes, CONSTANT)
        )
    whole = bool((seen == np.round(seen)).all())
    notes += (SHORT,) * (len(seen) < FEWEST_VALUES)
    demand = np.full(len(history), np.nan)
    demand[periods] = seen
    demand, law = demand[-longest:], _long_run_law(seen, whole)
    if not (demand > 0).any():
        reason = f"It has no sale in the last {longest:,} periods, so its whole history is used."
        return FittedModel(law.name, law, history, reason=reason, notes=notes)
    return Product(history, demand, law, whole, notes)


def _is_unlikely(zeros: int, sales: int, periods: int) -> bool:
    """Whether a run of ``zeros`` is at odds with ``sales`` in ``periods``, on Jeffreys' prior."""
    a, b = sales + 0.5, periods - sales + 0.5
    return zeros > 2 and special.betaln(a, b + zeros) - special.betaln(a, b) < math.log(_UNLIKELY)


def _long_run_law(seen: Floats, whole: bool) -> Law:
    """A law with the mean and sd of ``seen``, and with its zeros.

    It is on whole numbers wherever lead-time demand is, as costs and simulations go by that.
    """
    mean, sizes = float(seen.mean()), seen[seen > 0]
    sd = mean * float((seen / mean).std(ddof=1)) if len(seen) > 1 else 0.0
    zeros = 1 - len(sizes) / len(seen)
    if whole and sd < _COARSE_SD and sd**2 > 0.9 * mean:
        overdispersed = sd**2 > mean * (1 + 1e-6)
        counts = NegativeBinomial(mean=mean, sd=sd) if overdispersed else Poisson(mean=mean)
        if abs(counts.mass(0) - zeros) < 0.03:
            return counts
    if whole and (zeros or sd < _COARSE_SD) and (law := _in_units(seen, sizes)).is_whole:
        return law
    if not zeros:
        return Gamma(mean=mean, sd=sd)
    return ZeroInflated(Gamma(mean=sizes.mean(), sd=sizes.std()), zero_probability=zeros)


def _in_units(seen: Floats, sizes: Floats) -> Law:
    """Sales of 1 plus a negative binomial; the values seen, where they vary too little for that."""
    mean, variance = sizes.mean(), sizes.var(ddof=len(sizes) == len(seen) > 1)
    if variance <= mean - 1:
        values, counts = np.unique(seen, return_counts=True)
        return Discrete(values=values, probabilities=counts / len(seen))
    return blended(Parts(*np.array([[len(sizes) / len(seen)], [mean], [variance], [1]])), True)
