import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import lotwise as lw

FITS = [lw.fit_polynomial, lw.fit_exponentials]


def test_divergence_matches_closed_forms():
    wide, narrow = lw.Normal(mean=3, sd=2), lw.Normal(mean=0, sd=1)
    assert lw.kl_divergence(narrow, wide) == pytest.approx(np.log(2) + 10 / 8 - 0.5, rel=1e-4)
    counts = lw.kl_divergence(lw.Poisson(mean=2), lw.Poisson(mean=3))
    assert counts == pytest.approx(1 + 2 * np.log(2 / 3), rel=1e-4)
    rare, usual = (lw.ZeroInflated(lw.Gamma(mean=5, sd=2), zero_probability=p) for p in (0.8, 0.5))
    assert lw.kl_divergence(rare, usual) == pytest.approx(stats.entropy([8, 2], [5, 5]), rel=1e-4)
    assert lw.kl_divergence(narrow, lw.Triangular(low=-1, mode=0, high=1)) == np.inf


def test_a_polynomial_density_is_recovered_at_its_own_degree():
    beta, x = stats.beta(3, 3, loc=1e6, scale=50), 1e6 + np.linspace(5, 45, 9)
    law = lw.fit_polynomial(beta)
    assert law.degree == 4
    assert law.pdf(x) == pytest.approx(beta.pdf(x), rel=2e-3)


def test_a_truncated_exponential_is_recovered():
    true = stats.truncexpon(4, scale=10)
    law = lw.fit_exponentials(true, pieces=1, terms=1)
    assert law.cdf([5, 20]) == pytest.approx(true.cdf([5, 20]), abs=1e-4)


@pytest.mark.parametrize("fit", FITS)
@settings(max_examples=3)
@given(seed=st.integers(0, 1000), shape=st.floats(0.3, 20), gap=st.sampled_from([0, 3, 50]))
def test_is_a_proper_law_even_for_two_peaks(fit, seed, shape, gap):
    rng = np.random.default_rng(seed)
    target = lw.Kernel(rng.gamma(shape, 1 / shape, 200) + gap * (rng.random(200) < 0.3))
    law = pickle.loads(pickle.dumps(fit(target)))
    low, high = law.ppf([0, 1])
    assert low >= 0
    assert lw.kl_divergence(target, law) < np.inf
    x = np.unique(np.append(np.linspace(low, high, 4001), law.ppf(np.linspace(0, 1, 4001))))
    functions = [law.pdf(x), law.sf(x), law.loss(x), law.second_loss(x)]
    assert functions[0][:-1].min() >= 0
    for inner, outer in itertools.pairwise(functions):
        assert integrate.trapezoid(inner, x) == pytest.approx(outer[0], rel=2e-3)
    assert law.cdf(law.ppf([0.05, 0.5, 0.99])) == pytest.approx([0.05, 0.5, 0.99])
    assert law.mean == pytest.approx(low + law.loss(low))


@pytest.mark.parametrize("fit", FITS)
def test_a_mass_at_zero_is_kept(fit):
    target = lw.ZeroInflated(lw.Gamma(mean=20, sd=8), zero_probability=0.6)
    law = fit(target)
    assert law.mass(0) == pytest.approx(0.6)
    assert law.ppf(0.95) == pytest.approx(target.ppf(0.95), rel=0.02)
    assert lw.kl_divergence(target, law) < 0.005


@pytest.mark.parametrize("fit", FITS)
def test_a_skewed_law_keeps_its_moments_or_is_refused(fit):
    target = lw.Kernel(np.random.default_rng(0).gamma(0.16, 60, 2000))
    law = fit(target)
    assert (law.mean, law.sd) == pytest.approx((target.mean, target.sd), rel=0.05)
    assert lw.kl_divergence(target, law) < np.inf
    with pytest.raises(lw.InputError, match="too long"):
        fit(lw.Lognormal(mean=10, sd=30))


def test_simulation_keeps_fractions_of_a_period():
    draws = lw.simulate_lead_time_demand(lw.Gamma(shape=3, scale=10), 1.4, 50_000)
    assert stats.kstest(draws, stats.gamma(3 * 1.4, scale=10).cdf).statistic < 0.008


def test_the_seed_decides_the_draws():
    demand, lead_time = lw.Poisson(mean=4), lw.Triangular(low=0, mode=1, high=3)
    first, again, other = (
        lw.simulate_lead_time_demand(demand, lead_time, 50, seed=seed) for seed in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()


def test_certain_demand_needs_no_approximation():
    assert lw.approximate_lead_time_demand(10, 3).mass(30) == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lw.fit_polynomial(lw.Poisson(mean=2)), "lw.Kernel"),
        (lambda: lw.fit_polynomial(lw.Normal(mean=0, sd=1), degree=2.5), "whole number"),
        (lambda: lw.fit_exponentials(lw.Normal(mean=0, sd=1), pieces=0), "from 1 to 50"),
        (lambda: lw.approximate_lead_time_demand(1, 1, "spline"), "polynomial"),
        (lambda: lw.simulate_lead_time_demand(1, 1, size=0), "size"),
        (lambda: lw.simulate_lead_time_demand(1, 1, seed=-1), "seed"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(lw.InputError, match=message):
        call()
