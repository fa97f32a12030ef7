"""``lw.compare_solvers``: problems × solvers × seeds."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from lotwise.errors import InputError
from lotwise.estimation.arguments import whole_number
from lotwise.evaluation.studies.arguments import as_seed, check_effort, one_or_more
from lotwise.evaluation.studies.families import ProblemFamily
from lotwise.evaluation.studies.timed_solve import Trial, run_trials
from lotwise.models.problem import Problem
from lotwise.planning.workers import Progress, Workers, check_workers
from lotwise.solvers.solve import SOLVER_NAMES

_LABELS = ["problem", "solver", "seed", "products", "scenarios"]
_FIGURES = ["cost", "lower_bound", "best_bound", "gap", "seconds", "cpu_seconds"]
_MOST_SEEDS = 10_000
# Solvers prove their bounds to about this share of the cost.
_BOUND_TOLERANCE = 1e-6


def compare_solvers(
    problems: Any,
    solvers: Any = None,
    seeds: int | Iterable[int] = 1,
    *,
    gap: float = 1e-4,
    time_limit: float | None = None,
    seed: int = 0,
    workers: Workers = None,
    progress: Progress = None,
) -> pd.DataFrame:
    """Run every solver on every problem with every seed.

    The clock covers building the solver's model, solving it and costing the plan. Imports and
    lead-time demand come before it.

    Parameters
    ----------
    problems : Problem or ProblemFamily, a list of them, or a mapping of name to one
        A family draws a new problem for each seed.
    solvers : list of solvers, or mapping of label to solver, optional
        Names or functions, as ``lw.solve`` takes. By default the five built-in methods.
    seeds : int or list of int
        How many, counted from ``seed``; or the seeds themselves.
    gap, time_limit
        For each solve.
    workers : int or executor, optional
        Only the times depend on it, and what a solver reaches within its time limit.

    Returns
    -------
    DataFrame
        One row a run: ``problem``, ``solver``, ``seed``, ``products``, ``scenarios``, and

        - ``status``: the plan's; without a plan "refused", "infeasible", "time_limit" or
          "failed", with why in ``note``;
        - ``feasible``: whether there is a plan that keeps every rule;
        - ``cost`` and the run's own ``lower_bound``, a year; NaN where it has none;
        - ``best_bound``, the highest that any run proved on that problem, and ``gap``, which is
          (cost − best_bound) / cost for a feasible plan;
        - ``seconds``, ``cpu_seconds``, and the ``trace`` that `convergence` reads.

    Examples
    --------
    >>> study = compare_solvers(ProblemFamily(products=3, scenarios=2), ["bisection", "iteration"])
    >>> study.status.tolist(), bool(study.gap.max() < 1e-4)
    (['optimal', 'feasible'], True)
    """
    named, methods = _named_problems(problems), _named_solvers(solvers)
    chosen_seeds = _seeds(seeds, as_seed(seed))
    check_effort(gap, time_limit)
    check_workers(workers)
    labels, instances, trials = [], [], []
    for name, source in named.items():
        for each in chosen_seeds:
            problem = source.draw(each) if isinstance(source, ProblemFamily) else source
            size = len(problem.items), int(problem.prepare(progress).cell_count.max())
            for label, method in methods.items():
                labels.append((name, label, each, *size))
                instances.append(id(problem))
                trials.append(Trial(problem, method, each, gap, time_limit))
    rows = run_trials(trials, workers, progress)
    results = pd.DataFrame(rows, columns=["status", "feasible", *_FIGURES, "note", "trace"])
    study = pd.DataFrame(labels, columns=_LABELS).join(results)
    return _with_gaps(study.astype(dict.fromkeys(_FIGURES, float)), instances)


def _with_gaps(study: pd.DataFrame, instances: list[int]) -> pd.DataFrame:
    instance = pd.Series(instances)
    cost = study.cost.where(study.feasible)
    least = cost.groupby(instance).transform("min")
    disproved = study.lower_bound > least * (1 + _BOUND_TOLERANCE)
    warning = " Its bound is above the cost of another run's plan, so it is not used."
    study.loc[disproved, "note"] = (study.note[disproved] + warning).str.strip()
    study.loc[disproved & (study.status == "optimal"), "status"] = "feasible"
    bound = study.lower_bound.mask(disproved).groupby(instance).transform("max")
    study["best_bound"] = bound.clip(upper=least)
    study["gap"] = (cost - study.best_bound) / cost.mask(cost == 0, 1)
    return study


def _named_problems(problems: Any) -> dict[Any, Problem | ProblemFamily]:
    if isinstance(problems, Mapping):
        named = dict(problems)
    else:
        listed = one_or_more("problems", problems)
        named = {
            source.name if isinstance(source, ProblemFamily) else f"problem {number}": source
            for number, source in enumerate(listed, 1)
        }
    if not named or not all(isinstance(one, Problem | ProblemFamily) for one in named.values()):
        raise InputError(
            "problems must be one or more of lw.Problem or lw.ProblemFamily; "
            "lw.build_problem makes one from tables."
        )
    return named


def _named_solvers(solvers: Any) -> dict[Any, Any]:
    if solvers is None:
        solvers = [name for name in SOLVER_NAMES if name != "auto"]
    if not isinstance(solvers, Mapping):
        listed = one_or_more("solvers", solvers)
        solvers = {getattr(solver, "__name__", str(solver)): solver for solver in listed}
        if len(solvers) < len(listed):
            raise InputError("Two solvers have the same name; give a mapping of label to solver.")
    for label in one_or_more("solvers", list(solvers)):
        if not (callable(solvers[label]) or _exists(solvers[label])):
            raise InputError(
                f"There is no solver {solvers[label]!r}. Choose from {', '.join(SOLVER_NAMES)}, "
                "or name an installed Pyomo solver."
            )
    return dict(solvers)


def _exists(name: Any) -> bool:
    if name in SOLVER_NAMES:
        return True
    import pyomo.environ as pyo

    # One that Pyomo knows but this machine lacks gets a row that says so.
    return isinstance(name, str) and name in pyo.SolverFactory


def _seeds(seeds: Any, first: int) -> list[int]:
    if isinstance(seeds, numbers.Real):
        return list(range(first, first + whole_number("seeds", seeds, most=_MOST_SEEDS)))
    return [as_seed(seed) for seed in one_or_more("seeds", seeds)]
