"""Plots of ``lw.compare_solvers``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.evaluation.studies.solver_views import convergence, performance_profile
from lotwise.models.plan import Plan
from lotwise.reports.plots import canvas
from lotwise.reports.plots.canvas import COST, label, line_style, marker

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SMALLEST_GAP = 1e-8
_SHORTEST_TIME = 1e-6


def plot_performance_profile(
    study: pd.DataFrame,
    *,
    measure: str = "seconds",
    tolerance: float = 1e-3,
    ax: Axes | None = None,
) -> Axes:
    """The share of runs that each solver ends within a factor of the best: higher is better.

    ``measure`` and ``tolerance`` are those of ``lw.performance_profile``.
    """
    profile = performance_profile(study, measure, tolerance=tolerance)
    ax, keys, by_cost = canvas.axes(ax), [], measure == "cost"
    # Costs differ by tiny shares, which a ratio would pile up at 1.
    ratios = (profile.ratio - 1).clip(lower=_SMALLEST_GAP) if by_cost else profile.ratio
    end = max(2 * ratios.max(), 1e-4 if by_cost else 10)
    for position, (solver, rows) in enumerate(profile.groupby("solver", sort=False)):
        x, y = [*ratios[rows.index], end], [*rows.share, rows.share.iloc[-1]]
        keys.append((ax.step(x, y, where="post", **line_style(position))[0], label(solver)))
    ax.set(xscale="log", xlim=(ratios.min(), end), ylim=(-0.03, 1.03), ylabel="Share of runs")
    canvas.tick_shares(ax.yaxis)
    if by_cost:
        ax.set_xlabel("Cost above the cheapest plan, at most")
        ax.locator_params("x", numticks=5)
        ax.xaxis.set_major_formatter(_small_share)
    else:
        clock = "CPU time" if measure == "cpu_seconds" else "Time"
        ax.set_xlabel(f"{clock} as a multiple of the fastest, at most")
        ax.xaxis.set_major_formatter("{x:,g}×")
    ax.tick_params(which="minor", labelbottom=False)
    canvas.title(ax, f"Performance profile: {'cost' if by_cost else 'time'}", keys)
    return ax


def plot_convergence(
    study: pd.DataFrame | Plan, problem: Any = None, *, ax: Axes | None = None
) -> Axes:
    """The gap to the best proven bound against time, with a line for each solver and seed.

    ``problem`` names one of the study's, by default the last. Gaps below 1e-8 are drawn there.
    Where nothing was proven it shows cost, and given a plan, that plan's cost and bound.
    """
    if isinstance(study, Plan):
        return _plot_trace(study, ax)
    steps = convergence(study).dropna(subset="cost")
    if steps.empty:
        raise InputError("No run of this study found a plan; its note column says why.")
    problem = canvas.one_name("problem", problem, steps.problem.unique(), steps.problem.iloc[-1])
    steps = steps[steps.problem == problem]
    ax, keys, proven = canvas.axes(ax), {}, steps.gap.notna().any()
    solvers = list(study.solver.unique())
    for (solver, _), run in steps.groupby(["solver", "seed"], sort=False):
        position = solvers.index(solver)
        (keys[solver],) = ax.step(
            run.seconds.clip(lower=_SHORTEST_TIME),
            run.gap.clip(lower=_SMALLEST_GAP) if proven else run.cost,
            where="post",
            marker=marker(position),
            markevery=[-1],
            linewidth=1.2,
            **line_style(position),
        )
    ax.set(xscale="log", xlabel="Time (seconds)")
    times = steps.seconds.clip(lower=_SHORTEST_TIME)
    ax.set_xlim(
        10 ** np.floor(np.log10(times.min() / 1.1)), 10 ** np.ceil(np.log10(times.max() * 1.1))
    )
    ax.xaxis.set_major_formatter("{x:,g}")
    if proven:
        ax.set(yscale="log", ylabel="Gap to the best bound")
        ax.set_ylim(_SMALLEST_GAP / 2, max(2 * steps.gap.max(), 1e-4))
        ax.yaxis.set_major_formatter(_small_share)
    else:
        ax.set_ylabel(COST)
        canvas.tick_amounts(ax.yaxis)
    ax.tick_params(which="minor", labelbottom=False, labelleft=False)
    named = [(line, label(solver)) for solver, line in keys.items()]
    canvas.title(ax, f"Convergence: {label(problem, 40)}", named)
    return ax


def _plot_trace(plan: Plan, ax: Axes | None) -> Axes:
    trace, keys = plan.trace, []
    if trace.empty:
        raise InputError("This plan has no trace, as no solver made it; give one from lw.solve.")
    ax = canvas.axes(ax)
    for position, (column, words) in enumerate({"cost": "cost", "lower_bound": "bound"}.items()):
        if trace[column].notna().any():
            style: dict[str, Any] = line_style(position) | {
                "marker": marker(position),
                "markersize": 4,
            }
            keys.append((ax.step(trace.seconds, trace[column], where="post", **style)[0], words))
    ax.set(xlabel="Time (seconds)", ylabel=COST)
    ax.set_xlim(0, 1.05 * trace.seconds.max() or 1)
    canvas.tick_amounts(ax.xaxis, ax.yaxis)
    canvas.title(ax, f"Convergence: {label(plan.solver)}", keys)
    return ax


def _small_share(share: float, _: float) -> str:
    digits = np.format_float_positional(100 * share, precision=2, fractional=False, trim="-")
    return f"{'≤' * bool(np.isclose(share / _SMALLEST_GAP, 1))}{digits}%"
