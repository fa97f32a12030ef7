"""One solve of a comparison, timed fairly and turned into a row whatever happens."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from lotwise.errors import InfeasibleError, InputError
from lotwise.evaluation.studies.families import ProblemFamily
from lotwise.models.judge import judge
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem
from lotwise.planning.workers import Progress, Workers, run_tasks
from lotwise.solvers.protocol import SolverRefusal
from lotwise.solvers.recourse import Recourse
from lotwise.solvers.solve import SOLVER_NAMES, solve

# Threads would take each other's time, so a process runs one solve at once.
_ONE_AT_A_TIME = threading.Lock()
_NO_PLAN = {"feasible": False, "trace": ()}


@dataclass(frozen=True, eq=False)
class Trial:
    """The arguments of one ``lw.solve``."""

    problem: Problem
    solver: str | Callable[..., Any]
    seed: int
    gap: float
    time_limit: float | None


def run_trials(
    trials: Sequence[Trial], workers: Workers, progress: Progress
) -> list[dict[str, Any]]:
    if isinstance(workers, Executor):
        workers = _Forgiving(workers)
    return run_tasks(run_trial, trials, workers=workers, progress=progress, stage="Solving")


class _Forgiving(Executor):
    """A trial that is lost on the way, as when it kills its worker, comes back as a failed row."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        sent, row = self._executor.submit(function, *args, **kwargs), Future[Any]()

        def settle(done: Future[Any]) -> None:
            if row.set_running_or_notify_cancel():
                try:
                    row.set_result(done.result())
                except Exception as error:
                    row.set_result(_NO_PLAN | _failure(error))
                except BaseException as error:
                    row.set_exception(error)

        row.add_done_callback(lambda _: sent.cancel())
        sent.add_done_callback(settle)
        return row


def run_trial(trial: Trial) -> dict[str, Any]:
    """The trial's cells of the table. Those that it cannot fill are left out."""
    with _ONE_AT_A_TIME:
        _prepare(trial.problem)
        if isinstance(trial.solver, str):
            _import_solver(trial.solver)
        started, worked = time.perf_counter(), time.process_time()
        try:
            _require_installed(trial.solver)
            plan = solve(trial.problem, trial.solver, trial.gap, trial.time_limit, trial.seed)
            row = _cells_of(plan)
        except InfeasibleError as error:
            row = {"status": "infeasible", "note": str(error)}
        except SolverRefusal as error:
            row = {"status": "refused", "note": str(error)}
        except (Exception, SystemExit) as error:
            row = _failure(error)
        seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - worked
    return _NO_PLAN | row | {"seconds": seconds, "cpu_seconds": cpu_seconds}


def _failure(error: BaseException) -> dict[str, Any]:
    status = "time_limit" if isinstance(error, TimeoutError) else "failed"
    return {"status": status, "note": f"{type(error).__name__}: {error}".removesuffix(": ")}


def _require_installed(solver: Any) -> None:
    if isinstance(solver, str) and solver not in SOLVER_NAMES:
        from lotwise.solvers.pyomo_backend import is_installed

        if not is_installed(solver):
            raise SolverRefusal(f"{solver} is not installed; install it, or leave it out.")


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
