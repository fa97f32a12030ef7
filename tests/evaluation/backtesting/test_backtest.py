import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import lotwise as lw

OPTIONS = {
    "lead_time": 2,
    "holding_cost": 2,
    "order_cost": 10,
    "fill_rate": 0.95,
    "order_quantity": 12,
    "review_period": 1,
    "replay_from": 24,
    "replan_every": 4,
}


def run(history, items=None, **changes):
    return lw.backtest(history, items, **OPTIONS | changes)


def weekly(columns):
    frame = pd.DataFrame(columns, dtype=float)
    return frame.set_axis(pd.period_range("2024-01-07", periods=len(frame), freq="W"))


@pytest.fixture
def history():
    rng = np.random.default_rng(0)
    return weekly(
        {
            "fast": rng.poisson(50, 36),
            "lumpy": (rng.random(36) < 0.4) * rng.integers(1, 9, 36),
            "new": [np.nan] * 26 + [*rng.poisson(9, 10)],
            "idle": [0] * 36,
        }
    )


@pytest.mark.parametrize(
    "options",
    [
        {"window": 8},
        {"scenarios": 3, "baselines": False},
        {
            "budget": 60,
            "unit_cost": 1,
            "order_quantity": None,
            "fill_rate": None,
            "shortage_cost": 9,
        },
    ],
)
def test_the_future_changes_no_decision(history, options):
    # The change also ends whole numbers, starts an idle product and blanks another.
    changed = history.copy()
    changed.iloc[28:] = 3 * history.iloc[28:] + 0.5
    changed.iloc[28:, 1] = np.nan
    items = pd.DataFrame({"item": history.columns, "demand": [None, None, None, 4]})
    items["demand_sd"] = items["demand"] / 2
    random = {"lead_time": None, "lead_time_low": 1, "lead_time_mode": 2, "lead_time_high": 4}
    before, after = (run(each, items, **random, **options) for each in (history, changed))

    known = before.decisions.index.get_level_values("period") <= history.index[28]
    pd.testing.assert_frame_equal(before.decisions[known], after.decisions[known], check_exact=True)
    assert not before.decisions[~known].equals(after.decisions[~known])
    for name, periods in (("ordered", 5), ("stock", 4)):
        first, second = getattr(before, name).head(periods), getattr(after, name).head(periods)
        pd.testing.assert_frame_equal(first, second[first.columns], check_exact=True)


@pytest.mark.parametrize("lost_sales", [False, True])
def test_the_figures_match_a_replay_by_hand(history, lost_sales):
    result = run(history, lost_sales=lost_sales, shortage_cost=0.1, review_period=3)
    for (policy, name), row in result.items.iterrows():
        plans = result.decisions.loc[policy].xs(name, level="item")
        stock = max(plans.reorder_point.iloc[0] + plans.order_quantity.iloc[0], 0)
        due, path, short, lots = np.zeros(20), [], 0, 0
        for t, demand in enumerate(history[name].iloc[24:].fillna(0)):
            lot, point = plans.order_quantity.iloc[t // 4], plans.reorder_point.iloc[t // 4]
            while t % 3 == 0 and lot and stock + due[t:].sum() <= point + 1e-9:
                due[t + 2] += lot
                lots += 1
            stock += due[t]
            short += demand - min(max(stock, 0), demand)
            stock = max(stock - demand, 0) if lost_sales else stock - demand
            path.append(stock)
        held = np.maximum(path, 0).mean()
        assert result.stock[policy][name].to_numpy() == pytest.approx(path)
        assert (row.short, row.stock) == pytest.approx((short, held))
        assert row.annual_cost == pytest.approx(2 * held + (10 * lots + 0.1 * short) * 52 / 12)
    totals = result.totals.loc["lotwise"]
    assert result.fill_rate == pytest.approx(1 - totals.short / history.iloc[24:].sum().sum())
    assert totals.stock_in_periods == pytest.approx(totals.stock / (totals.demand / 12))


def test_each_plan_is_the_one_that_plan_makes(history):
    sales = history[["fast", "lumpy"]]
    options = {k: v for k, v in OPTIONS.items() if k not in ("replay_from", "replan_every")}
    plan = lw.plan(sales.iloc[18:28], horizon=4, **options).items
    decided = run(sales, window=10).decisions.loc["lotwise"].loc[history.index[28]]
    columns = ["order_quantity", "reorder_point", "fill_rate", "annual_cost"]
    pd.testing.assert_frame_equal(decided[columns], plan[columns])


@pytest.mark.parametrize(("policy", "periods"), [("textbook", 2), ("textbook+review", 3)])
@pytest.mark.parametrize("lot", [20, 400])
def test_the_baselines_are_the_normal_formula(history, policy, periods, lot):
    past = history["fast"].iloc[:24]
    z = optimize.brentq(
        lambda z: past.std() * periods**0.5 * (stats.norm.pdf(z) - z * stats.norm.sf(z)) - lot / 20,
        -50,
        10,
    )
    point = run(history[["fast"]], order_quantity=lot).decisions.loc[policy].reorder_point.iloc[0]
    assert point == pytest.approx(periods * past.mean() + z * past.std() * periods**0.5)


@pytest.mark.parametrize("lead_time", [2, 1.5])
def test_the_promise_is_kept_on_made_up_demand(lead_time):
    rng = np.random.default_rng(1)
    level = 100 * np.exp(np.cumsum(rng.normal(0, 0.04, (90, 60)), axis=0))
    sales = weekly(rng.gamma(16, level / 16)).rename(columns=str)
    result = run(sales, replay_from=60, replan_every=8, order_quantity=200, lead_time=lead_time)
    ours = result.totals.loc["lotwise"]
    assert ours.promised_fill_rate == pytest.approx(0.95, abs=1e-4)
    assert ours.fill_rate == pytest.approx(0.95, abs=0.015)
    # The first periods hold more, because all of r + Q starts on hand.
    settled = result.stock["lotwise"].iloc[4:].clip(lower=0).mean().sum()
    assert settled == pytest.approx(ours.promised_stock, rel=0.1)
    assert result.totals.fill_rate["textbook"] < 0.85


def test_a_product_with_no_past_is_stocked_once_it_has_sold(history):
    result = run(history)
    lots = result.decisions.loc["lotwise"].xs("new", level="item").order_quantity
    assert (lots > 0).tolist() == [False, True, True]
    assert result.short["lotwise"]["new"].iloc[2] == history["new"].iloc[26]
    assert sum("'new'" in note for note in result.notes[-2:]) == 2
    assert np.isfinite(result.items).all().all() and np.isfinite(result.totals).all().all()


def test_seeds_and_workers(history):
    random = {"lead_time": None, "lead_time_low": 0.5, "lead_time_mode": 2, "lead_time_high": 6}
    options = random | {"replan_every": 3, "order_quantity": 30, "baselines": False}
    first = run(history, **options)
    with ThreadPoolExecutor(2) as pool:
        assert run(history, workers=pool, **options).stock.equals(first.stock)
    assert not run(history, seed=1, **options).stock.equals(first.stock)


def test_start_is_a_count_or_a_date(history):
    for start in (30, -6, history.index[30], "2024-W31", "2024-08-01"):
        assert run(history, replay_from=start, baselines=False).demand.index[0] == history.index[30]


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("replay_from", 0),
        ("replay_from", 36),
        ("replay_from", "2031-01-01"),
        ("replay_from", "soon"),
        ("replay_from", 0.5),
        ("replan_every", 0),
        ("window", 1.5),
        ("seed", -1),
    ],
)
def test_bad_options_are_named(history, option, value):
    with pytest.raises(lw.InputError, match=option):
        run(history, **{option: value})


def test_a_history_is_needed():
    with pytest.raises(lw.InputError, match="needs a sales history"):
        run(None, lw.example_tables()[1])


def test_an_infeasible_plan_names_its_date(history):
    with pytest.raises(lw.InfeasibleError, match="2024-W29"):
        run(history, budget=25, unit_cost=1, min_order=10, order_quantity=None)


def test_the_result_pickles_and_displays(history):
    result = pickle.loads(pickle.dumps(run(history.rename(columns={"new": "<b>"}))))
    assert f"{result.fill_rate:.1%}" in repr(result)
    assert "textbook+review" in result._repr_html_() and "<b>" not in result._repr_html_()


def test_whole_floats_count_as_whole_numbers(history):
    options = {"baselines": False, "replan_every": None}
    floats = run(history[["fast"]], horizon=6.0, replay_from=24.0, **options)
    assert floats.totals.equals(run(history[["fast"]], horizon=6, **options).totals)
