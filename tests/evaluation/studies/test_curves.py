import numpy as np
import pytest
from scipy import stats

import lotwise as lw


def test_the_budget_curve_passes_through_the_known_optima(reference_problem):
    problem = reference_problem(budget=6000)
    curve = lw.budget_curve(problem).set_index("budget")
    assert curve.cost[6000] == pytest.approx(4601.879, abs=1e-3)
    assert curve.shadow_price[6000] == pytest.approx(0.3326, abs=1e-4)
    assert curve.cost.iloc[-1] == pytest.approx(3927.477, abs=1e-3)
    assert curve.filter(like="annual_").sum(axis=1).tolist() == pytest.approx(curve.cost.tolist())
    # Each step's saving lies between the shadow prices at its ends.
    saving, price = -np.diff(curve.cost) / np.diff(curve.index), curve.shadow_price.to_numpy()
    assert np.all((price[1:] - 1e-6 <= saving) & (saving <= price[:-1] + 1e-6))
    assert lw.solve(problem).budget_used == pytest.approx(6000)


def test_a_budget_below_the_packs_is_a_row(reference_problem):
    curve = lw.budget_curve(reference_problem(packs=True), [6000, 100])
    assert curve.status.tolist() == ["infeasible", "optimal"]
    assert "1,200.00 would do" in curve.note[0] and np.isnan(curve.cost[0])
    assert curve.cost[1] == pytest.approx(4605.410, abs=1e-3)


def test_other_limits_stay_as_the_budget_moves():
    costs = {"holding_cost": 1, "order_cost": 50, "shortage_cost": 5, "unit_cost": 2}
    item = lw.Item("a", 100, 1, uses={"shelf": 1}, **costs)
    problem = lw.Problem([item], periods_per_year=52, resources={"shelf": 300})
    costs = [50 * 5200 / lot + lot / 2 for lot in (200, 300)]
    assert lw.budget_curve(problem, [400, 900]).cost.tolist() == pytest.approx(costs, rel=1e-4)


def normal_problem():
    item = lw.Item("a", lw.Normal(mean=100, sd=30), 4, holding_cost=2, order_cost=40, fill_rate=0.5)
    return lw.Problem([item], periods_per_year=52)


def test_the_cost_of_cycle_service_is_the_economic_lot_and_the_safety_stock():
    targets = [0.6, 0.9, 0.99]
    curve = lw.service_curve(normal_problem(), targets, measure="cycle_service")
    expected = np.sqrt(2 * 40 * 5200 * 2) + 2 * 60 * stats.norm.ppf(targets)
    assert curve.cost.tolist() == pytest.approx(expected.tolist())
    assert curve.cycle_service.tolist() == pytest.approx(targets)


def test_a_target_stands_in_for_the_shortage_cost_unless_that_is_kept(reference_problem):
    alone = lw.service_curve(reference_problem(), [0.98, 0.9999])
    kept = lw.service_curve(reference_problem(), [0.5, 0.9999], keep_shortage_cost=True)
    assert (alone.annual_shortage == 0).all() and (alone.fill_rate >= alone.target - 1e-7).all()
    assert kept.cost[0] == pytest.approx(3927.477, rel=1e-4) and kept.cost[1] > alone.cost[1]


def test_bad_input_says_what_to_change(reference_problem):
    with pytest.raises(lw.InputError, match="unit_cost of a"):
        lw.budget_curve(normal_problem())
    with pytest.raises(lw.InputError, match="at least 0"):
        lw.budget_curve(reference_problem(), [-1])
    with pytest.raises(lw.InputError, match=r"such as 0\.95; got 95"):
        lw.service_curve(normal_problem(), [95])
    with pytest.raises(lw.InputError, match=r"plan\.problem"):
        lw.service_curve(lw.solve(normal_problem()))
