"""The automatic model's laws agree with each other, with its own paths and with plain algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lotwise as lw
from lotwise.estimation.auto.blend import Parts, blended
from lotwise.estimation.auto.filtering import STRUCTURES, Series, run_structures

RNG = np.random.default_rng(0)
SERIES = {
    "steady": RNG.gamma(9, 10, 60),
    "counts": RNG.poisson(4, 60),
    "drifting": RNG.gamma(25, 4 * np.exp(np.cumsum(RNG.normal(0, 0.1, 80)))),
    "trend": RNG.gamma(100, 0.5 + 0.03 * np.arange(60)),
    "weekday": RNG.poisson(np.resize([20, 15, 15, 20, 60, 5, 0], 100)),
    "whole lumps": (RNG.random(60) < 0.3) * RNG.integers(1, 12, 60),
    "lumps": (RNG.random(60) < 0.3) * RNG.gamma(3, 50, 60),
    "spike": np.append(RNG.gamma(25, 4, 11), 900),
    "lumps and a spike": np.append(RNG.integers(0, 3, 24), 14),
}


@pytest.mark.parametrize("name", SERIES)
def test_paths_and_laws_agree(name):
    model = lw.fit(SERIES[name], periods_per_year=365, horizon=5)
    paths = model.simulate(7, 20_000, seed=1)
    totals = np.concatenate([paths[:, start : start + 3].sum(axis=1) for start in range(5)])
    law = lw.lead_time_demand(model, 3)
    assert paths.min() >= 0 and paths[:, :5].mean() == pytest.approx(model.rate, rel=0.03)
    assert (totals.mean(), totals.std()) == pytest.approx((law.mean, law.sd), rel=0.03)
    stock = law.mean + law.sd
    assert np.maximum(totals - stock, 0).mean() == pytest.approx(law.loss(stock), rel=0.08)


def test_a_long_path_stays_with_the_horizon():
    model = lw.fit(SERIES["trend"], horizon=5)
    assert model.simulate(5000, 4, seed=2).mean() == pytest.approx(model.rate, rel=0.02)


@pytest.mark.parametrize("name", SERIES)
def test_a_random_lead_time_is_the_mixture_of_fixed_ones(name):
    model = lw.fit(SERIES[name], periods_per_year=365, horizon=5)
    lead_time = lw.Triangular(low=0.5, mode=2, high=6)
    fixed = [lw.lead_time_demand(model, t) for t in lead_time.ppf((np.arange(60) + 0.5) / 60)]
    law = lw.lead_time_demand(model, lead_time)
    for stock in (0, law.mean, law.mean + law.sd):
        assert law.loss(stock) == pytest.approx(np.mean([f.loss(stock) for f in fixed]), rel=0.04)


values = st.one_of(st.just(0.0), st.just(np.nan), st.integers(1, 20), st.floats(1e-3, 1e4))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    series=st.lists(values, min_size=0, max_size=40),
    scale=st.sampled_from([1e-6, 1, 1, 1e9]),
    periods_per_year=st.sampled_from([None, 1, 4, 12, 365]),
    horizon=st.sampled_from([None, 1, 30]),
    lead_time=st.sampled_from([0, 0.3, 1, 2.5, 40]),
)
def test_a_longer_span_has_more_demand(series, scale, periods_per_year, horizon, lead_time):
    history = scale * np.array([*series[:5], 3, *series[5:]])
    model = lw.fit(history, periods_per_year=periods_per_year, horizon=horizon)
    shorter, longer = (lw.lead_time_demand(model, lead_time + extra) for extra in (0, 1))
    stocks = np.linspace(0, longer.mean + 3 * longer.sd, 30)
    assert model.rate > 0 and model.mean > 0 and longer.mean > shorter.mean
    assert longer.cdf(-1e-9 * scale) == model.cdf(-1e-9 * scale) == 0
    assert (longer.loss(stocks) >= shorter.loss(stocks) - 2e-3 * longer.sd).all()
    assert np.isfinite(model.simulate(3, 2, seed=0)).all()


@pytest.mark.parametrize("structure", STRUCTURES[::4])
def test_the_filter_matches_conditioning_a_joint_normal_law(structure):
    values = 1 + 0.1 * np.random.default_rng(3).standard_normal(14)
    values[6] = np.nan

    def state_after(seen):
        return run_structures(Series(seen[None], np.ones((1, len(seen)))), [structure]).states[0]

    early, late = state_after(values[:3]), state_after(values)
    mean, covariance = early.forecast(15), early.covariance(15)
    past, future = np.flatnonzero(~np.isnan(values[3:])), np.arange(11, 15)
    across = covariance[np.ix_(future, past)]
    gain = across @ np.linalg.inv(covariance[np.ix_(past, past)])
    assert late.forecast(4) == pytest.approx(mean[future] + gain @ (values[3:][past] - mean[past]))
    assert late.covariance(4) == pytest.approx(covariance[11:, 11:] - gain @ across.T)


def test_blended_laws_match_scipy():
    parts = Parts(np.array([0.5, 0.3]), np.array([4.0, 30]), np.array([8.0, 90]), np.zeros(2))
    gammas = lw.Mixture(
        [lw.Gamma(mean=4, sd=8**0.5), lw.Gamma(mean=30, sd=90**0.5), 0], [0.5, 0.3, 0.2]
    )
    x = np.arange(60.0)
    assert blended(parts, whole=False).loss(x) == pytest.approx(gammas.loss(x), abs=1e-4)
    counts = 0.2 + 0.5 * stats.nbinom.cdf(x, 4, 1 / 2) + 0.3 * stats.nbinom.cdf(x, 15, 1 / 3)
    assert blended(parts, whole=True).cdf(x) == pytest.approx(counts, abs=1e-8)


@pytest.mark.parametrize("sales", [[0, 0, 1, 0, 9, 0, 0, 2], [0, 1, 0, 0, 1], [5, 5, 6, 5, 4]])
def test_small_whole_sales_keep_their_moments_and_stay_whole(sales):
    model = lw.fit(sales * 6)
    assert (model.mean, model.sd) == pytest.approx((np.mean(sales), np.std(sales)), rel=1e-5)
    assert model.law.is_whole and lw.lead_time_demand(model, 2).is_whole
