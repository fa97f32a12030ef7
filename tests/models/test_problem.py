import pickle

import numpy as np
import pytest
from scipy import stats

import lotwise as lw
from lotwise.models.futures import joint_futures
from lotwise.models.judge import judge

TERMS = {"lead_time": 2, "holding_cost": 1, "order_cost": 20, "shortage_cost": 6}


def item(name="x", **changes):
    return lw.Item(name, **{"demand": lw.Gamma(mean=50, sd=15)} | TERMS | changes)


def test_an_items_faults_come_together_with_its_name():
    with pytest.raises(lw.InputError) as raised:
        item("tea", holding_cost=-1, order_cost=float("nan"), fill_rate=95, lead_time=-2)
    assert [fault.split()[:2] for fault in raised.value.problems] == [
        ["tea:", name] for name in ("holding_cost", "order_cost", "fill_rate", "lead_time:")
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shortage_cost": None}, "shortage_cost is missing"),
        ({"annual_demand": 5}, "not both"),
        ({"demand": -3}, "cannot be negative"),
        ({"pack_size": 2.5, "whole_units": True}, "needs a whole number"),
        ({"order_quantity": 5, "min_order": 10}, "below min_order"),
        ({"order_quantity": 15, "pack_size": 10}, "multiple of pack_size"),
        ({"uses": {"shelf": -1}}, "use of shelf"),
    ],
)
def test_bad_items_are_refused(changes, message):
    with pytest.raises(lw.InputError, match=message):
        item(**changes)


@pytest.mark.parametrize(
    ("items", "options", "message"),
    [
        ([item(), item()], {}, "2 items have this name"),
        ([item()], {"periods_per_year": None}, "periods_per_year is missing"),
        ([item()], {"budget": 10}, "x: unit_cost is missing"),
        ([item(unit_cost=1)], {"budget": float("nan")}, "budget must be"),
        ([item(backorder_cost=3)], {}, 'needs costing="exact"'),
        ([item()], {"review_period": 1.5}, "whole number of periods"),
        ([item()], {"resources": {"shelf": 5}}, "No item uses"),
        ([], {}, "at least one"),
    ],
)
def test_bad_problems_are_refused(items, options, message):
    with pytest.raises(lw.InputError, match=message):
        lw.Problem(items, **{"periods_per_year": 12} | options)


def test_scipy_laws_serve_as_demand_and_lead_time():
    lead_time = stats.randint(1, 4)
    plan = lw.solve(
        lw.Problem(
            [item(demand=stats.lognorm(0.4, scale=50), lead_time=lead_time)], periods_per_year=12
        )
    )
    row, rng = plan.items.loc["x"], np.random.default_rng(0)
    periods = rng.lognormal(np.log(50), 0.4, (400_000, 3))
    totals = (periods * (np.arange(3) < rng.integers(1, 4, (400_000, 1)))).sum(axis=1)
    assert row.cycle_service == pytest.approx(np.mean(totals <= row.reorder_point), abs=1e-3)


def test_the_judge_names_every_broken_rule():
    rules = {"unit_cost": 1, "pack_size": 10, "min_order": 30, "whole_units": True}
    problem = lw.Problem(
        [item(fill_rate=0.99, cycle_service=0.9, **rules)], periods_per_year=12, budget=20
    )
    broken = " ".join(judge(problem, np.array([25.0]), np.array([80.5])).violations)
    for rule in ("budget", "minimum", "packs", "floor", "whole number", "fill_rate", "cycle"):
        assert rule in broken


def test_shared_names_happen_together_and_quantile_trees_do_not():
    up = lw.Scenarios({"slow": (0.3, 10), "fast": (0.7, 30)})
    reordered = lw.Scenarios({"fast": (0.7, 3), "slow": (0.3, 1)})
    own = lw.quantile_scenarios(lw.Gamma(mean=50, sd=15), 2)
    demands = {"a": up, "b": reordered, "c": own, "d": own}
    problem = lw.Problem([item(k, demand=d) for k, d in demands.items()], periods_per_year=1)
    futures = joint_futures(problem)
    rates = problem.arrays.cells.annual_demand[futures.cells]
    assert len(futures.names) == 8
    assert {tuple(pair) for pair in rates[:, :2]} == {(10, 1), (30, 3)}
    assert futures.probabilities @ (rates[:, 2] * rates[:, 3]) == pytest.approx(50 * 50)


def test_one_name_for_two_futures_is_noted():
    trees = [lw.Scenarios({"slow": (p, 10), "fast": (1 - p, 30)}) for p in (0.3, 0.4)]
    problem = lw.Problem([item(k, demand=t) for k, t in enumerate(trees)], periods_per_year=12)
    assert "cannot be the same future" in lw.solve(problem).notes[0]
    with pytest.raises(lw.InputError, match="same future"):
        joint_futures(problem)


@pytest.mark.parametrize("options", [{}, {"costing": "exact"}, {"review_period": 2}])
def test_a_scenario_without_demand_costs_only_holding(options):
    tree = lw.Scenarios({"flop": (0.2, 0), "hit": (0.8, lw.Gamma(mean=50, sd=15))})
    plan = lw.solve(lw.Problem([item(demand=tree, fill_rate=0.9)], periods_per_year=12, **options))
    flop = plan.scenarios.loc["x", "flop"]
    assert (flop.reorder_point, flop.fill_rate) == (0, 1)
    assert flop.annual_cost == pytest.approx(flop.order_quantity / 2)


def test_only_lumpy_demand_is_called_lumpy():
    demands = {
        "smooth": lw.Gamma(mean=50, sd=15),
        "single units": lw.Poisson(mean=0.2),
        "lumps": lw.Discrete(values=[0, 10], probabilities=[0.9, 0.1]),
    }
    problem = lw.Problem([item(k, demand=d) for k, d in demands.items()], periods_per_year=52)
    assert lw.solve(problem).items.note.str.contains("lumpy").tolist() == [False, False, True]


def test_a_plan_pickles_and_shows_names_as_text():
    plan = lw.solve(lw.Problem([item("<b>tea</b>")], periods_per_year=12))
    assert pickle.loads(pickle.dumps(plan)).items.equals(plan.items)
    assert "&lt;b&gt;tea" in plan._repr_html_() and "<b>" not in plan._repr_html_()


@pytest.mark.parametrize("whole_units", [False, True])
def test_a_fractional_r_for_whole_demand_is_noted(whole_units):
    counted = item(demand=lw.Poisson(mean=1), order_quantity=3, whole_units=whole_units)
    plan = lw.solve(lw.Problem([counted], periods_per_year=52, review_period=1))
    assert ("set whole_units" in plan.items.note["x"]) != whole_units
