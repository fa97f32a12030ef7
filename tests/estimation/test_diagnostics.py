import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

import lotwise as lw
from lotwise.estimation.arma import arma_from_estimate
from lotwise.estimation.diagnostics import diagnose, persists
from lotwise.estimation.fitted import FittedModel

pytestmark = pytest.mark.filterwarnings("error")

PERSISTENT = 100 + lfilter([1], [1, -0.7], np.random.default_rng(0).normal(0, 10, 200))


def test_correlations_and_tests_match_statsmodels():
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.tsa.stattools import acf, pacf

    checks = diagnose(lw.fit(PERSISTENT, "arma", order=(1, 1)))
    lags = len(checks.acf) - 1
    assert checks.acf == approx(acf(checks.residuals, nlags=lags))
    assert checks.history_acf == approx(acf(PERSISTENT, nlags=lags))
    assert checks.history_pacf == approx(pacf(PERSISTENT, nlags=lags, method="ywm"))
    table = acorr_ljungbox(checks.residuals, [10], boxpierce=True, model_df=2).iloc[0]
    assert checks.ljung_box.p_value == approx(table.lb_pvalue)
    assert checks.box_pierce.p_value == approx(table.bp_pvalue)


def test_missed_memory_shows_in_the_residuals():
    assert diagnose(lw.fit(PERSISTENT, family="normal")).ljung_box.p_value < 1e-6
    assert diagnose(lw.fit(PERSISTENT, "arma")).ljung_box.p_value > 0.05


def test_dickey_fuller_tells_a_random_walk_from_a_stationary_series():
    walks = 500 + np.random.default_rng(1).normal(0, 5, (9, 200)).cumsum(axis=1)
    tests = [diagnose(lw.fit(walk, family="normal")).dickey_fuller for walk in walks]
    assert np.median([test.p_value for test in tests]) > 0.2
    assert diagnose(lw.fit(PERSISTENT, "arma")).dickey_fuller.p_value < 0.01


def test_error_measures_skip_blanks_and_mape_skips_zeros():
    checks = diagnose(FittedModel("normal", lw.Normal(mean=4, sd=3), np.array([2, np.nan, 0, 8])))
    assert checks.periods == 3
    assert (checks.rmse, checks.mape, checks.mase) == approx((12**0.5, 75, 2 / 3))


def test_the_transform_is_uniform_under_the_right_law_only():
    counts = np.random.default_rng(2).poisson(0.7, 2000).astype(float)
    right = diagnose(FittedModel("poisson", lw.Poisson(mean=0.7), counts))
    wrong = diagnose(FittedModel("normal", lw.Normal(mean=0.7, sd=0.84), counts))
    assert right.pit_uniformity.p_value > 0.05 > 1e-6 > wrong.pit_uniformity.p_value
    assert right.standard_errors["mean"] == approx((0.7 / 2000) ** 0.5, rel=0.05)


@pytest.mark.parametrize(
    "values", [[0] * 20, [3], [1, 4], [0] * 19 + [5], list(range(20)), [1, np.nan, 3] * 8]
)
def test_poor_histories_give_none_and_never_nan(values):
    checks = pickle.loads(pickle.dumps(diagnose(lw.fit(values, "arma"))))
    numbers = [*checks.summary().values(), *checks.standard_errors.values()]
    assert all(number is None or np.isfinite(number) for number in numbers)
    arrays = [checks.residuals, checks.acf, checks.pacf, checks.history_pacf, checks.pit]
    assert np.isfinite(np.concatenate(arrays)).all()


def test_persistence_is_found_by_chance_one_time_in_twenty():
    noise = np.random.default_rng(3).normal(size=(2000, 60))
    assert np.mean([persists(history) for history in noise]) == approx(0.05, abs=0.015)
    assert persists(PERSISTENT)


def test_a_model_without_history_is_refused():
    with pytest.raises(lw.InputError, match="no history"):
        diagnose(arma_from_estimate(lw.Triangular(low=0, mode=1, high=2), ar=0.5))
    with pytest.raises(lw.InputError, match=r"from lw\.fit"):
        diagnose(lw.Normal(mean=1, sd=1))


def test_a_forecasting_model_is_judged_by_its_one_step_errors():
    means = np.linspace(20, 200, 300)
    values = np.random.default_rng(4).gamma(means / 2, 2)
    model = FittedModel("trend", lw.Discrete(values=values), values)
    model.fitted = np.r_[np.nan, means[1:]]
    checks = diagnose(model)
    assert checks.residuals == approx((values - means)[1:])
    assert checks.pit_uniformity.p_value > 0.05
    assert diagnose(lw.fit(values)).rmse < 0.4 * values.std()
