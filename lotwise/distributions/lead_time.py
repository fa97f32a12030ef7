"""The law of demand over a lead time: a closed form where one exists, otherwise a convolution."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lotwise.distributions.base import Law
from lotwise.distributions.closed_form import MomentLaw
from lotwise.distributions.convolution import discrete_sum, lattice_sum, sum_moments
from lotwise.distributions.counts import CountLaw
from lotwise.distributions.mixture import Mixture
from lotwise.distributions.piecewise import Constant, Discrete
from lotwise.distributions.quadrature import quadrature
from lotwise.distributions.restricted import quantile_bands
from lotwise.distributions.scipy_law import as_demand_model, as_law
from lotwise.errors import InputError
from lotwise.tables.limits import MAX_PERIODS

_MOST_SEPARATE_LEAD_TIMES = 64
_MOST_CLOSED_FORMS = 300
# A tail that reaches further than this many sd would leave the lattice too coarse for the body.
_HEAVY_TAIL = 150


def lead_time_demand(demand: Any, lead_time: Any) -> Law:
    """The law of total demand over a lead time, computed and not sampled.

    With independent periods its mean is E[L] μ and its variance E[L] σ² + Var(L) μ².

    Parameters
    ----------
    demand : law or fitted model
        Demand a period.
    lead_time : number or law
        In periods, whole or not, and independent of demand.

    Examples
    --------
    >>> import lotwise as lw
    >>> lead_time = lw.Discrete(values=[4, 8], probabilities=[0.5, 0.5])
    >>> total = lw.lead_time_demand(lw.Normal(mean=50, sd=5), lead_time)
    >>> total.mean, round(total.sd, 2)
    (300.0, 100.75)
    """
    return as_demand_model(demand).over(as_lead_time(lead_time))


def as_lead_time(value: Any) -> Law:
    """A law of lead time. A trace below zero, as a normal law has, is removed: moments stay."""
    law = as_law(value)
    if law.mean > MAX_PERIODS:
        raise InputError(f"A lead time can be at most {MAX_PERIODS:,} periods; got {law.mean:g}.")
    if law.sd == 0 and law.mean >= 0:
        # Arithmetic such as 0.7 / 0.1 must not cost a whole period when it is rounded down.
        nearly_whole = not law.is_whole and math.isclose(law.mean, round(law.mean), rel_tol=1e-12)
        return Constant(round(law.mean)) if nearly_whole else law
    if law.mean < 0:
        raise InputError(f"A lead time cannot be negative; got {law.mean:g}.")
    if law._range()[0] >= 0:
        return law
    if (negative := law.cdf(0) - law.mass(0)) > (0 if law.is_discrete else 0.01):
        raise InputError(
            f"A lead time cannot be negative, but {law!r} is with probability "
            f"{negative:.2g}. Use a law such as lw.Gamma or lw.Triangular."
        )
    return _not_below_zero(law)


def _not_below_zero(law: Law) -> Law:
    """The law of a (X − c)⁺, with the a and c, near 1 and 0, that keep the mean and the sd."""
    cuts = law.mean / 2 * np.linspace(0, 1, 1001) ** 2
    variation = 2 * law.second_loss(cuts) / law.loss(cuts) ** 2 - 1
    cut = np.interp((law.sd / law.mean) ** 2, variation, cuts)
    none, scale = law.cdf(cut), law.mean / law.loss(cut)
    positive = quantile_bands(law, np.array([none, 1]))[0].piecewise.affine(scale=scale)
    positive = positive.affine(shift=-min(scale * cut, positive.knots[0]))
    return Mixture([0, positive], [none, 1 - none])


def lengthened(lead_time: Law, periods: float) -> Law:
    """The law of ``lead_time`` + ``periods``."""
    if lead_time.sd == 0:
        return Constant(lead_time.mean + periods)
    return lead_time.piecewise.affine(shift=periods)


def whole_part(lead_time: Law) -> Law:
    """The law of the number of whole periods in ``lead_time``."""
    if lead_time.sd == 0:
        return Constant(math.floor(lead_time.mean))
    low, high = lead_time._range()
    counts = np.arange(math.floor(low), math.floor(high) + 1.0)
    reached = lead_time.sf(counts) + lead_time.mass(counts)
    shares = -np.diff(np.append(reached, 0))
    return Discrete(values=counts[shares > 1e-12], probabilities=shares[shares > 1e-12])


def independent_sum(demand: Law, lead_time: Law) -> Law:
    """Total demand over ``lead_time`` when periods are independent."""
    if lead_time.sd == 0:
        return _fixed_sum(demand, lead_time.mean)
    if demand.sd == 0 and demand.mean >= 0:
        return lead_time.piecewise.affine(scale=demand.mean) if demand.mean else Constant(0)
    closed = isinstance(demand, MomentLaw | CountLaw)
    if lead_time.is_discrete:
        count = len(lead_time.piecewise.knots)
        separate = count <= (_MOST_CLOSED_FORMS if closed else _MOST_SEPARATE_LEAD_TIMES)
    else:
        count = _overlapping_count(demand, lead_time)
        separate = closed and count <= _MOST_CLOSED_FORMS
    if not separate:
        return _convolved(demand, lead_time)
    times, weights = quadrature(lead_time, count)
    return Mixture([_fixed_sum(demand, float(time)) for time in times], weights)


def _overlapping_count(demand: Law, lead_time: Law) -> int:
    """How many lead times it takes for their demands to blend into a smooth law."""
    low, high = lead_time._range()
    span = min(high - low, 10 * lead_time.sd)
    narrowest = demand.sd * math.sqrt(max(lead_time.mean - 2 * lead_time.sd, lead_time.mean / 8))
    return 6 + math.ceil(min(1.2 * span * abs(demand.mean) / max(narrowest, 1e-300), 1e6))


def _fixed_sum(demand: Law, periods: float) -> Law:
    if periods == 0 or (demand.mean == 0 and demand.sd == 0):
        return Constant(0)
    if periods == 1:
        return demand
    if demand.sd == 0:
        return Constant(demand.mean * periods)
    total = demand._sum_of(periods)
    if total is None and periods.is_integer() and demand.is_discrete:
        total = discrete_sum(demand.piecewise, int(periods))
    return _convolved(demand, Constant(periods)) if total is None else total


def _convolved(demand: Law, lead_time: Law) -> Law:
    low, high = demand._range()
    # A long tail below zero, as Student's t has, would take up the whole lattice.
    low = max(low, min(demand.mean - _HEAVY_TAIL / 3 * demand.sd, -demand.sd))
    cut = demand.mean + _HEAVY_TAIL / 3 * demand.sd
    if high <= demand.mean + _HEAVY_TAIL * demand.sd or (rare := demand.sf(cut)) > 1e-4:
        return lattice_sum(demand, lead_time, low, high)
    if rare < 1e-11:
        return lattice_sum(demand, lead_time, low, cut)
    # So rare a value comes at most once in a lead time, and dwarfs the other periods.
    body, tail = quantile_bands(demand, np.array([0, 1 - rare, 1]))
    usual = independent_sum(body, lead_time)
    chance = -math.expm1(-rare * lead_time.mean)
    mean, sd = sum_moments(demand, lead_time)
    extreme_mean = (mean - (1 - chance) * usual.mean) / chance
    explained = (1 - chance) * (usual.variance + chance * (extreme_mean - usual.mean) ** 2)
    table = tail.piecewise
    stretch = math.sqrt(max(sd**2 - explained, 0) / chance) / table.sd if table.sd else 1.0
    stretch = min(max(stretch, 0.5), 1.5)
    extreme = table.affine(scale=stretch, shift=extreme_mean - stretch * table.mean)
    return Mixture([usual, extreme], [1 - chance, chance])
