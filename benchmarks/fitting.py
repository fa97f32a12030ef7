"""Fitting laws against scipy.stats, and the accuracy of Wanke's route in its nine cases.

    python benchmarks/fitting.py [--data hospital.csv] [--sample 50] [--seeds 5]

Times are CPU time on one core.
"""

from __future__ import annotations

import argparse
import itertools
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits
from timing import row, show

import lotwise as lw

HOSPITAL = Path(__file__).resolve().parents[2] / "shared" / "data" / "hospital.csv"
#: The least that scipy.stats must do to give a law: estimate the parameters, and freeze them.
PEERS = {
    "gamma": lambda x: stats.gamma(*stats.gamma.fit(x, floc=0)),
    "lognormal": lambda x: stats.lognorm(*stats.lognorm.fit(x, floc=0)),
    "weibull": lambda x: stats.weibull_min(*stats.weibull_min.fit(x, floc=0)),
    "birnbaum_saunders": lambda x: stats.fatiguelife(*stats.fatiguelife.fit(x, floc=0)),
    "triangular": lambda x: stats.triang(*stats.triang.fit(x)),
}
HOLDING, ORDERING, SHORTAGE = 11.28, 25, 10
#: The paper's worst divergence, and the share by which a policy may cost more than the optimum.
LIMITS = {lw.fit_polynomial: (0.04, 0.01), lw.fit_exponentials: (0.14, 0.02)}


def speed(history: pd.DataFrame, sample: int) -> list[dict]:
    """Milliseconds a product. scipy.stats fits only the first ``sample``."""
    sales = [column[column > 0].to_numpy() for _, column in history.iloc[:, :sample].items()]
    rows = []
    for family, peer in PEERS.items():
        lw.fit_all(history.iloc[:, :2], family)  # Imports are not timed.
        start = time.process_time()
        lw.fit_all(history, family)
        middle = time.process_time()
        with warnings.catch_warnings(action="ignore"):
            for values in sales:
                peer(values)
        theirs = 1000 * (time.process_time() - middle) / len(sales)
        ours = 1000 * (middle - start) / history.shape[1]
        measured = f"{theirs / ours:.0f}× ({ours:.2f} ms a product against {theirs:.1f} ms)"
        work = f"fitting {family} laws to {history.shape[1]:,} series"
        rows.append(row(work, "faster than scipy.stats", measured, ours < theirs))
    return rows


def cost_of_planning_with(law: lw.Law, exact: lw.Law, annual_demand: float) -> float:
    """The cost, under ``exact``, of the policy that is best under ``law``."""
    costs = {"holding_cost": HOLDING, "order_cost": ORDERING, "shortage_cost": SHORTAGE}
    item = lw.Item("new", lead_time_demand=law, annual_demand=annual_demand, **costs)
    policy = lw.solve(lw.Problem([item], periods_per_year=365)).items.iloc[0]
    lot, point = policy.order_quantity, policy.reorder_point
    per_cycle = ORDERING + SHORTAGE * exact.loss(point)
    return annual_demand / lot * per_cycle + HOLDING * (lot / 2 + point - exact.mean)


def accuracy(seeds: int) -> list[dict]:
    """The worst divergence and excess cost over the nine cases and the seeds."""
    triangles = [lw.Triangular(low=low, mode=10, high=low + 10) for low in (2.5, 5, 7.5)]
    found = {fit: [] for fit in LIMITS}
    for demand, lead_time, seed in itertools.product(triangles, triangles, range(seeds)):
        exact, annual = lw.lead_time_demand(demand, lead_time), 365 * demand.mean
        optimum = cost_of_planning_with(exact, exact, annual)
        estimate = lw.approximate_lead_time_demand(demand, lead_time, "kernel", seed=seed)
        for fit, figures in found.items():
            law = fit(estimate)
            excess = cost_of_planning_with(law, exact, annual) / optimum - 1
            figures.append([lw.kl_divergence(estimate, law), excess])
    rows = []
    for fit, limits in LIMITS.items():
        worst = np.max(found[fit], axis=0)
        target = f"divergence at most {limits[0]}, cost within {limits[1]:.0%} of the optimum"
        measured = f"{worst[0]:.4f} and {worst[1]:.2%}"
        work = f"lw.{fit.__name__} in Wanke's nine cases, the worst of {seeds} seeds"
        rows.append(row(work, target, measured, bool((worst <= limits).all())))
    return rows


def measure(*, data: Path = HOSPITAL, sample: int = 50, seeds: int = 5) -> list[dict]:
    with threadpool_limits(1):
        if data.is_file():
            rows = speed(lw.read_history(data), sample)
        else:
            rows = [row("fitting laws", "faster than scipy.stats", f"no {data.name}", None)]
        return rows + accuracy(seeds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=HOSPITAL)
    parser.add_argument("--sample", type=int, default=50, help="products that scipy.stats fits")
    parser.add_argument("--seeds", type=int, default=5)
    show(measure(**vars(parser.parse_args())))
