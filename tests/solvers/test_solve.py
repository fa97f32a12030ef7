"""What ``lw.solve`` promises, whichever method runs."""

import dataclasses
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest

import lotwise as lw
from lotwise.solvers import bisection, refinement
from lotwise.solvers.protocol import Run
from lotwise.solvers.recourse import Recourse
from lotwise.solvers.solve import SOLVER_NAMES
from tests.solvers.oracles import random_item


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver": "simplex"}, "solver must be one of auto, bisection"),
        ({"solver": 3}, "solver must be one of"),
        ({"gap": -1}, "gap must be a share"),
        ({"gap": float("nan")}, "gap must be a share"),
        ({"time_limit": 0}, "time_limit must be seconds"),
        ({"seed": 1.5}, "seed must be a whole number"),
    ],
)
def test_bad_arguments_are_named(reference_problem, arguments, message):
    with pytest.raises(lw.InputError, match=message):
        lw.solve(reference_problem(), **arguments)


def test_items_are_not_a_problem(reference_problem):
    with pytest.raises(lw.InputError, match=r"takes a lw\.Problem"):
        lw.solve(reference_problem().items)


RISK = {"risk": lw.CVaR(tail_share=0.25)}
SAFETY = {"budget_covers_safety_stock": True}


@pytest.mark.parametrize(
    ("solver", "options", "able"),
    [
        ("bisection", RISK, "lshaped"),
        ("iteration", {"costing": "exact"}, "bisection"),
        ("highs", {"review_period": 1} | RISK, "lshaped"),
        ("lshaped", SAFETY, "highs"),
        ("highs", {"costing": "exact"} | SAFETY, "evolution"),
    ],
)
def test_a_refusal_names_a_solver_that_can(reference_problem, solver, options, able):
    problem = reference_problem(budget=9000, **options)
    problem = dataclasses.replace(problem, items=problem.items[1:2], budget=2000)
    with pytest.raises(lw.SolverRefusal, match=f'solver="{able}"'):
        lw.solve(problem, solver)
    plan = lw.solve(problem, time_limit=5)
    assert plan.solver == able
    assert not plan.violations


@pytest.mark.parametrize("solver", SOLVER_NAMES)
def test_a_plan_cut_short_is_within_the_limits(reference_problem, solver):
    plan = lw.solve(reference_problem(budget=6000), solver, gap=1e-8, time_limit=1e-9)
    assert plan.status == "time_limit"
    assert plan.budget_used <= 6000
    assert (plan.lower_bound or 0) <= 4601.879 <= plan.cost + 1e-3


def whole_units_with_safety_stock(count):
    rng = np.random.default_rng(count)
    sizes, prices = np.exp(rng.uniform(0, [[6], [4]], (2, count)))
    items = [
        lw.Item(
            f"item {k}",
            lw.Gamma(mean=size, sd=size * 0.8),
            3,
            holding_cost=price / 4,
            order_cost=30,
            shortage_cost=price,
            unit_cost=price,
            whole_units=True,
        )
        for k, (size, price) in enumerate(zip(sizes, prices, strict=True))
    ]
    return lw.Problem(items, periods_per_year=52, budget=2 * sizes @ prices, **SAFETY)


def test_whole_safety_stock_cut_short_is_near_the_optimum_that_is_then_proven():
    problem = whole_units_with_safety_stock(12)
    hasty, plan = lw.solve(problem, time_limit=1e-9), lw.solve(problem)
    assert (hasty.status, plan.status) == ("time_limit", "optimal")
    assert hasty.budget_used <= problem.budget
    assert hasty.cost <= 1.5 * plan.cost


def test_branching_that_could_overrun_the_time_limit_is_not_begun(reference_problem, monkeypatch):
    problem = reference_problem(budget=9000, packs=True, **SAFETY)
    proven = lw.solve(problem)
    monkeypatch.setattr(refinement, "_BLIND_SECONDS", 10)
    plan = lw.solve(problem)
    assert (proven.status, plan.status) == ("optimal", "feasible")
    assert plan.lower_bound <= proven.cost
    assert plan.cost == pytest.approx(proven.cost, rel=0.01)


def test_what_a_large_pack_leaves_is_spent_without_branching(reference_problem, monkeypatch):
    a, b, c = reference_problem().items
    items = [a, b, dataclasses.replace(c, pack_size=28)]
    problem = lw.Problem(items, periods_per_year=52, budget=5500)
    monkeypatch.setattr(refinement, "PATIENCE", 0)
    rounded = lw.solve(problem, "lshaped")
    monkeypatch.setattr(refinement, "_MANY_ITEMS", 0)
    plan = lw.solve(problem, "lshaped")
    assert plan.budget_used == pytest.approx(5500)
    assert plan.cost < rounded.cost


def test_the_clock_is_read_while_the_first_cuts_are_made(reference_problem, monkeypatch):
    def slow(*arguments):
        calls.append(monkeypatch.setattr(Run, "remaining", 0))
        return costs(*arguments)

    calls, costs = [], Recourse.cost_and_bound
    monkeypatch.setattr(Recourse, "cost_and_bound", slow)
    assert lw.solve(reference_problem(budget=6000), "lshaped").status == "time_limit"
    assert len(calls) == 1


@pytest.mark.parametrize("solver", ["highs", "lshaped"])
def test_the_trace_closes_in(reference_problem, solver):
    plan = pickle.loads(pickle.dumps(lw.solve(reference_problem(budget=6000), solver)))
    trace = plan.trace.dropna()
    assert trace.seconds.is_monotonic_increasing
    assert trace.cost.is_monotonic_decreasing
    assert trace.lower_bound.is_monotonic_increasing
    assert trace.lower_bound.iloc[0] < trace.lower_bound.iloc[-1] <= plan.cost


def test_evolution_repeats_with_its_seed(reference_problem):
    first, again, other = (lw.solve(reference_problem(), "evolution", seed=s) for s in (1, 1, 2))
    assert first.cost == again.cost != other.cost


@pytest.fixture
def coarse_packs():
    rng = np.random.default_rng(5)
    items = [random_item(rng, f"item {k} ", pack_size=25) for k in range(25)]
    free = lw.Problem(items, periods_per_year=12)
    return dataclasses.replace(free, budget=0.63 * lw.solve(free).budget_used)


def test_auto_turns_to_highs_when_the_multiplier_leaves_a_gap(coarse_packs, monkeypatch):
    proven = lw.solve(coarse_packs, "highs")
    bisect = bisection.bisect
    monkeypatch.setattr(bisection, "bisect", lambda problem, run: bisect(problem, run, 0))
    assert lw.solve(coarse_packs, "bisection").status == "feasible"
    plan = lw.solve(coarse_packs)
    assert (plan.status, plan.solver) == ("optimal", "lshaped")
    assert plan.cost == pytest.approx(proven.cost, rel=1e-4)


def test_a_search_that_gives_up_reports_its_true_gap(coarse_packs, monkeypatch):
    monkeypatch.setattr(refinement, "PATIENCE", 0)
    plan = lw.solve(coarse_packs, "lshaped")
    assert plan.status == "feasible"
    assert plan.gap > 1e-4
    assert "ended with a gap" in plan.notes[0]


@pytest.mark.parametrize("solver", ["highs", "evolution"])
def test_targets_that_the_budget_cannot_pay_for(reference_problem, solver):
    items = [dataclasses.replace(item, cycle_service=0.999) for item in reference_problem().items]
    problem = lw.Problem(items, periods_per_year=52, budget=3000, **SAFETY)
    with pytest.raises(lw.InfeasibleError, match=r"budget of 3,000\.00") as refused:
        lw.solve(problem, solver)
    enough = re.search(r"of ([\d,.]+) would do", str(refused.value))[1].replace(",", "")
    assert not lw.solve(dataclasses.replace(problem, budget=float(enough)), solver, 0.01).violations


def test_a_solver_of_ones_own_is_judged(reference_problem):
    problem = reference_problem(budget=6000, packs=True)

    def mine(lots, bound=None):
        return lw.solve(problem, lambda problem, run: lw.Proposal(lots, lower_bound=bound))

    assert mine([250, 800, 48]).cost == pytest.approx(4605.410, abs=1e-3)
    assert mine([250, 800, 48]).status == "feasible"
    assert mine([250, 800, 48], 4605.4).status == "optimal"
    assert mine([300, 800, 48], 4000).status == "infeasible"
    for bound in (5000, float("nan")):
        boast = mine([250, 800, 48], bound)
        assert (boast.status, boast.lower_bound) == ("feasible", None)
        assert "ignored" in boast.notes[0]
    for lots in ([250, 800], [250, 0, 48]):
        with pytest.raises(lw.InputError, match="above 0 for each of the 3 items"):
            mine(lots)
    with pytest.raises(lw.InputError, match=r"must return a lw\.Proposal"):
        lw.solve(problem, lambda problem, run: [250, 800, 48])


def test_bisection_loads_neither_pyomo_nor_highs():
    script = (
        "import sys, lotwise as lw\n"
        "item = lw.Item('x', 5, 1, holding_cost=1, order_cost=1, shortage_cost=1)\n"
        "lw.solve(lw.Problem([item], periods_per_year=12))\n"
        "sys.exit(bool({'pyomo', 'highspy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
