"""Stock and service in a simulation or a backtest."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.estimation.arma.inputs import one_of
from lotwise.evaluation.backtesting.result import Backtest
from lotwise.evaluation.simulation.result import Simulation
from lotwise.reports.number_text import percent
from lotwise.reports.plots import canvas
from lotwise.reports.plots.canvas import BLUE, GREEN, GREY, PALE, RED, label, line_style, marker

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
            (dots,) = ax.plot(periods[when], path.stock[when], sign, color=colour, markersize=size)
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
    """Service delivered in a backtest against service promised; below the diagonal it fell short.

    Parameters
    ----------
    measure : {"fill_rate", "cycle_service"}
    policy : str, optional
        Show only this one. By default every policy or, ``by_product``, "lotwise".
    by_product : bool
        Add a dot for each product with demand, whose area grows with that demand.
    """
    canvas.require(result, Backtest, "the result of lw.backtest")
    one_of("measure", measure, tuple(SERVICE_MEASURES))
    policies, columns = list(result.totals.index), [f"promised_{measure}", measure]
    if by_product or policy is not None:
        policies = [canvas.one_name("policy", policy, policies)]
    ax, keys = canvas.axes(ax), []
    least = result.totals.loc[policies, columns].to_numpy().min()
    if by_product:
        rows = result.items.loc[policies[0]].query("demand > 0")
        many = len(rows) > _MOST_DOTS_AS_VECTORS
        areas = (5 if many else 16) + 120 * rows.demand / rows.demand.max()
        promised, delivered = rows[columns].to_numpy().T
        dots = ax.scatter(promised, delivered, areas, GREY, alpha=0.4, lw=0, rasterized=many)
        least = rows[columns].to_numpy().min(initial=least)
        keys.append((dots, "a product"))
    for position, name in enumerate(policies):
        promised, delivered = result.totals.loc[name, columns]
        style = line_style(position) | {"linestyle": "none", "marker": marker(position)}
        (total,) = ax.plot(promised, delivered, markersize=9, mec="white", **style)
        keys.append((total, f"{name}: {percent(delivered)} of {percent(promised)} promised"))
    diagonal = ax.axline((1, 1), slope=1, color=GREY, linewidth=1, zorder=1)
    margin = 0.06 * max(1 - least, 0.01)
    ends, words = (least - margin, 1 + margin), SERVICE_MEASURES[measure]
    ax.set(xlabel=f"Promised {words}", ylabel=f"Delivered {words}", xlim=ends, ylim=ends)
    canvas.tick_shares(ax.xaxis, ax.yaxis)
    canvas.title(ax, "Promised against delivered", [*keys, (diagonal, "as promised")])
    return ax
