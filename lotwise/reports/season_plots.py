"""Plots of a replayed selling season."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.models.season import SeasonComparison, SeasonRun
from lotwise.reports.plots.canvas import COLOURS, axes, label, line_style
from lotwise.tables.wording import some

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_season_costs", "plot_season_shipments", "plot_season_stock"]

_RETAILERS_SHOWN = 6
_MOST_TICKS = 13
_LEGEND_ROWS = 18
_PLAIN = "{x:,.12g}"


def plot_season_stock(
    run: SeasonRun, retailers: Sequence[Any] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Stock at the end of each period, with a cross where sales were lost.

    ``retailers`` defaults to six that span the range of demand.
    """
    ax, names = axes(ax), _chosen(run, retailers)
    periods = np.arange(len(run.stock))
    lines = [
        ax.plot(periods, run.stock[name], marker="o", markersize=3, **line_style(place))[0]
        for place, name in enumerate(names)
    ]
    labels = [label(name) for name in names]
    short = np.flatnonzero((run.lost[names] > 0).any(axis=1))
    if short.size:
        lines += ax.plot(short, np.zeros(short.size), "kx", clip_on=False, zorder=3)
        labels.append("sales lost")
    ax.set(ylabel="Stock at the end of the period (units)", title=f"Stock: {run.policy} policy")
    ax.set_ylim(bottom=0)
    _label(ax, run.stock.index, lines, labels)
    return ax


def plot_season_shipments(
    run: SeasonRun, retailers: Sequence[Any] | None = None, *, ax: Axes | None = None
) -> Axes:
    """The units sent before each period. ``retailers`` is as in `plot_season_stock`."""
    ax, names = axes(ax), _chosen(run, retailers)
    width = 0.8 / len(names)
    first = np.arange(len(run.shipments)) - 0.4 + width / 2
    bars = [
        ax.bar(
            first + place * width, run.shipments[name], width, color=COLOURS[place % len(COLOURS)]
        )
        for place, name in enumerate(names)
    ]
    ax.set(ylabel="Sent before the period (units)", title=f"Shipments: {run.policy} policy")
    _label(ax, run.shipments.index, bars, [label(name) for name in names])
    return ax


def plot_season_costs(comparison: SeasonComparison, *, ax: Axes | None = None) -> Axes:
    """Each policy's cost, split into returns, shortages and shipments."""
    ax, runs = axes(ax), comparison.runs.values()
    parts = {
        "returns": [run.season.overstock_cost * run.returns for run in runs],
        "shortages": [run.season.understock_cost * run.shortages for run in runs],
        "shipments": [run.season.shipment_cost * run.shipment_count for run in runs],
    }
    total = np.zeros(len(runs))
    for (name, costs), colour in zip(parts.items(), COLOURS, strict=False):
        bars = ax.barh(list(comparison.runs), costs, left=total, label=name, color=colour)
        total = total + costs
    ax.bar_label(bars, [f"{cost:,.0f}" for cost in total], padding=3)
    ax.set(xlabel="Cost of the season (currency units)", ylabel="Policy", title="Cost by policy")
    ax.xaxis.set_major_formatter(_PLAIN)
    ax.locator_params(axis="x", nbins=5)
    ax.set_xlim(0, 1.22 * total.max() or 1)
    ax.yaxis.set_inverted(True)
    ax.legend(frameon=False, fontsize="small")
    return ax


def _chosen(run: SeasonRun, retailers: Sequence[Any] | None) -> list[Any]:
    if retailers is None:
        by_size = (run.sold + run.lost).sum().sort_values(ascending=False, kind="stable").index
        places = np.linspace(0, len(by_size) - 1, _RETAILERS_SHOWN).round().astype(int)
        return list(by_size[np.unique(places)])
    names = [retailers] if isinstance(retailers, str | int) else list(retailers)
    if not names or any(name not in run.stock.columns for name in names):
        raise InputError(f"Choose retailers among {some(run.stock.columns)}; got {names}.")
    return names


def _label(ax: Axes, periods: pd.Index, artists: Sequence[Any], names: list[str]) -> None:
    """The periods along the bottom, plain numbers up the side, and the legend clear of the data."""
    legend = ax.legend(
        artists,
        [""] * len(names),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        ncols=-(-len(names) // _LEGEND_ROWS),
        frameon=False,
        fontsize="small",
    )
    # Some versions of matplotlib drop a label that starts with an underscore.
    for shown, name in zip(legend.get_texts(), names, strict=True):
        shown.set_text(name)
    ax.yaxis.set_major_formatter(_PLAIN)
    ticks = np.arange(0, len(periods), -(-len(periods) // _MOST_TICKS))
    labels = [label(period).removesuffix(" 00:00:00") for period in periods[ticks]]
    slanted = max(map(len, labels)) > 4
    ax.set_xticks(ticks, labels, rotation=45 * slanted, ha="right" if slanted else "center")
    ax.set_xlabel(label(periods.name or "period").capitalize())
