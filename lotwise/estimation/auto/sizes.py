"""Learn an intermittent product's sizes of sale, and join them to its chance of a sale."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.estimation.auto.dynamics import Smoothed
from lotwise.estimation.auto.filtering import DRIFTING, STEADY, Series
from lotwise.estimation.auto.intermittent import SalesOutlook, sale_chances
from lotwise.estimation.auto.levels import ASSUMED_VARIATION, could_be_poisson, fit_levels
from lotwise.estimation.auto.outlook import VARIANCE_POWER


def sales_outlooks(
    series: Series, units: Floats, whole: Sequence[bool], patterns: Sequence[dict[str, Floats]]
) -> list[SalesOutlook]:
    """An outlook for each row of ``series``, which counts demand in that row's ``units``.

    The sizes are a series of their own, with a steady or a drifting level.
    """
    if not len(units):
        return []
    sizes = np.where(series.demand > 0, series.demand, np.nan)
    typical = np.nanmean(sizes, axis=1)
    levels = fit_levels(Series(sizes / typical[:, None], np.ones_like(sizes)), (STEADY, *DRIFTING))
    chances = sale_chances(series)
    outlooks = []
    for row, level in enumerate(levels):
        state = level.dynamics
        assert isinstance(state, Smoothed)
        unit, least, chance = units[row] * typical[row], float(whole[row]), float(chances.mean[row])
        # A few sizes say little about the next, so one imagined sale has the assumed variation.
        # It fades fast where every sale has had the same size.
        doubt = 1 if level.dispersion > 1e-9 else 1 / (level.errors + 1) ** 2
        # Where units are asked for one at a time, two sometimes fall in one period.
        size = max(unit * state.level, least * (1 + doubt * chance / 2))
        measured = unit**2 * level.dispersion * (size / unit) ** VARIANCE_POWER
        assumed = (size - least) * (least + ASSUMED_VARIATION**2 * (size - least))
        sales = level.errors + 1
        variance = (level.errors * measured + doubt * assumed) / (sales + doubt)
        if least and could_be_poisson(variance / (size - least), level.errors):
            variance = max(variance, size - least)
        outlooks.append(
            SalesOutlook(
                chance=chance,
                evidence=float(chances.evidence[row]),
                size=size,
                size_variance=variance * state.structure.noise,
                size_error=variance * state.level_variance,
                least=least,
                patterns=tuple(patterns[row].values()),
            )
        )
    return outlooks
