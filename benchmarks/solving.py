"""The speed of ``lw.solve``: against stockpyl, with size, and with the kind of demand.

All products are made up. Every run builds a new Problem, so lead-time demand is counted.
"""

import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from timing import median_seconds, row, show

import lotwise as lw


def costs(rng):
    price = np.exp(rng.uniform(0, 4))
    return {
        "unit_cost": price,
        "holding_cost": price / 4,
        "order_cost": rng.uniform(10, 80),
        "shortage_cost": price * rng.uniform(1, 3),
    }


def timed_solve(items, runs=5, **settings):
    return median_seconds(
        lambda _: lw.solve(lw.Problem(items, periods_per_year=52, **settings)), runs=runs
    )


def against_stockpyl():
    many, one = "lw.solve, 10,000 normal products", "lw.solve, one normal product"
    targets = "100× a stockpyl loop, answers to 1e-6", "at most 2× stockpyl's time"
    try:
        from stockpyl.rq import r_q_eil_approximation
    except ImportError:
        return [row(w, t, "no stockpyl", None) for w, t in zip((many, one), targets, strict=True)]
    rng = np.random.default_rng(0)
    items = []
    for name in range(10_000):
        mean = np.exp(rng.uniform(3, 6))
        demand = lw.Normal(mean=mean, sd=mean * rng.uniform(0.1, 0.5))
        items.append(lw.Item(name, demand, int(rng.integers(1, 5)), **costs(rng)))

    def peer(item):
        money = item.holding_cost, item.shortage_cost, item.order_cost
        year = item.demand.mean * 52, item.demand.sd * 52**0.5, item.lead_time.mean / 52
        return r_q_eil_approximation(*money, *year)

    theirs, answers = median_seconds(lambda _: [peer(item) for item in items], runs=3)
    ours, plan = timed_solve(items, runs=9)
    found = plan.items[["reorder_point", "order_quantity", "annual_cost"]].to_numpy()
    error = np.abs(found / np.array(answers) - 1).max()
    first = items[:200]
    theirs_one = np.median([median_seconds(lambda _, i=i: peer(i))[0] for i in first])
    ours_one = np.median([timed_solve([item])[0] for item in first])
    return [
        row(
            many,
            targets[0],
            f"{theirs / ours:.0f}× ({ours:.3f} s against {theirs:.1f} s), answers to {error:.0e}",
            bool(theirs / ours >= 100 and error <= 1e-6),
        ),
        row(
            one,
            targets[1],
            f"{ours_one / theirs_one:.2f}× ({ours_one * 1e3:.1f} ms to {theirs_one * 1e3:.1f})",
            bool(ours_one <= 2 * theirs_one),
        ),
    ]


def two_stage(count):
    """Products with 12 gamma scenarios each, and a budget that binds."""
    rng = np.random.default_rng(1)
    items, budget = [], 0.0
    for name in range(count):
        mean, spread, terms = np.exp(rng.uniform(2, 6)), rng.uniform(0.1, 0.6), costs(rng)
        levels = mean * np.linspace(0.5, 1.5, 12)
        tree = {k: (1 / 12, lw.Gamma(mean=m, sd=spread * m)) for k, m in enumerate(levels)}
        items.append(lw.Item(name, lw.Scenarios(tree), int(rng.integers(1, 5)), **terms))
        economic = (2 * terms["order_cost"] * 52 * mean / terms["holding_cost"]) ** 0.5
        budget += 0.6 * economic * terms["unit_cost"]
    return items, budget


def timed_sizes():
    """Median seconds at each size, and the process's peak bytes."""
    problems, times = [two_stage(count) for count in (1_000, 10_000, 100_000)], []
    # The sizes take turns, so that a slow spell of the machine falls on all of them.
    for _ in range(7):
        for items, budget in problems:
            seconds, plan = timed_solve(items, runs=1, budget=budget)
            assert plan.status == "optimal" and plan.shadow_price > 0
            times.append(seconds)
            del plan
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    return np.median(np.reshape(times, (-1, 3)), axis=0), peak


def with_size():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, peak = pool.submit(timed_sizes).result()
    ratios = seconds[1] / seconds[0], seconds[2] / seconds[1]
    return row(
        "1,000, 10,000 and 100,000 products × 12 gamma scenarios, a budget",
        "each tenfold at most 12× the time; under 4 GB",
        f"{ratios[0]:.1f}× and {ratios[1]:.1f}× ({', '.join(f'{s:.2f} s' for s in seconds)}); "
        f"{peak / 1e9:.1f} GB",
        bool(max(ratios) <= 12 and peak < 4e9),
    )


def with_kind_of_demand():
    def build(demand_of):
        rng = np.random.default_rng(2)
        items = []
        for name in range(1000):
            mean, usual = np.exp(rng.uniform(2, 6)), rng.uniform(1, 4)
            lead_time = lw.Triangular(low=usual / 2, mode=usual, high=2 * usual)
            sales = rng.gamma(8, mean / 8, 52)
            items.append(lw.Item(name, demand_of(sales), lead_time, **costs(rng)))
        return items

    kinds = {
        "gamma": lambda x: lw.Gamma(mean=x.mean(), sd=x.std()),
        "triangular": lambda x: lw.Triangular(low=x.min(), mode=np.median(x), high=x.max()),
        "kernel": lw.Kernel,
    }
    seconds = {
        name: median_seconds(
            lambda items: lw.solve(lw.Problem(items, periods_per_year=52)),
            prepare=lambda demand_of=demand_of: build(demand_of),
            runs=3,
        )[0]
        for name, demand_of in kinds.items()
    }
    ratios = {name: seconds[name] / seconds["gamma"] for name in ("triangular", "kernel")}
    return row(
        "1,000 products with triangular or kernel demand and a triangular lead time",
        "at most 10× the time with gamma demand",
        ", ".join(f"{name} {ratio:.2f}×" for name, ratio in ratios.items())
        + f" (gamma {seconds['gamma']:.1f} s)",
        max(ratios.values()) <= 10,
    )


def measure():
    return [*against_stockpyl(), with_size(), with_kind_of_demand()]


if __name__ == "__main__":
    show(measure())
