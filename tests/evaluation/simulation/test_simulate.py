import json
import math
import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lotwise as lw
from lotwise.evaluation.simulation import streams

COSTS = {"holding_cost": 2, "order_cost": 40, "shortage_cost": 6}
USUAL = lw.Gamma(mean=100, sd=30)


def run(demand, lead_time, lot, point, **options):
    problem = lw.Problem([lw.Item("a", demand, lead_time, **COSTS)], periods_per_year=52)
    policy = pd.DataFrame({"order_quantity": lot, "reorder_point": point}, index=["a"])
    return lw.simulate(policy, problem, **options)


def covers(simulation, measure, value):
    return simulation.total.low[measure] <= value <= simulation.total.high[measure]


def test_the_reference_policies_under_periodic_review():
    options = {"review_period": 1, "replications": 2000, "confidence": 0.999}
    textbook = run(lw.Gamma(mean=100, sd=30), 2, 300, 204.114, **options)
    assert covers(textbook, "fill_rate", 0.8164)
    exact = run(lw.Gamma(mean=100, sd=30), 2, 300, 272.108, **options)
    assert covers(exact, "fill_rate", 0.95) and covers(exact, "stock_on_hand", 127.20)
    assert exact.total.high.fill_rate - exact.total.low.fill_rate < 0.002


def test_the_reference_poisson_cost_under_continuous_review():
    costs = {"holding_cost": 20, "backorder_cost": 150, "order_cost": 100, "whole_units": True}
    item = lw.Item("a", lead_time_demand=lw.Poisson(mean=3), annual_demand=1.5, **costs)
    plan = lw.solve(lw.Problem([item], costing="exact"))
    found = lw.simulate(plan, periods=100, replications=2000, confidence=0.999)
    assert covers(found, "annual_cost", 107.92358)
    assert found.total.high.annual_cost - found.cost < 0.5
    assert found.notes == ()


def test_steady_demand_costs_what_the_economic_lot_does():
    found = run(100, 2.3, 400, 230, periods=40)
    assert found.cost == pytest.approx(40 * 5200 / 400 + 2 * 200)
    assert (found.fill_rate, found.cycle_service) == pytest.approx((1, 1))


def test_lost_sales_of_single_units_follow_erlangs_loss_formula():
    terms = [3**k / math.factorial(k) for k in range(5)]
    options = {"lost_sales": True, "periods": 100, "replications": 500, "confidence": 0.999}
    found = run(lw.Poisson(mean=1.5), 2, 1, 3, **options)
    lost = terms[-1] / sum(terms)
    assert covers(found, "fill_rate", 1 - lost)
    assert covers(found, "stock_on_hand", 4 - 3 * (1 - lost))
    assert found.total.high.backorders == 0


@pytest.mark.parametrize("review_period", [None, 1])
def test_orders_do_not_pile_up_over_a_long_lead_time(review_period):
    found = run(10, 12, 20, 130, review_period=review_period, periods=60, paths=1)
    assert found.paths.ordered.sum() == 600
    assert found.paths.stock.between(0, 30).all()


@pytest.mark.parametrize("review_period", [None, 1])
def test_starting_backorders_are_served_first(review_period):
    found = run(10, 1.5, 100, 20, review_period=review_period, starting_stock=-95, paths=1)
    start = found.paths.loc["a", 0].head(2)
    assert start.ordered.tolist() == [200, 0]
    assert start.stock.tolist() == pytest.approx([-105, 85])
    assert start.short.tolist() == pytest.approx([10, 5])


@pytest.mark.parametrize("lost_sales", [False, True])
def test_cycle_service_counts_cycles_and_not_periods(lost_sales):
    options = {"review_period": 1, "starting_stock": 100, "lost_sales": lost_sales}
    found = run(10, 2, 100, 10, paths=1, **options)
    assert (found.paths.short == 0).mean() > 0.89
    assert found.cycle_service == 0


def test_lost_sales_settle_before_they_are_measured_with_many_orders_on_their_way():
    options = {"lost_sales": True, "periods": 200, "review_period": 1, "confidence": 0.999}
    usual, long = (run(lw.Poisson(mean=2), 20, 2, 20, warm_up=n, **options) for n in (None, 1500))
    assert usual.warm_up > 200 and covers(usual, "stock_on_hand", long.stock_on_hand)


def test_no_shortage_seen_is_not_certainty():
    found = run(lw.Poisson(mean=1), 1, 50, 40, periods=20, replications=10, review_period=1)
    assert found.total.low.cycle_service < 0.9 and found.cycle_service == 1
    assert "too few" in found.notes[0]


def test_orders_never_cross_and_the_wait_is_reported():
    lead_time = lw.Discrete(values=[1, 3], probabilities=[0.5, 0.5])
    found = run(10, lead_time, 10, 30, review_period=1)
    # A quick order waits one more period if the one before it was slow.
    assert found.items.lead_time.item() == pytest.approx(2.25, abs=0.02)
    assert "wait behind" in found.notes[0]


def test_intervals_cover_as_often_as_they_claim():
    items = [lw.Item(k, lw.Gamma(mean=100, sd=30), 2, **COSTS) for k in range(600)]
    policy = pd.DataFrame({"order_quantity": 300, "reorder_point": 250}, index=range(600))
    plan = lw.evaluate(policy, lw.Problem(items, periods_per_year=52, review_period=1))
    found = lw.simulate(plan, periods=100, replications=10, confidence=0.9).items
    for name in ("annual_cost", "stock_on_hand", "fill_rate", "cycle_service"):
        inside = plan.items[name].between(found[f"{name}_low"], found[f"{name}_high"])
        assert inside.mean() == pytest.approx(0.9, abs=0.04)


@pytest.mark.parametrize(
    ("demand", "terms"),
    [
        (lw.Gamma(mean=100, sd=60), {"shortage_cost": 600}),
        (lw.Scenarios({"usual": (0.99, USUAL), "boom": (0.01, lw.Gamma(mean=3000, sd=900))}), {}),
        (lw.quantile_scenarios(lw.Lognormal(mean=100, sd=100), 8, noise=0.3), {}),
    ],
    ids=["rare shortages", "a rare scenario", "a scenario with most of the variance"],
)
def test_intervals_cover_what_is_rare(demand, terms):
    items = [lw.Item(k, demand, 2, **COSTS | terms) for k in range(150)]
    one = lw.solve(lw.Problem(items[:1], periods_per_year=52, review_period=1))
    policy = pd.concat(dict.fromkeys(range(150), one.scenarios.loc[0]))
    found = lw.simulate(policy, replace(one.problem, items=items), periods=200)
    for name in ("annual_cost", "stock_on_hand", "fill_rate"):
        low, high = found.items[f"{name}_low"], found.items[f"{name}_high"]
        assert ((low <= one.items[name][0]) & (one.items[name][0] <= high)).mean() >= 0.88
    width = found.items.stock_on_hand_high - found.items.stock_on_hand_low
    assert width.mean() < 6 * found.items.stock_on_hand.std()


def test_every_scenario_runs_though_few_replications_were_asked_for():
    tree = lw.Scenarios({level: (0.25, level) for level in (1, 2, 3, 10)})
    found = run(tree, 0, 1, 0, periods=1e1, replications=2, review_period=1.0)
    assert found.replications == 8
    assert found.total.loc["annual_ordering", "mean"] == pytest.approx(52 * 40 * 4)


def test_the_warm_up_does_not_use_up_a_forecast():
    rng, series = np.random.default_rng(0), [100.0]
    for shock in [*rng.normal(0, 5, 100), 60]:
        series.append(20 + 0.8 * series[-1] + shock)
    model = lw.fit(series, family="arma", order=(1, 0), horizon=2)
    terms = {"holding_cost": 2, "order_cost": 1, "order_quantity": 80, "fill_rate": 0.9}
    items = [lw.Item("near", model, 1, **terms), lw.Item("far", USUAL, 12, **terms)]
    plan = lw.solve(lw.Problem(items, periods_per_year=52, review_period=1))
    found = lw.simulate(plan, periods=2, replications=2000)
    assert found.items.fill_rate["near"] == pytest.approx(0.9, abs=0.015)


def test_a_fraction_in_r_that_whole_stock_cannot_use_is_noted():
    cut, whole = (run(lw.Poisson(mean=1), 2, 3, r, periods=20, review_period=1) for r in (2.9, 2))
    assert cut.items.equals(whole.items)
    assert "rounded down" in cut.notes[0] and not whole.notes


def test_scenarios_get_their_own_reorder_points_and_weights(reference_problem):
    plan = lw.solve(reference_problem(review_period=2, budget=3000))
    found = lw.simulate(plan, replications=200)
    assert found.cost == pytest.approx(plan.cost, rel=0.01)
    for name in ("fill_rate", "cycle_service"):
        assert found.items[name].tolist() == pytest.approx(plan.items[name].tolist(), abs=0.004)


@pytest.mark.parametrize("shared", [True, False])
def test_only_shared_scenarios_happen_together(shared):
    futures = {"none": (0.3, 0), "some": (0.7, 9)}
    trees = [lw.Scenarios(dict(list(futures.items())[::way]), shared=shared) for way in (1, -1)]
    items = [lw.Item(k, tree, 1, **COSTS) for k, tree in enumerate(trees)]
    plan = lw.solve(lw.Problem(items, periods_per_year=52))
    levels = lw.simulate(plan, periods=1, paths=50).paths.demand.unstack("item")
    assert levels.mean().tolist() == pytest.approx([6.3, 6.3])
    assert levels[0].equals(levels[1]) == shared


def test_a_model_with_memory_keeps_it():
    rng, series = np.random.default_rng(0), [100.0]
    for shock in rng.normal(0, 10, 300):
        series.append(30 + 0.7 * series[-1] + shock)
    model = lw.fit(series, family="arma", order=(1, 0))
    problem = lw.Problem([lw.Item("a", model, 3, **COSTS)], periods_per_year=52, review_period=1)
    plan = lw.solve(problem)
    found = lw.simulate(plan, replications=400, paths=20, confidence=0.999)
    assert found.paths.demand.autocorr() > 0.6
    assert covers(found, "fill_rate", plan.items.fill_rate.item())


def test_a_seed_gives_two_policies_the_same_demand():
    options = {"periods": 10, "paths": 2, "seed": 5}
    first, again, other = (
        run(lw.Gamma(mean=9, sd=4), 2, lot, 25, **options) for lot in (30, 30, 60)
    )
    assert first.items.equals(again.items)
    assert first.paths.demand.equals(other.paths.demand) and first.cost != other.cost
    assert json.dumps(pickle.loads(pickle.dumps(first)).to_dict(), allow_nan=False)


@pytest.mark.parametrize("review_period", [None, 2])
def test_no_demand_and_no_orders(review_period):
    idle = run(0, 1, 0, 0, periods=10, review_period=review_period)
    assert (idle.cost, idle.fill_rate, idle.total.low.cycle_service) == (0, 1, 1)
    starved = run(5, 1, 0, 0, periods=10, review_period=review_period, starting_stock={"a": 10})
    assert starved.fill_rate == pytest.approx(0.2)


def test_memory_follows_the_batch_and_not_the_job(monkeypatch):
    monkeypatch.setattr(streams, "_BATCH_PERIODS", 2**15)
    item = lw.Item("a", lw.Normal(mean=100, sd=10), 1, **COSTS)
    problem = lw.Problem([item, replace(item, name="b")], periods_per_year=52, review_period=1)
    plan = lw.solve(problem)
    tracemalloc.start()
    found = lw.simulate(plan, periods=50, replications=10_000, paths=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 10_000 * 50 * 8
    assert found.cost == pytest.approx(plan.cost, rel=0.003)


def test_every_bad_option_is_named():
    with pytest.raises(lw.InputError) as error:
        run(5, 1, 10, 5, periods=0, replications=1, warm_up=1.5, confidence=95, seed=None)
    assert len(error.value.problems) == 5
    with pytest.raises(lw.InputError, match="a: starting_stock must be"):
        run(5, 1, 10, 5, starting_stock={"b": 1})
    with pytest.raises(lw.InputError, match="keep fewer paths"):
        run(5, 1, 10, 5, periods=1_000_000, paths=50)
    with pytest.raises(lw.InputError, match="and then a Problem"):
        lw.simulate(pd.DataFrame())


def test_a_run_past_the_forecasts_horizon_is_noted():
    series = lw.Normal(mean=100, sd=10).sample(60, seed=0)
    model = lw.fit(series, family="arma", order=(1, 0), horizon=8)
    within, beyond = (run(model, 1, 200, 220, review_period=1, periods=n) for n in (8, 9))
    assert within.notes == () and "outlasts the forecast" in beyond.notes[0]
