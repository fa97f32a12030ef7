"""Views of the table from ``lw.compare_solvers``. Each also takes a selection of its rows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from lotwise.distributions.base import finite_number
from lotwise.estimation.arguments import one_of
from lotwise.evaluation.studies.arguments import check_study

_RUN = ["problem", "solver", "seed"]
_TIMES = ("seconds", "cpu_seconds")
_WITHOUT_A_TIME = ("refused", "failed")


def solver_summary(study: pd.DataFrame) -> pd.DataFrame:
    """One row for each problem and solver, over the seeds.

    It counts the ``runs``, those that are ``feasible`` and ``optimal``, and those stopped at the
    ``time_limit``. Cost and gaps are over the feasible runs; times leave out refusals and failures.
    """
    check_study(study, "compare_solvers", [*_RUN, "status", "feasible", "cost", "gap", *_TIMES])
    runs = study.assign(
        optimal=study.status == "optimal",
        time_limit=study.status == "time_limit",
        cost=study.cost.where(study.feasible),
        **{name: study[name].mask(study.status.isin(_WITHOUT_A_TIME)) for name in _TIMES},
    )
    summary = runs.groupby(["problem", "solver"], sort=False).agg(
        runs=("seed", "size"),
        feasible=("feasible", "sum"),
        optimal=("optimal", "sum"),
        time_limit=("time_limit", "sum"),
        mean_cost=("cost", "mean"),
        median_gap=("gap", "median"),
        worst_gap=("gap", "max"),
        median_seconds=("seconds", "median"),
        worst_seconds=("seconds", "max"),
        median_cpu_seconds=("cpu_seconds", "median"),
    )
    return summary.reset_index()


def performance_profile(
    study: pd.DataFrame, measure: str = "seconds", *, tolerance: float = 1e-3
) -> pd.DataFrame:
    """The share of runs that each solver finishes within a factor of the best (Dolan and Moré).

    Parameters
    ----------
    measure : {"seconds", "cpu_seconds", "cost"}
    tolerance : float
        A time counts only if the plan costs at most this share more than the cheapest one for
        the same problem and seed. A run without a feasible plan never counts.

    Returns
    -------
    DataFrame
        ``solver``, ``ratio`` (from 1 up) and ``share``: a step function, with the same ratios for
        every solver. The last share is that of the runs that count at all.
    """
    one_of("measure", measure, (*_TIMES, "cost"))
    check_study(study, "compare_solvers", [*_RUN, "feasible", "cost", measure])
    tolerance = finite_number("performance_profile", "tolerance", tolerance, least=0)
    study = study.reset_index(drop=True)
    instance = [study.problem, study.seed]
    value = study.cost.where(study.feasible)
    if measure != "cost":
        close = value <= value.groupby(instance).transform("min") * (1 + tolerance)
        value = study[measure].where(close)
    best = value.groupby(instance).transform("min")
    ratio = (value / best).mask(value == best, 1).fillna(np.inf)
    steps = np.union1d(ratio[np.isfinite(ratio)], [1.0])
    profiles = [
        pd.DataFrame(
            {
                "solver": solver,
                "ratio": steps,
                "share": np.sort(own).searchsorted(steps, side="right") / len(own),
            }
        )
        for solver, own in ratio.groupby(study.solver, sort=False)
    ]
    return pd.concat(profiles, ignore_index=True)


def convergence(study: pd.DataFrame) -> pd.DataFrame:
    """Each run's best ``cost`` and ``lower_bound`` against ``seconds``, one row a step.

    ``gap`` is (cost − best_bound) / cost, as in the study. What a run did not yet know is NaN.
    """
    check_study(study, "compare_solvers", [*_RUN, "best_bound", "trace"])
    runs = study[[*_RUN, "best_bound", "trace"]].itertuples(index=False)
    figures = ["best_bound", "seconds", "cost", "lower_bound"]
    rows = [(*labels, *step) for *labels, trace in runs for step in trace]
    steps = pd.DataFrame(rows, columns=_RUN + figures).astype(dict.fromkeys(figures, float))
    gap = (steps.cost - steps.pop("best_bound")) / steps.cost.mask(steps.cost == 0, 1)
    return steps.assign(gap=gap.clip(lower=0))
