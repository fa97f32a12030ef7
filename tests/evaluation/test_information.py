import itertools
import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import lotwise as lw


@pytest.mark.parametrize(("budget", "evpi"), [(None, 89.69), (6000, 26.15)])
def test_the_reference_values_of_perfect_information(reference_problem, budget, evpi):
    value = lw.value_of_information(reference_problem(budget=budget))
    assert value.perfect_information == pytest.approx(evpi, abs=0.006)
    assert value.standard_error == 0
    assert value.foresight_cost < value.plan.cost < value.mean_plan.cost
    assert json.loads(json.dumps(pickle.loads(pickle.dumps(value)).to_dict()))["adapting"] > 0


def classic_cost(item, quantity, points):
    total = 0
    for chance, law, point in zip(item.demand.probabilities, item.demand.demands, points):  # noqa: B905
        lead = lw.lead_time_demand(law, item.lead_time)
        per_order = item.order_cost + item.shortage_cost * lead.loss(point)
        stock = quantity / 2 + point - lead.mean
        total += chance * (52 * law.mean * per_order / quantity + item.holding_cost * stock)
    return total


@pytest.mark.parametrize("budget", [None, 6000])
def test_the_single_point_plan_matches_a_general_optimiser(reference_problem, budget):
    problem = reference_problem(budget=budget)
    scale = np.array([300, 800, 50, 500, 550, 180])

    def cost(x):
        rows = zip(problem.items, *(x * scale).reshape(2, 3), strict=True)
        return sum(classic_cost(item, lot, [point] * 3) for item, lot, point in rows) / 1000

    spend = optimize.LinearConstraint([2.4, 1.6, 2.5, 0, 0, 0], ub=(budget or 1e5) / 1000)
    bounds = optimize.Bounds(np.array([10, 10, 10, 360, 450, 120]) / scale)
    best = optimize.minimize(cost, np.ones(6), bounds=bounds, constraints=spend, tol=1e-10)
    value = lw.value_of_information(problem)
    assert value.single_point_plan.cost == pytest.approx(1000 * best.fun, rel=5e-4)
    assert value.adapting == pytest.approx(value.single_point_plan.cost - value.plan.cost)
    assert value.single_point_plan.scenarios.reorder_point.nunique() == 3


def test_the_mean_plan_takes_the_lots_of_the_mean_scenario(reference_problem):
    item = reference_problem().items[2]
    mean = replace(item, demand=lw.Gamma(mean=14.75, sd=0.8 * 14.75))
    lot = lw.solve(lw.Problem([mean], periods_per_year=52)).items.order_quantity.item()
    risks = [item.holding_cost * lot / (45 * 52 * level) for level in (5, 12, 30)]
    leads = [lw.lead_time_demand(law, 4) for law in item.demand.demands]
    points = [max(lead.isf(risk), lead.mean) for lead, risk in zip(leads, risks, strict=True)]
    value = lw.value_of_information(lw.Problem([item], periods_per_year=52))
    assert value.stochastic_solution == pytest.approx(
        classic_cost(item, lot, points) - value.plan.cost, rel=1e-4
    )


def independent(problem):
    def private(tree):
        entries = zip(tree.probabilities, tree.demands, strict=True)
        return lw.Scenarios(dict(zip(tree.names, entries, strict=True)), shared=False)

    return replace(problem, items=[replace(i, demand=private(i.demand)) for i in problem.items])


def test_independent_trees_are_combined_in_every_way_or_sampled(reference_problem):
    problem = independent(reference_problem(budget=6000))
    expected = 0
    for choice in itertools.product(range(3), repeat=3):
        pairs = list(zip(problem.items, choice, strict=True))
        items = [replace(item, demand=item.demand.demands[k]) for item, k in pairs]
        chance = np.prod([item.demand.probabilities[k] for item, k in pairs])
        expected += chance * lw.solve(replace(problem, items=items)).cost
    assert lw.value_of_information(problem).foresight_cost == pytest.approx(expected)
    sampled = lw.value_of_information(problem, futures=20)
    assert 0 < sampled.standard_error < 0.01 * expected
    assert sampled.foresight_cost == pytest.approx(expected, abs=3 * sampled.standard_error)
    assert "20 random futures" in sampled.notes[0]


def test_without_a_limit_it_does_not_matter_which_scenarios_coincide(reference_problem):
    value = lw.value_of_information(independent(reference_problem()), futures=2)
    assert (value.perfect_information, value.standard_error) == pytest.approx((89.69, 0), abs=0.006)


def test_packs_whole_units_targets_and_an_empty_scenario():
    tree = lw.Scenarios({"none": (0.2, 0), "some": (0.8, lw.Poisson(mean=4))})
    costs = {"holding_cost": 5, "order_cost": 9, "fill_rate": 0.95}
    items = [
        lw.Item("a", tree, 2, pack_size=6, whole_units=True, **costs),
        lw.Item("idle", 0, 1, **costs),
    ]
    value = lw.value_of_information(lw.Problem(items, periods_per_year=52, review_period=1))
    assert value.single_point_plan.status == "feasible"
    assert value.single_point_plan.items.order_quantity["a"] % 6 == 0
    assert value.adapting > 0 and value.perfect_information > 0


def test_one_scenario_leaves_nothing_to_learn():
    item = lw.Item("a", lw.Gamma(mean=9, sd=3), 1, holding_cost=1, order_cost=5, shortage_cost=2)
    value = lw.value_of_information(lw.Problem([item], periods_per_year=52))
    assert value.to_frame()["value"].tolist() == [0, 0, 0]
    with pytest.raises(lw.InputError, match="futures must be"):
        lw.value_of_information(value.plan.problem, futures=1)
