"""Published and independently computed optima of the classic and the exact cost."""

import numpy as np
import pytest

import lotwise as lw

A = lw.Triangular(low=2.5, mode=10, high=12.5)
B = lw.Triangular(low=5, mode=10, high=15)
C = lw.Triangular(low=7.5, mode=10, high=17.5)
TWO_PEAKS = lw.Discrete(
    values=[40, 50, 60, 190, 200, 210], probabilities=[0.25, 0.4, 0.25, 0.025, 0.05, 0.025]
)


def solved(periods_per_year=None, *, costing=None, review_period=None, **item):
    problem = lw.Problem(
        [lw.Item("x", **item)],
        periods_per_year=periods_per_year,
        costing=costing,
        review_period=review_period,
    )
    plan = lw.solve(problem)
    assert plan.status == "optimal"
    return plan.items.loc["x"]


def policy(row):
    return row.order_quantity, row.reorder_point, row.annual_cost


def snyder_and_shen(**changes):
    item = {"demand": lw.Normal(mean=1300, sd=150), "lead_time": 1 / 12, "shortage_cost": 7.5}
    return item | {"order_cost": 8, "holding_cost": 0.225} | changes


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (3, (5.07892, 4.05006, 30_644.900)),
        (16, (7.61026, 17.28673, 44_484.976)),
        (1, (4.46410, 1.59497, 25_295.380)),
    ],
)
def test_tyworth_and_ganeshan(shape, expected):
    row = solved(
        lead_time_demand=lw.Gamma(shape=shape, scale=1),
        annual_demand=55,
        order_cost=500,
        holding_cost=5000,
        shortage_cost=2000,
    )
    assert policy(row) == pytest.approx(expected, rel=2e-8, abs=6e-6)


def test_snyder_and_shen():
    assert policy(solved(1, **snyder_and_shen())) == pytest.approx(
        (318.590, 213.970, 95.4511), rel=3e-6
    )


@pytest.mark.parametrize(
    ("shortage_cost", "expected"), [(6, (129.499, 200, 528.998)), (4, (240.250, 65, 480.500))]
)
def test_the_better_of_two_valleys(shortage_cost, expected):
    row = solved(
        12,
        demand=TWO_PEAKS,
        lead_time=1,
        order_cost=20,
        holding_cost=2,
        shortage_cost=shortage_cost,
    )
    assert policy(row) == pytest.approx(expected, abs=6e-4)


@pytest.mark.parametrize(
    ("demand", "lead_time", "sd", "expected"),
    [
        (A, A, 18.74, (121.0, 98.2, 1689)),
        (B, A, 22.05, (132.5, 117.3, 1877)),
        (C, A, 25.53, (143.2, 136.8, 2061)),
        (A, B, 18.29, (122.3, 114.8, 1734)),
        (B, B, 21.41, (133.9, 137.5, 1933)),
        (C, B, 24.74, (144.7, 160.7, 2129)),
        (A, C, 19.13, (123.4, 132.6, 1791)),
        (B, C, 22.36, (135.1, 159.1, 2002)),
        (C, C, 25.83, (146.0, 186.0, 2210)),
    ],
)
def test_wankes_nine_cases(demand, lead_time, sd, expected):
    row = solved(
        365, demand=demand, lead_time=lead_time, holding_cost=11.28, order_cost=25, shortage_cost=10
    )
    assert lw.lead_time_demand(demand, lead_time).sd == pytest.approx(sd, rel=2e-3)
    assert policy(row) == pytest.approx(expected, rel=2e-3)


def test_losartan_as_a_new_product():
    row = solved(
        52,
        demand=lw.Triangular(low=0, mode=10_000, high=45_000),
        lead_time=lw.Triangular(low=1, mode=2, high=4),
        holding_cost=0.22,
        order_cost=138_603.84,
        shortage_cost=9.44,
    )
    assert policy(row) == pytest.approx((1_105_100, 83_050, 251_990), rel=2e-3)


@pytest.mark.parametrize(
    ("budget", "packs", "lots", "cost"),
    [
        (None, False, (502.70, 1458.41, 102.00), 3927.477),
        (6000, False, (256.24, 751.96, 48.92), 4601.879),
        (6000, True, (250, 800, 48), 4605.410),
    ],
)
def test_the_two_stage_reference(reference_problem, budget, packs, lots, cost):
    plan = lw.solve(reference_problem(budget=budget, packs=packs), solver="bisection")
    assert plan.status == "optimal"
    assert plan.items.order_quantity.tolist() == pytest.approx(lots, abs=0.006)
    assert plan.cost == pytest.approx(cost, abs=6e-4)


def test_the_references_reorder_points_and_shadow_price(reference_problem):
    plan = lw.solve(reference_problem(budget=6000))
    points = plan.scenarios.loc["a"].reorder_point.tolist()
    assert points == pytest.approx([173.52, 300.88, 564.54], abs=0.006)
    assert plan.shadow_price == pytest.approx(0.3326, abs=6e-5)
    assert 6000 * (1 - 1e-9) <= plan.budget_used <= 6000


def test_exact_cost_with_a_backorder_cost():
    item = snyder_and_shen(shortage_cost=None, backorder_cost=7.5)
    row = solved(1, costing="exact", **item)
    assert policy(row)[:2] == pytest.approx((328.5, 126.8), abs=0.1)
    problem = lw.Problem([lw.Item("x", **item)], periods_per_year=1, costing="exact")
    outcome = problem.arrays.cells.outcome(np.array([328.5]), np.array([126.8]))
    assert outcome.cost[0] == pytest.approx(78.07116, abs=6e-6)
    assert row.annual_cost <= outcome.cost[0]


def test_exact_cost_in_whole_units():
    row = solved(
        1,
        costing="exact",
        demand=lw.Poisson(mean=1.5),
        lead_time=2,
        holding_cost=20,
        backorder_cost=150,
        order_cost=100,
        whole_units=True,
    )
    assert policy(row) == pytest.approx((5, 3, 107.92358), abs=6e-6)


def test_a_fill_rate_under_continuous_and_periodic_review():
    item = {"demand": lw.Gamma(mean=100, sd=30), "lead_time": 2, "order_quantity": 300}
    item |= {"fill_rate": 0.95, "holding_cost": 1, "order_cost": 1}
    assert solved(52, costing="exact", **item).reorder_point == pytest.approx(204.114, abs=6e-4)
    periodic = solved(52, review_period=1, **item)
    assert periodic.reorder_point == pytest.approx(272.108, abs=6e-4)
    assert periodic.stock_on_hand == pytest.approx(127.20, abs=6e-3)
    cells = lw.Problem([lw.Item("x", **item)], periods_per_year=52, review_period=1).arrays.cells
    unfilled = cells.unfilled(np.array([300.0]), np.array([204.114]))[0]
    assert 1 - unfilled == pytest.approx(0.8164, abs=6e-5)


def test_cheap_shortages_leave_r_at_the_floor():
    row = solved(1, **snyder_and_shen(shortage_cost=0.05))
    assert row.reorder_point == pytest.approx(1300 / 12)
    assert "floor" in row.note


@pytest.mark.parametrize(
    ("change", "mean"), [({"demand": lw.Normal(mean=1300, sd=0)}, 1300 / 12), ({"lead_time": 0}, 0)]
)
def test_without_uncertainty_the_lot_is_the_economic_one(change, mean):
    row = solved(1, **snyder_and_shen(**change))
    assert policy(row)[:2] == pytest.approx(((2 * 8 * 1300 / 0.225) ** 0.5, mean))
    assert row.note == ""


def test_no_demand_means_no_order():
    row = solved(1, **snyder_and_shen(demand=0, min_order=10))
    assert policy(row) == (0, 0, 0)
    assert "no demand" in row.note


def test_a_lot_below_one_pack_becomes_one_pack():
    item = {"demand": 18, "lead_time": 0.1, "holding_cost": 1, "order_cost": 1, "shortage_cost": 1}
    assert solved(1, **item).order_quantity == pytest.approx(6)
    assert solved(1, pack_size=10, **item).order_quantity == 10


def test_ten_units_every_tenth_day_is_not_normal():
    model = lw.fit(([0] * 9 + [10]) * 12, family="gamma")
    assert (model.cdf(0), model.cdf(-1e-9), model.mean) == pytest.approx((0.9, 0, 1))
    row = solved(365, demand=model, lead_time=5, holding_cost=1, order_cost=9, shortage_cost=4)
    assert "lumpy" in row.note
