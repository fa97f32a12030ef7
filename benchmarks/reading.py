"""Time and memory of reading invoice lines, beside pandas reading and grouping the same file.

    python benchmarks/reading.py [--rows 5000000]

The lines are made up: 4,000 products over two years, unsorted, with times to the second. Each
measurement runs in a fresh process and counts CPU time. The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lotwise.tables import read_history

MOST_AGAINST_PANDAS = 3
MOST_FOR_TEN_TIMES_THE_ROWS = 12
MOST_GIGABYTES = 2
PRODUCTS, DAYS, ROWS_A_BLOCK = 4_000, 730, 250_000


@dataclass(frozen=True)
class Measurement:
    seconds: float
    gigabytes: float
    units: float


def write_lines(path: Path, rows: int, as_saved: bool) -> None:
    """Clean lines, or the same as a European spreadsheet saves them."""
    random = np.random.default_rng(0)
    days = pd.date_range("2023-01-01", periods=DAYS).strftime(
        "%d/%m/%Y " if as_saved else "%Y-%m-%d "
    )
    clock = pd.date_range("08:00", "20:00", freq="s").strftime("%H:%M:%S")
    with path.open("w", encoding="cp1252" if as_saved else "utf-8", newline="") as file:
        for first in range(0, rows, ROWS_A_BLOCK):
            size = min(ROWS_A_BLOCK, rows - first)
            product = pd.Series(random.integers(PRODUCTS, size=size)).astype(str)
            lines = {
                "InvoiceNo": 500_000 + np.arange(first, first + size) // 20,
                "StockCode": "P" + product,
                "Description": "Café mug no. " + product,
                "Quantity": random.geometric(0.1, size) * random.choice([1] * 49 + [-1], size),
                "InvoiceDate": days[random.integers(DAYS, size=size)]
                + clock[random.integers(len(clock), size=size)],
                "UnitPrice": random.integers(50, 2000, size) / 100,
            }
            dialect = {"sep": ";", "decimal": ","} if as_saved else {}
            pd.DataFrame(lines).to_csv(file, header=first == 0, index=False, **dialect)


def with_pandas(path: Path) -> pd.DataFrame:
    lines = pd.read_csv(path, parse_dates=["InvoiceDate"])
    sums = lines.groupby([lines["InvoiceDate"].dt.normalize(), "StockCode"])["Quantity"].sum()
    return sums.unstack(fill_value=0).clip(lower=0)


def measure(reader: Callable[[Path], pd.DataFrame], path: Path) -> Measurement:
    start = time.process_time()
    history = reader(path)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    return Measurement(seconds, gigabytes, float(history.to_numpy().sum()))


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=5_000_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "invoices.csv"
        in_fresh_process(write_lines, path, rows // 10, False)
        tenth = in_fresh_process(measure, read_history, path)
        in_fresh_process(write_lines, path, rows, False)
        pandas = in_fresh_process(measure, with_pandas, path)
        clean = in_fresh_process(measure, read_history, path)
        in_fresh_process(write_lines, path, rows, True)
        saved = in_fresh_process(measure, read_history, path)

    print(f"{rows:,} invoice lines")
    runs = {"pandas, clean": pandas, "lotwise, clean": clean, "lotwise, as saved": saved}
    for name, run in runs.items():
        ratio = run.seconds / pandas.seconds
        print(f"{name:18} {run.seconds:6.1f} s {ratio:5.2f}× {run.gigabytes:5.2f} GB")
    growth = clean.seconds / tenth.seconds
    print(f"ten times the rows take {growth:.1f}× the time")
    targets = {
        "the same totals as pandas": clean.units == saved.units == pandas.units,
        "time": max(clean.seconds, saved.seconds) <= MOST_AGAINST_PANDAS * pandas.seconds,
        "memory": max(clean.gigabytes, saved.gigabytes) < MOST_GIGABYTES,
        "growth": growth <= MOST_FOR_TEN_TIMES_THE_ROWS,
    }
    missed = [name for name, met in targets.items() if not met]
    print(f"missed: {', '.join(missed)}" if missed else "all targets met")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
