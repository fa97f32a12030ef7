import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import lotwise as lw
from lotwise.models.season import network

POLICIES = ["rule", "single", "heuristic", "multiple", "dynamic"]


@settings(max_examples=10)
@given(
    table=st.integers(1, 5).flatmap(
        lambda periods: arrays(int, (periods, 7), elements=st.sampled_from([0, 0, 1, 3, 40, 900]))
    ),
    lead_time=st.integers(0, 3),
    review_period=st.integers(1, 2),
    warehouse=st.none() | st.integers(0, 300),
)
def test_units_and_money_add_up(table, lead_time, review_period, warehouse):
    season = lw.Season(
        price=9,
        cost=4,
        salvage=1,
        shipment_cost=3,
        lead_time=lead_time,
        review_period=review_period,
    )
    table[0, 2] += 1
    sales = table[:, :2]
    runs = lw.compare_season(season, sales, POLICIES, past=table[:, 2:], warehouse=warehouse).runs
    for run in runs.values():
        sent = run.shipments.to_numpy()
        stock, sold = sent[0].copy(), 0
        for period, demand in enumerate(sales):
            stock += sent[period - lead_time] if period > lead_time else 0
            sold, stock = sold + np.minimum(stock, demand).sum(), np.maximum(stock - demand, 0)
        assert (sent >= 0).all() and (sent % 1 == 0).all()
        assert not sent[np.arange(len(sent)) % review_period > 0].any()
        assert warehouse is None or run.shipped <= warehouse
        assert (run.returns, run.shortages) == (stock.sum(), sales.sum() - sold)
        assert run.profit == 9 * sold + stock.sum() - 4 * sent.sum() - 3 * (sent > 0).sum()


@pytest.mark.parametrize("policy", ["heuristic", "dynamic"])
@pytest.mark.parametrize(("lead_time", "warehouse"), [(0, None), (2, None), (0, 1500)])
def test_later_sales_change_no_earlier_shipment(season, made_up, policy, lead_time, warehouse):
    def shipments(sales):
        terms = replace(season, lead_time=lead_time)
        return lw.replay_season(terms, sales, policy, made_up(1), warehouse=warehouse).shipments

    sales, changed = made_up(0, 5), made_up(0, 5)
    changed.iloc[3:] = changed.iloc[3:] * 3 + 7
    before, after = shipments(sales), shipments(changed)
    assert before.iloc[:4].equals(after.iloc[:4])
    assert warehouse or not before.equals(after)


def test_without_a_past_no_retailer_learns_from_itself(season, made_up):
    sales = made_up(0, 6)
    alone = lw.replay_season(season, sales[["shop_2"]], past=sales.drop(columns="shop_2"))
    assert lw.replay_season(season, sales).shipments["shop_2"].equals(alone.shipments["shop_2"])


@pytest.mark.parametrize("policy", ["multiple", "dynamic"])
def test_lost_sales_stay_unseen_unless_asked(season, made_up, policy):
    def shipments(rush, **options):
        sales = made_up(0, 3)
        sales.iloc[1] = rush
        return lw.replay_season(season, sales, policy, made_up(1), **options).shipments

    assert shipments(2000).equals(shipments(9000))
    assert shipments(2000, lost_sales_seen=True).sum().sum() > shipments(2000).sum().sum()


@pytest.mark.parametrize("policy", ["heuristic", "dynamic"])
@pytest.mark.parametrize("lead_time", [0, 2])
def test_advice_in_a_running_season_is_what_the_replay_did(season, made_up, policy, lead_time):
    season, past = replace(season, lead_time=lead_time), made_up(1)
    run = lw.replay_season(season, made_up(0, 8, volume=450), policy, past, warehouse=3400)
    assert policy == "heuristic" or run.shortages > 0
    for now in 3, 5:
        sold, sent = run.sold.iloc[:now], run.shipments.iloc[:now]
        left = 3400 - sent.sum().sum()
        advice = lw.ship_now(season, sold, policy, past, shipments=sent, warehouse=left)
        assert advice.shipments.tolist() == run.shipments.iloc[now].tolist()
    counted = lw.ship_now(
        season,
        sold,
        policy,
        past,
        stock=run.stock.iloc[4][::-1],
        in_transit=advice.retailers["in_transit"],
        sold_out=run.stock.iloc[:5] == 0,
        warehouse=left,
    )
    pd.testing.assert_frame_equal(counted.retailers, advice.retailers)


@pytest.mark.parametrize("policy", ["multiple", "dynamic"])
def test_a_sold_out_period_only_bounds_demand(season, made_up, policy):
    sales = pd.DataFrame({"empty": [10, 40, 20], "stocked": [10, 40, 20]})
    advice = lw.ship_now(season, sales, policy, made_up(1), stock={"empty": 0, "stocked": 1})
    assert advice.retailers.loc["stocked", "demand"] == 70
    assert advice.retailers.loc["empty", "demand"] > 100


@pytest.mark.parametrize("policy", ["multiple", "dynamic"])
def test_a_short_warehouse_serves_the_retailer_that_earns_most(season, made_up, policy):
    sales = pd.DataFrame({"slow": [2, 10, 30, 30, 15], "fast": [15, 70, 170, 170, 80]})
    advice = lw.ship_now(season, sales, policy, made_up(1), stock=3, warehouse=8)
    assert advice.shipments.to_dict() == {"slow": 0, "fast": 8}
    assert advice.warehouse_left == 0


def test_holding_units_back_beats_first_come_first_served(season, made_up, monkeypatch):
    sales, past = made_up(0, 25), made_up(1, 40)
    warehouse = 0.85 * sales.sum().sum()
    priced = lw.replay_season(season, sales, past=past, warehouse=warehouse)
    monkeypatch.setattr(network, "_CHARGES", np.zeros(1))
    assert priced.cost < lw.replay_season(season, sales, past=past, warehouse=warehouse).cost


@pytest.mark.parametrize("policy", ["multiple", "dynamic"])
def test_an_empty_shelf_has_been_empty_since_its_last_sale(season, made_up, policy):
    sales, past = pd.DataFrame({"shop": [10, 40, 0, 0]}), made_up(1)
    counted = lw.ship_now(season, sales.reindex(range(8)), policy, past, stock=0)
    tracked = lw.ship_now(season, sales, policy, past, shipments=np.array([[50], [0], [0], [0]]))
    pd.testing.assert_frame_equal(counted.retailers, tracked.retailers)
    assert counted.retailers.loc["shop", "demand"] > 200


@pytest.mark.parametrize("terms", [{"lead_time": 7}, {"review_period": 8}])
def test_the_heuristic_ships_once_if_nothing_more_can_arrive(season, made_up, terms):
    runs = lw.compare_season(
        replace(season, **terms), made_up(0), ["single", "heuristic"], past=made_up(1)
    ).runs
    assert runs["heuristic"].shipments.equals(runs["single"].shipments)


@pytest.mark.parametrize(
    "periods",
    [
        ["week 9", "week 10", "week 11", "week 12"],
        ["launch", "peak", "sale", "clearance"],
        [11, 12, 1, 2],
        pd.bdate_range("2024-01-04", periods=4),
        pd.date_range("2024-01-07", periods=4, freq="2W"),
    ],
)
def test_rows_keep_their_order_and_labels(season, periods):
    sales = pd.DataFrame({"shop": [10, 20, 30, 40]}, index=periods)
    stock = lw.replay_season(season, sales, "single", demand=100).stock["shop"]
    assert list(stock.items()) == list(zip(periods, [90, 70, 40, 0], strict=True))


def test_results_keep_the_labels_and_pickle(season, made_up):
    sales = made_up(0, 3).set_axis([7, 8, 9], axis=1)
    sales.index = pd.date_range("2024-01-07", periods=8, freq="W")
    run = pickle.loads(pickle.dumps(lw.replay_season(season, sales, past=made_up(1))))
    assert run.shipments.index.equals(sales.index) and run.shipments.columns.equals(sales.columns)
    assert run.by_period.loc[8, "sold"].tolist() == run.sold[8].tolist()


def test_seasons_of_unequal_length_are_refused_or_stretched(season):
    past = pd.DataFrame({"a": [20, 20, 20, 20], "b": [40, 40, None, None], "c": [None] * 3 + [80]})
    sales = pd.DataFrame({"shop": [40, 40]})
    with pytest.raises(lw.InputError, match="unequal length: 'b', 'c'"):
        lw.replay_season(season, sales, past=past)
    with pytest.raises(lw.InputError, match="2 in sales, 4 in past"):
        lw.replay_season(season, sales, past=past.fillna(0))
    run = lw.replay_season(replace(season, periods=2), sales, past=past)
    assert run.shipments["shop"].tolist() == [80, 0]
    assert "Stretched 2 past seasons to 2 periods." in run.notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policy": "best"}, "Unknown policy 'best'"),
        ({"past": pd.DataFrame({"a": [1, 2], "b": [2, 4]})}, "at least 3 past seasons; got 2"),
        ({"policy": "heuristic", "demand": 5}, "at least 4 past seasons; got 1 other"),
        ({"past": np.zeros((2, 5))}, "no sales"),
        ({"sales": pd.DataFrame({"a": [1, None], "b": [1, 2]})}, "'a' is blank"),
        ({"policy": pd.DataFrame({"a": [1, 2]})}, "as past="),
        ({"past": pd.DataFrame([[1, 2]], columns=["a", "a"])}, "past: More than one column"),
        ({"sales": pd.DataFrame({"a": 1, "b": 2}, index=[1, 2, 4])}, "no figures for period 3"),
        ({"warehouse": -1}, "warehouse must be at least 0"),
        ({"demand": {"a": 5}}, "no entry for 'b'"),
    ],
)
def test_bad_replays_are_explained(season, options, message):
    with pytest.raises(lw.InputError, match=message):
        lw.replay_season(season, **{"sales": pd.DataFrame({"a": [1, 2], "b": [3, 5]}), **options})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give each retailer's stock"),
        ({"stock": {"a": -1}}, "at least 0, and is not for 'a'"),
        ({"stock": {"a": 1, "z": 1}}, "names 'z'"),
        ({"shipments": pd.DataFrame({"a": [6, 0]})}, "'a' sold 9 in period 1 with 1 in stock"),
        ({"shipments": pd.DataFrame({"a": [60]})}, "a row for each of the 2 periods"),
        ({"shipments": pd.DataFrame({"a": [60, 0]}), "stock": 1}, "give only one"),
        ({"stock": 1, "sales": pd.DataFrame({"a": range(8)})}, "season is over"),
    ],
)
def test_bad_running_seasons_are_explained(season, made_up, options, message):
    with pytest.raises(lw.InputError, match=message):
        lw.ship_now(season, **{"sales": pd.DataFrame({"a": [5, 9]}), **options}, past=made_up(1))


def test_advice_says_why_nothing_can_be_sent(season, made_up):
    for terms, reason in ({"review_period": 3}, "No review"), ({"lead_time": 6}, "arrive after"):
        advice = lw.ship_now(replace(season, **terms), made_up(0)[:2], past=made_up(1), stock=0)
        assert not advice.shipments.any() and reason in advice.notes[0]


def test_sensitivity_names_an_impossible_combination(season, made_up):
    with pytest.raises(lw.InputError, match="With salvage 25: Season: salvage"):
        lw.season_sensitivity(season, made_up(0), {"salvage": [5, 25]})
