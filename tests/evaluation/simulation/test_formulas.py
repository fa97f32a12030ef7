"""The exact cost formulas lie within the simulator's confidence intervals."""

from functools import cache

import pandas as pd
import pytest

import lotwise as lw

LAWS = {
    "gamma": lw.Gamma(mean=20, sd=12),
    "normal": lw.Normal(mean=20, sd=5),
    "triangular": lw.Triangular(low=0, mode=10, high=50),
    "intermittent": lw.ZeroInflated(lw.Gamma(mean=20, sd=8), zero_probability=0.5),
    "poisson": lw.Poisson(mean=1.5),
    "negative_binomial": lw.NegativeBinomial(mean=3, sd=3),
    "discrete": lw.Discrete(values=[0, 2, 7], probabilities=[0.5, 0.3, 0.2]),
}
# The random ones spread over at most a period, so that no order has to wait for another.
LEAD_TIMES = {
    "none": 0,
    "whole": 2,
    "fractional": 1.4,
    "random": lw.Discrete(values=[2, 3], probabilities=[0.6, 0.4]),
    "random_fractional": lw.Triangular(low=1.5, mode=1.8, high=2.5),
}
SPANS = ["whole", "fractional", "random_fractional"]
LUMPS = ["gamma", "intermittent", "negative_binomial"]
CONTINUOUS = dict.fromkeys(["poisson", *LUMPS], SPANS)
MEASURES = ("annual_cost", "stock_on_hand", "fill_rate", "cycle_service")
# Bonferroni: correct formulas all pass together with probability 99%.
CONFIDENCE = 1 - 0.01 / (len(LAWS) * len(LEAD_TIMES) * len(MEASURES) * 3)


@cache
def compared(review_period):
    items, policy = [], {}
    costs = {"holding_cost": 2, "order_cost": 5, "shortage_cost": 1, "backorder_cost": 9}
    for family, law in LAWS.items():
        for kind in LEAD_TIMES if review_period else CONTINUOUS.get(family, ()):
            lead_time = LEAD_TIMES[kind]
            item = lw.Item(f"{family} {kind}", law, lead_time, whole_units=law.is_whole, **costs)
            span = item.lead_time.mean + 0.6 * (review_period or 0)
            point = law.mean * span + 0.4 * law.sd * span**0.5
            policy[item.name] = round(3.7 * law.mean), round(point)
            items.append(item)
    problem = lw.Problem(items, periods_per_year=52, costing="exact", review_period=review_period)
    table = pd.DataFrame.from_dict(policy, "index", columns=["order_quantity", "reorder_point"])
    plan = lw.evaluate(table, problem)
    # From an empty shelf, so that the uniform position is a finding and not an input.
    run = {"starting_stock": 0, "warm_up": 60, "confidence": CONFIDENCE}
    periods, replications = (600, 300) if review_period else (100, 200)
    return plan.items, lw.simulate(plan, periods=periods, replications=replications, **run).items


def check(review_period, name, measure, widest):
    promised, found = (table.loc[name] for table in compared(review_period))
    low, high = found[f"{measure}_low"], found[f"{measure}_high"]
    assert low - 1e-9 <= promised[measure] <= high + 1e-9
    assert (high - low) / 2 <= widest * promised[measure]


@pytest.mark.parametrize("review_period", [1, 3])
@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("name", [f"{family} {kind}" for family in LAWS for kind in LEAD_TIMES])
def test_periodic_review(review_period, name, measure):
    check(review_period, name, measure, widest=0.01 if measure == "fill_rate" else 0.03)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("kind", SPANS)
def test_continuous_review_of_single_units(kind, measure):
    check(None, f"poisson {kind}", measure, widest=0.06)


@pytest.mark.parametrize("kind", SPANS)
@pytest.mark.parametrize("family", LUMPS)
def test_continuous_review_of_lumps_has_the_stock_but_not_the_service(family, kind):
    check(None, f"{family} {kind}", "stock_on_hand", widest=0.05)
    promised, found = (table.fill_rate[f"{family} {kind}"] for table in compared(None))
    assert found <= promised


@pytest.mark.parametrize("family", ["gamma", "negative_binomial"])
def test_the_continuous_fill_rate_of_lumps_is_the_limit_of_the_periodic_one(family):
    promised, found = (table.loc[f"{family} whole"] for table in compared(None))
    law, lot, point = LAWS[family], promised.order_quantity, promised.reorder_point

    def backorders(span):
        lead = lw.lead_time_demand(law, span)
        if law.is_whole:
            return lead.loss([point + step for step in range(1, int(lot) + 1)]).mean()
        return (lead.second_loss(point) - lead.second_loss(point + lot)) / lot

    expected = 1 - (backorders(2.001) - backorders(2)) / (0.001 * law.mean)
    assert found.fill_rate_low <= expected <= found.fill_rate_high < promised.fill_rate
