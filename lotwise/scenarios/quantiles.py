"""Scenario trees that cut a law into clusters of its quantiles."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lotwise.distributions.base import Law, finite_number
from lotwise.distributions.closed_form import Gamma
from lotwise.distributions.restricted import quantile_bands
from lotwise.distributions.scipy_law import as_demand_model
from lotwise.errors import InputError
from lotwise.scenarios.tree import Scenarios
from lotwise.tables.limits import MAX_SCENARIOS


def quantile_scenarios(model: Any, n: int = 12, *, noise: float | None = None) -> Scenarios:
    """Cut a law into ``n`` equally likely clusters, which mix back to the law exactly.

    Parameters
    ----------
    model : law or fitted model
    n : int
        The number of scenarios.
    noise : float, optional
        Variation from period to period that is added to each scenario, as a share of its level:
        0.2 adds an sd of 20%. The scenario is then a gamma law with the cluster's mean.

    Examples
    --------
    >>> tree = quantile_scenarios(Gamma(mean=100, sd=30), n=3)
    >>> [round(demand.mean) for demand in tree.demands]
    [69, 97, 134]
    """
    source = as_demand_model(model)
    if not isinstance(n, int | np.integer) or not 1 <= n <= MAX_SCENARIOS:
        raise InputError(
            f"The number of scenarios must be a whole number from 1 to {MAX_SCENARIOS:,}; got {n}."
        )
    cuts = np.linspace(0, 1, n + 1)
    bands = quantile_bands(source.law, cuts) if n > 1 else [source.law]
    if noise is not None and finite_number("quantile_scenarios", "noise", noise, least=0) > 0:
        bands = [_with_noise(band, noise) for band in bands]
    names = [f"q{k:0{len(str(n))}}" for k in range(1, n + 1)]
    scenarios = dict(zip(names, zip(np.diff(cuts), bands, strict=True), strict=True))
    return Scenarios(scenarios, shared=False, source=source, notes=source.notes)


def _with_noise(band: Law, noise: float) -> Law:
    if band.mean <= 0:
        return band
    return Gamma(mean=band.mean, sd=math.hypot(band.sd, noise * band.mean))
