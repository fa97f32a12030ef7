"""Choosing and fitting ARMA on hospital.csv, against a statsmodels grid and statsforecast.

    python benchmarks/arma.py [--sample 200 | --all] [--runs 5] [--data hospital.csv]

Times are CPU seconds on one core: the median of several runs of ours, and one run of each peer.
statsforecast needs an environment of its own, as it pins pandas.
"""

from __future__ import annotations

import argparse
import statistics
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from timing import row, show

import lotwise as lw

HOSPITAL = Path(__file__).resolve().parents[2] / "shared" / "data" / "hospital.csv"
SAMPLE = 200
SPEED_UP = 5
AICC_MARGIN = 2
AICC_SHARE = 0.95


def lotwise_aicc(history: pd.DataFrame) -> list[float]:
    return [model.aicc for model in lw.fit_all(history, "arma").values()]


def grid_aicc(history: pd.DataFrame) -> list[float]:
    """The lowest AICc over p, q ≤ 2, with statsmodels' quickest settings."""
    from statsmodels.tsa.arima.model import ARIMA

    def aicc(values: np.ndarray, p: int, q: int) -> float:
        model = ARIMA(values, order=(p, 0, q), concentrate_scale=p + q > 0)
        try:
            return model.fit(cov_type="none").aicc
        except (np.linalg.LinAlgError, ValueError):
            return np.inf

    lowest = []
    for values in history.to_numpy(dtype=float).T:
        # statsmodels finds better optima on a standardised series.
        scores = (values - values.mean()) / values.std()
        best = np.nanmin([aicc(scores, p, q) for p, q in product(range(3), repeat=2)])
        lowest.append(best + 2 * len(values) * np.log(values.std()))
    return lowest


def auto_arima(history: pd.DataFrame) -> list[Any]:
    """AutoARIMA's stepwise search over the same models: stationary, p, q ≤ 2, no season."""
    from statsforecast.models import AutoARIMA

    return [
        AutoARIMA(d=0, max_p=2, max_q=2, seasonal=False).fit(values)
        for values in history.to_numpy(dtype=float).T.copy()
    ]


def timed(
    work: Callable[[pd.DataFrame], Any], history: pd.DataFrame, runs: int
) -> tuple[float, Any]:
    """Median CPU seconds, once imports and compilation are out of the way, and the result."""
    seconds = []
    # statsmodels resets the warning filters on import; recording keeps its warnings off the screen.
    with warnings.catch_warnings(record=True):
        work(history.iloc[:, :1])
        with threadpool_limits(1):
            for _ in range(runs):
                start = time.process_time()
                result = work(history)
                seconds.append(time.process_time() - start)
    return statistics.median(seconds), result


def measure(
    *, sample: int | None = SAMPLE, runs: int = 5, seed: int = 0, data: Path = HOSPITAL
) -> list[dict[str, Any]]:
    """One row a target. ``sample`` takes that many series at random; None takes all."""
    if not data.is_file():
        return [
            row(
                "choosing and fitting ARMA", f"{SPEED_UP}× faster", f"skipped: no {data.name}", None
            )
        ]
    history = pd.read_csv(data, index_col=0)
    if sample is not None:
        history = history.sample(min(sample, history.shape[1]), axis=1, random_state=seed)
    work = f"ARMA on {history.shape[1]:,} series of {data.name}"
    seconds, ours = timed(lotwise_aicc, history, runs)

    def against(peer: str, peer_seconds: float) -> dict[str, Any]:
        ratio = peer_seconds / seconds
        measured = f"{ratio:.1f}× ({seconds:.2f} s against {peer_seconds:.1f} s)"
        return row(work, f"{SPEED_UP}× faster than {peer}", measured, ratio >= SPEED_UP)

    grid_seconds, grid = timed(grid_aicc, history, 1)
    rows = [against("a statsmodels grid", grid_seconds)]
    if find_spec("statsforecast"):
        rows.append(against("AutoARIMA", timed(auto_arima, history, 1)[0]))
    else:
        skipped = "skipped: statsforecast is not installed"
        rows.append(row(work, f"{SPEED_UP}× faster than AutoARIMA", skipped, None))
    excess = np.subtract(ours, grid)
    close, better = np.mean(excess <= AICC_MARGIN), np.mean(excess < -AICC_MARGIN)
    target = f"AICc at most {AICC_MARGIN} above the grid's on {AICC_SHARE:.0%}"
    measured = f"{close:.1%} (on {better:.1%} it is more than {AICC_MARGIN} below)"
    return [*rows, row(work, target, measured, bool(close >= AICC_SHARE))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sample", type=int, default=SAMPLE, help="series taken at random")
    parser.add_argument("--all", dest="sample", action="store_const", const=None)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--data", type=Path, default=HOSPITAL)
    show(measure(**vars(parser.parse_args())))
