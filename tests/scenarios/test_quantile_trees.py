import pickle
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.signal import lfilter

import lotwise as lw
from lotwise.scenarios.cuts import METHODS
from lotwise.scenarios.sources import NO_PERSISTENCE

GAMMA = lw.Gamma(mean=100, sd=30)
LAWS = [
    GAMMA,
    lw.Triangular(low=0, mode=10, high=45),
    lw.Poisson(mean=1.5),
    lw.ZeroInflated(GAMMA, zero_probability=0.7),
    lw.Mixture([GAMMA, lw.Gamma(mean=900, sd=20)], [0.9, 0.1]),
    lw.Constant(5),
]


def distortion(tree):
    return -tree.level_error.variance


@given(st.sampled_from(LAWS), st.integers(1, 40), st.sampled_from(METHODS))
def test_clusters_mix_back_to_the_law(law, n, method):
    tree = lw.quantile_scenarios(law, n, method=method)
    x = np.linspace(0, law.mean + 4 * law.sd, 20)
    assert tree.law.loss(x) == approx(law.loss(x), abs=1e-7 * law.mean)
    assert tree.sd == approx(law.sd, rel=1e-6)
    assert tree.error.wasserstein < 1e-6 * law.mean
    assert len(tree) == n or (law.is_discrete and method != "equal")
    assert list(tree.names) == sorted(tree.names)
    assert not tree.shared


def test_least_distortion_matches_the_table_of_max_1960():
    tree = lw.quantile_scenarios(lw.Normal(mean=10, sd=1), 8, method="distortion")
    levels = [demand.mean - 10 for demand in tree.demands[4:]]
    assert levels == approx([0.2451, 0.7560, 1.344, 2.152], abs=0.005)
    assert distortion(tree) == approx(0.03454, rel=1e-3)


@given(st.lists(st.integers(0, 200), min_size=6, max_size=11, unique=True), st.integers(2, 5))
def test_least_distortion_matches_brute_force(values, n):
    ordered = np.sort(values)
    best = min(
        sum(len(part) * part.var() for part in np.split(ordered, cuts))
        for cuts in combinations(range(1, len(values)), n - 1)
    )
    tree = lw.quantile_scenarios(lw.Discrete(values=values), n, method="distortion")
    assert distortion(tree) == approx(best / len(values))


@pytest.mark.parametrize("law", LAWS[:-1], ids=repr)
@pytest.mark.parametrize("n", [4, 50])
def test_no_other_method_has_less_distortion(law, n):
    trees = {method: lw.quantile_scenarios(law, n, method=method) for method in METHODS}
    assert min(trees, key=lambda method: distortion(trees[method])) == "distortion"


def test_randomised_clusters_follow_their_seed():
    first, again, other = (
        lw.quantile_scenarios(GAMMA, method="random", seed=seed).probabilities for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_level_error_of_a_uniform_law_has_a_closed_form():
    error = lw.quantile_scenarios(stats.uniform(0, 60), 5).level_error
    assert (error.mean, error.variance, error.wasserstein) == approx((0, -12, 3), abs=1e-4)


def test_error_with_noise_matches_quadrature():
    tree = lw.quantile_scenarios(GAMMA, 5, noise=0.3)
    x = np.linspace(0, 600, 20_000)
    area = np.trapezoid(np.abs(tree.law.cdf(x) - GAMMA.cdf(x)), x)
    assert tree.error.wasserstein == approx(area, rel=1e-4)
    assert tree.error.variance == approx(np.mean([(0.3 * d.mean) ** 2 for d in tree.demands]))


@pytest.mark.parametrize("centile", [5, 95])
def test_centile_cases_move_every_scenario_alike(centile):
    plain = lw.quantile_scenarios(GAMMA, method="random")
    moved = lw.quantile_scenarios(GAMMA, method="random", centile=centile)
    distance = GAMMA.ppf(centile / 100) - 100
    assert moved.to_frame()["mean"].to_numpy() == approx(plain.to_frame()["mean"] + distance)
    assert np.array_equal(moved.probabilities, plain.probabilities)
    assert moved.error.wasserstein == approx(abs(distance), rel=1e-3)
    assert all(demand.ppf(0) >= 0 for demand in moved.demands)


def test_a_low_case_that_stops_at_zero_gives_its_mean():
    tree = lw.quantile_scenarios(lw.Discrete(values=[0, 0, 10, 30]), 4, centile=5)
    assert [demand.mean for demand in tree.demands] == approx([0, 0, 0, 20])
    assert tree.notes[0].endswith("of demand, 0, but none goes below zero, so their mean is 5")


def test_a_cluster_below_zero_is_planned_as_no_demand():
    tree = lw.quantile_scenarios(lw.Normal(mean=10, sd=15), 8)
    assert tree.demands[1].mean < 0
    assert "no demand" in tree.notes[0]
    assert (tree.mean, tree.sd) == pytest.approx((10, 15))
    item = lw.Item("a", demand=tree, lead_time=2, holding_cost=1, order_cost=20, shortage_cost=5)
    plan = lw.solve(lw.Problem([item], periods_per_year=52))
    assert plan.scenarios["reorder_point"].iloc[0] == approx(0)


def test_scenarios_on_a_history_without_persistence_carry_a_note():
    noise = np.random.default_rng(0).normal(0, 10, 100)
    flat = lw.fit(100 + noise, family="normal")
    lasting = lw.fit(100 + lfilter([1], [1, -0.7], noise), family="normal")
    assert NO_PERSISTENCE in lw.quantile_scenarios(flat).notes
    assert NO_PERSISTENCE not in lw.quantile_scenarios(flat, 1).notes
    assert NO_PERSISTENCE not in lw.quantile_scenarios(lasting).notes
    assert not lw.quantile_scenarios(GAMMA).notes


def test_clusters_follow_a_forecast():
    values = 100 + lfilter([1], [1, -0.8], np.r_[np.random.default_rng(0).normal(0, 5, 99), 30])
    model = lw.fit(values, "arma", order=(1, 0), horizon=2)
    assert model.rate > 1.1 * model.mean
    assert lw.quantile_scenarios(model).mean == approx(model.rate)


def test_a_tree_by_hand():
    tree = pickle.loads(pickle.dumps(lw.Scenarios({"slow": (0.25, 60), "fast": (0.75, GAMMA)})))
    assert (tree.mean, tree.sd**2) == approx((90, 0.75 * 900 + 0.25 * 0.75 * 1600))
    assert tree.to_frame().loc["fast"].tolist() == [0.75, 100, 30]
    assert tree.error is None
    with pytest.raises(lw.InputError, match="sum to 1"):
        lw.Scenarios({"only": (0.5, 60)})
    with pytest.raises(lw.InputError, match="mapping of name"):
        lw.Scenarios([60, 100])


def test_more_scenarios_come_closer():
    distances = [lw.quantile_scenarios(GAMMA, n).level_error.wasserstein for n in (1, 3, 12, 48)]
    assert all(more < fewer / 2 for fewer, more in pairwise(distances))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 0}, "from 1 to 1,000"),
        ({"n": 2.5}, "whole number"),
        ({"method": "kmeans"}, "'distortion'"),
        ({"centile": 0.95}, "in percent"),
        ({"noise": -1}, "at least 0"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(lw.InputError, match=message):
        lw.quantile_scenarios(GAMMA, **options)
