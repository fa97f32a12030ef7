"""Spread independent tasks over processes, an executor or a Dask cluster."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager
from typing import Any, TypeAlias, TypeVar

from lotwise.errors import InputError

Workers: TypeAlias = int | Executor | None
Progress: TypeAlias = Callable[[str, int, int], None] | None
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

# Starting a worker means importing SciPy and pandas again, which takes about this long.
_SECONDS_WORTH_WORKERS = 4.0


def run_tasks(
    function: Callable[[_Task], _Result],
    tasks: Sequence[_Task],
    *,
    workers: Workers = None,
    progress: Progress = None,
    stage: str = "Working",
) -> list[_Result]:
    """``function`` of each task, in order. Both must pickle, and tasks must be independent.

    Parameters
    ----------
    workers : int or concurrent.futures.Executor, optional
        A number of processes (-1 for one a core), which only start if the job is long enough to
        gain by them; or an executor, which gets every task and is left open.
    """
    check_workers(workers)
    results: dict[int, _Result] = {}
    if isinstance(workers, Executor):
        finished = _on_executor(function, tasks, workers)
    else:
        finished = _here_then_in_processes(function, tasks, workers or 1)
    try:
        for position, result in finished:
            results[position] = result
            if progress is not None:
                progress(stage, len(results), len(tasks))
    finally:
        finished.close()
    return [results[position] for position in range(len(tasks))]


def check_workers(workers: Any) -> None:
    if not (workers is None or isinstance(workers, Executor) or workers in (-1, *range(1, 1025))):
        raise InputError(
            "workers must be a number of processes from 1 to 1,024, -1 for one a core, or a "
            f"concurrent.futures executor; got {workers!r}."
        )


def _here_then_in_processes(
    function: Callable[[Any], Any], tasks: Sequence[Any], count: int
) -> Any:
    quickest = float("inf")
    for position, task in enumerate(tasks):
        left = len(tasks) - position
        # The first task also pays for imports, so it takes two to judge the pace.
        if count != 1 and position >= 2 and left > 1 and quickest * left > _SECONDS_WORTH_WORKERS:
            yield from enumerate(_in_processes(function, tasks[position:], count), position)
            return
        started = time.perf_counter()
        yield position, function(task)
        taken = time.perf_counter() - started
        quickest = min(quickest, taken) if position < 2 else taken


def _in_processes(function: Callable[[Any], Any], tasks: Sequence[Any], count: int) -> Any:
    import joblib

    # loky spawns its workers (a fork after HiGHS has run would hang) and kills them on Ctrl-C.
    pool = joblib.Parallel(n_jobs=int(count), backend="loky", return_as="generator")
    return pool(joblib.delayed(_on_one_thread)(function, task) for task in tasks)


def _on_executor(function: Callable[[Any], Any], tasks: Sequence[Any], executor: Executor) -> Any:
    futures = {executor.submit(_on_one_thread, function, task): at for at, task in enumerate(tasks)}
    try:
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        for future in futures:
            future.cancel()


def _on_one_thread(function: Callable[[Any], Any], task: Any) -> Any:
    """Workers that each start a thread a core slow one another down many times over."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return function(task)


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """An executor on the Dask cluster at ``address``, to pass as ``workers``.

    A task whose worker dies runs again on another. Needs the ``dask`` extra.
    """
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A cluster needs the dask extra: run pip install ".[dask]" in the lotwise checkout.'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Give its address, such as "
            "tcp://127.0.0.1:8786."
        ) from None
    with client:
        yield client.get_executor(pure=False)
