"""The rule that picks each product's model, applied to a batch of products."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.distributions.counts import CountLaw
from lotwise.estimation.auto.filtering import Series
from lotwise.estimation.auto.intermittent import SalesOutlook
from lotwise.estimation.auto.levels import (
    ASSUMED_VARIATION,
    Level,
    Seasons,
    could_be_poisson,
    find_seasons,
    fit_levels,
)
from lotwise.estimation.auto.model import AutoModel
from lotwise.estimation.auto.outlook import Outlook
from lotwise.estimation.auto.peaks import peaks_seen_once
from lotwise.estimation.auto.preparing import FEWEST_VALUES, Product
from lotwise.estimation.auto.seasons import Cycle
from lotwise.estimation.auto.sizes import sales_outlooks
from lotwise.estimation.auto.spikes import SpikedOutlook, find_spikes
from lotwise.estimation.parametric import rounded
from lotwise.tables.wording import count

PEAK = "last year's peak is taken to be as likely to return as not"
SPIKE = "a period far above the rest is taken to recur; blank it if it was an error or a one-off"

#: By a common rule, sales over 1.32 periods apart are intermittent.
_INTERMITTENT = 1 - 1 / 1.32
#: Around a steady level, even this share of zeros is worth a point mass.
_SOME_ZEROS = 0.05
_FEWEST_PERIODS_A_YEAR_FOR_PEAKS = 12

_FINDINGS = {
    "steady": "No drift, trend or autocorrelation forecasts its past better than a steady level",
    "drifting": "A drifting level forecasts its past best",
    "trend": "A trend forecasts its past best",
    "autoregressive": "Swings that fade back to the mean forecast its past best",
}


@dataclass(frozen=True)
class _Finding:
    name: str
    reason: str
    outlooks: Sequence[Any]
    forecasts: Floats | float = math.nan
    notes: tuple[str, ...] = ()
    counts_sales: bool = False
    knows_the_year: bool = False


def choose_models(
    products: Sequence[Product], cycles: Sequence[Cycle], horizon: int
) -> list[AutoModel]:
    """A model for each product. No product's numbers affect another's."""
    findings = _findings(products, cycles)
    # What looks like a spike may be a holiday, so the year's pattern is looked for first.
    spiked = {
        row: spikes
        for row, product in enumerate(products)
        if not findings[row].knows_the_year and len(spikes := find_spikes(product.demand))
    }
    if spiked:
        calm = _findings([_without(products[row], at) for row, at in spiked.items()], cycles)
        for (row, spikes), finding in zip(spiked.items(), calm, strict=True):
            findings[row] = _with_spikes(finding, products[row].demand, spikes)
    return [_model(*pair, horizon) for pair in zip(products, findings, strict=True)]


def _findings(products: Sequence[Product], cycles: Sequence[Cycle]) -> list[_Finding]:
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
        if level.dynamics.kind != "steady"
        or seasons.patterns[row]
        or zeros[row] < _SOME_ZEROS
        or isinstance(products[row].law, CountLaw)
    }
    peaks = _peak_outlooks(products, units, seasons, list(levels), cycles)
    sparse = [row for row in range(len(products)) if row not in levels]
    sales = sales_outlooks(
        series.take(np.array(sparse, dtype=int)),
        units[sparse],
        [products[row].whole for row in sparse],
        [seasons.patterns[row] for row in sparse],
    )
    by_row = dict(zip(sparse, sales, strict=True))
    findings = []
    for row, product in enumerate(products):
        patterns = seasons.patterns[row]
        if row in by_row:
            finding = _intermittent(by_row[row], zeros[row])
        elif row in peaks:
            finding = _with_peak(*peaks[row])
        else:
            outlook = _outlook(product, units[row], levels[row], [*patterns.values()])
            finding = _regular(levels[row], outlook)
        repeats = "".join(f" A {season} pattern repeats." for season in patterns)
        findings.append(
            replace(
                finding,
                name="+".join([finding.name, *patterns]),
                reason=finding.reason + repeats,
                forecasts=units[row] * finding.forecasts,
                knows_the_year=row in peaks or "yearly" in patterns,
            )
        )
    return findings


def _model(product: Product, finding: _Finding, horizon: int) -> AutoModel:
    fitted = np.full(len(product.history), np.nan)
    fitted[-len(product.demand) :] = finding.forecasts
    return AutoModel(
        finding.name,
        finding.outlooks,
        law=product.law,
        history=product.history,
        fitted=fitted,
        horizon=horizon,
        whole=product.whole if finding.counts_sales else product.has_small_counts,
        reason=finding.reason,
        notes=product.notes + finding.notes,
    )


def _without(product: Product, spikes: np.ndarray) -> Product:
    demand = product.demand.copy()
    demand[spikes] = np.nan
    return replace(product, demand=demand)


def _with_spikes(calm: _Finding, demand: Floats, spikes: np.ndarray) -> _Finding:
    height = f"{count(len(spikes), 'period')} of up to {demand[spikes].max():,.10g}"
    return replace(
        calm,
        name=f"{calm.name}+spike",
        reason=f"{calm.reason} That leaves out {height}, far above the rest.",
        outlooks=[SpikedOutlook.of(outlook, demand, spikes) for outlook in calm.outlooks],
        notes=(*calm.notes, SPIKE),
    )


def _intermittent(outlook: SalesOutlook, zeros: float) -> _Finding:
    reason = (
        f"{zeros:.0%} of its periods have no sale, so the chance of a sale (now "
        f"{outlook.chance:.0%}) and its size ({rounded(outlook.size)}) are learnt apart."
    )
    name = "intermittent" if zeros > _INTERMITTENT else "steady+zero"
    return _Finding(name, reason, [outlook], counts_sales=True)


def _regular(level: Level, outlook: Outlook) -> _Finding:
    kind = level.dynamics.kind
    margin = f" (BIC {level.advantage:,.1f} below a steady level's)" if kind != "steady" else ""
    return _Finding(kind, f"{_FINDINGS[kind]}{margin}.", [outlook], level.forecasts)


def _with_peak(level: Level, returning: Outlook) -> _Finding:
    calm = _regular(level, replace(returning, patterns=returning.patterns[:-1], peak_error=0.0))
    reason = f"{calm.reason} Its first year had a peak that may return."
    outlooks = [returning, *calm.outlooks]
    return _Finding(f"{calm.name}+peak", reason, outlooks, calm.forecasts, (PEAK,))


def _outlook(product: Product, unit: float, level: Level, patterns: list[Floats]) -> Outlook:
    if level.errors < FEWEST_VALUES - 1.5:
        dispersion = (level.errors * level.dispersion + ASSUMED_VARIATION**2) / (level.errors + 1)
    else:
        # The variance of Student's t: the errors' own variance is only an estimate.
        dispersion = level.dispersion * level.errors / (level.errors - 2)
    one_step = dispersion * unit * level.dynamics.covariance(1)[0, 0]
    counts = product.has_small_counts and could_be_poisson(one_step, level.errors)
    skew = 1.0 if counts else level.skew
    return Outlook(level.dynamics, unit, tuple(patterns), dispersion, skew, counts)


def _peak_outlooks(
    products: Sequence[Product],
    units: Floats,
    seasons: Seasons,
    rows: list[int],
    cycles: Sequence[Cycle],
) -> dict[int, tuple[Level, Outlook]]:
    """For products with under two years: the outlook if the first year's peaks are seasonal."""
    year = next((cycle.length for cycle in cycles if cycle.name == "yearly"), 0)
    if year < _FEWEST_PERIODS_A_YEAR_FOR_PEAKS:
        return {}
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
    outlooks = {}
    for (row, peaks), level in zip(found.items(), fit_levels(calm), strict=True):
        patterns = [*seasons.patterns[row].values(), peaks.coming]
        outlook = _outlook(products[row], units[row], level, patterns)
        outlooks[row] = level, replace(outlook, peak_error=ASSUMED_VARIATION)
    return outlooks
