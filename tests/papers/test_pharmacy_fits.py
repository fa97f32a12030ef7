"""The two drugs of Wanke, Ewbank, Leiva and Rojas (2016), Tables 4 and 6."""

from importlib.resources import files

import pandas as pd
import pytest

import lotwise as lw

PHARMACY = pd.read_csv(files("lotwise.planning") / "data" / "paper-pharmacy.csv", index_col=0)
FAMILIES = [
    "birnbaum_saunders",
    "exponential",
    "gamma",
    "normal",
    "inverse_gaussian",
    "lognormal",
    "weibull",
]
# Asymptotic p-values at the exact maximum of each likelihood. The paper prints the same to within
# 0.03. For the second drug the inverse Gaussian has 0.0053 (printed: 0.005); its exact p is 0.0042.
P_VALUES = {
    "losartan": [0.649, 0.003, 0.753, 0.415, 0.610, 0.669, 0.834],
    "acetylsalicylic_acid": [0.006, 0.000, 0.113, 0.024, 0.005, 0.038, 0.067],
}


@pytest.mark.parametrize("drug", P_VALUES)
@pytest.mark.parametrize("keep_zeros", [False, True])
def test_p_values_and_the_best_family(drug, keep_zeros):
    sales = PHARMACY[drug]
    ranking = lw.rank_families(sales if keep_zeros else sales[sales > 0])
    assert ranking.loc[FAMILIES, "ks_p_value"].tolist() == pytest.approx(P_VALUES[drug], abs=5e-4)
    assert ranking.index[0] == "gamma"


def test_dropping_the_zeros_overstates_demand_by_a_third():
    sales = PHARMACY["losartan"]
    model = lw.fit(sales, "gamma")
    assert model.mean == pytest.approx(sales.mean())
    assert lw.fit(sales[sales > 0], "gamma").mean / model.mean == pytest.approx(4 / 3)


def test_the_independent_moments_of_the_arma_paper():
    sales = pd.read_csv(files("lotwise.planning") / "data" / "paper-arma.csv")["drug"]
    model = lw.fit(sales, "normal")
    assert (model.mean, model.sd) == pytest.approx((155.625, 45.155), abs=5e-4)
