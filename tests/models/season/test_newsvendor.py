import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lotwise as lw
from lotwise.models.season.allocation import allocate
from lotwise.models.season.triangle import fit_triangle

widths = st.floats(1, 500)


@given(low=st.floats(0, 500), rise=widths, fall=widths, cost=st.floats(11, 44))
def test_a_triangle_gives_the_closed_forms(low, rise, fall, cost):
    a, b, c, p, s = low, low + rise, low + rise + fall, 45, 10
    ratio = (p - cost) / (p - s)
    if ratio < rise / (c - a):
        q = a + math.sqrt(ratio * (c - a) * rise)
        profit = q * (p - cost) - (p - s) * (q - a) ** 3 / (3 * rise * (c - a))
    else:
        q = c - math.sqrt((1 - ratio) * (c - a) * fall)
        profit = (p - s) * ((a + b + c) - (c - q) ** 3 / (fall * (c - a))) / 3 + q * (s - cost)
    season = lw.Season(price=p, cost=cost, salvage=s, whole_units=False)
    best = lw.single_shipment(season, lw.Triangular(low=a, mode=b, high=c))
    assert (best.quantity, best.expected_profit) == pytest.approx((q, profit))


@pytest.mark.parametrize("law", [lw.Poisson(mean=7.3), stats.nbinom(3, 0.2)])
def test_counts_match_brute_force(season, law):
    units = np.arange(300)
    chances = lw.as_law(law).pdf(units)
    left = np.maximum(units[:, None] - units, 0) @ chances
    profits = 45 * (units - left) + 10 * left - 20 * units - 20 * (units > 0)
    best = lw.single_shipment(season, law)
    assert best.quantity == profits.argmax()
    assert best.expected_profit == pytest.approx(profits.max())
    assert best.expected_returns == pytest.approx(left[profits.argmax()])


def test_a_shipment_that_does_not_pay_is_not_sent():
    season = lw.Season(price=45, cost=20, shipment_cost=300)
    assert not lw.evaluate_shipment(season, 10, 10).pays
    assert lw.single_shipment(season, 10) == lw.Shipment(0, 0, 250, 0, 10)


def test_all_impossible_terms_are_reported_at_once():
    with pytest.raises(lw.InputError, match=r"(?s)below price.*below cost"):
        lw.Season(price=20, cost=20, salvage=20)
    with pytest.raises(lw.InputError, match=r"(?s)price.*shipment_cost.*lead_time.*review_period"):
        lw.Season(price=math.nan, cost=1, shipment_cost=-1, lead_time=0.5, review_period=0)


def test_a_fitted_triangle_recovers_the_true_one():
    fitted = fit_triangle(lw.Triangular(low=100, mode=160, high=300).sample(50_000, seed=1))
    assert (fitted.low, fitted.mode, fitted.high) == pytest.approx((100, 160, 300), rel=0.02)


@given(seed=st.integers(0, 10_000))
def test_allocation_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    uses = rng.uniform(1, 3, (4, 1)) * np.arange(6)
    steps = -np.sort(-rng.uniform(0, 10, (4, 5)))
    gains = np.pad(steps.cumsum(axis=1) - rng.uniform(0, 15, (4, 1)), ((0, 0), (1, 0)))
    limit, rows = rng.uniform(0, 30), np.arange(4)
    every = np.array(list(itertools.product(range(6), repeat=4)))
    best = gains[rows, every].sum(axis=1)[uses[rows, every].sum(axis=1) <= limit].max()
    choices = allocate(uses, gains, limit)
    assert uses[rows, choices].sum() <= limit
    assert gains[rows, choices].sum() == pytest.approx(best)


@pytest.mark.parametrize("budget", [0, 90, 300, 520, 10_000])
def test_a_budget_is_spent_as_brute_force_would(budget):
    products = {
        "a": (lw.Season(price=45, cost=20, salvage=10, shipment_cost=60), lw.Poisson(mean=12)),
        "b": (lw.Season(price=16, cost=7, shipment_cost=25), lw.Poisson(mean=20)),
        "c": (lw.Season(price=30, cost=11, salvage=2, shipment_cost=5), lw.Poisson(mean=9)),
    }
    a, b, c = (
        np.array([lw.evaluate_shipment(*pair, q).expected_profit for q in range(30)])
        for pair in products.values()
    )
    i, j, k = np.indices((30, 30, 30))
    best = (a[i] + b[j] + c[k])[20 * i + 7 * j + 11 * k <= budget].max()
    plan = lw.single_shipments(products, budget=budget)
    assert plan.budget_used <= budget
    assert plan.expected_profit == pytest.approx(best, abs=1e-9)


def test_a_budget_equalises_the_return_on_the_last_unit():
    terms = [(45, 20, 1e5), (16, 7, 4e5), (30, 11, 2e4)]
    products = {
        f"p{price}": (lw.Season(price=price, cost=cost), lw.Gamma(mean=mean, sd=mean / 3))
        for price, cost, mean in terms
    }
    plan = lw.single_shipments(products, budget=3.5e6)
    for name, (season, law) in products.items():
        last_unit = season.price * law.sf(plan.products.loc[name, "quantity"]) / season.cost - 1
        assert last_unit == pytest.approx(plan.shadow_price, abs=0.01)
    assert plan.expected_profit == pytest.approx(plan.upper_bound, rel=1e-4)


def test_a_product_that_takes_the_whole_budget_still_wants_more(season):
    law = stats.triang(46 / 168, 143, 168)
    plan = lw.single_shipments({"only": (season, law)}, budget=4000)
    assert plan.shadow_price == pytest.approx((35 * law.sf(200) - 10) / 20, rel=0.03)
    assert plan.upper_bound == pytest.approx(plan.expected_profit, rel=1e-4)


def test_bad_products_are_named(season):
    with pytest.raises(lw.InputError, match=r"(?s)'a'.*pair.*'b'.*negative"):
        lw.single_shipments({"a": season, "b": (season, -3)}, budget=10)
