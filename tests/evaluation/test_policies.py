from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lotwise as lw


def single(demand, *, options=None, **changes):
    costs = {"holding_cost": 2, "order_cost": 40, "shortage_cost": 6} | changes
    return lw.Problem([lw.Item("a", demand, 2, **costs)], periods_per_year=52, **(options or {}))


def table(quantity, point):
    return pd.DataFrame({"order_quantity": quantity, "reorder_point": point}, index=["a"])


@pytest.mark.parametrize("point", [260, 190])
def test_the_cost_is_the_classic_formula_where_that_is_no_bargain(point):
    sd = 30 * np.sqrt(2)
    z = (point - 200) / sd
    short = sd * (stats.norm.pdf(z) - z * stats.norm.sf(z))
    expected = 40 * 5200 / 400 + 2 * (200 + point - 200) + 6 * 5200 * short / 400
    plan = lw.evaluate(table(400, point), single(lw.Normal(mean=100, sd=30)))
    assert plan.cost == pytest.approx(expected)
    assert plan.status == ("feasible" if point > 200 else "infeasible")
    assert plan.lower_bound is None


def test_a_plan_costs_the_same_under_its_own_problem_in_any_order(reference_problem):
    problem = reference_problem(budget=6000)
    plan = lw.solve(problem)
    shuffled = replace(problem, items=problem.items[::-1])
    for policy in (plan, plan.scenarios[::-1], plan.scenarios.reset_index()):
        assert lw.evaluate(policy, shuffled).cost == pytest.approx(plan.cost)
    lots = plan.items[["order_quantity"]]
    assert lw.evaluate(lots, shuffled, adapt=True).cost == pytest.approx(plan.cost)


@pytest.mark.parametrize("whole", [False, True])
def test_other_scenarios_get_the_mean_reorder_point(whole):
    plan = lw.solve(single(lw.Scenarios({"x": (0.26, 50), "y": (0.74, 160)})))
    other = single(lw.Scenarios({"u": (0.5, 60), "y": (0.5, 90)}), whole_units=whole)
    result = lw.evaluate(plan, other)
    assert result.scenarios.reorder_point.tolist() == pytest.approx([263 if whole else 262.8] * 2)
    assert "mean reorder point" in result.notes[0]


@given(
    quantity=st.integers(1, 3000),
    point=st.integers(-2000, 500),
    shortage_cost=st.sampled_from([0, 0.01, 0.2, 6]),
    whole=st.booleans(),
)
def test_regret_is_never_negative(quantity, point, shortage_cost, whole):
    problem = single(lw.Gamma(mean=100.2, sd=60), shortage_cost=shortage_cost, whole_units=whole)
    plan = lw.evaluate(table(quantity, point), problem)
    adapted = lw.evaluate(table(quantity, point), problem, adapt=True)
    assert plan.cost * (1 + 1e-9) >= adapted.cost >= lw.solve(problem).lower_bound * (1 - 1e-9)
    assert plan.items.annual_cost.sum() == pytest.approx(plan.cost)
    assert (plan.items[["stock_on_hand", "annual_holding"]] >= 0).all(axis=None)
    assert any("below mean lead-time demand" in note for note in plan.notes) == (point <= 200)


def test_the_tail_cost_follows_the_cost_below_the_floor():
    tree = lw.Scenarios({"x": (0.5, 50), "y": (0.5, 900)})
    risk = {"risk": lw.CVaR(tail_share=0.5, weight=1)}
    plan = lw.evaluate(table(100, 100), single(tree, options=risk, shortage_cost=0.001))
    assert plan.cost == pytest.approx(40 * 900 * 52 / 100 + 2 * 100 / 2)


def test_broken_limits_and_targets_are_listed():
    problem = single(lw.Gamma(mean=100, sd=60), options={"budget": 99}, unit_cost=1, fill_rate=0.99)
    plan = lw.evaluate(table(300, 210), problem)
    assert plan.status == "infeasible"
    assert [("budget" in text, "fill_rate" in text) for text in plan.violations] == [
        (True, False),
        (False, True),
    ]


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (table(300, 200).rename({"a": "b"}), "a: the policy has no row"),
        (table(300, 200).drop(columns="reorder_point"), "no column reorder_point"),
        (table(300, "many"), "a: reorder_point must be"),
        (table(-1, 200), "a: order_quantity must be"),
        (table(0, 0), "a: the policy never orders it"),
        (pd.concat([table(1, 2), table(1, 3)]), "more than one row"),
        ({"a": (300, 200)}, "A policy is a Plan"),
    ],
)
def test_bad_policies_are_refused(policy, message):
    with pytest.raises(lw.InputError, match=message):
        lw.evaluate(policy, single(100))


def test_numbered_scenarios_of_different_trees_are_not_the_same_futures():
    def problem(n):
        tree = lw.quantile_scenarios(lw.Gamma(mean=100, sd=30), n)
        item = lw.Item("a", tree, 2, holding_cost=2, order_cost=40, shortage_cost=6)
        return lw.Problem([item], periods_per_year=52)

    fine = lw.solve(problem(24))
    judged = lw.evaluate(fine, problem(12))
    assert judged.scenarios.reorder_point.tolist() == pytest.approx(
        [fine.items.reorder_point["a"]] * 12
    )
    assert "mean reorder point" in judged.notes[0]
