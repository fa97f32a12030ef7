import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.signal import lfilter

import lotwise as lw
from lotwise.estimation.arma import arma_from_estimate

GUESS = lw.Triangular(low=10, mode=20, high=90)
PERIODS = 600_000
MODELS = {
    "ar2": {"ar": [0.5, 0.3]},
    "ma2": {"ma": [0.6, -0.3]},
    "arma21": {"ar": [0.9, -0.4], "ma": [0.5]},
}


def total_over(paths, starts, lead_time, concentration, rng):
    """Whole periods of flat ``paths`` from each start, and a beta share of the next one."""
    whole, part = np.divmod(lw.as_law(lead_time).sample(len(starts), rng), 1)
    share = rng.beta(np.maximum(part * concentration, 1e-12), (1 - part) * concentration)
    running, stops = np.r_[0, paths.cumsum()], starts + whole.astype(int)
    return running[stops] - running[starts] + share * paths[stops]


@pytest.fixture(scope="module", params=MODELS)
def simulated(request):
    """A model, and one long path from NumPy's triangular draws."""
    model = arma_from_estimate(GUESS, **MODELS[request.param])
    law = model.innovations
    shocks = np.random.default_rng(0).triangular(law.low, law.mode, law.high, PERIODS)
    return model, GUESS.mean + lfilter(np.r_[1, model.ma], np.r_[1, -model.ar], shocks)[100:]


def test_the_estimate_keeps_its_mean_and_variance(simulated):
    model, path = simulated
    assert (model.mean, model.sd) == approx((GUESS.mean, GUESS.sd))
    assert path.std() == approx(model.sd, rel=0.01)
    covariances = [np.cov(path[lag:], path[: len(path) - lag])[0, 1] for lag in range(4)]
    assert model.autocovariance(3) == approx(covariances, abs=0.01 * GUESS.variance)


@pytest.mark.parametrize(
    "lead_time",
    [
        0.4,
        1,
        2.5,
        4,
        15,
        lw.Triangular(low=0, mode=2, high=4),
        lw.Discrete(values=[0, 1, 9]),
        lw.Gamma(mean=3, sd=1),
    ],
    ids=str,
)
def test_lead_time_demand_is_within_one_percent_of_a_long_simulation(simulated, lead_time):
    model, path = simulated
    starts, rng = np.arange(len(path) - 50), np.random.default_rng(1)
    totals = total_over(path, starts, lead_time, (model.mean / model.sd) ** 2, rng)
    law = lw.lead_time_demand(model, lead_time)
    assert (law.mean, law.sd) == approx((totals.mean(), totals.std()), rel=0.01)
    assert law.ppf([0.5, 0.99]) == approx(np.quantile(totals, [0.5, 0.99]), rel=0.01)


def test_the_shape_of_the_innovations_matters():
    total = arma_from_estimate(GUESS, ar=0.3).over(2)
    assert total.ppf(0.99) > 1.02 * lw.Normal(mean=total.mean, sd=total.sd).ppf(0.99)


@given(st.floats(-0.95, 0.99), st.floats(-1, 1), st.integers(0, 40), st.floats(0, 0.99))
def test_variance_is_the_double_sum_of_autocovariances(ar, ma, whole, part):
    model = arma_from_estimate(GUESS, ar=ar, ma=ma)
    first = (1 + ar * ma) * (ar + ma) / (1 + 2 * ar * ma + ma**2)

    def variance(periods):
        lags = np.arange(1, periods)
        return GUESS.variance * (periods + 2 * np.sum((periods - lags) * first * ar ** (lags - 1)))

    total = model.over(whole + part)
    assert total.mean == approx((whole + part) * GUESS.mean, rel=1e-5, abs=1e-3)
    expected = (1 - part) * variance(whole) + part * variance(whole + 1)
    assert total.sd == approx(expected**0.5, rel=2e-3, abs=0.01)


@pytest.mark.parametrize("lead_time", [0.5, 2.5, lw.Triangular(low=1, mode=2, high=4)], ids=str)
def test_a_faint_memory_gives_the_law_of_independent_periods(lead_time):
    faint = arma_from_estimate(GUESS, ar=1e-6).over(lead_time)
    levels = [0.1, 0.5, 0.9, 0.99]
    assert faint.ppf(levels) == approx(lw.lead_time_demand(GUESS, lead_time).ppf(levels), rel=0.01)
    assert faint.ppf(0) >= 0


def test_normal_innovations_give_the_exact_normal_law():
    total = arma_from_estimate(lw.Normal(mean=100, sd=10), ar=0.5).over(2)
    assert isinstance(total, lw.Normal)
    assert total.sd == approx(10 * 3**0.5)


def test_no_mass_below_zero_when_a_period_has_none():
    model = arma_from_estimate(lw.Triangular(low=1, mode=1, high=20), ar=0.1)
    for lead_time in (0.1, 2, lw.Triangular(low=0, mode=0.5, high=3)):
        assert model.over(lead_time).ppf(0) >= 0
    assert model.over(0).mean == 0


@pytest.fixture(scope="module")
def after_a_peak():
    shocks = np.random.default_rng(2).gamma(2, 8, 200)
    shocks[-2:] += 40
    return lw.fit(20 + lfilter([1], [1, -0.8], shocks)[50:], "arma", order=(1, 0))


@pytest.mark.parametrize("horizon", [1, 3, 20])
@pytest.mark.parametrize("lead_time", [2, lw.Discrete(values=[1, 4])], ids=str)
def test_conditional_demand_continues_the_history(after_a_peak, horizon, lead_time):
    model, rng, count = after_a_peak.with_horizon(horizon), np.random.default_rng(3), 60_000
    paths, level = np.empty((count, horizon + 5)), model.history[-1]
    for period in range(paths.shape[1]):
        level = model.mean + model.ar[0] * (level - model.mean)
        level = paths[:, period] = level + model.innovations.sample(count, rng)
    starts = paths.shape[1] * np.arange(count) + rng.integers(horizon, size=count)
    totals = total_over(paths.ravel(), starts, lead_time, 1, rng)
    law = model.over(lead_time)
    assert model.rate == approx(paths[:, :horizon].mean(), rel=0.002)
    assert (law.mean, law.sd) == approx((totals.mean(), totals.std()), rel=0.015)
    assert law.ppf(0.99) == approx(np.quantile(totals, 0.99), rel=0.01)
    own = model.simulate(3, 20_000, seed=0)
    assert own.mean(axis=0) == approx(paths[:, :3].mean(axis=0), rel=0.01)
    assert own.std(axis=0) == approx(paths[:, :3].std(axis=0), rel=0.04)


def test_a_long_horizon_tends_to_the_long_run(after_a_peak):
    near, far = after_a_peak.with_horizon(1), after_a_peak.with_horizon(5000)
    assert near.rate > 1.3 * after_a_peak.rate
    assert (near.mean, near.sd) == (after_a_peak.mean, after_a_peak.sd)
    assert far.rate == approx(after_a_peak.mean, rel=0.002)
    assert far.over(3).ppf(0.99) == approx(after_a_peak.over(3).ppf(0.99), rel=0.005)


def test_long_run_paths_start_in_the_long_run():
    model = arma_from_estimate(GUESS, ar=0.6)
    first = model.simulate(1, 100_000, seed=0)[:, 0]
    assert np.quantile(first, [0.05, 0.5, 0.99]) == approx(model.ppf([0.05, 0.5, 0.99]), rel=0.02)
