import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lotwise as lw

SMALL = lw.ProblemFamily(products=3, scenarios=2)
TIMES = ["seconds", "cpu_seconds", "trace"]


def smallest_lots(problem, run):
    return lw.Proposal(problem.arrays.typical / 10)


def overspends(problem, run):
    return lw.Proposal(problem.arrays.typical * 10)


def boasts(problem, run):
    lots = problem.arrays.typical / 10
    table = pd.DataFrame({"order_quantity": lots}, [item.name for item in problem.items])
    return lw.Proposal(lots, lower_bound=lw.evaluate(table, problem, adapt=True).cost)


def crashes(problem, run):
    raise ZeroDivisionError("no lots")


def dawdles(problem, run):
    time.sleep(max(run.remaining, 0) + 0.01)
    return smallest_lots(problem, run)


def test_every_solver_reaches_the_independent_optimum(reference_problem):
    study = lw.compare_solvers({"reference": reference_problem(budget=6000)})
    assert study.solver.tolist() == ["bisection", "iteration", "evolution", "highs", "lshaped"]
    assert study.feasible.all()
    assert study.cost.tolist() == pytest.approx([4601.879] * 5, rel=2e-4)
    assert study.best_bound.tolist() == pytest.approx([4601.879] * 5, abs=1e-3)
    assert study.gap.tolist() == pytest.approx((1 - 4601.879 / study.cost).tolist(), abs=1e-6)
    assert study.lower_bound.notna().tolist() == [True, False, False, True, True]


def test_whatever_a_solver_does_is_a_row(reference_problem):
    problem = reference_problem(budget=6000, costing="exact")
    solvers = ["bisection", "iteration", crashes, overspends, dawdles]
    study = lw.compare_solvers(problem, solvers, time_limit=0.05).set_index("solver")
    assert study.status[1:].tolist() == ["refused", "failed", "infeasible", "time_limit"]
    assert study.feasible.tolist() == [True, False, False, False, True]
    assert study.gap.notna().tolist() == study.feasible.tolist()
    assert "classic costing" in study.note["iteration"]
    assert study.note["crashes"] == "ZeroDivisionError: no lots"
    assert "budget" in study.note["overspends"]
    summary = lw.solver_summary(study.reset_index())
    assert summary.mean_cost.notna().tolist() == study.feasible.tolist()
    assert summary.median_seconds.notna().tolist() == [True, False, False, True, True]


def test_a_solver_that_is_missing_quits_or_loses_its_worker_is_a_row(monkeypatch):
    def quits(problem, run):
        raise SystemExit(3)

    def times_out(problem, run):
        raise TimeoutError

    class Losing(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            doomed = arguments[-1].solver is smallest_lots
            return super().submit(*((crashes, None, None) if doomed else (function, *arguments)))

    monkeypatch.setattr("lotwise.solvers.pyomo_backend.is_installed", lambda name: False)
    solvers = ["bisection", "glpk", quits, times_out, smallest_lots]
    with Losing(1) as executor:
        study = lw.compare_solvers(SMALL, solvers, workers=executor)
    assert study.status.tolist() == ["optimal", "refused", "failed", "time_limit", "failed"]
    assert "not installed" in study.note[1]


def test_an_impossible_budget_is_a_row(reference_problem):
    study = lw.compare_solvers(reference_problem(packs=True, budget=10), "bisection")
    assert study.status.item() == "infeasible" and "would do" in study.note.item()
    assert lw.convergence(study).empty
    assert lw.performance_profile(study).share.tolist() == [0]


def test_a_bound_that_another_plan_disproves_is_not_used():
    study = lw.compare_solvers(SMALL, ["iteration", boasts])
    assert study.status.tolist() == ["feasible", "feasible"]
    assert study.best_bound.isna().all() and "not used" in study.note[1]


def test_a_family_draws_a_problem_a_seed_and_each_has_its_own_bound():
    study = lw.compare_solvers(SMALL, ["bisection", smallest_lots], seeds=2, seed=7)
    optima = [lw.solve(SMALL.draw(seed)).cost for seed in (7, 7, 8, 8)]
    assert study.seed.tolist() == [7, 7, 8, 8] and optima[0] != optima[2]
    assert study.best_bound.tolist() == pytest.approx(optima)


def test_threads_give_the_same_table_which_pickles():
    arguments = SMALL, ["highs", "lshaped"], [3, 5]
    with ThreadPoolExecutor(3) as threads:
        spread = pickle.loads(pickle.dumps(lw.compare_solvers(*arguments, workers=threads)))
    alone = lw.compare_solvers(*arguments)
    pd.testing.assert_frame_equal(spread.drop(columns=TIMES), alone.drop(columns=TIMES))
    steps = lw.convergence(spread[spread.solver == "highs"]).groupby("seed")
    assert steps.cost.last().tolist() == pytest.approx(alone.cost[alone.solver == "highs"].tolist())
    assert steps.seconds.is_monotonic_increasing.all()


def test_lead_time_demand_is_computed_before_any_solver_starts():
    calls = []

    class Watched(lw.Gamma):
        def over(self, lead_time):
            calls.append("demand")
            return super().over(lead_time)

    def solver(problem, run):
        calls.append("solver")
        return smallest_lots(problem, run)

    item = lw.Item("a", Watched(mean=9, sd=3), 2, holding_cost=1, order_cost=9, shortage_cost=9)
    lw.compare_solvers(lw.Problem([item], periods_per_year=52), solver, seeds=2)
    assert calls == ["demand", "solver", "solver"]


def test_the_performance_profile_of_a_worked_example():
    study = pd.DataFrame(
        {
            "problem": list("ppqqrr"),
            "solver": list("ababab"),
            "seed": 0,
            "feasible": [True, True, True, True, True, False],
            "cost": [10, 10, 12, 10, 10, 1],
            "seconds": [1, 4, 1, 3, 2, 1],
        }
    )

    def shares(*arguments):
        return lw.performance_profile(study, *arguments).pivot(index="ratio", columns="solver")

    # On q, a is quick but 20% too costly; on r, b has no feasible plan.
    assert shares().index.tolist() == [1, 4]
    assert (3 * shares()).to_numpy().tolist() == [[2, 1], [2, 2]]
    assert shares("cost").index.tolist() == [1, 1.2]
    assert (3 * shares("cost")).to_numpy().tolist() == [[2, 2], [3, 2]]


@settings(max_examples=12)
@given(
    law=st.sampled_from(["gamma", "normal", "lognormal", "triangular", "two_peaks"]),
    tightness=st.floats(0.01, 0.99),
    packs=st.booleans(),
    seed=st.integers(0, 99),
)
def test_a_family_keeps_its_promises(law, tightness, packs, seed):
    shape = {"products": 2, "scenarios": 2, "packs": packs}
    problem = lw.ProblemFamily(law=law, tightness=tightness, **shape).draw(seed)
    free = lw.ProblemFamily(law=law, tightness=0, **shape).draw(seed)
    packs_alone = sum(item.unit_cost * (item.pack_size or 0) for item in problem.items)
    wanted = max((1 - tightness) * lw.solve(free).budget_used, packs_alone)
    assert problem.budget == pytest.approx(wanted, abs=1, rel=1e-3)
    assert not lw.solve(problem, "bisection").violations
    for item, plain in zip(problem.items, lw.ProblemFamily(**shape).draw(seed).items, strict=True):
        moments = [[(d.mean, d.sd) for d in one.demand.demands] for one in (item, plain)]
        np.testing.assert_allclose(*moments)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lw.compare_solvers([]), "problems is empty"),
        (lambda: lw.compare_solvers("sales.csv"), "build_problem"),
        (lambda: lw.compare_solvers(SMALL, ["bisektion"]), "no solver 'bisektion'"),
        (lambda: lw.compare_solvers(SMALL, seeds=0), "seeds must"),
        (lambda: lw.compare_solvers(SMALL, time_limit=-1), "time_limit must"),
        (lambda: lw.compare_solvers(SMALL, gap=2), "gap must"),
        (lambda: lw.ProblemFamily(tightness=1), "tightness must"),
        (lambda: lw.problem_families(size=[3]), "no size"),
        (lambda: lw.convergence(pd.DataFrame()), "compare_solvers"),
    ],
)
def test_bad_input_says_what_to_change(call, message):
    with pytest.raises(lw.InputError, match=message):
        call()
