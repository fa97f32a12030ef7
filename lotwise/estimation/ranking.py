"""Rank the parametric families on one series, by AIC with Kolmogorov–Smirnov beside it."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lotwise.distributions.base import Floats, Law
from lotwise.distributions.counts import CountLaw, Poisson
from lotwise.distributions.mixture import ZeroInflated
from lotwise.errors import InputError
from lotwise.estimation.fitted import FittedModel
from lotwise.estimation.observations import as_history, checked_history, observed
from lotwise.estimation.parametric import PARAMETRIC, SHORT_TAIL, fit_law, fit_notes

#: AICs closer than this are a tie: on large counts, the negative binomial is the gamma.
_TIE = 0.01
#: For a law this wide, a unit's probability is its density, and a difference of CDFs is rounding.
_WIDE_SD = 1e5
#: The Kolmogorov–Smirnov test allows for rounding once a single unit is this probable.
_VISIBLE_UNIT = 1e-3


@dataclass(frozen=True)
class Candidate:
    """One family's best law for a series, and how well it fits."""

    family: str
    law: Law
    parameters: int
    log_likelihood: float

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood


def rank_families(series: Any, families: Collection[str] | None = None) -> pd.DataFrame:
    """Fit each parametric family by maximum likelihood, and rank them by AIC.

    A density is never compared with a probability. On whole numbers, a continuous law is scored
    by the probability that it rounds to each value. On other data the count families are left
    out. Zeros are a point mass in every continuous family, at the price of one parameter.

    Parameters
    ----------
    series : list, array or Series
        One product's demand a period, NaN where missing.
    families : list of str, optional
        The families to try; by default all ten. One that cannot fit the series has no row.

    Returns
    -------
    DataFrame
        Indexed by family, best first: ``aic``, ``delta_aic`` (above the best),
        ``log_likelihood``, ``parameters`` (how many), ``ks_statistic``, ``ks_p_value``, ``mean``,
        ``sd`` and ``zero_probability``. The Kolmogorov–Smirnov test leaves out the zeros. Its
        asymptotic p-value flatters a fit, because the parameters come from the same data.

    Examples
    --------
    >>> rank_families([0, 2, 1, 0, 3, 1, 2, 0, 1, 1, 4, 0]).index[0]
    'poisson'
    """
    seen = observed(checked_history(as_history(series)).iloc[:, 0].to_numpy())
    ranked = candidates(seen, families)
    rows = []
    for candidate in ranked:
        distance, p_value = _kolmogorov_smirnov(candidate.law, seen)
        rows.append(
            {
                "family": candidate.family,
                "aic": candidate.aic,
                "delta_aic": max(candidate.aic - ranked[0].aic, 0),
                "log_likelihood": candidate.log_likelihood,
                "parameters": candidate.parameters,
                "ks_statistic": distance,
                "ks_p_value": p_value,
                "mean": candidate.law.mean,
                "sd": candidate.law.sd,
                "zero_probability": candidate.law.mass(0),
            }
        )
    return pd.DataFrame(rows).set_index("family")


def fit_best(values: Floats, *, families: Collection[str] | None = None) -> FittedModel:
    """The winner of `rank_families`, with the reason."""
    seen = observed(values)
    best, *others = candidates(seen, families)
    reason = f"{best.family} is the only family ranked on this history"
    if others:
        reason = (
            f"{best.family} has the lowest AIC of {len(others) + 1} families, {best.aic:,.1f}; "
            f"next is {others[0].family}, {others[0].aic:,.1f}"
        )
    notes = fit_notes(best.law, seen, best.family)
    if best.family == "triangular":
        notes += (SHORT_TAIL,)
    return FittedModel(best.family, best.law, values, reason=reason, notes=notes)


def check_families(families: Collection[str] | None = None) -> list[str]:
    """The families to rank, in order of preference."""
    if families is None:
        return list(PARAMETRIC)
    listed = isinstance(families, Collection) and not isinstance(families, str)
    asked: list[Any] = list(families) if listed else [families]
    if not asked or any(family not in PARAMETRIC for family in asked):
        raise InputError(f"families must be some of {', '.join(PARAMETRIC)}; got {asked}.")
    return [family for family in PARAMETRIC if family in asked]


def candidates(seen: Floats, families: Collection[str] | None = None) -> list[Candidate]:
    """Every family that can fit values with none missing, best first."""
    points, counts = np.unique(seen, return_counts=True)
    whole, zero_mass = _is_whole(points), bool(points[0] == 0 and points[-1] > 0)
    found: list[Candidate] = []
    refusals = []
    for family in check_families(families):
        kind = PARAMETRIC[family]
        apart = zero_mass and kind.support != "counts"
        try:
            law = fit_law(seen, family, zero_mass=apart)
        except InputError as error:
            refusals += error.problems
            continue
        score = float(counts @ _log_probabilities(law, points, whole))
        found.append(Candidate(family, law, kind.parameters + apart, score))
    if not found:
        raise InputError(refusals)
    found = _without_limits(found, len(points) - zero_mass, whole)
    best = min(candidate.aic for candidate in found)
    return sorted(found, key=lambda candidate: max(candidate.aic, best + _TIE))


def _without_limits(found: list[Candidate], distinct: int, whole: bool) -> list[Candidate]:
    """Drop fits that only repeat another, or that have more parameters than distinct values."""
    certain = [c for c in found if _apart_from_zero(c.law).sd == 0]
    if certain and not whole:  # A point mass cannot be ranked against a density.
        return certain[:1]
    kept = [
        c
        for c in found
        if c not in certain[1:]
        and not (c.family == "negative_binomial" and isinstance(c.law, Poisson))
        and not (c.family == "triangular" and distinct <= PARAMETRIC["triangular"].parameters)
    ]
    return kept or found


def _is_whole(points: Floats) -> bool:
    return bool(np.all(points == np.round(points)))


def _apart_from_zero(law: Law) -> Law:
    return law.positive if isinstance(law, ZeroInflated) else law


def _log_probabilities(law: Law, points: Floats, whole: bool) -> Floats:
    """Each value's log-probability if ``whole``, otherwise its log-density."""
    if isinstance(law, CountLaw):
        return law._log_mass(points)
    if isinstance(law, ZeroInflated):
        rest = _log_probabilities(law.positive, points[1:], whole)
        return np.append(math.log(law.zero_probability), rest + math.log1p(-law.zero_probability))
    if law.sd == 0:
        return np.zeros_like(points)
    if whole and law.sd < _WIDE_SD:
        start, end = _rounding_interval(law, points)
        upper = points > law.mean
        chances = np.where(upper, law._sf(start) - law._sf(end), law._cdf(end) - law._cdf(start))
    else:
        chances = law._pdf(points)
    return np.log(np.maximum(chances, 1e-300))


def _rounding_interval(law: Law, points: Floats) -> tuple[Floats, Floats]:
    """What rounds to each whole number. Where 0 is not among them, any small demand is 1."""
    is_least_sale = (points == 1) & (points[0] > 0) & (not law.is_discrete)
    return np.where(is_least_sale, 0, points - 0.5), points + 0.5


def _kolmogorov_smirnov(law: Law, seen: Floats) -> tuple[float, float]:
    """The largest distance between the CDFs, and its p-value, given that demand is not zero."""
    has_zeros = seen.min() == 0
    points, counts = np.unique(seen[seen > 0] if has_zeros else seen, return_counts=True)
    law = _apart_from_zero(law)
    if law.sd == 0:
        return 0.0, 1.0
    rounded = law.is_discrete or (_is_whole(points) and law.pdf(points).max() > _VISIBLE_UNIT)
    start, end = _rounding_interval(law, points) if rounded else (points, points)
    left_out = law.mass(0) if has_zeros else 0.0
    before, after = ((law.cdf(x) - left_out) / (1 - left_out) for x in (start, end))
    reached = np.append(0, np.cumsum(counts)) / counts.sum()
    distance = float(max(np.abs(reached[:-1] - before).max(), np.abs(reached[1:] - after).max()))
    return distance, float(special.kolmogorov(math.sqrt(counts.sum()) * distance))
