import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lotwise as lw

TERMS = {"periods_per_year": 52, "lead_time": 1, "holding_cost": 2, "order_cost": 10}
COSTS = TERMS | {"shortage_cost": 10}
PAIR = ["normal", "gamma"]
SKEWED = lw.Gamma(mean=100, sd=90)


def drawn(law, periods, products, seed=0):
    return pd.DataFrame(law.sample((periods, products), seed)).add_prefix("p")


def test_the_true_family_has_the_least_regret():
    study = lw.compare_distributions(drawn(SKEWED, 600, 8), holdout=0, truth=SKEWED, **COSTS)
    regret = lw.regret_matrix(study)
    assert regret.index.tolist() == ["normal", "gamma", "triangular", "kernel", "arma"]
    assert regret.truth.idxmin() == "gamma"
    assert regret.truth["normal"] > 10 * regret.truth["gamma"]
    assert np.diag(regret) == pytest.approx(0, abs=1e-9)
    assert study.filter(like="regret_").min().min() >= -1e-4 * study.annual_cost.min()


def test_the_winner_is_not_the_model_that_promises_the_least():
    study = lw.compare_distributions(drawn(SKEWED, 900, 60), None, PAIR, review_period=1, **COSTS)
    ranking = lw.model_ranking(study)
    assert study.groupby("model").annual_cost.sum().idxmin() == "normal"
    assert ranking.model.tolist() == ["gamma", "normal"]
    assert ranking.verdict.tolist() == ["winner", "worse"]
    pd.testing.assert_frame_equal(lw.model_ranking(study.drop(columns="annual_cost")), ranking)


def test_regret_is_the_textbook_cost_under_the_other_law():
    sales = drawn(SKEWED, 60, 1)
    study = lw.compare_distributions(sales, models=PAIR, holdout=0, **COSTS).set_index("model")
    mean, sd = sales.p0.mean(), sales.p0.std()

    def cost(lot, point):
        z = (point - mean) / sd
        short = sd * (stats.norm.pdf(z) - z * stats.norm.sf(z))
        return 52 * mean * (10 + 10 * short) / lot + 2 * (lot / 2 + point - mean)

    costs = cost(study.order_quantity, study.reorder_point)
    assert study.regret_normal["gamma"] == pytest.approx(costs["gamma"] - costs["normal"])
    with pytest.raises(lw.InputError, match="holdout above 0"):
        lw.model_ranking(study.reset_index())


def test_a_plan_still_adapts_under_a_model_whose_tree_is_cut_elsewhere():
    sales = drawn(lw.Gamma(mean=100, sd=20), 200, 1)
    options = {"scenarios": 6, "scenario_method": "distortion", "noise": 0.3, "holdout": 0}
    study = lw.compare_distributions(sales, models=PAIR, **options, **COSTS)
    assert 0 < lw.regret_matrix(study, relative=True).max().max() < 0.02


@settings(max_examples=10)
@given(
    seed=st.integers(0, 999),
    rules=st.sampled_from(
        [
            {"shortage_cost": 0.05},
            {"fill_rate": 0.98},
            {"cycle_service": 0.95, "review_period": 1},
            {"shortage_cost": 10, "unit_cost": 1, "budget": 300, "pack_size": 10},
            {"backorder_cost": 30, "costing": "exact"},
            {"shortage_cost": 10, "scenarios": 3, "noise": 0.2},
        ]
    ),
)
def test_no_total_regret_is_negative_beyond_the_gap(seed, rules):
    sales = drawn(SKEWED, 30, 2, seed).round(seed % 2)
    study = lw.compare_distributions(
        sales, None, [*PAIR, "triangular"], holdout=0, **TERMS, **rules
    )
    assert lw.regret_matrix(study, relative=True).min().min() >= -1e-4


def test_held_out_history_reaches_no_decision():
    sales = drawn(SKEWED, 45, 3).round()
    changed = sales.copy()
    changed.iloc[30:] = changed.iloc[30:] * 3 + 0.5
    first, second = (
        lw.compare_distributions(table, None, ["gamma", "arma", "auto"], fill_rate=0.9, **TERMS)
        for table in (sales, changed)
    )
    decided = [name for name in first if not name.startswith("held_out")]
    pd.testing.assert_frame_equal(first[decided], second[decided])
    assert (second.held_out_cost > first.held_out_cost).all()


def test_an_estimate_is_not_overruled_by_sales_that_are_held_out():
    items = pd.DataFrame({"item": ["new"], "demand": [50], "demand_sd": [20]})
    sales = drawn(SKEWED, 12, 1)
    quiet, launched = (
        lw.compare_distributions(sales.assign(new=[0] * 8 + [later] * 4), items, "gamma", **COSTS)
        for later in (0, 60)
    )
    pd.testing.assert_frame_equal(quiet, launched)


def test_the_held_out_cost_is_that_of_every_start_in_a_plain_loop():
    sales = drawn(lw.Poisson(mean=3), 40, 1)
    terms = COSTS | {"lead_time": 2, "order_quantity": 8, "review_period": 1, "shortage_cost": 0.3}
    row = lw.compare_distributions(sales, models="normal", holdout=10, **terms).iloc[0]
    costs = []
    for start in range(1, 9):
        stock, coming = row.reorder_point + start, [0, 0]
        for period, demand in enumerate(sales.p0):
            lots = max((row.reorder_point - stock - sum(coming)) // 8 + 1, 0)
            coming.append(8 * lots)
            stock += coming.pop(0)
            short, stock = demand - np.clip(stock, 0, demand), stock - demand
            if period >= 30:
                costs.append(52 * (10 * demand / 8 + 0.3 * short) + 2 * max(stock, 0))
    assert row.held_out_fill_rate < 1
    assert row.held_out_cost == pytest.approx(np.mean(costs))
    assert np.mean(row.held_out_blocks) == pytest.approx(row.held_out_cost, rel=0.1)


@pytest.mark.parametrize(
    ("law", "family", "lead_time"),
    [(lw.Gamma(mean=100, sd=10), "gamma", 3.5), (lw.Poisson(mean=2), "poisson", 2)],
)
def test_watched_continuously_smooth_demand_costs_what_its_model_promises(law, family, lead_time):
    terms = TERMS | {"lead_time": lead_time, "costing": "exact", "fill_rate": 0.9}
    study = lw.compare_distributions(drawn(law, 600, 40), models=family, holdout=60, **terms)
    short = 52 * law.mean * (1 - study.fill_rate)
    promised = study.annual_cost + study.shortage_price * short
    assert study.held_out_cost.sum() == pytest.approx(promised.sum(), rel=0.02)
    assert study.held_out_fill_rate.mean() == pytest.approx(study.fill_rate.mean(), abs=0.007)


def test_a_target_is_charged_the_price_that_would_give_the_same_reorder_point():
    sales, terms = drawn(SKEWED, 60, 1), TERMS | {"order_quantity": 300, "holdout": 0}
    aimed = lw.compare_distributions(sales, models="gamma", fill_rate=0.98, **terms)
    price = aimed.shortage_price.item()
    priced = lw.compare_distributions(sales, models="gamma", shortage_cost=price, **terms)
    assert priced.reorder_point.item() == pytest.approx(aimed.reorder_point.item(), rel=1e-4)


def test_equally_good_models_are_seldom_told_apart():
    rng, told = np.random.default_rng(0), 0
    for _ in range(60):
        blocks = 100 + rng.normal(size=(3, 8))
        study = pd.DataFrame({"item": "a", "model": list("xyz"), "held_out_cost": blocks.mean(1)})
        study = study.assign(
            held_out_blocks=list(map(tuple, blocks)), held_out_fill_rate=1.0, held_out_demand=1.0
        )
        ranking = lw.model_ranking(study).set_index("model")
        told += (ranking.verdict == "worse").any()
    assert told <= 5
    order = blocks[blocks.mean(1).argsort()]
    paired = stats.ttest_rel(order[2], order[0]).confidence_interval(1 - 0.05 / 3)
    assert tuple(ranking[["excess_low", "excess_high"]].iloc[2]) == pytest.approx(tuple(paired))


def test_no_product_is_dropped_and_every_blank_has_its_reason():
    sales = drawn(SKEWED, 30, 5).set_axis(["late", "ended", "gappy", "woke", "dead"], axis=1)
    sales.loc[:19, "late"] = sales.loc[20:, "ended"] = sales.loc[::4, "gappy"] = np.nan
    sales.loc[:19, "woke"] = sales.loc[:, "dead"] = 0
    items = pd.DataFrame({"item": ["new"], "demand": [50], "demand_sd": [20]})
    study = lw.compare_distributions(sales, items, **COSTS)
    gamma = study[study.model == "gamma"].set_index("item")
    assert len(study) == 30
    blank = gamma.note[gamma.held_out_cost.isna()].str[:12].to_dict()
    assert blank == {"new": "it has no hi", "late": "left out: it", "ended": "not replayed"}
    assert gamma.held_out_cost["dead"] == 0 and gamma.held_out_fill_rate["woke"] == pytest.approx(0)
    assert lw.model_ranking(study).held_out_cost.notna().all()
    assert lw.side_by_side(study).shape == (6, 15)


def test_workers_change_nothing_and_views_take_a_filtered_copy():
    alone = lw.compare_distributions(*lw.example_tables(), PAIR, seed=4)
    with ThreadPoolExecutor(2) as threads:
        spread = lw.compare_distributions(*lw.example_tables(), PAIR, seed=4, workers=threads)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(spread)), alone)
    one = spread[spread.item == "losartan"]
    assert lw.model_ranking(one).held_out_cost.tolist() == sorted(one.held_out_cost)
    assert lw.side_by_side(one).reorder_point.loc["losartan"].tolist() == one.reorder_point.tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": ["gama"]}, "Did you mean 'gamma'"),
        ({"models": []}, "models is empty"),
        ({"holdout": 11}, "holdout must be a whole number from 0 to 9"),
        ({"demand_model": "gamma"}, "--models"),
        ({"risk": lw.CVaR(tail_share=0.1)}, "without them"),
        ({"truth": {"other": SKEWED}}, "truth has no demand for 'p0'"),
        ({"hold_out": 3}, "neither an option"),
    ],
)
def test_bad_input_says_what_to_change(options, message):
    with pytest.raises(lw.InputError, match=message):
        lw.compare_distributions(drawn(SKEWED, 12, 1), **{"models": PAIR} | COSTS | options)
