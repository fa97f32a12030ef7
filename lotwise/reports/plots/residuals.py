"""What a fitted model leaves unexplained."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lotwise.estimation.diagnostics import Diagnostics, diagnose
from lotwise.estimation.fitted import FittedModel
from lotwise.reports.number_text import figure
from lotwise.reports.plots import canvas
from lotwise.reports.plots.canvas import BLUE, GREY, PALE, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_acf(
    model: FittedModel | Diagnostics,
    *,
    partial: bool = False,
    residuals: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Autocorrelations from lag 1, with the band in which 95% of chance ones lie.

    Parameters
    ----------
    model : fitted model, or the result of ``lw.diagnose``
    partial : bool
        Show the partial autocorrelations.
    residuals : bool
        Those of the model's one-step errors; if False, of demand itself.
    """
    checks = _checks(model)
    source = "" if residuals else "history_"
    values = getattr(checks, source + ("pacf" if partial else "acf"))[1:]
    lags, ax = np.arange(1, len(values) + 1), canvas.axes(ax)
    band = ax.axhspan(-checks.band, checks.band, color=PALE, alpha=0.6, linewidth=0)
    ax.vlines(lags, 0, values, color=BLUE)
    ax.plot(lags, values, "o", color=BLUE, markersize=4)
    ax.axhline(0, color=GREY, linewidth=1)
    if not len(values):
        ax.text(0.5, 0.75, "No variation to correlate", ha="center", transform=ax.transAxes)
    measure = "Partial autocorrelation" if partial else "Autocorrelation"
    ax.set(xlabel="Lag (periods)", ylabel=measure, xlim=(0, len(lags) + 1), ylim=(-1.05, 1.05))
    canvas.tick_amounts(ax.xaxis, whole=True)
    subject = f"Residuals of {label(checks.model)}" if residuals else "Demand"
    canvas.title(ax, subject, [(band, "range of chance (95%)")])
    return ax


def plot_residuals(model: FittedModel | Diagnostics, *, ax: Axes | None = None) -> Axes:
    """Demand minus its one-step forecast, in order, over the periods that have both."""
    checks, ax = _checks(model), canvas.axes(ax)
    band = ax.axhspan(-2 * checks.rmse, 2 * checks.rmse, color=PALE, alpha=0.6, linewidth=0)
    periods = np.arange(1, checks.periods + 1)
    dots = 3 * (checks.periods <= 200)
    ax.plot(periods, checks.residuals, color=BLUE, linewidth=1, marker="o", markersize=dots)
    ax.axhline(0, color=GREY, linewidth=1)
    ax.set(xlabel="Period with a forecast", ylabel="Demand − forecast (units)")
    canvas.tick_amounts(ax.xaxis, whole=True)
    canvas.tick_amounts(ax.yaxis)
    keys = [(band, f"± 2 × the RMSE of {figure(checks.rmse)}")]
    canvas.title(ax, f"Residuals of {label(checks.model)}", keys)
    return ax


def _checks(model: FittedModel | Diagnostics) -> Diagnostics:
    canvas.require(model, FittedModel | Diagnostics, "a model from lw.fit, or its lw.diagnose")
    return model if isinstance(model, Diagnostics) else diagnose(model)
