"""A named family of laws fitted to independent periods."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lotwise.distributions.base import Floats, Law
from lotwise.distributions.closed_form import Gamma, Normal
from lotwise.distributions.counts import NegativeBinomial, Poisson
from lotwise.distributions.first_passage import BirnbaumSaunders, InverseGaussian
from lotwise.distributions.mixture import ZeroInflated
from lotwise.distributions.piecewise import Constant
from lotwise.distributions.skewed import Lognormal, Weibull
from lotwise.errors import InputError
from lotwise.estimation import likelihood
from lotwise.estimation.fitted import FittedModel
from lotwise.estimation.observations import observed

#: On normal demand, a fitted triangle's 99% and 99.9% quantiles are really 98% and 98.6%.
SHORT_TAIL = "the fitted triangle rules out rare peaks, so service above 98% may be overstated"
_MEAN_WORTH_A_NOTE = 0.1
_SD_RATIO_WORTH_A_NOTE = 2.0


@dataclass(frozen=True)
class Family:
    """How to fit one family, and to what."""

    support: Literal["any", "positive", "counts"]
    parameters: int
    by_likelihood: Callable[[Floats], Law]
    #: Takes ``mean`` and ``sd``; None where those two do not determine the law.
    by_moments: Callable[..., Law] | None = None


def _counts_by_moments(*, mean: float, sd: float) -> Law:
    return NegativeBinomial(mean=mean, sd=sd) if sd**2 > mean else Poisson(mean=mean)


#: Where two families fit equally well, the earlier is preferred.
PARAMETRIC = {
    "gamma": Family("positive", 2, likelihood.gamma, Gamma),
    "normal": Family("any", 2, likelihood.normal, Normal),
    "lognormal": Family("positive", 2, likelihood.lognormal, Lognormal),
    "weibull": Family("positive", 2, likelihood.weibull, Weibull),
    "inverse_gaussian": Family("positive", 2, likelihood.inverse_gaussian, InverseGaussian),
    "birnbaum_saunders": Family("positive", 2, likelihood.birnbaum_saunders, BirnbaumSaunders),
    "exponential": Family("positive", 1, likelihood.exponential),
    "triangular": Family("any", 3, likelihood.triangular),
    "poisson": Family("counts", 1, likelihood.poisson),
    "negative_binomial": Family("counts", 2, likelihood.negative_binomial, _counts_by_moments),
}


def fit_parametric(
    values: Floats, family: str, *, zero_mass: bool | None = None, method: str | None = None
) -> FittedModel:
    """Fit one family to a series with NaN where a period is missing. See `lw.fit`."""
    seen = observed(values)
    if zero_mass is None:
        zero_mass = family != "normal" and PARAMETRIC[family].support != "counts"
        zero_mass &= bool(seen.min() >= 0)
    method = method or ("moments" if family == "normal" else "likelihood")
    law = fit_law(seen, family, zero_mass=zero_mass, method=method)
    return FittedModel(family, law, values, notes=fit_notes(law, seen, family))


def check_parametric(
    family: str, *, zero_mass: bool | None = None, method: str | None = None
) -> None:
    """Raise an `InputError` for options that suit no series, before any is fitted."""
    kind = PARAMETRIC[family]
    if method not in (None, "likelihood", "moments"):
        raise InputError(f"method must be 'likelihood' or 'moments'; got {method!r}.")
    if method == "moments" and kind.parameters > 2:
        raise InputError(f"A mean and an sd do not fix a {family} law; use method='likelihood'.")
    if zero_mass not in (None, True, False):
        raise InputError(f"zero_mass must be True, False or None; got {zero_mass!r}.")
    if zero_mass and kind.support == "counts":
        raise InputError(f"A {family} law has its own probability of zero; leave out zero_mass.")


def fit_law(seen: Floats, family: str, *, zero_mass: bool, method: str = "likelihood") -> Law:
    """The family's law for values with none missing, or an `InputError` that says why not."""
    kind = PARAMETRIC[family]
    if not seen.any():
        return Constant(0)
    rest = seen[seen != 0] if zero_mass else seen
    lowest, highest = rest.min(), rest.max()
    _check_support(rest, lowest, family, method)
    if lowest == highest and kind.support != "counts" and kind.parameters > 1:
        law: Law = Constant(lowest)
    else:
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise"):
                if method == "moments" and kind.by_moments and lowest < highest:
                    law = kind.by_moments(mean=rest.mean(), sd=rest.std(ddof=1))
                else:
                    law = kind.by_likelihood(rest)
        except ArithmeticError:
            raise InputError(
                f"no {family} law fits values from {lowest:g} to {highest:g}; "
                "check their units, or use family='kernel'."
            ) from None
    zeros = 1 - len(rest) / len(seen)
    return ZeroInflated(law, zero_probability=zeros) if zeros else law


def _check_support(values: Floats, lowest: float, family: str, method: str) -> None:
    kind = PARAMETRIC[family]
    if kind.support != "any" and lowest < 0:
        raise InputError(
            f"the {family} family has no negative values, but {lowest:g} occurs; "
            "net returns against earlier sales, or use family='normal'."
        )
    if kind.support == "counts" and (fractions := values[values != np.round(values)]).size:
        raise InputError(
            f"the {family} family has only whole numbers, but {fractions[0]:g} occurs; "
            "use family='gamma'."
        )
    if kind.support == "positive" and lowest == 0 and kind.by_moments and method != "moments":
        raise InputError(
            f"the {family} likelihood cannot take a zero; "
            "leave out zero_mass=False, or use method='moments'."
        )


def fit_notes(law: Law, seen: Floats, family: str) -> tuple[str, ...]:
    """What would surprise someone who plans with this law."""
    if law.sd == 0:
        if len(seen) == 1:
            return ("one period of history, so demand is taken as certain",)
        return (f"every period had {law.mean:g}, so demand is taken as certain",) * bool(law.mean)
    if family == "negative_binomial" and isinstance(law, Poisson):
        return ("fitted as poisson: the variance is not above the mean",)
    mean = float(seen.sum()) / len(seen)
    sd = math.sqrt((seen - mean) @ (seen - mean) / len(seen))
    mean_is_off = abs(law.mean - mean) > _MEAN_WORTH_A_NOTE * max(abs(mean), 1e-6 * sd)
    if mean_is_off or max(law.sd, sd) > _SD_RATIO_WORTH_A_NOTE * min(law.sd, sd):
        return (
            f"the {family} law fits poorly: its mean and sd are {rounded(law.mean)} and "
            f"{rounded(law.sd)}, the history's {rounded(mean)} and {rounded(sd)}",
        )
    return ()


def rounded(number: float) -> str:
    """A figure for a note."""
    return f"{number:,.0f}" if 100 <= abs(number) < 1e12 else f"{number:.3g}"
