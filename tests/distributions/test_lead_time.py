import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import lotwise as lw
from lotwise.distributions.restricted import quantile_bands

WEEKS = lw.Triangular(low=1, mode=2, high=4)
DEMANDS = {
    "triangular": lw.Triangular(low=0, mode=10, high=45),
    "intermittent": lw.ZeroInflated(lw.Gamma(mean=10, sd=7), zero_probability=0.9),
    "two peaks": lw.Discrete(values=[40, 50, 200], probabilities=[0.5, 0.4, 0.1]),
    "narrow": quantile_bands(lw.Gamma(mean=100, sd=20), np.array([0.5, 0.55]))[0],
    "top band": quantile_bands(lw.Gamma(mean=100, sd=60), np.array([0.9, 1]))[0],
    "lognormal": lw.as_law(stats.lognorm(0.7, scale=30)),
    "heavy": lw.as_law(stats.lognorm(1.5, scale=30)),
}
LEAD_TIMES = {
    "a fraction": lw.Constant(0.3),
    "whole": lw.Constant(3),
    "fractional": lw.Constant(2.5),
    "long": lw.Constant(60),
    "discrete": lw.Discrete(values=[0, 1.5, 4], probabilities=[0.1, 0.6, 0.3]),
    "triangular": WEEKS,
    "short triangular": lw.Triangular(low=0.1, mode=0.2, high=0.5),
    "gamma": lw.Gamma(mean=6, sd=2),
}


def simulated(demand, lead_time, size=60_000):
    rng = np.random.default_rng(5)
    times = lead_time.sample(size, rng)
    whole, fraction = np.floor(times), np.clip(times % 1, 1e-12, 1)
    a = (demand.mean / demand.sd) ** 2
    total = rng.beta(fraction * a, (1 - fraction) * a) * demand.sample(size, rng)
    for period in range(int(whole.max())):
        total[whole > period] += demand.sample(int(np.sum(whole > period)), rng)
    return total


@pytest.mark.parametrize("demand", DEMANDS)
@pytest.mark.parametrize("lead_time", LEAD_TIMES)
def test_the_law_keeps_its_moments_and_matches_simulation(demand, lead_time):
    demand, lead_time = DEMANDS[demand], LEAD_TIMES[lead_time]
    law = lw.lead_time_demand(demand, lead_time)
    variance = lead_time.mean * demand.sd**2 + (lead_time.sd * demand.mean) ** 2
    assert law.mean == pytest.approx(lead_time.mean * demand.mean, rel=1e-7)
    assert law.sd == pytest.approx(variance**0.5, rel=1e-7)
    assert law.cdf(-1e-12) == pytest.approx(0, abs=1e-14)
    draws = simulated(demand, lead_time, 15_000 if lead_time.mean > 10 else 60_000)
    for x in law.mean + law.sd * np.array([0, 0.7, 1.6]):
        short = np.maximum(draws - x, 0)
        allowed = 4 * short.std() / len(draws) ** 0.5 + 2e-4 * law.sd
        assert law.loss(x) == pytest.approx(short.mean(), abs=allowed)


@pytest.mark.parametrize(
    ("demand", "over"),
    [
        (lw.Normal(mean=50, sd=8), lambda t: stats.norm(50 * t, 8 * t**0.5)),
        (lw.Gamma(shape=2, scale=7), lambda t: stats.gamma(2 * t, scale=7)),
        (lw.Poisson(mean=4), lambda t: stats.poisson(4 * t)),
        (lw.NegativeBinomial(mean=6, sd=24**0.5), lambda t: stats.nbinom(2 * t, 0.25)),
    ],
)
def test_closed_families_are_exact(demand, over):
    x = np.floor(demand.mean * np.array([1.5, 2.5, 4]))
    assert lw.lead_time_demand(demand, 2.3).cdf(x) == pytest.approx(over(2.3).cdf(x), rel=1e-10)
    mixed = integrate.quad_vec(lambda t: WEEKS.pdf(t) * over(t).cdf(x), 1, 4, points=[2])[0]
    assert lw.lead_time_demand(demand, WEEKS).cdf(x) == pytest.approx(mixed, abs=1e-7)


@pytest.mark.parametrize("lead_time", [0.4, 2.5, 7, WEEKS])
def test_convolution_reproduces_the_gamma_law(lead_time):
    gamma = lw.Gamma(mean=20, sd=9)
    exact = lw.lead_time_demand(gamma, lead_time)
    convolved = lw.lead_time_demand(gamma.piecewise, lead_time)
    shares = [0.5, 0.9, 0.99, 0.9999]
    assert convolved.ppf(shares) == pytest.approx(exact.ppf(shares), rel=1e-3)
    x = exact.ppf(shares)
    assert convolved.loss(x) == pytest.approx(exact.loss(x), abs=5e-5 * exact.sd)


@pytest.mark.parametrize("values", [[0, 10, 30], [0.1, 0.2, 2**0.5]])
def test_discrete_demand_over_whole_periods_stays_discrete(values):
    shares = [0.5, 0.3, 0.2]
    law = lw.lead_time_demand(lw.Discrete(values=values, probabilities=shares), 3)
    sums = [sum(draw) for draw in itertools.product(values, repeat=3)]
    chances = [np.prod(draw) for draw in itertools.product(shares, repeat=3)]
    x = np.linspace(0, 3 * max(values), 17)
    assert law.is_discrete
    assert law.loss(x) == pytest.approx(np.maximum(sums - x[:, None], 0) @ chances, abs=1e-9)


@pytest.mark.parametrize("positive", [lw.Gamma(mean=10, sd=3), DEMANDS["triangular"]])
def test_the_mass_at_zero_survives(positive):
    law = lw.lead_time_demand(lw.ZeroInflated(positive, zero_probability=0.9), 4)
    assert law.cdf(0) == pytest.approx(0.9**4)


@pytest.mark.parametrize("family", [lw.Normal, lw.Gamma])
def test_variable_lead_time_dominates_the_spread(family):
    law = lw.lead_time_demand(lw.Normal(mean=50, sd=5), family(mean=6, sd=2))
    assert (law.mean, law.sd) == pytest.approx((300, 10_150**0.5))


@pytest.mark.parametrize("lead_time", [0.5, WEEKS])
@pytest.mark.parametrize("demand", [stats.lognorm(1.5), stats.t(3, 50, 5), stats.poisson(3, loc=2)])
def test_a_long_tail_does_not_blur_the_body(demand, lead_time):
    demand, lead_time = lw.as_law(demand), lw.as_law(lead_time)
    shares = [0.6, 0.8, 0.95]
    x = np.quantile(simulated(demand, lead_time), shares)
    assert lw.lead_time_demand(demand, lead_time).cdf(x) == pytest.approx(shares, abs=0.015)


def test_a_gamma_law_of_tiny_shape_can_be_tabulated():
    law = lw.lead_time_demand(lw.Gamma(mean=1, sd=30), WEEKS)
    assert law.piecewise.loss([0, 100]) == pytest.approx(law.loss([0, 100]))


def test_rounding_does_not_make_a_whole_lead_time_fractional():
    assert lw.lead_time_demand(DEMANDS["two peaks"], 0.7 / 0.1).is_whole


def test_scipy_tables_need_no_freezing_but_its_families_do():
    table = stats.rv_discrete(values=([1, 5, 9], [0.2, 0.3, 0.5]))
    histogram = stats.rv_histogram(([1, 3], [0, 1, 2]), density=False)
    assert lw.lead_time_demand(table, 2).cdf(2) == pytest.approx(0.04)
    assert lw.lead_time_demand(histogram, 1).loss(1) == pytest.approx(0.375, rel=1e-5)
    with pytest.raises(lw.InputError, match="Freeze"):
        lw.as_law(stats.norm)


def test_constant_demand_takes_the_shape_of_the_lead_time():
    assert lw.lead_time_demand(10, WEEKS).ppf(0.9) == pytest.approx(10 * WEEKS.ppf(0.9))


@pytest.mark.parametrize("lead_time", [-1, lw.Normal(mean=2, sd=2)])
def test_negative_lead_times_are_refused(lead_time):
    with pytest.raises(lw.InputError, match="cannot be negative"):
        lw.lead_time_demand(5, lead_time)


@settings(max_examples=80)
@given(
    st.lists(st.floats(0, 100).map(lambda x: round(x, 3)), min_size=3, max_size=3),
    st.lists(st.floats(0, 40).map(lambda x: round(x, 2)), min_size=3, max_size=3),
    st.sampled_from([0, 0.5, 0.99]),
    st.sampled_from([1e-4, 1, 1e7]),
)
def test_moments_hold_at_any_scale(sizes, times, zero, scale):
    low, mode, high = sorted(scale * size for size in sizes)
    demand = lw.ZeroInflated(lw.Triangular(low=low, mode=mode, high=high), zero_probability=zero)
    lead_time = lw.Triangular(**dict(zip(("low", "mode", "high"), sorted(times), strict=True)))
    law = lw.lead_time_demand(demand, lead_time)
    variance = lead_time.mean * demand.sd**2 + (lead_time.sd * demand.mean) ** 2
    assert (law.mean, law.sd) == pytest.approx((lead_time.mean * demand.mean, variance**0.5))
    assert law.ppf(0) >= 0
