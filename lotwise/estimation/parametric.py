"""A named family of laws fitted to independent periods."""

from __future__ import annotations

from lotwise.distributions.base import Floats, Law
from lotwise.distributions.mixture import ZeroInflated
from lotwise.distributions.piecewise import Constant
from lotwise.errors import InputError
from lotwise.estimation import likelihood
from lotwise.estimation.fitted import FittedModel
from lotwise.estimation.observations import observed

PARAMETRIC = {"normal": likelihood.normal, "gamma": likelihood.gamma}


def fit_parametric(values: Floats, family: str, *, zero_mass: bool | None = None) -> FittedModel:
    """Fit one family to a series with NaN where a period is missing."""
    seen = observed(values)
    if family != "normal" and seen.min() < 0:
        raise InputError(f"a {family} law has no negative values, but {seen.min():g} occurs.")
    apart = family != "normal" if zero_mass is None else zero_mass
    rest = seen[seen != 0] if apart and seen.any() else seen
    law: Law = Constant(rest[0]) if rest.min() == rest.max() else PARAMETRIC[family](rest)
    if len(rest) < len(seen):
        law = ZeroInflated(law, zero_probability=1 - len(rest) / len(seen))
    return FittedModel(family, law, values)
