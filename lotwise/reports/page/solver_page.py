"""The report of ``lw.compare_solvers``."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import pandas as pd

from lotwise.evaluation.studies.solver_views import convergence, performance_profile, solver_summary
from lotwise.reports.number_text import figure, gap_text, percent
from lotwise.reports.page.parts import (
    Chart,
    Column,
    Headline,
    Page,
    Section,
    each,
    exact,
    table_of,
    yearly,
)
from lotwise.reports.plots import plot_convergence, plot_performance_profile
from lotwise.tables.wording import count

_TOLERANCE = 1e-3
_CLOSE = f"within {_TOLERANCE:.1%} of the cheapest"
_MOST_CONVERGENCE_CHARTS = 6
_NAMES = {"problem": Column("Problem"), "solver": Column("Solver")}
_SUMMARY = {
    **_NAMES,
    "runs": Column("Runs", each(exact)),
    "feasible": Column("Feasible", each(exact)),
    "optimal": Column("Proven optimal", each(exact)),
    "time_limit": Column("Out of time", each(exact)),
    "mean_cost": yearly("Mean cost"),
    "median_gap": Column("Median gap", each(gap_text)),
    "worst_gap": Column("Worst gap", each(gap_text)),
    "median_seconds": Column("Median time", each(figure), "seconds"),
    "worst_seconds": Column("Worst time", each(figure), "seconds"),
}
_RUNS = {
    **_NAMES,
    "seed": Column("Seed", lambda seeds: [str(seed) for seed in seeds]),
    "status": Column("Status"),
    "cost": yearly("Cost"),
    "lower_bound": yearly("Its own bound"),
    "gap": Column("Gap", each(gap_text)),
    "seconds": Column("Time", each(figure), "seconds"),
    "note": Column("Note"),
}
_BASIS = (
    "One function costs every plan, whichever solver made it.",
    "A gap is measured to the best bound that any run proved on that problem.",
    "Times depend on the machine and on what else it was doing.",
)


def solver_page(study: pd.DataFrame, notes: Sequence[str]) -> Page:
    sizes = (count(study[name].nunique(), name) for name in ("solver", "problem", "seed"))
    lead = "{} on {}, with {}.".format(*sizes)
    without = study[~study.feasible].groupby(["solver", "status"], sort=False).size()
    warnings = [
        f"{solver} gave no feasible plan in {count(runs, 'run')} (status: {status})."
        for (solver, status), runs in without.items()
    ]
    sections = [
        Section("Solvers", table=table_of(solver_summary(study), _SUMMARY)),
        Section("Assumptions", points=[*notes, *_BASIS]),
        Section("Speed and quality", charts=_charts(study)),
        Section("Runs", table=table_of(study, _RUNS)),
    ]
    return Page("Solver comparison", lead, _headlines(study), sections, warnings)


def _headlines(study: pd.DataFrame) -> list[Headline]:
    headlines, runs = [], f"of {count(len(study), 'run')}"
    if study.feasible.any():
        profile = performance_profile(study, tolerance=_TOLERANCE)
        wins = profile[profile.ratio == 1].set_index("solver").share
        fastest = ", ".join(map(str, wins.index[wins == wins.max()]))
        detail = f"in {percent(wins.max(), 0)} of runs, among plans {_CLOSE}"
        headlines.append(Headline("Most often fastest", fastest, detail))
    headlines.append(Headline("Feasible", figure(study.feasible.sum()), runs))
    headlines.append(Headline("Proven optimal", figure((study.status == "optimal").sum()), runs))
    if study.gap.notna().any():
        worst = study.loc[study.gap.idxmax()]
        headlines.append(
            Headline("Worst gap", gap_text(worst.gap), f"{worst.solver}, on {worst.problem}")
        )
    return headlines


def _charts(study: pd.DataFrame) -> list[Chart]:
    if not study.feasible.any():
        return []
    profile = partial(plot_performance_profile, study, tolerance=_TOLERANCE)
    traced = convergence(study).dropna(subset="cost").problem.unique()
    return [
        Chart(
            profile,
            f"Higher is better. A run counts if its plan is {_CLOSE}.",
        ),
        Chart(
            partial(profile, measure="cost"), "How close each solver's plans are to the cheapest."
        ),
        *(
            Chart(
                partial(plot_convergence, study, problem),
                f"{problem}: a line for each run, marked at its end.",
            )
            for problem in traced[-_MOST_CONVERGENCE_CHARTS:]
        ),
    ]
