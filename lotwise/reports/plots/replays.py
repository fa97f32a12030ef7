"""Stock and service in a simulation or a backtest."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.estimation.arguments import one_of
from lotwise.evaluation.backtesting.result import Backtest
from lotwise.evaluation.simulation.result import Simulation
from lotwise.reports.number_text import percent
from lotwise.reports.plots import canvas
from lotwise.reports.plots.canvas import BLUE, GREEN, GREY, ORANGE, PALE, RED, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SERVICE_MEASURES = {"fill_rate": "fill rate", "cycle_service": "cycle service"}
_MOST_TICKS = 10
_MOST_DOTS_AS_VECTORS = 500


def plot_stock(
    result: Simulation | Backtest,
    item: Any = None,
    *,
    policy: str | None = None,
    replication: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """One product's closing stock and demand, period by period, with its orders and shortages.

    Parameters
    ----------
    result : Simulation or Backtest
        A simulation must have kept ``paths``.
    item : optional
        The product's name; by default the costliest.
    policy : str, optional
        Of a backtest; by default "lotwise".
    replication : int
        Of a simulation, from 0.
    """
    canvas.require(result, Simulation | Backtest, "the result of lw.simulate or lw.backtest")
    if isinstance(result, Backtest):
        path, heading = _backtested(result, item, policy)
    else:
        path, heading = _simulated(result, item, replication)
    ax, periods = canvas.axes(ax), np.arange(len(path))
    demand = ax.stairs(path.demand, np.arange(len(path) + 1) - 0.5, fill=True, color=PALE)
    (stock,) = ax.plot(periods, path.stock, color=BLUE, lw=1.5 if len(path) < 200 else 1)
    ax.axhline(0, color=GREY, linewidth=0.8)
    keys: list[tuple[Any, str]] = [(stock, "closing stock"), (demand, "demand")]
    events = (("ordered", "^", GREEN, "order placed"), ("short", "x", RED, "shortage"))
    for column, sign, colour, words in events:
        if (when := path[column].to_numpy() > 0).any():
            size = 6 if when.sum() < 40 else 3.5
            heights = path.stock[when] * (column == "ordered")
            (dots,) = ax.plot(periods[when], heights, sign, color=colour, markersize=size)
            keys.append((dots, words))
    ax.set(
        xlabel="Period",
        ylabel="Units (below zero: backorders)" if path.stock.min() < 0 else "Units",
    )
    ax.use_sticky_edges = False
    canvas.tick_amounts(ax.yaxis)
    if isinstance(result, Backtest):
        ticks = periods[:: -(-len(path) // _MOST_TICKS)]
        labels = [_period_text(period) for period in path.index[ticks]]
        ax.set_xticks(ticks, labels, rotation=30, ha="right", rotation_mode="anchor")
    else:
        canvas.tick_amounts(ax.xaxis, whole=True)
    canvas.title(ax, heading, keys)
    return ax


def _period_text(period: Any) -> str:
    # A week prints as its first and last days.
    return label(str(period).partition("/")[0].removesuffix(" 00:00:00"))


def _backtested(result: Backtest, item: Any, policy: str | None) -> tuple[pd.DataFrame, str]:
    policy = canvas.one_name("policy", policy, result.totals.index)
    costs = result.items.loc[result.totals.index[0]].annual_cost
    item = canvas.one_name("product", item, costs.index, costs.idxmax())
    path = {name: getattr(result, name)[policy][item] for name in ("stock", "short", "ordered")}
    return pd.DataFrame(path | {"demand": result.demand[item]}), f"{label(item)}: {policy} policy"


def _simulated(result: Simulation, item: Any, replication: int) -> tuple[pd.DataFrame, str]:
    if result.paths is None:
        raise InputError("This simulation kept no paths; run lw.simulate with paths=1.")
    item = canvas.one_name("product", item, result.items.index, result.items.annual_cost.idxmax())
    paths = result.paths[result.paths.index.get_level_values("item").isin([item])].droplevel("item")
    replication = canvas.one_name("replication", replication, paths.index.unique("replication"))
    return paths.loc[replication], f"{label(item)}: simulated stock"


def plot_service(
    result: Backtest,
    *,
    measure: str = "fill_rate",
    policy: str | None = None,
    by_product: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Service delivered in a backtest against the service promised, for each policy.

    Parameters
    ----------
    measure : {"fill_rate", "cycle_service"}
    policy : str, optional
        Show only this one. By default every policy or, ``by_product``, "lotwise".
    by_product : bool
        Show a dot for each product with demand, whose area grows with that demand. Those below
        the diagonal fell short.
    """
    canvas.require(result, Backtest, "the result of lw.backtest")
    one_of("measure", measure, tuple(SERVICE_MEASURES))
    columns, words = [f"promised_{measure}", measure], SERVICE_MEASURES[measure]
    totals = result.totals[columns]
    if by_product or policy is not None:
        policy = canvas.one_name("policy", policy, totals.index)
        totals = totals.loc[[policy]]
    if not by_product:
        return _service_of_policies(totals, words, canvas.axes(ax))
    rows = result.items.loc[policy].query("demand > 0")
    ax, many = canvas.axes(ax), len(rows) > _MOST_DOTS_AS_VECTORS
    areas = (6 if many else 20) + 120 * rows.demand / rows.demand.max()
    promised, delivered = rows[columns].to_numpy().T
    dots = ax.scatter(promised, delivered, s=areas, color=BLUE, alpha=0.45, lw=0, rasterized=many)
    (total,) = ax.plot(*totals.iloc[0], "D", color=ORANGE, mec="black")
    diagonal = ax.axline((1, 1), slope=1, color=GREY, linewidth=1, zorder=1)
    ax.set(xlabel=f"Promised {words}", xlim=_up_to_full(promised))
    ax.set(ylabel=f"Delivered {words}", ylim=_up_to_full(np.append(promised, delivered)))
    canvas.tick_shares(ax.xaxis, ax.yaxis)
    keys = [(dots, "a product"), (total, "all together"), (diagonal, "as promised")]
    canvas.title(ax, f"Service by product: {policy} policy", keys)
    return ax


def _service_of_policies(totals: pd.DataFrame, words: str, ax: Axes) -> Axes:
    rows, (promised, delivered) = np.arange(len(totals)), totals.to_numpy().T
    ax.hlines(rows, promised, delivered, color=GREY, zorder=1)
    (rings,) = ax.plot(promised, rows, "o", mfc="white", mec="black", markersize=12)
    (dots,) = ax.plot(delivered, rows, "o", color=BLUE, markersize=7)
    labels = [
        f"{policy}\n{percent(got)} of {percent(due)}"
        for policy, due, got in zip(totals.index, promised, delivered, strict=True)
    ]
    ax.set_yticks(rows, labels)
    ax.set(xlabel=words.capitalize(), xlim=_up_to_full(totals), ylim=(len(rows) - 0.5, -0.5))
    canvas.tick_shares(ax.xaxis)
    canvas.title(ax, "Promised against delivered", [(rings, "promised"), (dots, "delivered")])
    return ax


def _up_to_full(shares: Any) -> tuple[float, float]:
    least = np.asarray(shares).min(initial=0.99)
    margin = 0.06 * (1 - least)
    return least - margin, 1 + margin
