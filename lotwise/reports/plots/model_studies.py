"""Plots of ``lw.compare_distributions``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lotwise.evaluation.studies.distribution_views import model_ranking, regret_matrix
from lotwise.reports.number_text import figure, percent
from lotwise.reports.plots import canvas
from lotwise.reports.plots.canvas import BLUE, GREEN, GREY, RED, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VERDICTS = {"winner": ("*", GREEN), "not told apart": ("o", BLUE), "worse": ("s", RED)}


def plot_regret(study: pd.DataFrame, *, relative: bool = False, ax: Axes | None = None) -> Axes:
    """The table of ``lw.regret_matrix``, shaded: a pale row is a plan that is safe to follow."""
    matrix, ax = regret_matrix(study, relative=relative), canvas.axes(ax)
    values = matrix.to_numpy(dtype=float)
    darkest = values[np.isfinite(values)].max(initial=0) or 1
    shades = np.clip(values, 0, darkest)
    mesh = ax.pcolormesh(shades, cmap="Blues", vmin=0, vmax=darkest, edgecolors="white", lw=1)
    for (row, column), value in np.ndenumerate(values):
        # A solver's own gap leaves a trace of regret, which is noise beside the rest.
        text = percent(value) if relative else figure(value, 0 if darkest >= 100 else 2)
        colour = "white" if shades[row, column] > 0.6 * darkest else "black"
        ax.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=colour, size="small")
    rows, columns = (np.arange(size) + 0.5 for size in values.shape)
    ax.set_yticks(rows, [label(name, 18) for name in matrix.index])
    names = [label(name, 18) for name in matrix.columns]
    ax.set_xticks(columns, names, rotation=30, ha="right", rotation_mode="anchor")
    ax.set(xlabel="If this model is right", ylabel="Plan made under")
    ax.yaxis.set_inverted(True)
    unit = "share of that model's optimum" if relative else "currency units a year"
    bar = ax.figure.colorbar(mesh, ax=ax, label=f"Regret ({unit})")
    (canvas.tick_shares if relative else canvas.tick_amounts)(bar.ax.yaxis)
    canvas.title(ax, "The cost of the wrong demand model")
    return ax


def plot_model_ranking(
    study: pd.DataFrame, *, confidence: float = 0.95, ax: Axes | None = None
) -> Axes:
    """Each model's held-out cost above the winner's, with the interval of ``lw.model_ranking``."""
    ranking = model_ranking(study, confidence=confidence).reset_index(drop=True)
    ax, keys = canvas.axes(ax), list[tuple[Any, str]]()
    ax.axvline(0, color=GREY, linewidth=1)
    for verdict, rows in ranking.groupby("verdict", sort=False):
        sign, colour = _VERDICTS[verdict]
        ax.hlines(rows.index, rows.excess_low, rows.excess_high, color=colour)
        size = 12 if verdict == "winner" else 6
        keys.append((ax.plot(rows.excess, rows.index, sign, color=colour, ms=size)[0], verdict))
    ax.set_yticks(ranking.index, [label(name) for name in ranking.model])
    ax.set(xlabel="Cost above the winner (currency units a year)", ylim=(len(ranking) - 0.5, -0.5))
    canvas.tick_amounts(ax.xaxis)
    intervals = f", with {100 * confidence:g}% intervals" * bool(
        np.isfinite(ranking.excess_high).all()
    )
    canvas.title(ax, f"Held-out cost{intervals}", keys)
    return ax
