from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lotwise as lw
from lotwise.models.season.dynamic import Dynamic
from lotwise.models.season.policy import Situation
from lotwise.models.season.program import Program
from lotwise.models.season.transitions import LearntTransitions, Outcomes, _cells

PERIODS, DEMANDS, MOST = 3, (0, 1, 3), 9


class TinyDemand:
    """Three possible demands, whose chances depend on the period and on demand so far."""

    memory = 1.0

    def __init__(self, seed):
        self.chances = np.random.default_rng(seed).dirichlet([1, 1, 1], (PERIODS, 2 * MOST + 1))

    def outcomes(self, elapsed, so_far, span=1):
        table = np.zeros((len(so_far), 3 * span + 1))
        for row, start in enumerate(so_far.astype(int)):
            paths = [(0, 1.0)]
            for period in range(elapsed, elapsed + span):
                paths = [
                    (total + demand, chance * further)
                    for total, chance in paths
                    for demand, further in zip(
                        DEMANDS, self.chances[period, start + total], strict=True
                    )
                ]
            for total, chance in paths:
                table[row, total] += chance
        return Outcomes(np.arange(3.0 * span + 1) + 0 * table, table)


def enumerated(season, law, history=(), stock=0, on_road=()):
    """The cost of each quantity after ``history``, trying everything after every later history."""
    now = len(history)
    if now == PERIODS:
        return [season.overstock_cost * (stock + sum(units for _, units in on_road))]
    is_free = now % season.review_period == 0 and all(due <= now for due, _ in on_road)
    costs = []
    for quantity in range(MOST - stock + 1 if is_free else 1):
        moving = (*on_road, (now + season.lead_time * (now > 0), quantity))
        shelf = stock + sum(units for due, units in moving if due == now)
        later = tuple((due, units) for due, units in moving if due > now and units)
        cost = season.shipment_cost * (quantity > 0)
        for demand, chance in zip(DEMANDS, law.chances[now, sum(history)], strict=True):
            rest = enumerated(season, law, (*history, demand), max(shelf - demand, 0), later)
            cost += chance * (season.understock_cost * max(demand - shelf, 0) + min(rest))
        costs.append(cost)
    return costs


@pytest.mark.parametrize(
    ("lead_time", "review_period", "shipment_cost"),
    [(0, 1, 0), (0, 1, 6), (0, 2, 3), (1, 1, 0), (1, 1, 4), (2, 1, 2)],
)
def test_a_tiny_season_equals_full_enumeration(season, lead_time, review_period, shipment_cost):
    season = replace(
        season, lead_time=lead_time, review_period=review_period, shipment_cost=shipment_cost
    )
    law, grids = TinyDemand(lead_time + shipment_cost), [np.arange(MOST + 1.0)] * PERIODS
    program, zero = Program(season, law, grids, grids), np.zeros(1)
    expected = enumerated(season, law)
    assert program.costs(0, zero, zero, grids[0][None, :])[0] == pytest.approx(expected)
    assert program.best_quantities(0, zero, zero)[0] == np.argmin(expected)
    if season.can_ship(1, PERIODS):
        later = program.costs(1, zero + 3, zero + 1, grids[0][None, :-1])[0]
        assert later == pytest.approx(enumerated(season, law, (3,), 1))


@pytest.mark.parametrize(("mean", "variance"), [(0.3, 0.5), (6, 15), (4e6, 9e11)])
def test_cells_keep_the_negative_binomial(mean, variance):
    cells = _cells(np.array([mean], float), np.array([variance], float))
    law = lw.NegativeBinomial(mean=mean, sd=variance**0.5)
    assert cells.probabilities.sum() == pytest.approx(1)
    for stock in 0, round(mean):
        loss = (cells.probabilities * np.maximum(cells.demands - stock, 0)).sum()
        assert loss == pytest.approx(law.loss(stock), rel=0.01)


def test_learning_recovers_a_gamma_poisson_season():
    rng = np.random.default_rng(0)
    past = rng.poisson(rng.gamma(4, 5, 4000), (4, 4000)).astype(float)
    learnt, so_far = LearntTransitions(past), np.array([20.0, 40.0, 80.0])
    # The exact posterior after two periods.
    exact = stats.nbinom(4 + so_far[:, None], 2.2 / 3.2)
    mean, variance = learnt.moments(2, so_far)
    assert learnt.memory == 1
    assert mean == pytest.approx(exact.mean().ravel(), rel=0.03)
    assert variance == pytest.approx(exact.var().ravel(), rel=0.3)
    above = np.arange(25, 200)
    tail = exact.pmf(above) @ above / exact.sf(24).ravel()
    assert learnt.mean_at_least(2, so_far, np.full(3, 25.0)) == pytest.approx(tail, rel=0.03)


def test_old_sales_fade_where_retailers_peak_at_different_times(made_up):
    assert LearntTransitions(made_up(0, 40, 16, timing=0.1).to_numpy(float)).memory < 1


@pytest.mark.parametrize("lead_time", [0, 1, 2])
def test_the_promised_cost_is_what_new_seasons_cost(season, made_up, lead_time):
    season, past = replace(season, lead_time=lead_time), made_up(1, 300)
    start = Situation(np.zeros((0, 1)), np.zeros(1))
    promised = Dynamic(season, past.to_numpy(float)).cost_to_go(start)[0]
    run = lw.replay_season(season, made_up(2, 250), past=past)
    assert run.cost / 250 == pytest.approx(promised, rel=0.15)


@pytest.mark.parametrize(
    ("terms", "kind"),
    [
        ({"shipment_cost": 5}, {"volume": 10, "spread": 0.5}),
        ({"shipment_cost": 1e5}, {"volume": 2e6, "shape": "fading"}),
        ({"shipment_cost": 200}, {"volume": 5000, "periods": 30, "shape": "two peaks"}),
        ({}, {"periods": 4, "shape": "late"}),
        ({}, {"spread": 1.5}),
        ({"shipment_cost": 500}, {}),
        ({"lead_time": 1}, {"shape": "flat"}),
        ({"lead_time": 2, "review_period": 3}, {"periods": 15, "shape": "fading"}),
    ],
)
def test_it_beats_the_other_policies_on_made_up_seasons(season, made_up, terms, kind):
    costs = lw.compare_season(
        replace(season, **terms),
        made_up(3, 40, **kind),
        ["single", "multiple", "dynamic"],
        past=made_up(4, 30, **kind),
    ).table["cost"]  # the heuristic is always one of the first two
    assert costs.idxmin() == "dynamic"


def test_certain_demand_is_met_by_one_exact_shipment(season):
    past = pd.DataFrame({name: [30, 517, 0, 11] for name in "abcd"})
    run = lw.replay_season(season, past[["a"]], past=past)
    assert run.shipments["a"].tolist() == [558, 0, 0, 0]


def test_the_unit_of_a_divisible_good_does_not_matter(season, made_up):
    def cost(unit):
        terms = replace(season, shipment_cost=20 * unit, whole_units=False)
        return lw.replay_season(terms, made_up(5) * unit, past=made_up(6) * unit).cost / unit

    assert cost(1e-4) == pytest.approx(cost(1e5), rel=0.01)


def test_lumpy_sales_cost_the_same_in_any_unit(season):
    sales = lw.textbook_case().sales

    def cost(unit):
        terms = replace(season, shipment_cost=20 * unit)
        run = lw.replay_season(terms, sales.iloc[:, ::2] * unit, past=sales.iloc[:, 1::2] * unit)
        return run.cost / unit

    assert cost(1000) == pytest.approx(cost(1), rel=0.05)


def test_it_follows_a_retailer_far_larger_than_any_past_one(season, made_up):
    sales = made_up(7, periods=12, volume=3000)
    run = lw.replay_season(season, sales, past=made_up(8, periods=12))
    assert run.returns + run.shortages < 0.1 * sales.sum().sum()


def test_a_law_for_each_retailer_scales_the_past(season, made_up):
    sales = made_up(9, 2, spread=0) * [1, 100]
    laws = {"shop_0": lw.Gamma(mean=300, sd=60), "shop_1": lw.Gamma(mean=30_000, sd=6000)}
    opening = lw.replay_season(season, sales, past=made_up(10), demand=laws).shipments.iloc[0]
    assert 30 < opening["shop_1"] / opening["shop_0"] < 150
