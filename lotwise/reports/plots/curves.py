"""Cost against the budget, the service level and the number of scenarios."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.estimation.arguments import one_of
from lotwise.evaluation.studies.arguments import check_study
from lotwise.reports.plots import canvas
from lotwise.reports.plots.canvas import COST, GREY, RED, label, line_style, marker
from lotwise.reports.plots.replays import SERVICE_MEASURES

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_budget_curve(
    curve: pd.DataFrame, *, shadow_prices: bool = True, ax: Axes | None = None
) -> Axes:
    """The least cost at each budget of ``lw.budget_curve``, and shadow prices on a second axis."""
    check_study(curve, "budget_curve", ["budget", "cost", "shadow_price"])
    ax, keys = _costs(curve, "budget", {"cost": "cost"}, ax)
    ax.set_xlabel("Budget (currency units)")
    canvas.tick_amounts(ax.xaxis)
    if shadow_prices and curve.shadow_price.notna().any():
        right, priced = ax.twinx(), curve.dropna(subset="shadow_price").sort_values("budget")
        (line,) = right.plot(priced.budget, priced.shadow_price, "s", ms=4, **line_style(1))
        right.set_ylabel("Saved a year by one more unit of budget")
        canvas.tick_amounts(right.yaxis)
        keys.insert(1, (line, "shadow price (right axis)"))
    canvas.title(ax, "Cost against budget", keys)
    return ax


def plot_service_curve(curve: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The least cost, and its parts, at each target of ``lw.service_curve``."""
    parts = {f"annual_{part}": part for part in ("holding", "ordering", "shortage")}
    check_study(curve, "service_curve", ["measure", "target", "cost", *parts])
    lines = {column: part for column, part in parts.items() if (curve[column] > 0).any()}
    ax, keys = _costs(curve, "target", {"cost": "total"} | lines, ax)
    ax.set_xlabel(f"Target {SERVICE_MEASURES[curve.measure.iloc[0]]} of every product")
    ax.set_ylim(bottom=0)
    canvas.tick_shares(ax.xaxis)
    canvas.title(ax, "Cost against service level", keys)
    return ax


def _costs(
    curve: pd.DataFrame, along: str, lines: dict[str, str], ax: Axes | None
) -> tuple[Axes, list[tuple[Any, str]]]:
    """Points without a plan are crosses on the foot of the plot, where they suggest no cost."""
    planned, missing = curve.dropna(subset="cost").sort_values(along), curve[curve.cost.isna()]
    if planned.empty:
        raise InputError(f"No {along} of this curve allows a plan; its note column says why.")
    ax, keys = canvas.axes(ax), []
    for position, (column, words) in enumerate(lines.items()):
        style: dict[str, Any] = line_style(position) | {"marker": marker(position), "markersize": 4}
        keys.append((ax.plot(planned[along], planned[column], **style)[0], words))
    if len(missing):
        foot: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        (crosses,) = ax.plot(missing[along], np.zeros(len(missing)), "x", color=RED, **foot)
        keys.append((crosses, "no plan"))
    ax.set_ylabel(COST)
    canvas.tick_amounts(ax.yaxis)
    return ax, keys


def plot_scenario_curve(
    curve: pd.DataFrame, *, measure: str = "true_cost", ax: Axes | None = None
) -> Axes:
    """Cost against the number of scenarios, from ``lw.scenario_curve``.

    A line is a method's median over its replications, and the shade is their range. A plan that
    never orders a product has no finite cost: its size of tree is marked at the top.

    Parameters
    ----------
    measure : {"true_cost", "tree_cost", "gap"}
        What each plan costs on the fine tree, what its own tree says, or the share that it loses.
    """
    headings = {
        "true_cost": "Cost of each plan on the fine tree",
        "tree_cost": "Cost that each tree promises",
        "gap": "Cost above the fine tree's optimum",
    }
    one_of("measure", measure, tuple(headings))
    check_study(curve, "scenario_curve", ["method", "scenarios", "optimum", measure])
    ax, keys, finite = canvas.axes(ax), list[tuple[Any, str]](), np.isfinite(curve[measure])
    for position, (method, rows) in enumerate(curve[finite].groupby("method", sort=False)):
        spread = rows.groupby("scenarios")[measure].agg(["min", "median", "max"])
        style = line_style(position)
        ax.fill_between(
            spread.index, spread["min"], spread["max"], color=style["color"], alpha=0.15, lw=0
        )
        (line,) = ax.plot(spread["median"], marker=marker(position), markersize=4, **style)
        keys.append((line, label(method)))
    if not finite.all():
        sizes = curve.scenarios[~finite].unique()
        top: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        keys.append((ax.plot(sizes, np.ones(len(sizes)), "x", color=RED, **top)[0], "infinite"))
    if measure == "gap":
        ax.set_ylabel("Share of the plan's cost")
        canvas.tick_shares(ax.yaxis)
    else:
        optima = [ax.axhline(cost, color=GREY, lw=1, zorder=1) for cost in curve.optimum.unique()]
        keys.append((optima[0], "optimum"))
        ax.set_ylabel(COST)
        canvas.tick_amounts(ax.yaxis)
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:,g}")
    ax.set_xlabel("Scenarios a product")
    canvas.title(ax, headings[measure], keys)
    return ax
