import pickle
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import lotwise as lw

LAWS = {
    "a": lw.Gamma(mean=100, sd=30),
    "b": lw.Triangular(low=0, mode=10, high=45),
    "c": lw.Normal(mean=50, sd=5),
}
WANTED = np.array([[1, 0.7, -0.4], [0.7, 1, 0], [-0.4, 0, 1]])


def correlation_of(trees):
    """From the scenarios alone: products are independent within one."""
    means = np.array([tree.to_frame()["mean"] for tree in trees.values()])
    sds = np.array([tree.sd for tree in trees.values()])
    matrix = np.cov(means, bias=True) / np.outer(sds, sds)
    np.fill_diagonal(matrix, 1)
    return matrix


def test_the_tree_keeps_the_correlation_and_each_law():
    trees = pickle.loads(pickle.dumps(lw.joint_scenarios(LAWS, correlation=WANTED)))
    assert correlation_of(trees) == approx(WANTED, abs=0.02)
    assert trees.correlation().to_numpy() == approx(correlation_of(trees))
    for name, tree in trees.items():
        assert tree.shared
        assert tree.names == trees["a"].names
        assert (tree.mean, tree.sd) == approx((LAWS[name].mean, LAWS[name].sd))
        assert tree.error.wasserstein < 1e-6


@pytest.mark.parametrize("wanted", [-1, -0.3, 0, 0.5, 1])
def test_two_products_get_the_best_of_all_arrangements(wanted):
    laws = {name: LAWS[name] for name in "ab"}
    first, second = (
        (lw.quantile_scenarios(law, 5).to_frame()["mean"].to_numpy() - law.mean) / law.sd
        for law in laws.values()
    )
    best = min(abs(first @ order / 5 - wanted) for order in permutations(second))
    assert lw.joint_scenarios(laws, 5, correlation=wanted).correlation_error <= best + 0.02


def test_correlation_is_learnt_from_many_histories():
    rng = np.random.default_rng(0)
    common = rng.normal(size=(300, 2)) @ rng.normal(size=(2, 80))
    history = pd.DataFrame(100 + 5 * (common + rng.normal(size=(300, 80))))
    trees = lw.joint_scenarios(history, 30)
    errors = (correlation_of(trees) - history.corr().to_numpy())[~np.eye(80, dtype=bool)]
    assert trees.correlation_error == approx(np.sqrt(np.mean(errors**2)))
    assert trees.correlation_error < 0.05


def test_fitted_models_with_blanks_and_an_idle_product_can_be_planned():
    level = np.random.default_rng(1).normal(size=(3, 60))
    history = pd.DataFrame({"a": 100 + 9 * level[0], "b": 50 + 4 * level[0] + level[1], "idle": 0})
    history.loc[3, "a"] = np.nan
    trees = lw.joint_scenarios({name: lw.fit(history[name], family="gamma") for name in history})
    assert trees.correlation().loc["a", "b"] == approx(history.corr().loc["a", "b"], abs=0.03)
    items = [
        lw.Item(name, demand=tree, lead_time=1, holding_cost=1, order_cost=20, shortage_cost=5)
        for name, tree in trees.items()
    ]
    assert lw.solve(lw.Problem(items, periods_per_year=52)).status == "optimal"


def test_a_late_launch_keeps_its_correlation(monkeypatch):
    draws = np.random.default_rng(0).multivariate_normal([99, 99], [[100, 80], [80, 100]], 100)
    history = pd.DataFrame(draws, columns=["old", "new"])
    history.loc[:74, "new"] = np.nan
    trees = lw.joint_scenarios(history)
    assert correlation_of(trees) == approx(history.corr().to_numpy(), abs=0.02)

    monkeypatch.setattr("lotwise.scenarios.joint._MOST_PRODUCTS_BY_PAIRS", 1)
    trees = lw.joint_scenarios(history)
    assert ["weakens" in " ".join(tree.notes) for tree in trees.values()] == [False, True]


def test_a_labelled_matrix_is_matched_by_name():
    labelled = pd.DataFrame(WANTED, index=list(LAWS), columns=list(LAWS)).iloc[::-1, ::-1]
    trees = lw.joint_scenarios(LAWS, correlation=labelled, prefix="market")
    assert correlation_of(trees) == approx(WANTED, abs=0.02)
    assert trees["a"].names[0] == "market01"


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        (None, "no history"),
        (np.eye(2), "3 × 3"),
        (1.5, "between −1 and 1"),
        (np.triu(WANTED), "symmetric"),
        (-0.9, "negative eigenvalue"),
    ],
)
def test_impossible_correlations_are_refused(correlation, message):
    with pytest.raises(lw.InputError, match=message):
        lw.joint_scenarios(LAWS, correlation=correlation)
