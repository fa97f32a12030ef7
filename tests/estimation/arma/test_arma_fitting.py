import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.signal import lfilter

import lotwise as lw
from lotwise.estimation.arma import arma_from_estimate
from lotwise.estimation.arma.innovations import triangle_corners

pytestmark = pytest.mark.filterwarnings("error")


def series(ar=(), ma=(), periods=120, seed=0, shocks=None):
    if shocks is None:
        shocks = np.random.default_rng(seed).normal(0, 10, periods + 50)
    return 200 + lfilter(np.r_[1, ma], np.r_[1, -np.array(ar)], shocks)[50:]


def statsmodels_fit(values, order, covariates=None):
    from statsmodels.tsa.arima.model import ARIMA

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ARIMA(values, covariates, order=(order[0], 0, order[1])).fit()


@pytest.mark.parametrize("gaps", [[], [0, 1, 119], [5, 40, 41, 90]])
@pytest.mark.parametrize(("ar", "ma"), [([0.5, 0.3], []), ([], [0.6, 0.3]), ([0.7], [-0.3])])
def test_fit_and_forecast_match_statsmodels(ar, ma, gaps):
    price = np.random.default_rng(1).normal(10, 2, 123)
    values = series(ar, ma) - 4 * price[:120]
    values[gaps] = np.nan
    order = (len(ar), len(ma))
    model = lw.fit(
        values, "arma", order=order, covariates=price[:120], future_covariates=price[120:]
    )
    reference = statsmodels_fit(values, order, price[:120])
    assert -1e-6 < model.log_likelihood - reference.llf < 1e-3
    assert list(model.parameters.values()) == approx(reference.params, rel=0.01, abs=0.005)
    forecast = reference.get_forecast(3, exog=price[120:])
    assert model.forecast(3)["mean"].to_numpy() == approx(forecast.predicted_mean, rel=1e-3)
    assert model.forecast(3)["sd"].to_numpy() == approx(forecast.se_mean, rel=5e-3)
    assert model.to_statsmodels().llf == approx(model.log_likelihood)


def test_aicc_is_as_low_as_that_of_a_statsmodels_grid(shared_data):
    history = pd.read_csv(shared_data / "hospital.csv", index_col=0).sample(
        2, axis=1, random_state=0
    )
    for name, model in lw.fit_all(history, "arma").items():
        values = history[name].to_numpy(float)
        fits = {order: statsmodels_fit(values, order) for order in model.scores}
        assert model.aicc <= min(fit.aicc for fit in fits.values()) + 0.1
        assert model.aicc == approx(min(model.scores.values()))
        assert model.to_statsmodels().llf == approx(model.log_likelihood, abs=1e-4)


def test_higher_orders_can_be_asked_for():
    model = lw.fit(series([0.3, 0, 0, 0.5], periods=600), "arma", order=(4, 0))
    assert model.ar == approx([0.3, 0, 0, 0.5], abs=0.1)


def test_fitting_together_equals_fitting_alone():
    history = pd.DataFrame({f"p{k}": series([0.6], [0.3], 60, seed=k) for k in range(4)})
    history.loc[:9, "p1"] = history.loc[30, "p2"] = np.nan
    history["idle"] = 0.0
    calls = []
    together = lw.fit_all(history, "arma", horizon=4, progress=lambda *call: calls.append(call))
    assert calls[-1][1:] == (5, 5)
    for name, model in together.items():
        alone = lw.fit(history[name], "arma", horizon=4)
        assert model.order == alone.order
        assert (model.rate, model.sd) == approx((alone.rate, alone.sd), rel=1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_units_do_not_matter(unit):
    plain, scaled = lw.fit(series([0.6]), "arma"), lw.fit(unit * series([0.6]), "arma")
    assert scaled.order == plain.order
    assert scaled.over(2.5).ppf(0.99) == approx(unit * plain.over(2.5).ppf(0.99), rel=1e-5)
    assert scaled.standard_errors()["ar1"] == approx(plain.standard_errors()["ar1"], rel=1e-3)


@pytest.mark.parametrize(
    ("family", "law"),
    [("triangular", stats.triang(0.3)), ("normal", stats.norm()), ("kernel", stats.expon())],
)
def test_innovations_are_triangular_only_where_a_triangle_fits(family, law):
    count = 450
    shocks = np.random.default_rng(0).permutation(law.ppf((np.arange(count) + 1) / (count + 1)))
    model = lw.fit(series([0.5], shocks=10 * shocks), "arma", order=(1, 0))
    assert model.innovation_family == family
    assert model.innovations.mean == approx(0, abs=1e-9)
    assert model.innovations.variance == approx(np.mean(model.residuals**2))
    assert model.innovations.ppf(0.9) == approx(10 * (law.ppf(0.9) - law.mean()), rel=0.1)


@given(st.floats(-0.56, 0.56))
def test_triangle_has_the_moments_asked_for(skewness):
    low, mode, high = triangle_corners(skewness)
    law = stats.triang((mode - low) / (high - low), low, high - low)
    assert law.stats("mvs") == approx((0, 1, skewness), abs=1e-9)


def test_a_forced_triangle_that_misses_residuals_says_so():
    values = series([0.5])
    values[60] += 100
    assert any("outside" in note for note in lw.fit(values, "arma", innovations="triangular").notes)


def test_refining_maximises_the_triangular_likelihood():
    true = lw.Triangular(low=-20, mode=-10, high=30)
    values = series([0.5], shocks=true.sample(150, seed=3))
    model = lw.fit(values, "arma", order=(1, 0), refine=True)

    def log_likelihood(ar, mean, law):
        stretch = (1 - ar**2) ** 0.5
        errors = np.r_[(values[0] - mean) * stretch, values[1:] - mean - ar * (values[:-1] - mean)]
        return np.log(law.pdf(errors)).sum() + np.log(stretch)

    assert model.log_likelihood == approx(
        log_likelihood(model.ar[0], model.mean, model.innovations)
    )
    assert model.log_likelihood > log_likelihood(0.5, 200, true)
    assert model.innovations.mean == approx(0, abs=1e-9)
    assert model.ar[0] == approx(0.5, abs=0.15)
    assert lw.fit(values, "arma", order=(1, 0), refine=True).parameters == model.parameters


@pytest.mark.parametrize(
    ("values", "mean", "sd", "note"),
    [
        ([0] * 30, 0, 0, "no demand"),
        ([7] * 30, 7, 0, "never varies"),
        ([4], 4, 0, "never varies"),
        ([1, np.nan, 5, 3], 3, 2, "too few"),
    ],
)
def test_poor_histories_fall_back_with_a_note(values, mean, sd, note):
    model = lw.fit(values, "arma", order=(1, 1), horizon=3)
    assert model.order == (0, 0)
    assert note in model.notes[0]
    total = model.over(4)
    assert (model.rate, total.mean, total.sd) == approx((mean, 4 * mean, 2 * sd), rel=1e-4)


def test_an_order_too_high_for_the_history_is_lowered():
    model = lw.fit(series([0.5], periods=12), "arma", order=(2, 2))
    assert sum(model.order) < 4
    assert any("lower one" in note for note in model.notes)


def test_a_forecast_below_zero_is_noted():
    values = np.linspace(200, 4, 40) + np.random.default_rng(0).normal(0, 0.5, 40)
    model = lw.fit(values, "arma", horizon=12)
    assert model.rate >= 0
    assert any("below zero" in note for note in model.notes)


@given(
    st.lists(st.sampled_from([0, 0, 1, 2, 50, 1e6, np.nan]), min_size=1, max_size=30),
    st.sampled_from([None, 5]),
)
def test_any_history_gives_a_usable_model(values, horizon):
    model = pickle.loads(pickle.dumps(lw.fit([*values, 1], "arma", horizon=horizon)))
    total = model.over(lw.Triangular(low=0.5, mode=1, high=3))
    assert np.isfinite([model.mean, model.sd, model.rate, total.sd, total.ppf(0.99)]).all()
    assert model.rate >= 0


def test_future_covariates_move_the_rate_and_their_absence_is_noted():
    promotion = np.arange(120) % 5 == 0
    values = series([0.5]) + 80 * promotion
    past = pd.DataFrame({"promotion": promotion, "open": 1.0, "twice": 2.0 * promotion})
    plain = lw.fit(values, "arma", order=(1, 0), covariates=past)
    assert list(plain.slopes) == ["promotion"]
    assert "'open', 'twice'" in plain.notes[0]
    assert "past mean" in plain.notes[1]
    future = pd.DataFrame({"twice": [2, 2], "open": [1, 1], "promotion": [1, 1]})
    promoted = lw.fit(values, "arma", order=(1, 0), covariates=past, future_covariates=future)
    assert promoted.mean == plain.mean == plain.rate
    assert promoted.rate == approx(280, abs=5)
    assert promoted.over(3).mean == approx(3 * promoted.rate)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"series": []}, "no value"),
        ({"series": [1, np.inf]}, "beyond any quantity"),
        ({"covariates": {"day": pd.date_range("2024", periods=120)}}, "not dates"),
        ({"order": (1, 1, 1)}, "pair"),
        ({"order": (-1, 0)}, "p in order"),
        ({"horizon": 0}, "horizon"),
        ({"criterion": "bic"}, "'aicc', 'aic'"),
        ({"innovations": "kernel", "refine": True}, "drop one"),
        ({"covariates": [1, 2]}, "one row for each"),
        ({"covariates": pd.Series([np.nan] * 120, name="price")}, "'price' has no value in row 1"),
        ({"future_covariates": [1]}, "needs covariates"),
        ({"covariates": {"a": range(120)}, "future_covariates": {"b": [1]}}, "columns 'a'"),
    ],
)
def test_bad_input_names_the_way_out(options, message):
    with pytest.raises(lw.InputError, match=message):
        lw.fit(**{"series": series(), "family": "arma", **options})


def test_assumed_coefficients_must_be_stationary():
    with pytest.raises(lw.InputError, match="not stationary"):
        arma_from_estimate(lw.Triangular(low=0, mode=1, high=3), ar=[0.7, 0.4])


def test_an_option_of_arma_selects_it_and_others_name_their_family():
    values = series([0.5], periods=40)
    assert lw.fit(values, order=(1, 0, 0)).name == "arma(1,0)"
    assert lw.fit(values, covariates=None).family == "auto"
    with pytest.raises(lw.InputError, match="family='kernel'"):
        lw.fit(values, bandwidth=2)


def test_covariates_follow_their_dates_and_never_hold_the_product_itself():
    price = np.random.default_rng(1).normal(10, 2, 60)
    table = pd.DataFrame({"tea": series([0.5], periods=60) - 20 * price, "price": price})
    table.index = pd.date_range("2020", periods=60, freq="MS")
    plain = lw.fit(table["tea"].to_numpy(), order=(1, 0), covariates={"price": price})
    model = lw.fit_all(table, order=(1, 0), covariates=table.iloc[::-1])["tea"]
    assert model.slopes == approx(plain.slopes)
    assert "the product itself" in model.notes[0]


def test_memory_is_found_when_no_two_observed_periods_are_neighbours():
    values = series([0.8], periods=200)
    values[::2] = np.nan
    assert lw.fit(values, order=(1, 0)).ar[0] == approx(0.8, abs=0.1)


def test_notes_follow_the_horizon():
    model = lw.fit(series([1.0], periods=300) + 1000, order=(1, 0), innovations="normal", horizon=3)
    assert model.notes == model.with_horizon(None).with_horizon(2).notes == ()
    assert "drifts" in model.with_horizon(None).notes[0]


@pytest.mark.parametrize("family", ["arma", "parametric"])
def test_a_triangle_that_was_not_asked_for_warns_of_its_tail(family):
    quantiles = stats.triang(0.3, 100, 50).ppf((np.arange(40) + 0.5) / 40)
    values = np.random.default_rng(0).permutation(quantiles)
    assert "rare peaks" in lw.fit(values, family).notes[0]
    assert lw.fit(values, "arma", innovations="triangular").notes == ()
