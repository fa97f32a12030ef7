"""The scenario tree."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from lotwise.errors import InputError
from lotwise.models.plan import Plan
from lotwise.reports.number_text import figure
from lotwise.reports.plots import canvas
from lotwise.reports.plots.canvas import BLUE, DEMAND, GREY, label
from lotwise.reports.plots.plans import item_position
from lotwise.scenarios.tree import Scenarios
from lotwise.tables.wording import count, quote

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS_AN_INCH = 4.5


def plot_tree(tree: Scenarios | Plan, item: Any = None, *, ax: Axes | None = None) -> Axes:
    """One branch a scenario, as thick as it is likely, ending at its mean demand ± one sd.

    Given a plan, it shows the tree of ``item``, by default the costliest, with Q and each r.
    Where the branches are too many to name, only some are named.
    """
    from matplotlib.collections import LineCollection

    canvas.require(tree, Scenarios | Plan, "a Scenarios or a Plan")
    heading, points = "Scenario tree", None
    if isinstance(tree, Plan):
        plan, position = tree, item_position(tree, item)
        product, arrays = plan.problem.items[position], plan.problem.arrays
        if not isinstance(product.demand, Scenarios):
            raise InputError(f"{quote(product.name)} has no tree; plan it with several scenarios.")
        tree, points = product.demand, plan.verdict.reorder_point[arrays.item_of == position]
        heading = f"{label(product.name)}: Q = {figure(plan.verdict.order_quantity[position])}"
    order = np.argsort([demand.rate for demand in tree.demands], kind="stable")
    rates, sds = np.array([(demand.rate, demand.sd) for demand in tree.demands])[order].T
    shares, rows = tree.probabilities[order], np.arange(len(tree))

    ax = canvas.axes(ax)
    room = max(int(ax.bbox.height / ax.figure.dpi * _ROWS_AN_INCH), 2)
    named = rows[:: -(-len(tree) // room)]
    size = min(1, room / len(tree))
    low, high = min((rates - sds).min(), 0), (rates + sds).max()
    span = (high - low) or 1
    root, fork = (low - 0.3 * span, (len(tree) - 1) / 2), low - 0.03 * span
    branches = [[root, (fork, row), (rate, row)] for row, rate in enumerate(rates)]
    widths = size * (0.4 + 2.6 * shares / shares.max())
    ax.add_collection(LineCollection(branches, linewidths=widths, colors=GREY, alpha=0.5))
    ax.plot(*root, "o", color=GREY)
    leaves = ax.errorbar(
        rates, rows, xerr=sds, fmt="o", color=BLUE, ms=1 + 4 * size, capsize=4 * size, lw=size
    )
    labels = [f"{label(tree.names[order[row]], 18)}: {100 * shares[row]:.3g}%" for row in named]
    if points is not None:
        labels = [
            f"{text}, r = {figure(point)}"
            for text, point in zip(labels, points[order[named]], strict=True)
        ]
    ax.set_yticks(named, labels, fontsize="small")
    ax.yaxis.tick_right()
    ax.set(xlabel=DEMAND, ylabel=count(len(tree), "scenario"), ylim=(-0.7, len(tree) - 0.3))
    canvas.tick_amounts(ax.xaxis)
    # The space left of the fork holds the root, and is no part of the scale.
    ax.set_xticks([tick for tick in ax.get_xticks() if low <= tick <= ax.get_xlim()[1]])
    canvas.title(ax, heading, [(leaves, "mean ± sd")])
    return ax
