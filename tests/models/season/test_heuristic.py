from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lotwise as lw
from lotwise.models.season.forecast import COLUMNS

TRIANGLE = lw.Triangular(low=143, mode=189, high=311)


def shipment(season, *, stock, next_period, rest, error=0.0):
    """The heuristic's decision after 1 of 5 periods and 100 units, under the given forecast."""
    table = pd.DataFrame([[error, rest, 0, 1, error, next_period, 0, 1]] * 4, columns=COLUMNS)
    sales = pd.DataFrame({"shop": [100]})
    advice = lw.ship_now(season, sales, "multiple", stock=stock, demand=TRIANGLE, forecast=table)
    return advice.shipments["shop"]


@pytest.mark.parametrize(
    ("stock", "next_period", "rest", "expected"),
    [
        (21, 20, 300, 0),  # stock lasts the period
        (10, 20, 300, 40),  # the economic lot, √(2 × 400 × 20 / 10)
        (10, 80, 300, 70),  # the period's need is more than a lot
        (257, 260, 300, 43),  # a lot within 10% of the rest is raised to it
        (255, 260, 300, 40),  # and one that is further off is not
        (290, 295, 300, 10),  # never more than the rest
        (299.4, 300, 300, 0),  # a last shipment that does not pay
    ],
)
def test_each_rule(season, stock, next_period, rest, expected):
    assert shipment(season, stock=stock, next_period=next_period, rest=rest) == expected


def test_safety_stock_covers_the_lead_time_and_review_period(season):
    season = replace(season, lead_time=2)
    safety = stats.norm.ppf(25 / (25 + 10 / 4)) * 10 * 3**0.5
    assert shipment(season, stock=1, next_period=50, rest=900, error=10) == round(149 + safety)


@pytest.mark.parametrize(
    ("shipment_cost", "threshold", "opening"),
    [(20, 0.87, 174), (20, 0.7, 234), (3600, 9, 234), (5000, 0.87, 0)],
)
def test_the_choice_between_one_shipment_and_many(season, shipment_cost, threshold, opening):
    advice = lw.ship_now(
        replace(season, shipment_cost=shipment_cost),
        None,
        "heuristic",
        stock={"shop": 0},
        demand=TRIANGLE,
        forecast=lw.textbook_case().forecast,
        threshold=threshold,
    )
    assert advice.shipments["shop"] == opening


def test_the_regressions_are_least_squares(made_up):
    past = made_up(0)
    total, table = past.cumsum().to_numpy(), lw.fit_season_forecast(past).table
    design = np.column_stack([np.ones(25), total[2], total[3]])
    for columns, target in (COLUMNS[:4], total[-1]), (COLUMNS[4:], total[4]):
        coefficients, squares, *_ = np.linalg.lstsq(design, target)
        expected = [np.sqrt(squares[0] / 22), *coefficients]
        assert table.loc[4, columns].tolist() == pytest.approx(expected)


def test_chained_forecasts_match_simulation():
    forecast, rng = lw.textbook_case().forecast, np.random.default_rng(0)
    previous, current = 60.0, 110.0
    for error, constant, earlier, latest in forecast.table.loc[4:6, COLUMNS[4:]].to_numpy():
        noise = rng.normal(0, error, 100_000)
        previous, current = current, constant + earlier * previous + latest * current + noise
    predicted = forecast.predict(pd.DataFrame({"shop": [5, 20, 35, 50]}), ahead=3).loc["shop"]
    assert predicted.tolist() == pytest.approx([current.mean() - 110, current.std()], rel=0.01)


def test_periods_in_which_nothing_ever_sold_do_no_harm(made_up):
    past = made_up(1)
    past.iloc[[0, 1, -1]] = 0
    predicted = lw.fit_season_forecast(past).predict(pd.DataFrame({"shop": [4, 0]}))
    assert predicted.loc["shop", "mean"] == pytest.approx(past.sum().mean())


def test_a_forecast_table_is_read_from_a_file_and_checked(tmp_path):
    table, path = lw.textbook_case().forecast.table, tmp_path / "forecast.csv"
    table.to_csv(path, sep=";", decimal=",")
    pd.testing.assert_frame_equal(lw.SeasonForecast(path).table, table)
    with pytest.raises(lw.InputError, match="lacks next_error"):
        lw.SeasonForecast(table.drop(columns="next_error"))
    with pytest.raises(lw.InputError, match="season_error must be a number of at least 0"):
        lw.SeasonForecast(table.assign(season_error=-1))
