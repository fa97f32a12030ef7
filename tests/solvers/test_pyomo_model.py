"""The Pyomo model: as it stands, written to files, and with a user's constraints."""

import dataclasses
import pickle

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lotwise as lw
from lotwise.models.pyomo_form.root_loss import RootLoss
from tests.solvers.oracles import brute_force, random_item

TWO_PEAKS = lw.Discrete(
    values=[40, 50, 60, 190, 200, 210], probabilities=[0.25, 0.4, 0.25, 0.025, 0.05, 0.025]
)
COSTS = {"holding_cost": 2, "order_cost": 20, "shortage_cost": 6}


@pytest.fixture
def model(reference_problem):
    return lw.to_pyomo(reference_problem(budget=6000))


def solved_file(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    return highs.getObjectiveValue(), values


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize(
    "options",
    [{}, {"packs": True}, {"risk": lw.CVaR(tail_share=0.3)}, {"budget_covers_safety_stock": True}],
)
def test_an_exported_file_gives_the_models_objective(reference_problem, tmp_path, ending, options):
    problem = reference_problem(budget=6000, **options)
    model, plan = lw.to_pyomo(problem), lw.solve(problem)
    lw.write_model(model, tmp_path / f"model.{ending}")
    objective, values = solved_file(tmp_path / f"model.{ending}")
    pyo.SolverFactory("highs").solve(model)
    assert objective == pytest.approx(pyo.value(model.objective), rel=1e-7)
    assert objective == pytest.approx(plan.cost, rel=1e-4)
    assert values["Q(a)"] == pytest.approx(plan.items.order_quantity["a"], rel=0.03)
    assert values["r(b,mid)"] == pytest.approx(plan.scenarios.reorder_point["b", "mid"], rel=0.02)


def test_two_peaks_bad_scales_and_odd_names_survive_export(tmp_path):
    weekly, wait = lw.Triangular(low=0, mode=1e4, high=4.5e4), lw.Triangular(low=1, mode=2, high=4)
    large = {"holding_cost": 0.22, "order_cost": 138_603.84, "shortage_cost": 9.44}
    for items in (
        [lw.Item(name, TWO_PEAKS, 1, **COSTS) for name in ("té 1", "té-1", "茶", 7)],
        [lw.Item(("losartan", 50), weekly, wait, **large), lw.Item(("none", 0), 0, 1, **COSTS)],
    ):
        problem = lw.Problem(items, periods_per_year=12)
        lw.write_model(problem, tmp_path / "model.lp")
        cost = lw.solve(problem).cost
        assert solved_file(tmp_path / "model.lp")[0] == pytest.approx(cost, rel=1e-3)
        assert lw.solve(lw.to_pyomo(problem)).cost == pytest.approx(cost, rel=1e-4)
    with pytest.raises(lw.InputError, match=r"\.lp or \.mps"):
        lw.write_model(problem, tmp_path / "model.csv")


@given(st.floats(-3, 5))
def test_the_root_of_a_gamma_loss_is_convex_above_the_mean(log_shape):
    law = lw.Gamma(mean=1, sd=10 ** (-log_shape / 2))
    r = np.linspace(1, law.isf(1e-9), 300)
    assert np.all(2 * law.loss(r) * law.pdf(r) >= law.sf(r) ** 2)


@given(st.integers(0, 10**6))
def test_the_corners_lie_below_the_root_of_any_loss(seed):
    rng = np.random.default_rng(seed)
    cells = lw.Problem([random_item(rng, "x")], periods_per_year=12).arrays.cells.take([0])
    lowest = np.ceil(cells.mean)
    curve = RootLoss(cells, lowest, lowest[:, None] + rng.uniform(0, 3, (1, 3)) * cells.sd)
    curve.sharpen(np.arange(len(curve.owner)), 0.01 * cells.sd)
    r = lowest + rng.uniform(0, 5, 400) * cells.sd
    r = np.rint(r) if cells.whole[0] else r
    root = np.sqrt(cells.take(np.zeros(400, dtype=int)).lead.tails(r)[1])
    assert np.all(np.interp(r, curve.x.ravel(), curve.y.ravel()) <= root + 1e-7)


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_constraints_can_be_added_between_solves(model, reference_problem, solver):
    assert lw.solve(model, solver).cost == pytest.approx(4601.879, rel=1e-6)
    model.Q["a"].fix(300)
    fixed = lw.solve(model, solver)
    a, *others = (problem := reference_problem(budget=6000)).items
    same = dataclasses.replace(problem, items=[dataclasses.replace(a, order_quantity=300), *others])
    assert fixed.items.order_quantity["a"] == 300
    assert fixed.cost == pytest.approx(lw.solve(same).cost, rel=1e-6)
    model.mixed_pallet = pyo.Constraint(expr=model.Q["b"] == 10 * model.Q["c"])
    plan = lw.solve(pickle.loads(pickle.dumps(model.clone())), solver)
    assert plan.items.order_quantity["b"] == pytest.approx(3600 / 7)
    model.mixed_pallet.deactivate()
    assert lw.solve(model, solver).cost == fixed.cost


@pytest.mark.parametrize("law", [TWO_PEAKS, lw.Normal(mean=65, sd=20)])
@pytest.mark.parametrize(("lot", "point"), [(50_000, 4000), (0.5, 120), (140, 66)])
def test_constraints_may_push_far_from_the_optimum(law, lot, point):
    problem = lw.Problem([lw.Item("x", law, 1, **COSTS)], periods_per_year=12)
    model = lw.to_pyomo(problem)
    q, r = model.Q["x"], model.r["x", "base"]
    model.sum = pyo.Constraint(expr=q + r == lot + point)
    model.difference = pyo.Constraint(expr=q - r == lot - point)
    plan = lw.solve(model)
    assert plan.status == "optimal"
    assert (q.value, r.value) == pytest.approx((lot, point))
    cost = 780 * (20 + 6 * law.loss(point)) / lot + 2 * (lot / 2 + point - 65)
    assert plan.cost == pytest.approx(cost)


@pytest.mark.parametrize(("whole", "room"), [(False, 200), (True, 300), (False, 380)])
def test_tied_reorder_points_of_two_peaked_laws_match_a_grid(whole, room):
    items = [
        lw.Item(name, TWO_PEAKS, 1, whole_units=whole, **COSTS | {"shortage_cost": shortage})
        for name, shortage in (("a", 6), ("b", 15))
    ]
    model = lw.to_pyomo(lw.Problem(items, periods_per_year=12))
    model.room = pyo.Constraint(expr=model.r["a", "base"] + model.r["b", "base"] <= room)
    r = np.arange(65.0, 211)
    a, b = (np.sqrt(4 * 780 * (20 + p * TWO_PEAKS.loss(r))) + 2 * (r - 65) for p in (6, 15))
    best = np.where(r[:, None] + r <= room, a[:, None] + b, np.inf).min()
    plan = lw.solve(model)
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(best, rel=1e-4)
    assert plan.items.reorder_point.sum() <= room + 1e-9


def test_a_users_own_binary_picks_one_of_two_lots():
    item = random_item(np.random.default_rng(3), "x", pack_size=None, whole_units=False)
    model = lw.to_pyomo(lw.Problem([item], periods_per_year=12))
    model.truck = pyo.Var(domain=pyo.Binary)
    model.load_size = pyo.Constraint(expr=model.Q["x"] == 30 + 270 * model.truck)
    costs = brute_force(item, np.array([30.0, 300.0]))
    assert lw.solve(model).cost == pytest.approx(costs.min(), rel=1e-3)
    assert model.truck.value == costs.argmin()


def test_limits_on_orders_and_on_units_short_hold_for_the_true_values(model):
    model.dock = pyo.Constraint(expr=sum(model.orders.values()) <= 63)
    model.service = pyo.Constraint(expr=sum(model.units_short[i, "mid"] for i in "abc") <= 15)
    plan = lw.solve(model)
    rows = plan.scenarios
    orders = (rows.probability * rows.annual_demand / rows.order_quantity).sum()
    short = (rows.annual_demand * (1 - rows.fill_rate)).xs("mid", level="scenario").sum()
    assert plan.status == "optimal"
    assert (orders, short) == pytest.approx((63, 15), rel=1e-4)
    assert max(orders / 63, short / 15) <= 1 + 1e-7


def test_an_integer_domain_is_obeyed(model):
    model.Q["c"].domain = pyo.Integers
    assert lw.solve(model).items.order_quantity["c"] == pytest.approx(49, abs=1e-9)


@pytest.mark.parametrize(
    "rule",
    [
        lambda m: m.Q["a"] >= 1000,
        lambda m: m.Q["a"] + m.Q["c"] >= 1000,
        lambda m: m.r["a", "low"] <= 100,
        lambda m: m.r["a", "low"] + m.r["b", "low"] <= 400,
    ],
)
def test_impossible_constraints_are_infeasible(model, rule):
    model.added = pyo.Constraint(rule=rule)
    with pytest.raises(lw.InfeasibleError, match=r"(?i)loosen"):
        lw.solve(model)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.add_component("c", pyo.Constraint(expr=m.Q["a"] ** 2 <= 9)), "not linear"),
        (lambda m: m.add_component("c", pyo.Constraint(expr=m.orders["a"] >= 9)), "from above"),
        (lambda m: m.limit_on["budget"].deactivate(), "switched off"),
        (lambda m: m.limit_on["budget"].set_value(m.Q["a"] <= 100), "limit_on .* changed"),
        (lambda m: setattr(m, "orders", pyo.Var()), "orders .* replaced"),
        (lambda m: m.root_shortage["a", "low"].setub(0.01), "scaffolding"),
        (lambda m: m.objective.set_value(m.annual_cost + m.Q["a"]), "objective was changed"),
        (lambda m: m.annual_cost.set_value(m.Q["a"]), "objective was changed"),
        (lambda m: m.add_component("s", pyo.SOSConstraint(var=m.Q, sos=1)), "linear constraints"),
    ],
)
def test_changes_that_would_be_misread_are_refused(model, change, message):
    change(model)
    with pytest.raises(lw.InputError, match=message):
        lw.solve(model)


def test_solvers_and_costings_without_a_model_say_so(model, reference_problem):
    with pytest.raises(lw.SolverRefusal, match="does not read Pyomo models"):
        lw.solve(model, "bisection")
    with pytest.raises(lw.SolverRefusal, match="classic costing"):
        lw.to_pyomo(reference_problem(costing="exact"))
