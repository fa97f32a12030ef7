"""Bisection against brute force that shares no code with it beyond the laws."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lotwise as lw
from tests.solvers.oracles import brute_force, lots_of, random_item

SEEDS = st.integers(0, 10**6)


def assert_not_beaten(plan, best, slack=2e-8):
    assert plan.status == "optimal"
    assert not plan.violations
    assert plan.cost <= best * (1 + slack)
    assert plan.lower_bound <= best * (1 + 2e-8)
    assert plan.cost >= best * 0.8, "the brute force is too coarse to tell"


@settings(max_examples=60)
@given(SEEDS, st.booleans())
def test_no_grid_point_beats_one_items_plan(seed, targets):
    item = random_item(np.random.default_rng(seed), "x", targets=targets)
    plan = lw.solve(lw.Problem([item], periods_per_year=12), solver="bisection")
    best = brute_force(item, lots_of(item, 700)).min()
    assert_not_beaten(plan, best, 1e-4 if item.fill_rate else 2e-8)


@settings(max_examples=40)
@given(SEEDS, st.floats(0.15, 0.95), st.booleans())
def test_no_grid_point_beats_a_plan_under_a_budget(seed, tightness, targets):
    rng = np.random.default_rng(seed)
    items = [random_item(rng, name, targets=targets and name == "a") for name in "abc"]
    problem = lw.Problem(items, periods_per_year=12)
    least = sum(item.unit_cost * lots_of(item, 99)[0] for item in items)
    budget = least + tightness * (lw.solve(problem).budget_used - least) + 1e-6
    plan = lw.solve(dataclasses.replace(problem, budget=budget), solver="bisection")
    a, b, c = (lots_of(item, 300) for item in items)
    cost_a, cost_b, cost_c = map(brute_force, items, (a, b, c))
    left = (budget - items[0].unit_cost * a[:, None] - items[1].unit_cost * b) / items[2].unit_cost
    cheapest_c = np.append(np.inf, np.minimum.accumulate(cost_c))[c.searchsorted(left, "right")]
    best = (cost_a[:, None] + cost_b + cheapest_c).min()
    assert plan.items.spend.sum() <= budget * (1 + 1e-12)
    assert_not_beaten(plan, best, 1e-4 if items[0].fill_rate else 1e-6)


@settings(max_examples=40)
@given(SEEDS, st.sampled_from([None, 1, 2]), st.sampled_from(["p", "b", "both", "fill"]))
def test_no_grid_point_beats_an_exact_plan(seed, review, penalty):
    rng = np.random.default_rng(seed)
    changes = {"backorder_cost": rng.uniform(2, 40)} if penalty in ("b", "both") else {}
    changes |= {"shortage_cost": None} if penalty == "b" else {}
    if penalty == "fill":
        changes = {"fill_rate": rng.uniform(0.8, 0.99), "shortage_cost": rng.choice([0, 1])}
    item = random_item(rng, "x", size=rng.uniform(2, 12), **changes)
    problem = lw.Problem([item], periods_per_year=12, costing="exact", review_period=review)
    lots = lots_of(item, 150)
    best = brute_force(item, lots[lots < 200], "exact", review).min()
    assert_not_beaten(lw.solve(problem), best, 1e-4 if item.fill_rate else 2e-8)


@pytest.mark.parametrize("money", [1e-6, 1e6])
@pytest.mark.parametrize("units", [1e-5, 1e7])
def test_the_plan_does_not_depend_on_the_units(reference_problem, money, units):
    base = reference_problem(budget=6000)
    items = []
    for item in base.items:
        tree = zip(item.demand.names, item.demand.probabilities, item.demand.demands, strict=True)
        scaled = {n: (p, lw.Gamma(mean=d.mean * units, sd=d.sd * units)) for n, p, d in tree}
        prices = ("holding_cost", "shortage_cost", "unit_cost")
        costs = {name: getattr(item, name) * money / units for name in prices}
        items.append(
            dataclasses.replace(
                item, demand=lw.Scenarios(scaled), order_cost=item.order_cost * money, **costs
            )
        )
    plan = lw.solve(lw.Problem(items, periods_per_year=52, budget=6000 * money))
    expected = lw.solve(base)
    assert plan.cost / money == pytest.approx(expected.cost, rel=1e-9)
    assert plan.items.order_quantity.to_numpy() / units == pytest.approx(
        expected.items.order_quantity.to_numpy(), rel=1e-6
    )


def test_the_shadow_price_is_the_slope_of_cost_against_budget(reference_problem):
    less, plan, more = (lw.solve(reference_problem(budget=b)) for b in (2999, 3000, 3001))
    assert plan.shadow_price == pytest.approx((less.cost - more.cost) / 2, rel=1e-4)
    assert lw.solve(reference_problem(budget=1e6)).shadow_price == 0


def test_a_budget_below_the_minimum_orders_names_one_that_would_do(reference_problem):
    with pytest.raises(lw.InfeasibleError, match=r"1,200\.00 would do"):
        lw.solve(reference_problem(budget=1199, packs=True))
    plan = lw.solve(reference_problem(budget=1200, packs=True))
    assert plan.status == "optimal"
    assert plan.items.order_quantity.tolist() == [50, 100, 12]


def test_many_identical_items_share_out_the_last_packs():
    terms = {"demand": lw.Gamma(mean=50, sd=20), "lead_time": 1, "unit_cost": 1, "pack_size": 20}
    items = [lw.Item(k, holding_cost=1, order_cost=9, shortage_cost=3, **terms) for k in range(200)]
    plan = lw.solve(lw.Problem(items, periods_per_year=12, budget=10_000), solver="bisection")
    assert plan.status == "optimal"
    assert plan.items.order_quantity.value_counts().to_dict() == {40: 100, 60: 100}


def test_a_plan_cut_short_is_feasible_and_says_so(reference_problem):
    plan = lw.solve(reference_problem(budget=6000), solver="bisection", gap=1e-8, time_limit=1e-9)
    assert plan.status == "time_limit"
    assert plan.budget_used <= 6000
    assert plan.lower_bound <= 4601.879 <= plan.cost


@pytest.mark.parametrize("costing", ["classic", "exact"])
@pytest.mark.parametrize("demand", [10, lw.Gamma(mean=10, sd=4)])
def test_free_ordering_still_gives_a_plan(costing, demand):
    item = lw.Item("x", demand=demand, lead_time=2, holding_cost=1, order_cost=0, shortage_cost=5)
    plan = lw.solve(lw.Problem([item], periods_per_year=12, costing=costing), solver="bisection")
    assert plan.items.order_quantity["x"] > 0
    assert plan.gap <= 1e-4
    assert ("next to nothing" in plan.items.note["x"]) == (demand == 10 or costing == "exact")


@pytest.mark.parametrize("costing", ["classic", "exact"])
def test_one_lump_of_stock_covers_one_lump_over_a_fractional_lead_time(costing):
    lumps = lw.Discrete(values=[0, 10], probabilities=[0.9, 0.1])
    terms = {"holding_cost": 2, "order_cost": 40, "cycle_service": 0.95, "whole_units": True}
    problem = lw.Problem([lw.Item("x", lumps, 2.3, **terms)], periods_per_year=52, costing=costing)
    row = lw.solve(problem).items.loc["x"]
    assert row.reorder_point == 10
    assert 0.972 < row.cycle_service < 0.99, "between those of 3 periods and of 2"


def test_cheap_backorders_follow_normal_demand_below_zero():
    costs = {"holding_cost": 2, "order_cost": 0.001, "backorder_cost": 0.02}
    item = lw.Item("x", lw.Normal(mean=5, sd=30), 1, **costs)
    plan = lw.solve(lw.Problem([item], periods_per_year=52, costing="exact"))
    positions = np.arange(-150, 0, 0.05)
    waiting = item.demand.loss(positions)
    running = np.cumsum(2 * (positions - 5 + waiting) + 0.02 * waiting) * 0.05
    best = min(
        (0.001 * 260 + (running[steps:] - running[:-steps]).min()) / (0.05 * steps)
        for steps in range(100, 600)
    )
    assert plan.cost == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize(
    ("demand", "stock"), [(lw.Gamma(mean=9, sd=3), 5), (lw.Poisson(mean=9), 5.5)]
)
def test_only_demand_in_units_adds_half_a_unit_of_stock(demand, stock):
    terms = {"holding_cost": 1, "order_cost": 9, "shortage_cost": 5, "order_quantity": 10}
    item = lw.Item("x", demand, lead_time=0, whole_units=True, **terms)
    plan = lw.solve(lw.Problem([item], periods_per_year=12, costing="exact"))
    assert plan.items.stock_on_hand["x"] == pytest.approx(stock)
