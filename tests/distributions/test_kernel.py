import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import lotwise as lw

KERNELS = ["triangular", "gaussian", "epanechnikov"]
SALES = np.random.default_rng(0).gamma(1.2, 10, 60)


def plain_density(data, kernel, bandwidth, x):
    """The textbook sum, with no boundary."""
    z = (x[:, None] - data) / bandwidth
    bumps = {
        "gaussian": stats.norm.pdf(z),
        "triangular": np.maximum(1 - abs(z) / 6**0.5, 0) / 6**0.5,
        "epanechnikov": 0.75 * np.maximum(1 - z**2 / 5, 0) / 5**0.5,
    }
    return bumps[kernel].mean(axis=1) / bandwidth


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("shift", [100, -10])
def test_is_the_textbook_estimate_without_a_boundary(kernel, shift):
    data = SALES + shift
    law, x = lw.Kernel(data, kernel, 2.5), np.linspace(-20, 70, 901) + shift
    assert law.pdf(x) == pytest.approx(plain_density(data, kernel, 2.5, x), abs=1e-12)
    assert law.variance == pytest.approx(data.var() + 2.5**2)


@pytest.mark.parametrize("kernel", KERNELS)
def test_each_function_is_the_integral_of_the_one_before(kernel):
    law = lw.Kernel(np.append(SALES, [0] * 20), kernel)
    x = np.linspace(1e-9, 100, 40_001)
    functions = [law.pdf(x), law.sf(x), law.loss(x), law.second_loss(x)]
    for inner, outer in itertools.pairwise(functions):
        integral = integrate.cumulative_trapezoid(inner[::-1], -x[::-1], initial=0)[::-1]
        assert np.abs(integral - outer).max() < 2e-5 * outer[0]
    assert law.mass(0) == pytest.approx(0.25)
    assert law.second_loss(-1) == pytest.approx((law.variance + (law.mean + 1) ** 2) / 2)


VALUES = st.sampled_from([0.0, 1e-9, 1.0, 2.0, 1e9]) | st.floats(0.001, 1000)


@given(st.lists(VALUES, min_size=1, max_size=30), st.sampled_from(KERNELS))
def test_keeps_the_mean_and_puts_nothing_below_zero(data, kernel):
    law = pickle.loads(pickle.dumps(lw.Kernel(data, kernel)))
    assert law.mean == pytest.approx(np.mean(data), rel=1e-6, abs=0)
    assert law.loss(0) == pytest.approx(np.mean(data), rel=1e-6, abs=0)
    assert law.cdf(-1e-300) == 0
    assert law.cdf(0) == pytest.approx(np.mean(np.equal(data, 0)), abs=1e-9)
    shares = np.array([0.13, 0.51, 0.97])
    x = law.ppf(shares)
    assert np.all(law.cdf(x) >= shares - 1e-6)
    assert np.all(law.cdf(x) - law.mass(x) <= shares + 1e-6)


@pytest.mark.parametrize("kernel", KERNELS)
def test_lead_time_demand_matches_simulation(kernel):
    law = lw.Kernel(np.append(SALES, [0] * 60), kernel)
    totals, total = law.simulate(3, 100_000, seed=1).sum(axis=1), lw.lead_time_demand(law, 3)
    x = np.array([0, 5, 20, 50, 80])
    assert total.cdf(x) == pytest.approx((totals[:, None] <= x).mean(axis=0), abs=0.005)


def test_rules_of_thumb_agree_with_statsmodels():
    from statsmodels.nonparametric import bandwidths

    # statsmodels divides the interquartile range by 1.349, and R by 1.34.
    for rule in ("silverman", "scott"):
        expected = getattr(bandwidths, f"bw_{rule}")(SALES)
        assert lw.Kernel(SALES, bandwidth=rule).bandwidth == pytest.approx(expected, rel=0.008)


def test_plug_in_rule_finds_the_best_bandwidth_for_two_peaks():
    rng = np.random.default_rng(2)
    data = rng.normal(np.repeat([100, 110], 10_000), 1)
    roughness = 3 / (8 * np.sqrt(np.pi)) / 2  # of two far unit normals, half each
    best = (2 * np.sqrt(np.pi) * roughness * len(data)) ** -0.2
    assert lw.Kernel(data, bandwidth="sheather_jones").bandwidth == pytest.approx(best, rel=0.25)
    assert lw.Kernel(data).bandwidth > 3 * best


def test_a_vanishing_value_counts_as_zero():
    assert lw.Kernel([1e-300, 1, 2]).mass(0) == pytest.approx(1 / 3)


def test_equal_sales_stay_a_discrete_law():
    law = lw.Kernel([0] * 9 + [10, np.nan])
    assert law.is_whole
    assert law.pdf([0, 10]) == pytest.approx([0.9, 0.1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "at least one"),
        (([1, np.inf],), "infinite"),
        ((["a"],), "list of numbers"),
        (([[1, 2]],), "shape"),
        (([1, 2], "box"), "triangular, epanechnikov, gaussian"),
        (([1, 2], "gaussian", -1), "at least 0"),
        (([1, 2], "gaussian", "wide"), "silverman"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(lw.InputError, match=message):
        lw.Kernel(*arguments)
