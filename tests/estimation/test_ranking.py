import numpy as np
import pytest
from scipy import stats

import lotwise as lw


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("gamma", lw.Gamma(mean=10, sd=6)),
        ("normal", lw.Normal(mean=10, sd=2)),
        ("lognormal", lw.Lognormal(mean=10, sd=12)),
        ("weibull", lw.Weibull(shape=6, scale=10)),
        ("inverse_gaussian", lw.InverseGaussian(mean=10, sd=20)),
        ("birnbaum_saunders", lw.BirnbaumSaunders(shape=1.5, scale=10)),
        ("triangular", lw.Triangular(low=5, mode=6, high=20)),
        ("poisson", lw.Poisson(mean=1.5)),
        ("negative_binomial", lw.NegativeBinomial(mean=4, sd=4)),
    ],
)
def test_the_true_family_wins_on_a_long_history(family, law):
    values = law.sample(3000, seed=0)
    ranking, model = lw.rank_families(values), lw.fit(values, "parametric")
    assert ranking.index[0] == model.family == family
    assert ranking.loc[family, "ks_p_value"] > 0.05
    assert model.sd == ranking["sd"].iloc[0]
    assert ranking.index[1] in model.reason


def test_whole_numbers_are_scored_by_probabilities():
    counts = np.array([0, 0, 0, 1, 1, 1, 1, 2, 2, 3, 5])
    sales = counts[counts > 0]
    gamma = stats.gamma(*stats.gamma.fit(sales, floc=0))
    chances = gamma.cdf(sales + 0.5) - gamma.cdf(np.where(sales == 1, 0, sales - 0.5))
    expected = 3 * np.log(3 / 11) + np.log(8 / 11 * chances).sum()
    ranking = lw.rank_families(counts)
    assert ranking.loc["gamma", "aic"] == pytest.approx(6 - 2 * expected)
    poisson = stats.poisson.logpmf(counts, counts.mean()).sum()
    assert ranking.loc["poisson", "aic"] == pytest.approx(2 - 2 * poisson)


def test_the_ranking_of_measured_amounts_does_not_depend_on_their_unit():
    kilos = lw.ZeroInflated(lw.Gamma(mean=3, sd=2), zero_probability=0.3).sample(100, seed=1)
    ranking, in_tonnes = lw.rank_families(kilos), lw.rank_families(kilos / 1000)
    assert "poisson" not in ranking.index
    assert in_tonnes["delta_aic"].to_dict() == pytest.approx(ranking["delta_aic"].to_dict())
    sales = kilos[kilos > 0]
    test = stats.kstest(sales, "gamma", stats.gamma.fit(sales, floc=0), method="asymp")
    assert ranking.loc["gamma", "ks_p_value"] == pytest.approx(test.pvalue)


@pytest.mark.parametrize("size", [10, 2.5])
def test_equal_sales_are_two_point_masses(size):
    law = lw.fit(([0] * 9 + [size]) * 10, "parametric").law
    assert law.mass([0, size]) == pytest.approx([0.9, 0.1])


@pytest.mark.parametrize("values", [[0, 0], [4], [2.5, 2.5], [-1, 0, 3, 4, 8], [0, 1]])
def test_odd_histories_give_finite_rankings(values):
    ranking = lw.rank_families(values)
    assert len(ranking) > 0
    assert np.isfinite(ranking.to_numpy()).all()


def test_a_choice_of_families():
    assert set(lw.rank_families([1, 2, 6], ["normal", "poisson"]).index) == {"normal", "poisson"}
    with pytest.raises(lw.InputError, match="whole numbers"):
        lw.rank_families([1.5, 2], ["poisson"])
    with pytest.raises(lw.InputError, match="must be some of"):
        lw.rank_families([1, 2], ["cauchy"])
