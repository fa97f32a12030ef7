"""Time and memory of reading invoice lines, beside pandas reading and grouping the same file.

The lines are made up: 4,000 products over two years, unsorted, with times to the second. Each
measurement runs in a fresh process and counts CPU time.
"""

from __future__ import annotations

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
from timing import row, show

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


def timed(reader: Callable[[Path], pd.DataFrame], path: Path) -> Measurement:
    start = time.process_time()
    history = reader(path)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    return Measurement(seconds, gigabytes, float(history.to_numpy().sum()))


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(rows: int = 5_000_000) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "invoices.csv"
        in_fresh_process(write_lines, path, rows // 10, False)
        tenth = in_fresh_process(timed, read_history, path)
        in_fresh_process(write_lines, path, rows, False)
        pandas = in_fresh_process(timed, with_pandas, path)
        clean = in_fresh_process(timed, read_history, path)
        in_fresh_process(write_lines, path, rows, True)
        saved = in_fresh_process(timed, read_history, path)

    report = [
        row(
            f"read {rows:,} invoice lines, {name}",
            f"pandas' totals, in {MOST_AGAINST_PANDAS}× its time and under {MOST_GIGABYTES} GB",
            f"{run.seconds / pandas.seconds:.2f}× ({run.seconds:.1f} s, pandas "
            f"{pandas.seconds:.1f} s), {run.gigabytes:.2f} GB, "
            f"{'the same' if run.units == pandas.units else 'other'} totals",
            run.units == pandas.units
            and run.seconds <= MOST_AGAINST_PANDAS * pandas.seconds
            and run.gigabytes < MOST_GIGABYTES,
        )
        for name, run in {"clean": clean, "as saved": saved}.items()
    ]
    growth = clean.seconds / tenth.seconds
    return [
        *report,
        row(
            "read ten times the rows",
            f"at most {MOST_FOR_TEN_TIMES_THE_ROWS}× the time",
            f"{growth:.1f}×",
            growth <= MOST_FOR_TEN_TIMES_THE_ROWS,
        ),
    ]


if __name__ == "__main__":
    show(measure())
