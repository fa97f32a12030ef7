"""Timing and reporting that the benchmarks share."""

import statistics
import time


def median_seconds(work, *, prepare=lambda: None, runs=5):
    """The median time of ``work(prepare())``, and its last result."""
    times = []
    for _ in range(runs):
        given = prepare()
        started = time.perf_counter()
        result = work(given)
        times.append(time.perf_counter() - started)
    return statistics.median(times), result


def row(work, target, measured, met):
    """One line of the report. ``met`` is None where it could not be measured."""
    return {"work": work, "target": target, "measured": measured, "met": met}


def show(rows):
    for line in rows:
        verdict = {True: "met", False: "MISSED", None: "skipped"}[line["met"]]
        print(f"{verdict:<8}{line['work']}")
        print(f"{'':<8}target: {line['target']}; measured: {line['measured']}", flush=True)
