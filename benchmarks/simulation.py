"""The speed of ``lw.simulate`` against inventorize's ``sim_min_Q``, in product-periods a second.

    python benchmarks/simulation.py

Both check the stock once a period and lose unmet sales. Our time covers the whole call with its
default size: drawing the demand, the warm-up (whose periods are not counted) and the intervals.
The peer is handed its demand, in long series, where it is fastest. All products are made up.
"""

import warnings

import numpy as np
from timing import median_seconds, row, show

import lotwise as lw

PRODUCTS, SPEED_UP = 1000, 50
PEER_PRODUCTS, PEER_PERIODS = 100, 5000


def made_up_plan(law):
    rng = np.random.default_rng(0)
    items = []
    for name in range(PRODUCTS):
        mean = np.exp(rng.uniform(3, 6))
        costs = {"holding_cost": 2, "order_cost": rng.uniform(10, 80), "fill_rate": 0.95}
        demand = law(mean=mean, sd=mean * rng.uniform(0.1, 0.4))
        items.append(lw.Item(name, demand, int(rng.integers(1, 5)), **costs))
    return lw.solve(lw.Problem(items, periods_per_year=52, review_period=1))


def our_rate(plan):
    seconds, found = median_seconds(lambda _: lw.simulate(plan, lost_sales=True), runs=3)
    return PRODUCTS * found.replications * found.periods / seconds


def peer_rate(plan):
    """None if inventorize is not installed."""
    try:
        from inventorize import sim_min_Q
    except ImportError:
        return None
    calls = [
        {
            "demand": item.demand.sample(PEER_PERIODS, seed=item.name),
            "leadtime": int(item.lead_time.mean),
            "service_level": 0.95,
            "Quantity": plan.items.order_quantity[item.name],
            "Min": plan.items.reorder_point[item.name],
        }
        for item in plan.problem.items[:PEER_PRODUCTS]
    ]
    with warnings.catch_warnings(action="ignore"):
        seconds, _ = median_seconds(lambda _: [sim_min_Q(**call) for call in calls], runs=3)
    return PEER_PRODUCTS * PEER_PERIODS / seconds


def measure() -> list[dict]:
    rows = []
    for law in (lw.Normal, lw.Gamma):
        plan = made_up_plan(law)
        ours, theirs = our_rate(plan), peer_rate(plan)
        work = f"simulating {PRODUCTS:,} {law.__name__.lower()} products, drawing included"
        measured, met = f"{ours / 1e6:.1f} million a second; skipped: no inventorize", None
        if theirs is not None:
            measured = f"{ours / theirs:.0f}× ({ours / 1e6:.1f} million against {theirs:,.0f})"
            met = bool(ours >= SPEED_UP * theirs)
        rows.append(row(work, f"{SPEED_UP}× inventorize's sim_min_Q", measured, met))
    return rows


if __name__ == "__main__":
    show(measure())
