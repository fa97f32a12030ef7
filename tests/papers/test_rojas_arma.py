"""Rojas (2017), "A methodology for stochastic inventory modelling with ARMA triangular
distribution for new products", section 4."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import lotwise as lw
from lotwise.estimation.arma import arma_from_estimate
from lotwise.estimation.diagnostics import diagnose


@pytest.fixture(scope="module")
def data():
    return pd.read_csv(files("lotwise.planning") / "data" / "paper-arma.csv", index_col=0)


@pytest.fixture(scope="module")
def model(data):
    return lw.fit(data["drug"], family="arma", covariates=data[["related_drug"]], criterion="aic")


def plan_for(demand):
    item = lw.Item(
        "drug",
        demand=demand,
        lead_time=0.75,
        holding_cost=0.042,
        order_cost=0.86,
        shortage_cost=0.33,
    )
    return lw.solve(lw.Problem([item], periods_per_year=12)).items.loc["drug"]


def test_ar1_has_the_lowest_aic_of_nine_orders(model):
    assert model.order == (1, 0)
    assert len(model.scores) == 9
    assert model.aic == approx(246.00, abs=0.005)
    assert min(model.scores.values()) == approx(model.aic)


def test_table_4_coefficients(model):
    assert model.ar[0] == approx(0.4095, abs=1e-4)
    # The paper prints 125.574; statsmodels stops at 125.575.
    assert model.intercept == approx(125.575, abs=0.002)
    assert model.slopes["related_drug"] == approx(0.1894, abs=5e-5)
    assert model.innovations.variance == approx(1177.6, abs=0.05)
    assert model.log_likelihood == approx(-119.001, abs=5e-4)
    assert isinstance(model.innovations, lw.Triangular)


def test_table_4_standard_errors(model):
    errors = diagnose(model).standard_errors
    assert errors["ar1"] == approx(0.210, abs=5e-4)
    assert errors["intercept"] == approx(16.02, abs=5e-3)
    assert errors["related_drug"] == approx(0.0717, abs=5e-5)


def test_table_4_error_measures(model):
    checks = diagnose(model)
    assert (checks.rmse, checks.mape, checks.mase) == approx((34.316, 24.939, 0.812), abs=5e-4)


def test_box_pierce_with_the_defaults_of_r(model):
    test = diagnose(model, lags=1, fitted_coefficients=0).box_pierce
    assert test.statistic == approx(0.063052, abs=1e-5)
    assert test.p_value == approx(0.8017, abs=5e-5)


def test_dickey_fuller_does_not_show_stationarity(model):
    test = diagnose(model).dickey_fuller
    assert (test.statistic, test.lags) == (approx(-2.599, abs=5e-4), 2)
    assert test.p_value > 0.1


def test_long_run_moments(model):
    assert (model.mean, model.sd) == approx((155.57, 37.61), abs=0.005)


def test_refining_says_that_it_moves_the_mean(data):
    refined = lw.fit(data["drug"], covariates=data[["related_drug"]], order=(1, 0), refine=True)
    assert f"moves the mean from 156 to {refined.mean:.0f}" in refined.notes[-1]


def test_table_5_plan_from_the_arma_moments():
    plan = plan_for(lw.Normal(mean=155.5624, sd=37.62098))
    assert plan.order_quantity == approx(288.7, abs=0.05)
    assert plan.reorder_point == approx(183.80, abs=0.005)
    assert plan.annual_cost == approx(14.944, abs=5e-4)


def test_table_5_plan_from_the_fit(model):
    """The paper's sd of 37.621 comes from a variance rounded to 1,178, which adds 0.01 to r."""
    plan = plan_for(lw.Normal(mean=model.mean, sd=model.sd))
    assert plan.order_quantity == approx(288.7, abs=0.05)
    assert plan.reorder_point == approx(183.80, abs=0.015)
    assert plan.annual_cost == approx(14.944, abs=0.002)
    shortcut = model.normal_shortcut(0.75)
    assert (shortcut.mean, shortcut.sd) == approx((0.75 * model.mean, 0.75**0.5 * model.sd))


def test_table_5_plan_from_independent_periods(data):
    mean, sd = data["drug"].mean(), data["drug"].std()
    assert (mean, sd) == approx((155.625, 45.155), abs=5e-4)
    plan = plan_for(lw.Normal(mean=mean, sd=sd))
    assert plan.order_quantity == approx(291.3, abs=0.05)
    assert plan.reorder_point == approx(197.15, abs=0.005)
    assert plan.annual_cost == approx(15.611, abs=5e-4)


def test_the_shortcut_ignores_autocorrelation(model):
    lags = np.abs(np.subtract.outer(range(3), range(3)))
    exact = model.sd * np.sum(model.ar[0] ** lags) ** 0.5
    assert lw.lead_time_demand(model, 3).sd == approx(exact)
    assert model.normal_shortcut(3).sd < 0.8 * exact


@pytest.mark.parametrize("ar", [-0.5, 0, 0.5])
@pytest.mark.parametrize("ma", [-0.5, 0, 0.5])
def test_table_2_means_do_not_move_once_innovations_are_centred(ar, ma):
    guess = lw.Triangular(low=1, mode=5, high=10)
    paths = arma_from_estimate(guess, ar=ar, ma=ma).simulate(200, 500, seed=0)
    assert (paths.mean(), paths.std()) == approx((guess.mean, guess.sd), rel=0.015)


def test_table_1_is_wrong_for_ar2(data):
    model = lw.fit(data["drug"], "arma", order=(2, 0))
    one, two = model.ar
    variance = model.innovations.variance * (1 - two) / ((1 + two) * ((1 - two) ** 2 - one**2))
    assert model.sd**2 == approx(variance)
    assert model.innovations.variance / (1 - one**2 - two**2) != approx(variance, rel=0.01)
