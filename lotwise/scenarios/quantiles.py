"""Scenario trees that cut a law into clusters of its quantiles."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lotwise.distributions.base import Law, Seed, finite_number
from lotwise.distributions.closed_form import Gamma
from lotwise.distributions.piecewise import Constant
from lotwise.distributions.restricted import quantile_bands
from lotwise.distributions.scipy_law import as_demand_model
from lotwise.errors import InputError
from lotwise.estimation.arguments import one_of
from lotwise.estimation.parametric import rounded
from lotwise.scenarios.cuts import METHODS, cluster_cuts
from lotwise.scenarios.sources import numbered, period_law, scenario_count, source_notes
from lotwise.scenarios.tree import Scenarios

NO_DEMAND = "a scenario whose mean is below zero is planned as no demand"


def quantile_scenarios(
    model: Any,
    n: int = 12,
    *,
    method: str = "equal",
    noise: float | None = None,
    centile: float | None = None,
    seed: Seed = 0,
) -> Scenarios:
    """Cut one period's law into ``n`` clusters, which mix back to the law exactly.

    Each scenario is a level of demand that lasts: its periods are draws from its cluster.

    Parameters
    ----------
    model : law or fitted model
    n : int
        The number of scenarios. Unless they are equally likely, a law with fewer than ``n``
        values gets one for each value.
    method : {"equal", "distortion", "random"}
        Equally likely clusters; those with the least mean squared distance from demand to its
        cluster's mean; or the randomised clustering of Rojas (2017), which uses ``seed``.
    noise : float, optional
        Variation from period to period that is added to each scenario, as a share of its level:
        0.2 adds an sd of 20%. The scenario is then a gamma law with the cluster's mean.
    centile : float, optional
        In percent. Moves every scenario by the distance from the law's mean to this centile:
        5 and 95 are the low and high cases of Rojas (2017). None goes below zero, so the mean of
        a low case can stay above its centile; a note then gives it.

    Examples
    --------
    >>> tree = quantile_scenarios(Gamma(mean=100, sd=30), n=3)
    >>> [round(demand.mean) for demand in tree.demands]
    [69, 97, 134]
    >>> quantile_scenarios(Gamma(mean=100, sd=30), n=3, method="distortion").probabilities.round(2)
    array([0.38, 0.44, 0.18])
    """
    source = as_demand_model(model)
    law = period_law(source)
    cuts = cluster_cuts(law, scenario_count(n), one_of("method", method, METHODS), seed)
    bands = quantile_bands(law, cuts) if len(cuts) > 2 else [law]
    notes = source_notes(source, n)
    if centile is not None:
        level = law.ppf(_as_percent(centile) / 100)
        bands = [_moved(band, level - law.mean) for band in bands]
        note = f"scenarios are moved to centile {centile:g} of demand, {rounded(level)}"
        if min(means := [band.mean for band in bands]) < 0:
            mean = float(np.diff(cuts) @ np.maximum(means, 0))
            note += f", but none goes below zero, so their mean is {rounded(mean)}"
        notes += (note,)
    if any(band.mean <= 0 and (band.mean < 0 or band.sd > 0) for band in bands):
        # Plain clusters stay as they are, so that they mix back; a problem plans them as none.
        if centile is not None or noise:
            bands = [band if band.mean > 0 else Constant(0) for band in bands]
        notes += (NO_DEMAND,)
    if noise is not None and finite_number("quantile_scenarios", "noise", noise, least=0) > 0:
        bands = [_with_noise(band, noise) for band in bands]
    scenarios = numbered("q", np.diff(cuts), bands)
    return Scenarios(scenarios, shared=False, source=source, notes=notes)


def _as_percent(centile: Any) -> float:
    percent = finite_number("quantile_scenarios", "centile", centile)
    if not 1 <= percent < 100:
        raise InputError(f"centile is in percent, from 1 to under 100, such as 95; got {centile}.")
    return percent


def _moved(band: Law, distance: float) -> Law:
    """``band`` with its mean moved; it shrinks towards 0 where a shift would take it below."""
    mean = band.mean + distance
    if band.sd == 0 or mean <= 0:
        return Constant(mean)
    table = band.piecewise
    if 0 <= table.knots[0] < -distance:
        return table.affine(scale=mean / band.mean)
    return table.affine(shift=distance)


def _with_noise(band: Law, noise: float) -> Law:
    if band.mean == 0:
        return band
    return Gamma(mean=band.mean, sd=math.hypot(band.sd, noise * band.mean))
