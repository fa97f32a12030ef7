from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lotwise as lw

COSTS = {"lead_time": 1, "holding_cost": 2, "order_cost": 40, "shortage_cost": 6, "unit_cost": 8}


@pytest.fixture(scope="session")
def awkward_names():
    return [
        "_first",
        r"$\frac$ at $5",
        '<script>alert("x")</script> & <b>',
        "{{ 7 * 7 }}",
        "a very long name " * 12 + "500 mg",
        "绷带 \x07 bandage",
    ]


@pytest.fixture(scope="session")
def sales(awkward_names):
    means = 40 * np.arange(len(awkward_names), 0, -1)
    values = np.random.default_rng(0).gamma(4, means / 4, (36, len(means)))
    return pd.DataFrame(values, pd.period_range("2020-01", periods=36, freq="M"), awkward_names)


@pytest.fixture(scope="session")
def small_problem(awkward_names):
    items = [
        lw.Item(name, lw.Gamma(mean=300 - 40 * k, sd=60), **COSTS)
        for k, name in enumerate(awkward_names)
    ]
    return lw.Problem(items, periods_per_year=12)


@pytest.fixture(scope="session")
def small_plan(small_problem):
    return lw.solve(replace(small_problem, budget=9000))


@pytest.fixture(scope="session")
def tree_plan(reference_problem):
    return lw.solve(reference_problem())


@pytest.fixture(scope="session")
def backtested(sales):
    return lw.backtest(sales, demand_model="gamma", review_period=1, replan_every=6, **COSTS)


@pytest.fixture(scope="session")
def studies(sales, small_problem):
    def broken(problem, *_, **__):
        raise RuntimeError("out of <order>")

    one = replace(small_problem, items=small_problem.items[:1])
    packed = replace(one, items=[replace(one.items[0], min_order=50)])
    solvers = {"bisection": "bisection", "_$ours$": "iteration", "broken": broken}
    return {
        "solvers": lw.compare_solvers({"$1 or $2": small_problem}, solvers, seeds=2),
        "distributions": lw.compare_distributions(sales, models=["normal", "gamma"], **COSTS),
        "budget": lw.budget_curve(packed, [100, 800, 1600, 4000]),
        "service": lw.service_curve(one, [0.9, 0.99, 0.999]),
        "scenarios": lw.scenario_curve(one, [1, 2, 4], replications=3, reference=8),
        "gap": lw.gap_interval(lw.solve(one), one, draws=4, replications=3),
    }
