"""Demand models against the history that they should explain."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lotwise.distributions.base import Floats, Law
from lotwise.distributions.scipy_law import as_demand_model
from lotwise.errors import InputError
from lotwise.estimation.observations import as_history, checked_history
from lotwise.reports.plots import canvas
from lotwise.reports.plots.canvas import DEMAND, GREY, PALE, label, line_style, marker

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BINS = 40
_TAIL, _INVISIBLE = 0.005, 1e-4
_CURVE_POINTS = 400


def plot_fit(models: Any, data: Any = None, *, ax: Axes | None = None) -> Axes:
    """Fitted laws over a histogram of the history, as shares of periods.

    A density is scaled by the width of a bar. A probability is never drawn as a density: a
    discrete law has a dot for each bar, and a mass at zero has a dot over a bar of its own.

    Parameters
    ----------
    models : fitted model or law, a list of them, or a mapping of label to one
    data : list, array or Series, optional
        Demand a period. By default the history of the first fitted model.
    """
    laws, values = _laws_and_values(models, data)
    whole = bool(np.all(values % 1 == 0))
    edges = _edges(values, list(laws.values()), whole)
    width, centres = edges[1] - edges[0], (edges[1:] + edges[:-1]) / 2
    by_unit = whole and width == 1
    with_mass = any(law.mass(0) > 0 and not law.is_discrete for law in laws.values())
    zero_apart = with_mass and not by_unit
    counted = values[values != 0] if zero_apart else values
    # Like the laws' CDFs, a bar includes its right edge.
    counts = np.diff(np.sort(counted).searchsorted(edges, side="right"))

    ax = canvas.axes(ax)
    bars = ax.bar(centres, counts / len(values), width, color=PALE, edgecolor="white")
    keys: list[tuple[Any, str]] = [(bars, "history")]
    if zero_apart:
        keys.append((ax.bar(0, np.mean(values == 0), width / 4, color=GREY), "exactly zero"))
    for position, (name, law) in enumerate(laws.items()):
        style = line_style(position)
        dots: dict[str, Any] = style | {
            "marker": marker(position),
            "linestyle": "none",
            "markersize": 5,
        }
        zero = law.mass(0) if zero_apart else 0
        if law.is_discrete:
            shares = np.diff(law.cdf(edges) - zero * (edges >= 0))
            (line,) = ax.plot(centres[shares > _INVISIBLE], shares[shares > _INVISIBLE], **dots)
        else:
            grid = np.linspace(max(edges[0], law.ppf(0)), edges[-1], _CURVE_POINTS)
            density = law.pdf(grid) * width
            # A density may have no bound, which would flatten everything else.
            ceiling = 2 * max(np.diff(law.cdf(edges)).max(), counts.max() / len(values))
            (line,) = ax.plot(grid, np.where(density <= ceiling, density, np.nan), **style)
        if zero_apart or not law.is_discrete:
            atoms = np.union1d([] if law.is_discrete else law.atoms, [0])
            atoms = atoms[law.mass(atoms) > 0]
            ax.plot(atoms, law.mass(atoms), **dots)
        keys.append((line, label(name)))
    per_bar = "" if by_unit else f" (bars of {width:,g} units)"
    ax.set(xlabel=DEMAND, ylabel=f"Share of periods{per_bar}")
    ax.set_ylim(bottom=0)
    canvas.tick_amounts(ax.xaxis, whole=whole)
    canvas.tick_shares(ax.yaxis)
    canvas.title(ax, f"Demand in {len(values):,} periods", keys)
    return ax


def plot_pp(models: Any, data: Any = None, *, ax: Axes | None = None) -> Axes:
    """Each model's P(X ≤ x) against the history's, at each value seen. A good fit is diagonal.

    It shows the middle of a law best. On whole numbers, a continuous law is taken as rounded.
    The arguments are those of `plot_fit`.
    """
    laws, values = _laws_and_values(models, data)
    seen, counts = np.unique(values, return_counts=True)
    half = 0.5 * np.all(values % 1 == 0)
    fitted = {name: law.cdf(seen + half * (not law.is_discrete)) for name, law in laws.items()}
    ax = _against_the_diagonal(ax, "P–P plot", fitted, counts.cumsum() / len(values))
    ax.set(xlabel="Model: probability of at most x", ylabel="History: periods with at most x")
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    canvas.tick_shares(ax.xaxis, ax.yaxis)
    return ax


def plot_qq(models: Any, data: Any = None, *, ax: Axes | None = None) -> Axes:
    """The sorted history against each model's quantiles at (i − ½) / n.

    Points above the diagonal on the right are peaks that the model does not expect, and so
    shortages that a plan would not. The arguments are those of `plot_fit`.
    """
    laws, values = _laws_and_values(models, data)
    shares = (np.arange(len(values)) + 0.5) / len(values)
    fitted = {name: law.ppf(shares) for name, law in laws.items()}
    ax = _against_the_diagonal(ax, "Q–Q plot", fitted, np.sort(values))
    ax.set(xlabel="Model's quantile (units a period)", ylabel="History (units a period)")
    canvas.tick_amounts(ax.xaxis, ax.yaxis)
    return ax


def _against_the_diagonal(
    ax: Axes | None, title: str, fitted: Mapping[Any, Floats], seen: Floats
) -> Axes:
    ax, keys = canvas.axes(ax), []
    for position, (name, expected) in enumerate(fitted.items()):
        style: dict[str, Any] = line_style(position) | {
            "linestyle": "none",
            "marker": marker(position),
        }
        keys.append((ax.plot(expected, seen, markersize=4, mfc="none", **style)[0], label(name)))
    diagonal = ax.axline((seen[0], seen[0]), slope=1, color=GREY, linewidth=1, zorder=1)
    canvas.title(ax, title, [*keys, (diagonal, "perfect fit")])
    return ax


def _laws_and_values(models: Any, data: Any) -> tuple[dict[Any, Law], Floats]:
    if isinstance(models, Mapping):
        named = {name: as_demand_model(model) for name, model in models.items()}
    else:
        named = {}
        for model in map(as_demand_model, models if isinstance(models, list | tuple) else [models]):
            named[f"{model.name} ({len(named) + 1})" if model.name in named else model.name] = model
    if not named:
        raise InputError("Give at least one demand model to plot.")
    if data is None:
        histories = (getattr(model, "history", ()) for model in named.values())
        data = next((history for history in histories if len(history)), None)
    if data is None:
        raise InputError("A law has no history of its own; give the data to plot it against.")
    values = checked_history(as_history(data)).iloc[:, 0].dropna().to_numpy()
    return {name: model.law for name, model in named.items()}, values


def _edges(values: Floats, laws: list[Law], whole: bool) -> Floats:
    """Bars of a round width that cover the history and the laws; none splits a whole number."""
    reach = np.ptp(values) or abs(values[0]) or 1
    low = max(min(values.min(), *(law.ppf(_TAIL) for law in laws)), values.min() - reach)
    high = min(max(values.max(), *(law.isf(_TAIL) for law in laws)), values.max() + reach)
    wanted = max(reach / (2 * len(values) ** (1 / 3) + 2), (high - low) / _MOST_BINS)
    unit = 10.0 ** math.floor(math.log10(wanted))
    width = min((step * unit for step in (1, 2, 5, 10)), key=lambda w: abs(math.log(w / wanted)))
    if whole:
        width = 1 if high - low <= _MOST_BINS / 2 else max(width, 1)
    shift = 0.5 * whole
    first = math.floor((low + shift) / width)
    first -= first * width - shift >= values.min()
    return width * np.arange(first, math.floor((high + shift) / width) + 2) - shift
