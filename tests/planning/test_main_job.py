import numpy as np
import pandas as pd
import pytest

import lotwise as lw

COSTS = {"holding_cost": 2, "order_cost": 30, "shortage_cost": 9, "unit_cost": 8}


@pytest.fixture
def history():
    rng = np.random.default_rng(3)
    months = pd.period_range("2023-01", periods=30, freq="M")
    return pd.DataFrame(
        {"bolts": rng.poisson(40, 30), "cable": rng.gamma(9, 7, 30), "idle": 0}, index=months
    )


@pytest.fixture
def items():
    return pd.DataFrame({"item": ["bolts", "cable", "idle"], "lead_time": [1, 2, 1], **COSTS})


def problems_of(*tables, **options):
    with pytest.raises(lw.InputError) as raised:
        lw.plan(*tables, **options)
    return raised.value.problems


def test_a_plan_from_tables_is_the_plan_of_the_same_items_built_by_hand(history, items):
    plan = lw.plan(history, items, budget=1000, demand_model="gamma")
    by_hand = [
        lw.Item(name, lw.fit(history[name], "gamma"), lead, whole_units=name != "cable", **COSTS)
        for name, lead in zip(items.item, items.lead_time, strict=True)
    ]
    expected = lw.solve(lw.Problem(by_hand, periods_per_year=12, budget=1000))
    pd.testing.assert_frame_equal(plan.items, expected.items)
    assert plan.items.order_quantity["bolts"] % 1 == 0 != plan.items.order_quantity["cable"] % 1
    assert "no demand" in plan.items.note["idle"]
    assert plan.items.annual_cost.sum() == pytest.approx(plan.cost)
    assert plan.items.spend.sum() == pytest.approx(plan.budget_used)


def test_the_tables_are_left_as_they_were(history, items):
    before = history.copy(), items.copy()
    lw.plan(history, items, demand_model="normal", fill_rate=0.9)
    pd.testing.assert_frame_equal(history, before[0])
    pd.testing.assert_frame_equal(items, before[1])


def test_every_fault_is_reported_at_once_by_product_and_column(history):
    items = pd.DataFrame(
        {
            "item": ["bolts", "cable", "new", "guess"],
            "lead_time": [1, None, 1, "soon"],
            "demand_low": [None, None, None, 50],
            "demand_mode": [None, None, None, 20],
            "demand_high": [None, None, None, 90],
            **COSTS,
            "holding_cost": [-2, 2, 2, 2],
            "order_cost": [30, np.nan, 30, 30],
        }
    )
    found = problems_of(history, items)
    expected = [
        ("bolts", "holding_cost"),
        ("cable", "order_cost"),
        ("cable", "lead_time"),
        ("new", "no history and no estimate"),
        ("guess", "demand_low (50) is above demand_mode"),
        ("guess", "soon"),
        ("idle", "not in the items table"),
    ]
    for product, fault in expected:
        assert any(product in line and fault in line for line in found), (product, found)
    assert len(found) == len(expected)


def test_a_bad_history_does_not_hide_the_faults_of_the_items(history, items):
    history = history.astype(object)
    history.iloc[3, 0] = "plenty"
    found = problems_of(history, items.assign(order_cost=[30, -1, 30]))
    assert len(found) == 2
    assert "plenty" in found[0] and found[1].startswith("cable: order_cost")


def test_a_demand_sd_is_used_or_refused(items):
    options = {"periods_per_year": 12, "demand_sd": 20}
    assert lw.build_problem(None, items, demand=np.int64(50), **options).items[0].demand.sd == 20
    points = {"demand_low": 1, "demand_mode": 5, "demand_high": 9}
    assert "demand_sd needs" in problems_of(None, items, **points, **options)[0]


def test_a_given_tree_is_not_cut_again(items):
    tree = lw.Scenarios({"slow": (0.5, 10), "fast": (0.5, 30)})
    problem = lw.build_problem(None, items, periods_per_year=12, demand=tree, scenarios=4)
    assert problem.items[0].demand is tree


def test_a_column_that_no_product_has_is_said_once_with_its_flag():
    history = pd.DataFrame(np.ones((5, 40)), columns=[f"p{k}" for k in range(40)])
    found = problems_of(history, None, **COSTS)
    assert len(found) == 2
    assert "--periods-per-year" in found[0]
    assert "40 products" in found[1] and "--lead-time" in found[1]


def test_a_column_given_once_replaces_the_tables_and_says_so(history, items):
    plan = lw.plan(history, items, demand_model="normal", lead_time=3)
    expected = lw.plan(history, None, demand_model="normal", lead_time=3, **COSTS)
    pd.testing.assert_frame_equal(plan.items, expected.items)
    assert any("replaces the table's lead_time" in note for note in plan.notes)


def test_a_misspelt_option_is_not_taken_for_a_column(history, items):
    assert "did you mean review_period?" in problems_of(history, items, review_periods=1)[0]


def test_new_products_need_no_history():
    points = {"demand_low": 0, "demand_mode": 10_000, "demand_high": 45_000}
    lead_time = {"lead_time_low": 1, "lead_time_mode": 2, "lead_time_high": 4}
    costs = {"holding_cost": 0.22, "order_cost": 138_603.84, "shortage_cost": 9.44}
    items = pd.DataFrame([{"item": "losartan"} | points | lead_time | costs])
    assert lw.plan(None, items, periods_per_year=52).cost == pytest.approx(251_990, rel=1e-3)


def test_an_estimate_stands_in_only_for_a_product_that_never_sold(history, items):
    items["demand"] = [999, None, 5]
    problem = lw.build_problem(history, items, demand_model="normal")
    assert [item.demand.mean for item in problem.items] == pytest.approx([*history.mean()[:2], 5])


@pytest.mark.parametrize("method", ["equal", "distortion", "random", "joint"])
def test_scenarios_mix_back_to_each_products_mean(history, items, method):
    items.loc[3] = ["new", 1, *COSTS.values()]
    items["demand"], items["demand_sd"] = [None, None, None, 20], [None, None, None, 6]
    plan = lw.plan(history, items, demand_model="gamma", scenarios=4, scenario_method=method)
    rows = plan.scenarios
    means = (rows.probability * rows.demand_rate).groupby("item", sort=False).sum()
    assert means.tolist() == pytest.approx([*history.mean(), 20])
    assert rows.loc["cable"].reorder_point.nunique() == 4


def test_the_example_binds_its_budget():
    history, items = lw.example_tables()
    plan = lw.plan(history, items, budget=45_000)
    assert plan.status == "optimal" and plan.shadow_price > 0
    assert len(plan.items) == 12


def test_real_spare_parts_are_all_planned(shared_data):
    history = lw.read_history(shared_data / "factory.csv").iloc[:, :300]
    items = pd.read_csv(shared_data / "factory-items.csv").head(300)
    budget = 1.3 * (items.unit_cost * items.min_order).sum()
    plan = lw.plan(history, items, budget=budget, demand_model="gamma")
    assert plan.items.index.tolist() == history.columns.tolist()
    assert not plan.items.isna().any().any()
    assert plan.gap <= 1e-4 and plan.budget_used <= budget
