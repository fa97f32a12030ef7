"""Where a plan's cost lies, and how it would change with Q and r."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.errors import InputError
from lotwise.estimation.arguments import whole_number
from lotwise.models.plan import Plan
from lotwise.reports.number_text import figure, percent
from lotwise.reports.plots import canvas
from lotwise.reports.plots.canvas import COLOURS, COST, GREY, RED, label
from lotwise.reports.plots.surface import cost_surface
from lotwise.tables.wording import quote

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CONTOUR_STEPS = np.array([0, 0.01, 0.03, 0.07, 0.15, 0.3, 0.55, 1])


def item_position(plan: Plan, item: Any) -> int:
    """That of the product named ``item``, by default the costliest."""
    canvas.require(plan, Plan, "a Plan")
    names = list(plan.items.index)
    return names.index(canvas.one_name("product", item, names, plan.items.annual_cost.idxmax()))


def plot_costs(plan: Plan, *, most: int = 12, ax: Axes | None = None) -> Axes:
    """The ``most`` costliest products, each split into ordering, holding and shortage."""
    canvas.require(plan, Plan, "a Plan")
    shown = plan.items.nlargest(whole_number("most", most), "annual_cost")
    ax, rows, keys = canvas.axes(ax), np.arange(len(shown)), []
    total = np.zeros(len(shown))
    for part, colour in zip(("ordering", "holding", "shortage"), COLOURS, strict=False):
        costs = shown[f"annual_{part}"].to_numpy()
        bars = ax.barh(rows, costs, left=total, color=colour, edgecolor="white", linewidth=0.5)
        total = total + costs
        keys.append((bars, part))
    ax.bar_label(bars, [figure(cost) for cost in total], padding=3, fontsize="small")
    ax.set_yticks(rows, [label(name, 24) for name in shown.index], fontsize="small")
    ax.set(xlabel=COST, xlim=(0, 1.2 * total.max() or 1))
    ax.yaxis.set_inverted(True)
    canvas.tick_amounts(ax.xaxis)
    heading = "Cost by product"
    if len(shown) < len(plan.items) and plan.expected_cost > 0:
        share = percent(total.sum() / plan.expected_cost, 0)
        heading = f"The {len(shown)} costliest products: {share} of the cost"
    canvas.title(ax, heading, keys)
    return ax


def plot_cost_surface(
    plan: Plan, item: Any = None, *, scenario: Any = None, ax: Axes | None = None
) -> Axes:
    """One product's yearly cost over Q and r, with the plan's choice and the cheapest point.

    The two differ where a budget, a pack size or another scenario holds the plan back. Reorder
    points that a service target or the costing rules out are hatched.

    Parameters
    ----------
    item : optional
        The product's name; by default the costliest.
    scenario : optional
        By default the cost is expected over the scenarios: r is their mean, and all move together.
    """
    position, arrays = item_position(plan, item), plan.problem.arrays
    name, lot = plan.items.index[position], plan.verdict.order_quantity[position]
    if lot == 0:
        raise InputError(f"{quote(name)} has no demand, and so no cost to plot; choose another.")
    own, heading = np.flatnonzero(arrays.item_of == position), label(name)
    shares = arrays.probability[own]
    if scenario is not None:
        names = [arrays.scenario_names[cell] for cell in own]
        own, shares = own[[names.index(canvas.one_name("scenario", scenario, names))]], np.ones(1)
        heading += f", {label(scenario, 18)}"
    cells, points = arrays.cells.take(own), plan.verdict.reorder_point[own]
    point = float(shares @ points)
    surface = cost_surface(cells, shares, lot, points)
    lots, moves, cost, allowed = surface.lots, surface.moves, surface.cost, surface.allowed

    ax = canvas.axes(ax)
    inside = cost[allowed] if allowed.any() else cost.ravel()
    levels = inside.min() + _CONTOUR_STEPS * (np.quantile(inside, 0.9) - inside.min() or 1)
    _contours(ax, lots, point + moves, cost, levels)
    keys: list[tuple[Any, str]] = []
    if not allowed.all():
        floor = point + np.clip(surface.lowest, moves[0], moves[-1])
        hatching: dict[str, Any] = {"facecolor": "white", "edgecolor": GREY, "hatch": "//"}
        ruled_out = ax.fill_between(lots, point + moves[0], floor, lw=0.5, zorder=2, **hatching)
        keys.append((ruled_out, "r not allowed"))
    row, column = surface.cheapest
    ring: dict[str, Any] = {"mfc": "white", "mec": "black", "markersize": 12, "zorder": 3}
    (least,) = ax.plot(lots[column], point + moves[row], "o", clip_on=False, **ring)
    (chosen,) = ax.plot(lot, point, "*", color=RED, markersize=10, zorder=4, clip_on=False)
    keys = [(chosen, f"plan: Q = {figure(lot)}, r = {figure(point)}"), (least, "cheapest"), *keys]
    mean = "Mean reorder" if len(own) > 1 else "Reorder"
    ax.set(xlabel="Order quantity Q (units)", ylabel=f"{mean} point r (units)")
    ax.set(xlim=(lots[0], lots[-1]), ylim=(point + moves[0], point + moves[-1]))
    canvas.tick_amounts(ax.xaxis, ax.yaxis, whole=bool(cells.whole.any()))
    canvas.title(ax, heading, keys)
    return ax


def _contours(ax: Axes, lots: Floats, points: Floats, cost: Floats, levels: Floats) -> None:
    """Levels crowd near the least cost, where a surface is flat; each gets its own shade."""
    from matplotlib import colormaps

    shades = colormaps["Blues"](np.linspace(0.03, 0.85, len(levels)))
    filled = ax.contourf(
        lots, points, np.maximum(cost, levels[0]), levels, colors=shades, extend="max"
    )
    decimals = max(0, -int(np.floor(np.log10(levels[1] - levels[0]))))
    bar = ax.figure.colorbar(filled, ax=ax, label=COST)
    bar.set_ticks(levels.tolist(), labels=[figure(level, decimals) for level in levels])
