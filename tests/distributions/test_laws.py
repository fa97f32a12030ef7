import itertools
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import lotwise as lw
from lotwise.distributions.restricted import quantile_bands
from lotwise.distributions.stack import LawStack

TWO_PEAKS = lw.Mixture([lw.Normal(mean=50, sd=5), lw.Gamma(mean=200, sd=9)], [0.8, 0.2])
CONTINUOUS = {
    "normal": (lw.Normal(mean=100, sd=30), stats.norm(100, 30)),
    "gamma": (lw.Gamma(mean=6, sd=12**0.5), stats.gamma(3, scale=2)),
    "spiky gamma": (lw.Gamma(shape=0.2, scale=50), stats.gamma(0.2, scale=50)),
    "narrow gamma": (lw.Gamma(shape=1e6, scale=1), stats.gamma(1e6)),
    "triangular": (lw.Triangular(low=2, mode=3, high=12), stats.triang(0.1, 2, 10)),
    "right-angled": (lw.Triangular(low=0, mode=0, high=4), stats.triang(0, 0, 4)),
    "uniform": (lw.as_law(stats.uniform(3, 4)), stats.uniform(3, 4)),
    "lognormal": (lw.as_law(stats.lognorm(0.9, scale=20)), stats.lognorm(0.9, scale=20)),
    "weibull": (lw.as_law(stats.weibull_min(1.4, scale=9)), stats.weibull_min(1.4, scale=9)),
    "student": (lw.as_law(stats.t(6, 50, 4)), stats.t(6, 50, 4)),
}
COUNTS = {
    "poisson": (lw.Poisson(mean=3.5), stats.poisson(3.5)),
    "negative binomial": (lw.NegativeBinomial(mean=6, sd=24**0.5), stats.nbinom(2, 0.25)),
    "binomial": (lw.as_law(stats.binom(12, 0.3)), stats.binom(12, 0.3)),
}
EVERY_LAW = {
    **{name: pair[0] for name, pair in (CONTINUOUS | COUNTS).items()},
    "two peaks": TWO_PEAKS,
    "intermittent": lw.ZeroInflated(lw.Gamma(mean=10, sd=14), zero_probability=0.7),
    "band": quantile_bands(lw.Gamma(mean=10, sd=4), np.array([0.2, 0.5]))[0],
    "constant": lw.Constant(4),
    "normal without spread": lw.Normal(mean=4, sd=0),
}


@pytest.mark.parametrize("name", CONTINUOUS)
def test_continuous_laws_match_scipy_and_quadrature(name):
    law, reference = CONTINUOUS[name]
    shares = np.array([0.01, 0.3, 0.6, 0.95, 0.9999])
    x = reference.ppf(shares)
    assert (law.mean, law.sd) == pytest.approx((reference.mean(), reference.std()))
    assert law.ppf(shares) == pytest.approx(x)
    assert law.cdf(x) == pytest.approx(shares)
    assert law.pdf(x) == pytest.approx(reference.pdf(x))
    for point in x[1:]:
        cuts = np.append(point, reference.isf(reference.sf(point) * np.geomspace(0.1, 1e-16, 6)))

        def integral(power, point=point, cuts=cuts):
            return sum(
                integrate.quad(lambda t: (t - point) ** power * reference.sf(t), a, b)[0]
                for a, b in itertools.pairwise(cuts)
            )

        assert law.loss(point) == pytest.approx(integral(0), rel=1e-6)
        assert law.second_loss(point) == pytest.approx(integral(1), rel=1e-6)


@pytest.mark.parametrize("name", COUNTS)
def test_count_laws_match_direct_sums(name):
    law, reference = COUNTS[name]
    counts = np.arange(400)
    x = np.array([-2, 0, 1.5, 3, 7.25, 11])
    excess = np.maximum(counts - x[:, None], 0)
    assert law.pdf(counts[:12]) == pytest.approx(reference.pmf(counts[:12]))
    assert law.cdf(x) == pytest.approx(reference.cdf(x))
    assert law.ppf([0.1, 0.5, 0.99]) == pytest.approx(reference.ppf([0.1, 0.5, 0.99]))
    assert law.loss(x) == pytest.approx(excess @ reference.pmf(counts))
    assert law.second_loss(x) == pytest.approx(excess**2 @ reference.pmf(counts) / 2)


@pytest.mark.parametrize("name", EVERY_LAW)
def test_every_law_keeps_the_interface(name):
    law = pickle.loads(pickle.dumps(EVERY_LAW[name]))
    far_below = law.mean - 1000 * (law.sd + 1)
    assert law.loss(far_below) == pytest.approx(law.mean - far_below)
    assert 2 * law.second_loss(far_below) == pytest.approx((law.mean - far_below) ** 2 + law.sd**2)
    assert isinstance(law.cdf(1), float)
    assert law.loss(np.ones((2, 3))).shape == (2, 3)
    assert (law.cdf(-np.inf), law.cdf(np.inf), law.loss(np.inf)) == pytest.approx((0, 1, 0))
    shares = np.array([0.05, 0.5, 0.8, 0.99])
    quantiles = law.ppf(shares)
    assert np.all(law.cdf(quantiles) >= shares - 1e-9)
    assert np.all(law.cdf(quantiles - 1e-6 * (law.sd + 1)) < shares)
    draws = law.sample(20_000, seed=1)
    assert np.array_equal(draws, law.sample(20_000, seed=1))
    assert draws.mean() == pytest.approx(law.mean, abs=4 * law.sd / 141 + 1e-12)


def test_a_stack_agrees_with_its_laws():
    laws = list(EVERY_LAW.values())
    stacked = LawStack(laws).take(np.arange(len(laws)))
    sd = np.array([law.sd for law in laws])
    for share in (0.6, 0.33, 0.02, 1e-4):
        x = np.array([law.isf(share) for law in laws])
        assert np.all(np.abs(stacked.isf(np.full(len(laws), share)) - x) <= 2e-3 * sd)
        _, loss, second = stacked.tails(x)
        for position, law in enumerate(laws):
            assert loss[position] == pytest.approx(law.loss(x[position]), abs=3e-9 * law.sd)
            assert second[position] == pytest.approx(
                law.second_loss(x[position]), abs=1e-6 * law.sd**2
            )


def test_a_discrete_quantile_does_not_skip_a_value_by_rounding():
    law = lw.Discrete(values=range(10), probabilities=[0.1] * 10)
    assert law.ppf(np.arange(1, 11) / 10).tolist() == list(range(10))


def test_a_huge_poisson_law_stays_small_and_right():
    law = lw.Poisson(mean=1e9)
    assert law.ppf(0.9) == stats.poisson(1e9).ppf(0.9)
    assert len(law.piecewise.knots) < 5000
    assert law.piecewise.sd == pytest.approx(law.sd, rel=1e-3)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: lw.Triangular(low=5, mode=2, high=9), "low ≤ mode ≤ high"),
        (lambda: lw.Normal(mean=1, sd=-1), "sd must be at least 0"),
        (lambda: lw.Gamma(mean=float("nan"), sd=1), "mean must be a finite number"),
        (lambda: lw.Gamma(mean=0, sd=1), "mean must be above 0"),
        (lambda: lw.Discrete(values=[1, 2], probabilities=[0.5, 0.2]), "sum to 0.7"),
        (lambda: lw.NegativeBinomial(mean=4, sd=1), "Use Poisson"),
        (lambda: lw.as_law(stats.cauchy()), "no finite mean"),
        (lambda: lw.as_law(stats.gamma), "Freeze"),
        (lambda: lw.as_law("3"), "got str"),
        (lambda: lw.Normal(mean=1, sd=1).ppf(95), "between 0 and 1"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises(lw.InputError, match=message):
        build()
