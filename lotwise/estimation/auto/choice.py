"""The rule that picks each product's model, applied to a batch of products."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.estimation.auto.dynamics import Smoothed
from lotwise.estimation.auto.filtering import DRIFTING, STEADY, Series
from lotwise.estimation.auto.intermittent import SalesOutlook, sale_chances
from lotwise.estimation.auto.levels import Level, Seasons, find_seasons, fit_levels
from lotwise.estimation.auto.model import AutoModel
from lotwise.estimation.auto.outlook import VARIANCE_POWER, Outlook
from lotwise.estimation.auto.peaks import peaks_seen_once
from lotwise.estimation.auto.preparing import FEWEST_VALUES, Product
from lotwise.estimation.auto.seasons import Cycle

PEAK = "last year's peak is taken to be as likely to return as not"

#: Demand is intermittent when sales are over 1.32 periods apart (Syntetos, Boylan and Croston, 2005).
_INTERMITTENT = 1 - 1 / 1.32
#: Around a steady level, even this share of zeros is worth a point mass.
_SOME_ZEROS = 0.05
#: The sd over the mean that is assumed of a very short history, and of a peak's height.
_ASSUMED_VARIATION = 0.5

_FINDINGS = {
    "steady": "No drift, trend or autocorrelation forecasts its past better than a steady level",
    "drifting": "A drifting level forecasts its past best",
    "trend": "A trend forecasts its past best",
    "autoregressive": "Swings that fade back to the mean forecast its past best",
}


def choose_models(
    products: Sequence[Product], cycles: Sequence[Cycle], horizon: int
) -> list[AutoModel]:
    """A model for each product. No product's numbers affect another's."""
    units = np.array([np.nanmean(product.demand) for product in products])
    seasons = find_seasons(np.array([p.demand for p in products]) / units[:, None], cycles)
    series = seasons.series
    # A zero on a closed day or out of season is not intermittence.
    zeros = (series.index * (series.demand == 0)).sum(axis=1)
    zeros /= (series.index * series.seen).sum(axis=1)
    dense = np.flatnonzero(zeros <= _INTERMITTENT)
    levels = {
        row: level
        for row, level in zip(dense.tolist(), fit_levels(series.take(dense)), strict=True)
        if zeros[row] < _SOME_ZEROS or level.dynamics.kind != "steady" or seasons.patterns[row]
    }
    peaks = _peak_outlooks(products, units, seasons, list(levels), cycles)
    sparse = [row for row in range(len(products)) if row not in levels]
    sales = _sales_outlooks(products, units, seasons, sparse)

    models = []
    for row, product in enumerate(products):
        outlooks: list[Outlook | SalesOutlook]
        fitted = np.full(len(product.history), np.nan)
        if level := levels.get(row):
            outlooks = [_outlook(product, units[row], level, [*seasons.patterns[row].values()])]
            outlooks += [peaks[row]] if row in peaks else []
            fitted[-len(level.forecasts) :] = units[row] * level.forecasts
            name, reason = level.dynamics.kind, _FINDINGS[level.dynamics.kind]
            reason += (
                f" (BIC {level.advantage:,.1f} below a steady level)." if level.advantage else "."
            )
        else:
            outlook, fitted[-len(product.demand) :] = sales[row]
            name, outlooks = "intermittent", [outlook]
            reason = (
                f"{zeros[row]:.0%} of its periods have no sale, so the chance of a sale (now "
                f"{outlook.chance:.0%}) and its size ({outlook.size:,.3g}) are learnt apart."
            )
        for season in seasons.patterns[row]:
            reason += f" A {season} pattern repeats."
        models.append(
            AutoModel(
                "+".join([name, *seasons.patterns[row], *["peak"] * (row in peaks)]),
                outlooks,
                law=product.law,
                history=product.history,
                fitted=fitted,
                horizon=horizon,
                whole=product.has_small_counts if level else product.whole,
                reason=reason + " Its first year had a peak that may return." * (row in peaks),
                notes=product.notes + (PEAK,) * (row in peaks),
            )
        )
    return models


def _outlook(product: Product, unit: float, level: Level, patterns: list[Floats]) -> Outlook:
    if level.errors < FEWEST_VALUES - 1.5:
        dispersion = (level.errors * level.dispersion + _ASSUMED_VARIATION**2) / (level.errors + 1)
    else:
        # The variance of Student's t: the errors' own variance is only an estimate.
        dispersion = level.dispersion * level.errors / (level.errors - 2)
    one_step = dispersion * unit * level.dynamics.covariance(1)[0, 0]
    counts = product.has_small_counts and _could_be_poisson(one_step, level.errors)
    skew = 1.0 if counts else level.skew
    return Outlook(level.dynamics, unit, tuple(patterns), dispersion, skew, counts)


def _could_be_poisson(variance_over_mean: float, errors: float) -> bool:
    """Whether counts vary as much as a Poisson law's, within two standard errors."""
    return variance_over_mean > math.exp(-2 * math.sqrt(2 / max(errors, 1)))


def _peak_outlooks(
    products: Sequence[Product],
    units: Floats,
    seasons: Seasons,
    rows: list[int],
    cycles: Sequence[Cycle],
) -> dict[int, Outlook]:
    """For products with under two years: the outlook if the first year's peaks are seasonal."""
    year = next((cycle.length for cycle in cycles if cycle.name == "yearly"), 0)
    series = seasons.series
    age = series.demand.shape[1] - series.seen.argmax(axis=1)
    found = {
        row: peaks
        for row in rows
        if year <= age[row] < 2 * year
        and (peaks := peaks_seen_once(series.demand[row] / series.index[row], year))
    }
    if not found:
        return {}
    calm = Series(
        np.array([np.where(p.first_year, np.nan, series.demand[row]) for row, p in found.items()]),
        np.array([series.index[row] * peaks.past for row, peaks in found.items()]),
    )
    return {
        row: replace(
            _outlook(products[row], units[row], level, [*seasons.patterns[row].values(), p.coming]),
            peak_error=_ASSUMED_VARIATION,
        )
        for (row, p), level in zip(found.items(), fit_levels(calm), strict=True)
    }


def _sales_outlooks(
    products: Sequence[Product], units: Floats, seasons: Seasons, rows: list[int]
) -> dict[int, tuple[SalesOutlook, Floats]]:
    """Each intermittent product's outlook and one-step forecasts."""
    if not rows:
        return {}
    series = seasons.series.take(np.array(rows))
    sizes = np.where(series.demand > 0, series.demand, np.nan)
    typical = np.nanmean(sizes, axis=1)
    levels = fit_levels(Series(sizes / typical[:, None], np.ones_like(sizes)), (STEADY, *DRIFTING))
    # A season may act through the size of a sale or its chance; the chance carries all of it.
    chances = sale_chances(series)
    outlooks = {}
    for position, (row, level) in enumerate(zip(rows, levels, strict=True)):
        assert isinstance(state := level.dynamics, Smoothed)
        unit, least = units[row] * typical[position], float(products[row].whole)
        size = max(unit * state.level, least)
        variance = unit**2 * level.dispersion * (size / unit) ** VARIANCE_POWER
        # One imagined sale from a geometric or exponential law: a few sizes say little about the
        # next. It fades fast where every sale has had the same size.
        doubt = 1 if level.dispersion > 1e-9 else 1 / (level.errors + 1) ** 2
        size += least * doubt / (2 * (level.errors + 2))
        variance = (level.errors * variance + doubt * size * (size - least)) / (
            level.errors + doubt
        )
        if least and _could_be_poisson(variance / (size - least), level.errors):
            variance = max(variance, size - least)
        outlook = SalesOutlook(
            float(chances.mean[position]),
            float(chances.evidence[position]),
            size,
            variance * state.structure.noise,
            variance * state.level_variance,
            least,
            tuple(seasons.patterns[row].values()),
        )
        outlooks[row] = outlook, np.nan
    return outlooks
