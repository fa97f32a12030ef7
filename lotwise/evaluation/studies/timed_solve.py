"""One solve of a comparison, timed fairly and turned into a row whatever happens."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from lotwise.errors import InfeasibleError, InputError
from lotwise.evaluation.studies.families import ProblemFamily
from lotwise.models.judge import judge
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem
from lotwise.solvers.protocol import SolverRefusal
from lotwise.solvers.recourse import Recourse
from lotwise.solvers.solve import solve

# Threads would take each other's time, so a process runs one solve at once.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, eq=False)
class Trial:
    """The arguments of one ``lw.solve``."""

    problem: Problem
    solver: str | Callable[..., Any]
    seed: int
    gap: float
    time_limit: float | None


def run_trial(trial: Trial) -> dict[str, Any]:
    """The trial's cells of the table. Those that it cannot fill are left out."""
    with _ONE_AT_A_TIME:
        _prepare(trial.problem)
        if isinstance(trial.solver, str):
            _import_solver(trial.solver)
        started, worked = time.perf_counter(), time.process_time()
        try:
            plan = solve(trial.problem, trial.solver, trial.gap, trial.time_limit, trial.seed)
            row = _cells_of(plan)
        except InfeasibleError as error:
            row = {"status": "infeasible", "note": str(error)}
        except SolverRefusal as error:
            row = {"status": "refused", "note": str(error)}
        except Exception as error:
            row = {"status": "failed", "note": f"{type(error).__name__}: {error}"}
        seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - worked
    empty = {"feasible": False, "trace": ()}
    return empty | row | {"seconds": seconds, "cpu_seconds": cpu_seconds}


def _prepare(problem: Problem) -> None:
    """Cost one policy, so that the first solver does not pay for the tables that all share."""
    arrays = problem.arrays
    # Whatever is wrong with the problem, each solver's row will say.
    with suppress(InputError):
        judge(problem, arrays.typical, Recourse(arrays).reorder_points(arrays.typical))


@cache
def _import_solver(name: str) -> None:
    """Solvers import their libraries on first use, so use each once off the clock."""
    with suppress(Exception):
        solve(ProblemFamily(products=2, scenarios=2).draw(), name, gap=1e-2, time_limit=10)


def _cells_of(plan: Plan) -> dict[str, Any]:
    return {
        "status": plan.status,
        "feasible": not plan.violations,
        "cost": plan.cost,
        "lower_bound": plan.lower_bound,
        "note": " ".join(plan.violations[:3] + plan.notes),
        "trace": plan.history,
    }
