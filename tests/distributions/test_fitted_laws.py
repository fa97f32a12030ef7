"""The laws that fitting adds, against scipy.stats and quadrature."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import lotwise as lw

FAMILIES = [lw.Lognormal, lw.Weibull, lw.InverseGaussian, lw.BirnbaumSaunders]


def in_scipy(law):
    variation = law.sd / law.mean
    match law:
        case lw.Lognormal():
            return stats.lognorm(law.log_sd, scale=np.exp(law.log_mean))
        case lw.Weibull():
            return stats.weibull_min(law.shape, scale=law.scale)
        case lw.InverseGaussian():
            return stats.invgauss(variation**2, scale=law.mean / variation**2)
    return stats.fatiguelife(law.shape, scale=law.scale)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("sd", [4, 30, 180])
def test_matches_scipy_and_quadrature(family, sd):
    law = family(mean=100, sd=sd)
    frozen = in_scipy(law)
    assert (frozen.mean(), frozen.std()) == pytest.approx((100, sd), rel=1e-9)
    shares = np.array([1e-6, 0.1, 0.5, 0.9, 0.9999])
    x = frozen.ppf(shares)
    assert law.ppf(shares) == pytest.approx(x, rel=1e-7)
    assert law.isf(1 - shares) == pytest.approx(x, rel=1e-7)
    assert law.cdf(x) == pytest.approx(shares, rel=1e-7)
    assert law.pdf(x) == pytest.approx(frozen.pdf(x), rel=1e-9)
    for point in x[[1, 3]]:
        grid = np.geomspace(point, law.isf(1e-25), 4001)
        excess, weights = grid - point, frozen.pdf(grid) * grid
        first, second = integrate.simpson([excess * weights, excess**2 * weights], x=np.log(grid))
        assert (law.loss(point), law.second_loss(point)) == pytest.approx((first, second / 2))


@given(st.sampled_from(FAMILIES), st.floats(-6, 9), st.floats(-3, 0.3))
def test_is_a_proper_law_at_any_scale(family, log_mean, log_variation):
    mean, sd = 10**log_mean, 10 ** (log_mean + log_variation)
    law = pickle.loads(pickle.dumps(family(mean=mean, sd=sd)))
    ends = np.array([-np.inf, -mean, 0, np.inf])
    assert law.cdf(ends).tolist() == [0, 0, 0, 1]
    assert not law.pdf(ends).any()
    assert law.ppf([0, 1]).tolist() == [0, np.inf]
    assert law.loss([-mean, 0, np.inf]) == pytest.approx([2 * mean, mean, 0], abs=1e-9 * mean)
    assert law.second_loss(0) == pytest.approx((mean**2 + sd**2) / 2, abs=1e-9 * mean**2)
    assert law.sf(law.isf([1e-12, 0.3])) == pytest.approx([1e-12, 0.3], rel=1e-6, abs=0)
    assert law.piecewise.sd == pytest.approx(sd, rel=1e-3)


@pytest.mark.parametrize("family", FAMILIES)
def test_lead_time_demand_matches_simulation(family):
    law = family(mean=20, sd=15)
    totals = law.simulate(3, 100_000, seed=0).sum(axis=1)
    assert stats.kstest(totals, lw.lead_time_demand(law, 3).cdf).statistic < 0.006


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: lw.Lognormal(mean=-1, sd=1), "mean must be above 0"),
        (lambda: lw.InverseGaussian(mean=1, sd=1e-9), "plain number"),
        (lambda: lw.Weibull(mean=1, shape=2), "either mean and sd"),
        (lambda: lw.Weibull(shape=1e-3, scale=2), "at least 0.02"),
        (lambda: lw.BirnbaumSaunders(mean=1, sd=3), "below √5"),
    ],
)
def test_bad_parameters(build, message):
    with pytest.raises(lw.InputError, match=message):
        build()
