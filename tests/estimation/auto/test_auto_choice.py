"""The automatic model finds what made-up series were built with, and nothing that they were not."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import lotwise as lw
from lotwise.estimation.auto import preparing
from lotwise.estimation.auto.choice import PEAK, SPIKE


def noisy(mean, variation=0.2, seed=0):
    return np.random.default_rng(seed).gamma(variation**-2, np.asarray(mean) * variation**2)


def over(model, periods):
    return lw.lead_time_demand(model, periods)


@pytest.mark.parametrize(
    ("truth", "total"),
    [
        (stats.gamma(11, scale=9), stats.gamma(33, scale=9)),
        (stats.norm(100, 25), stats.norm(300, 25 * 3**0.5)),
        (stats.poisson(3), stats.poisson(9)),
        (stats.nbinom(0.4, 0.3), stats.nbinom(1.2, 0.3)),
    ],
)
def test_independent_data_gives_back_its_law(truth, total):
    model = lw.fit(truth.rvs(2000, random_state=1), periods_per_year=52)
    law = over(model, 3)
    assert model.name in ("steady", "steady+zero", "intermittent")
    assert law.mean == pytest.approx(total.mean(), abs=0.1 * total.std())
    assert law.sd == pytest.approx(total.std(), rel=0.08)
    assert law.ppf(0.99) == pytest.approx(total.ppf(0.99), abs=0.35 * total.std())


@pytest.mark.parametrize("periods_per_year", [12, 365, None])
def test_noise_is_seldom_taken_for_a_pattern(periods_per_year):
    rng = np.random.default_rng(2)
    shape = (130, 60)
    lumps = (rng.random(shape) < 0.2) * np.ceil(rng.exponential(9, shape))
    history = pd.DataFrame(np.hstack([rng.gamma(9, 10, shape), rng.lognormal(3, 1, shape), lumps]))
    names = [m.name for m in lw.fit_all(history, periods_per_year=periods_per_year).values()]
    assert np.isin(names, ["steady", "intermittent"]).mean() > 0.88


@pytest.mark.parametrize("coefficients", [(0.8,), (-0.6,), (1.2, -0.6)])
def test_lead_time_demand_carries_the_autocorrelation(coefficients):
    shocks = np.random.default_rng(3).normal(0, 8, 200_000)
    series = 200 + signal.lfilter([1], [1, *-np.array(coefficients)], shocks)
    model = lw.fit(series[:2000], horizon=300)
    assert model.name == "autoregressive"
    assert over(model, 4).sd == pytest.approx(series.reshape(-1, 4).sum(axis=1).std(), rel=0.08)


def test_the_rate_follows_a_step_while_the_mean_stays_long_run():
    series = noisy(np.repeat([50, 150], [60, 20]))
    model = lw.fit(series, periods_per_year=52)
    assert model.rate == pytest.approx(150, rel=0.15)
    assert (model.mean, model.sd) == pytest.approx((series.mean(), series.std(ddof=1)))
    assert model.name == "drifting" and "drifting" in model.reason and not model.notes


def test_a_trend_is_continued():
    model = lw.fit(noisy(50 + 3 * np.arange(60.0), 0.05), horizon=10)
    assert model.forecast() == pytest.approx(50 + 3 * np.arange(60, 70), rel=0.05)


def test_a_steep_line_is_not_damped():
    assert lw.fit(range(1, 41), horizon=12).forecast() == pytest.approx(np.arange(41, 53), rel=0.01)


@pytest.mark.parametrize("position", [0, 40, 83])
def test_one_huge_period_is_a_rare_risk_and_not_a_level(position):
    sales = np.random.default_rng(7).poisson(np.resize([10, 10, 10, 10, 10, 45, 45], 84))
    sales[position] = 10_000
    model = lw.fit(sales, periods_per_year=365)
    week = over(model, 7)
    assert model.name == "steady+weekday+spike" and model.notes == (SPIKE,)
    assert model.rate == pytest.approx(sales.mean(), rel=0.01)
    assert week.ppf([0.1, 0.8]) == pytest.approx(stats.poisson.ppf([0.11, 0.87], 140), rel=0.06)
    assert week.sf(1000) == pytest.approx(1 - np.exp(-7 / 84), rel=0.01)


@pytest.mark.parametrize("last", [(100, 400), (400, 6000), (6000, 6000)])
def test_a_leap_at_the_end_is_followed_without_running_away(last):
    model = lw.fit([*noisy(np.full(200, 20.0)), *last], periods_per_year=365)
    assert 0.5 < model.rate / last[1] < 1.1 and over(model, 1).sd < 1.5 * last[1]


def test_closed_days_are_a_weekday_pattern_and_not_intermittence():
    week = np.array([20, 15, 15, 20, 40, 0, 0])
    sales = np.random.default_rng(4).poisson(np.resize(week, 143))
    model = lw.fit(sales, periods_per_year=365, horizon=7)
    assert model.name.endswith("+weekday") and "intermittent" not in model.name
    assert model.forecast() == pytest.approx(np.roll(week, -3), abs=3.5)
    assert over(model, 7).sd == pytest.approx(week.sum() ** 0.5, rel=0.3)


def test_a_yearly_season_sets_the_coming_rate():
    year = np.where(np.arange(12) >= 10, 300.0, 100.0)
    series = noisy(np.tile(year, 5), 0.1)
    rates = [lw.fit(series[:end], periods_per_year=12, horizon=2).rate for end in (56, 58)]
    assert rates == pytest.approx([100, 300], rel=0.12)


def test_a_peak_seen_once_is_as_likely_to_return_as_not():
    mean = np.full(92, 100.0)
    mean[40:46] = 500
    model = lw.fit(noisy(mean, 0.1), periods_per_year=52, horizon=6)
    assert model.notes == (PEAK,)
    assert model.forecast()[1:5] == pytest.approx(300, rel=0.15)


def test_a_peak_that_failed_to_return_is_not_seasonal():
    mean = np.full(92, 100.0)
    mean[10:16] = 500
    assert PEAK not in lw.fit(noisy(mean, 0.1), periods_per_year=52).notes


def test_a_short_history_widens_the_law_for_the_error_in_its_parameters():
    series = noisy(np.full(8, 100.0), seed=5)
    model = lw.fit(series)
    # Student's t with 7 degrees of freedom, for a sum of 4 periods around an estimated mean.
    variance = series.var(ddof=1) * (4 + 4**2 / 8) * 7 / 5
    assert model.name == "steady"
    assert over(model, 4).variance == pytest.approx(variance, rel=1e-4)


def test_ten_units_every_tenth_day_have_a_point_mass_at_zero():
    model = lw.fit(([10] + [0] * 9) * 30, periods_per_year=365)
    assert model.cdf(0) == pytest.approx(0.9)
    assert over(model, 1).mass([0, 10]) == pytest.approx([0.9, 0.1], abs=0.01)


def test_a_launch_and_a_stop_are_noted():
    sales = noisy(np.full(30, 40.0)).round().tolist()
    new, stopped = lw.fit([0] * 30 + sales), lw.fit(sales + [0] * 30)
    assert new.notes == (preparing.LAUNCHED,) and new.rate == pytest.approx(40, rel=0.1)
    assert stopped.notes == (preparing.STOPPED,) and 0 < stopped.rate < 8


@pytest.mark.parametrize(
    ("series", "rate", "notes"),
    [
        ([0, 0, 0, 0], 0, ()),
        ([7, 7, None, 7, 7], 7, (preparing.CONSTANT,)),
        ([6], 6, (preparing.SHORT,)),
        ([30, 30, -1, 30, 30, 30], 25, (preparing.RETURNS,)),
        ([3, -2, 1, -1], 0.25, (preparing.MANY_RETURNS,)),
    ],
)
def test_odd_series_fall_back_with_a_note(series, rate, notes):
    model = lw.fit(series)
    assert model.rate == pytest.approx(rate, rel=0.15) and model.notes == notes and model.reason


def test_gaps_are_not_zeros():
    series = noisy(np.full(200, 80.0))
    series[np.random.default_rng(6).random(200) < 0.4] = np.nan
    assert lw.fit(series).rate == pytest.approx(np.nanmean(series), rel=1e-6)


@pytest.mark.parametrize("data", ["hospital", "carparts", "jewelry"])
def test_a_model_does_not_depend_on_the_other_products(shared_data, data):
    history = lw.read_history(shared_data / f"{data}.csv").iloc[:90, ::25]
    together = pickle.loads(pickle.dumps(lw.fit_all(history)))
    for name in history.columns[::12]:
        alone, other = lw.fit(history[name]), together[name]
        assert (alone.reason, alone.rate) == (other.reason, other.rate)
        assert over(alone, 2).sd == over(other, 2).sd


@pytest.mark.parametrize("data", ["hospital", "carparts", "jewelry", "yaz", "factory"])
def test_real_products_are_all_planned(shared_data, data):
    history = lw.read_history(shared_data / f"{data}.csv")
    history = history.iloc[:, :: max(history.shape[1] // 40, 1)]
    costs = {"holding_cost": 1, "order_cost": 20, "fill_rate": 0.95, "order_quantity": 10}
    items = lw.plan(history, lead_time=1.5, review_period=1, **costs).items
    assert not items.drop(columns="spend").isna().any().any()
    assert ((items.order_quantity > 0) == (history.sum() > 0)).all()
