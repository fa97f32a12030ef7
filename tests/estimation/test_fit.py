import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import lotwise as lw
from lotwise.estimation.independent import INDEPENDENT
from lotwise.estimation.observations import in_periods

SALES = np.random.default_rng(0).gamma(3, 10, 80)


@pytest.mark.parametrize(
    ("family", "oracle"),
    [
        ("gamma", stats.gamma),
        ("lognormal", stats.lognorm),
        ("weibull", stats.weibull_min),
        ("inverse_gaussian", stats.invgauss),
        ("birnbaum_saunders", stats.fatiguelife),
        ("exponential", stats.expon),
    ],
)
@pytest.mark.parametrize("power", [0.1, 1, 3])
def test_likelihood_estimates_agree_with_scipy(family, oracle, power):
    values = (SALES / 30) ** power
    model, frozen = lw.fit(values, family), oracle(*oracle.fit(values, floc=0))
    assert (model.mean, model.sd) == pytest.approx((frozen.mean(), frozen.std()), rel=1e-3)
    assert np.log(model.pdf(values)).sum() >= frozen.logpdf(values).sum() - 1e-8


@pytest.mark.parametrize("mode", [0.0, 0.4, 1.0])
def test_no_triangle_on_a_grid_is_likelier(mode):
    values = stats.triang.rvs(mode, 10, 20, size=25, random_state=3)
    low = values.min() - np.geomspace(1e-6, 8, 40)[:, None, None, None]
    high = values.max() + np.geomspace(1e-6, 8, 40)[:, None, None]
    peaks = (values[:, None] - low) / (high - low)
    best = stats.triang.logpdf(values, peaks, low, high - low).sum(axis=-1).max()
    assert np.log(lw.fit(values, "triangular").pdf(values)).sum() >= best - 1e-6


def test_negative_binomial_maximises_its_likelihood():
    counts = np.random.default_rng(1).negative_binomial(0.8, 0.2, 200)
    mean = counts.mean()
    shape = optimize.minimize_scalar(
        lambda n: -stats.nbinom.logpmf(counts, n, n / (n + mean)).sum(), bounds=(0.01, 50)
    ).x
    assert lw.fit(counts, "negative binomial").sd ** 2 == pytest.approx(
        mean + mean**2 / shape, rel=1e-4
    )
    steady = lw.fit([3, 4, 3, 4], "negative_binomial")
    assert isinstance(steady.law, lw.Poisson)
    assert "poisson" in steady.notes[0]


@pytest.mark.parametrize("family", ["gamma", "normal", "lognormal", "weibull", "birnbaum_saunders"])
def test_moments_keep_the_mean_and_sample_sd(family):
    model = lw.fit(SALES, family, method="moments")
    assert (model.mean, model.sd) == pytest.approx((SALES.mean(), SALES.std(ddof=1)))


def test_zeros_are_a_point_mass_and_blanks_are_missing():
    series = pd.Series([0, 12, None, 7, 0, 9, 14, 6, 0], dtype="Int64")
    for model in (lw.fit(series, "gamma"), lw.fit(series, "normal", zero_mass=True)):
        assert model.mean == pytest.approx(6)
        assert model.law.mass(0) == pytest.approx(3 / 8)
    assert isinstance(lw.fit(series, "normal").law, lw.Normal)
    assert isinstance(lw.fit(series, "gamma", zero_mass=False, method="moments").law, lw.Gamma)


def test_a_law_far_from_the_history_says_so():
    assert "fits poorly" in lw.fit([100, 104, 97, 101], "exponential").notes[0]
    assert "certain" in lw.fit([5], "gamma").notes[0]
    assert lw.fit(SALES, "gamma").notes == ()


VALUES = st.sampled_from([0, 0, 1, 2, 10, np.nan, -3, 1e-9, 1e12]) | st.floats(0.01, 1e4)


@pytest.mark.parametrize("family", INDEPENDENT)
@given(values=st.lists(VALUES, min_size=1, max_size=12).filter(lambda v: not np.isnan(v).all()))
def test_every_family_gives_every_history_a_usable_model(family, values):
    model = pickle.loads(pickle.dumps(lw.fit_all(pd.DataFrame({"x": values}), family)["x"]))
    assert np.isfinite([model.mean, model.sd, model.ppf(0.9), model.loss(model.mean)]).all()
    if model.family in ("gamma", "normal", "poisson", "kernel", "empirical"):
        assert model.mean == pytest.approx(np.nanmean(values), abs=1e-6 * np.nanmax(np.abs(values)))
    if family not in (model.family, "parametric"):
        assert model.notes[-1].startswith(f"fitted as {model.family}")


def test_fit_all_falls_back_and_reports_progress():
    history = pd.DataFrame({"a": [1, 2, 4], 7: [5, -1, 3], "idle": [0, 0, 0]})
    calls = []
    models = lw.fit_all(history, "gamma", horizon=4, progress=lambda *call: calls.append(call))
    assert {name: model.family for name, model in models.items()} == {
        "a": "gamma",
        "7": "normal",
        "idle": "gamma",
    }
    assert "-1 occurs" in models["7"].notes[0]
    assert calls[-1][1:] == (3, 3)


def test_every_bad_product_is_named_at_once():
    history = pd.DataFrame({"text": [1, "n/a"], "endless": [np.inf, 1], "blank": np.nan, "ok": 1})
    with pytest.raises(lw.InputError) as caught:
        lw.fit_all(history, "gamma")
    named = [problem.split(":")[0] for problem in caught.value.problems]
    assert named == ["'text'", "'endless'", "'blank'"]


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        ([], {}, "no value"),
        ([1, 1e300], {}, "beyond any quantity"),
        ([1, 2], {"family": "parametric", "families": iter(["gamma"])}, "must be some of"),
        ("sales.csv", {}, "read_history"),
        (np.ones((3, 2)), {}, "shape"),
        (pd.DataFrame({"a": [1], "b": [2]}), {}, "fit_all"),
        (pd.Series([1, -2], name="bolts"), {}, "'bolts'.* -2 occurs"),
        ([1.5, 2], {"family": "poisson"}, "whole numbers"),
        ([0, 1, 2], {"zero_mass": False}, "cannot take a zero"),
        ([1, 2], {"family": "gama"}, "Did you mean 'gamma'"),
        ([1, 2], {"order": (1, 0)}, "does not take order"),
        ([1, 2], {"family": "arma", "bandwidth": 1}, "does not take bandwidth"),
        ([1, 2], {"family": "auto", "kernel": "gaussian"}, "does not take kernel"),
        ([1, 2], {"family": "poisson", "zero_mass": True}, "its own probability"),
        ([1, 2], {"family": "triangular", "method": "moments"}, "do not fix"),
        ([1, 2], {"horizon": 0}, "horizon"),
        ([1, 2], {"periods_per_year": -52}, "periods_per_year"),
    ],
)
def test_bad_input(series, options, message):
    with pytest.raises(lw.InputError, match=message):
        lw.fit(series, **{"family": "gamma", **options})


def test_a_bad_option_is_an_error_and_not_a_fallback():
    with pytest.raises(lw.InputError, match="bandwidth"):
        lw.fit_all(pd.DataFrame({"a": SALES}), "kernel", bandwidth=-1)


def test_models_with_memory_get_their_options():
    model = lw.fit(SALES, "arma", order=(1, 0), horizon=3, covariates=np.sin(np.arange(80)))
    assert (model.order, model.horizon, len(model.slopes)) == ((1, 0), 3, 1)
    assert lw.fit_all(pd.DataFrame({"a": SALES}), "arma", order=(0, 1))["a"].order == (0, 1)
    assert lw.fit(SALES).reason


@pytest.mark.parametrize(("frequency", "expected"), [("D", 365), ("W-WED", 52), ("MS", 12)])
def test_dates_give_the_periods_in_a_year(frequency, expected):
    history = pd.DataFrame({"a": SALES}, pd.date_range("2020-01-01", periods=80, freq=frequency))
    assert lw.tables.periods_per_year(in_periods(history)) == expected
    with pytest.raises(lw.InputError, match="not in order"):
        lw.fit(history["a"][::-1], "arma")


@pytest.mark.parametrize("family", ["gamma", "kernel"])
def test_real_intermittent_histories_keep_their_means(shared_data, family):
    history = lw.read_history(shared_data / "carparts.csv").iloc[:, ::10]
    means = [model.mean for model in lw.fit_all(history, family).values()]
    assert means == pytest.approx(history.mean().to_numpy())
