"""The solvers against each other, on made-up products with 12 gamma scenarios and a tight budget.

    python benchmarks/solvers.py

Times are CPU seconds at a gap of 1e-4, each a median of several runs, and count building the
model.
"""

from __future__ import annotations

import dataclasses
import statistics
import time
from typing import Any

import numpy as np
from timing import row, show

import lotwise as lw

GAP = 1e-4
RUNS = 3
SCENARIOS = 12
#: The budget, as a share of what the products would spend without one.
TIGHTNESS = 0.6
MOST_SECONDS_FOR_100 = 10
LSHAPED_TARGET, AUTO_TARGET = 5, 50


def made_up_problem(count: int, seed: int = 0, **item_options: Any) -> lw.Problem:
    """Products whose sizes span three orders of magnitude."""
    rng = np.random.default_rng(seed)
    items = []
    for number in range(count):
        size, price, spread = (
            10 ** rng.uniform(0.5, 3.5),
            10 ** rng.uniform(0, 2),
            rng.uniform(0.2, 0.9),
        )
        means = size * np.exp(rng.uniform(0.1, 0.5) * np.linspace(-1.7, 1.7, SCENARIOS))
        tree = {
            f"level {level}": (1 / SCENARIOS, lw.Gamma(mean=mean, sd=spread * mean))
            for level, mean in enumerate(means)
        }
        items.append(
            lw.Item(
                f"product {number}",
                demand=lw.Scenarios(tree),
                lead_time=int(rng.integers(1, 5)),
                unit_cost=price,
                holding_cost=0.25 * price,
                order_cost=rng.uniform(20, 200),
                shortage_cost=price * rng.uniform(0.3, 2),
                **item_options,
            )
        )
    free = lw.Problem(items, periods_per_year=52)
    return dataclasses.replace(free, budget=TIGHTNESS * lw.solve(free).budget_used)


def seconds_to_solve(problem: lw.Problem, solver: str) -> float:
    times = []
    for _ in range(RUNS):
        # A copy has no arrays yet, so that every run builds them.
        fresh = dataclasses.replace(problem)
        start = time.process_time()
        plan = lw.solve(fresh, solver, gap=GAP)
        times.append(time.process_time() - start)
        if plan.status != "optimal":
            raise RuntimeError(f"{solver} did not prove the gap: {plan.summary()}")
    return statistics.median(times)


def measure() -> list[dict[str, Any]]:
    """One row a target."""
    small = seconds_to_solve(made_up_problem(100), "highs")
    work, met = "highs, 100 products × 12 gamma scenarios", small <= MOST_SECONDS_FOR_100
    rows = [row(work, f"at most {MOST_SECONDS_FOR_100} s", f"{small:.2f} s", met)]
    large = made_up_problem(1000)
    highs = seconds_to_solve(large, "highs")
    for solver, target in (("lshaped", LSHAPED_TARGET), ("auto", AUTO_TARGET)):
        seconds = seconds_to_solve(large, solver)
        rows.append(
            row(
                f"{solver}, 1,000 products × 12 gamma scenarios",
                f"{target}× faster than highs",
                f"{highs / seconds:.1f}× ({seconds:.2f} s against {highs:.2f} s)",
                highs / seconds >= target,
            )
        )
    return rows


if __name__ == "__main__":
    show(measure())
