import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

import lotwise as lw
from lotwise.estimation.arma import arma_from_estimate
from lotwise.scenarios.cuts import METHODS

GUESS = lw.Triangular(low=50, mode=170, high=240)
MODEL = arma_from_estimate(GUESS, ar=[0.5, 0.3], ma=0.4)


def test_each_scenario_has_the_lead_time_demand_that_follows_it():
    """In an AR(1) the last period seen holds all the news, so paths can be sorted by it."""
    model = arma_from_estimate(GUESS, ar=0.7)
    shocks = model.innovations.sample(400_000, seed=0)
    path = GUESS.mean + lfilter([1], [1, -0.7], shocks)
    following = (path[1:-2] + path[2:-1] + path[3:])[np.argsort(path[:-3])]
    tree = lw.path_scenarios(model, 4, observed=3)
    for demand, totals in zip(tree.demands, np.array_split(following, 4), strict=True):
        law = lw.lead_time_demand(demand, 3)
        assert law.mean == approx(totals.mean(), rel=0.005)
        assert law.sd == approx(totals.std(), rel=0.015)
        assert law.ppf(0.99) == approx(np.quantile(totals, 0.99), rel=0.015)


@pytest.mark.parametrize("method", METHODS)
def test_scenarios_mix_back_to_the_model(method):
    tree = pickle.loads(pickle.dumps(lw.path_scenarios(MODEL, 6, horizon=3, method=method)))
    assert (tree.mean, tree.sd) == approx((MODEL.mean, MODEL.sd))
    assert tree.error.wasserstein < 0.02 * MODEL.sd
    total = lw.Mixture([demand.over(lw.Constant(4)) for demand in tree.demands], tree.probabilities)
    assert total.sd == approx(MODEL.over(4).sd, rel=1e-3)
    assert np.all(np.diff(tree.to_frame()["mean"]) > 0)


def test_seeing_more_periods_leaves_less_uncertain():
    model = arma_from_estimate(GUESS, ar=0.95, ma=-0.7)
    within = [lw.path_scenarios(model, observed=k).to_frame()["sd"].mean() for k in (1, 3, 12)]
    assert model.sd > within[0] > within[1] > within[2] > model.innovations.sd


def test_a_model_with_a_horizon_starts_from_the_history():
    values = 100 + lfilter([1], [1, -0.8], np.r_[np.random.default_rng(0).normal(0, 5, 99), 30])
    model = lw.fit(values, "arma", order=(1, 0), horizon=2)
    tree = lw.path_scenarios(model, observed=3)
    assert tree.mean == approx(model.forecast(5)["mean"].iloc[3:].mean())


@pytest.mark.parametrize("model", [GUESS, arma_from_estimate(GUESS)], ids=repr)
def test_independent_periods_give_one_scenario(model):
    tree = lw.path_scenarios(model)
    assert (len(tree), tree.mean, tree.sd) == approx((1, GUESS.mean, GUESS.sd))
    assert "one scenario" in tree.notes[-1]


def test_what_is_seen_lowers_the_cost():
    def cost(demand):
        item = lw.Item(
            "a", demand=demand, lead_time=2, holding_cost=1, order_cost=20, shortage_cost=5
        )
        return lw.solve(lw.Problem([item], periods_per_year=52)).cost

    assert cost(lw.path_scenarios(MODEL, observed=2)) < 0.98 * cost(MODEL)


def test_the_seed_fixes_the_tree():
    first, again, other = (lw.path_scenarios(MODEL, seed=seed).to_frame() for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_too_few_paths_are_refused():
    with pytest.raises(lw.InputError, match="paths must be a whole number from 120"):
        lw.path_scenarios(MODEL, paths=50)


def test_the_automatic_model_is_replaced_by_an_arma_fit():
    values = 100 + lfilter([1], [1, -0.8], np.random.default_rng(0).normal(0, 5, 100))
    tree = lw.path_scenarios(lw.fit(values, horizon=3), 4)
    assert tree.to_frame().equals(
        lw.path_scenarios(lw.fit(values, "arma", horizon=3), 4).to_frame()
    )
    assert "same history" in tree.notes[-1]
