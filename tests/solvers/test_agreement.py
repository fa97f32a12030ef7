"""The solvers against the reference optima, against each other and against brute force."""

import dataclasses

import numpy as np
import pytest
from scipy import optimize, stats

import lotwise as lw
from tests.solvers.oracles import brute_force, lots_of, random_item

PROVING = ("bisection", "highs", "lshaped")


@pytest.mark.parametrize("solver", [*PROVING, "auto", "iteration", "evolution"])
@pytest.mark.parametrize(
    ("options", "lots", "cost"),
    [
        ({}, [502.70, 1458.41, 102.00], 3927.477),
        ({"budget": 6000}, [256.24, 751.96, 48.92], 4601.879),
        ({"budget": 6000, "packs": True}, [250, 800, 48], 4605.410),
    ],
)
def test_every_solver_finds_the_reference_optimum(reference_problem, solver, options, lots, cost):
    plan = lw.solve(reference_problem(**options), solver)
    proves = solver not in ("iteration", "evolution")
    assert plan.cost == pytest.approx(cost, rel=1e-6 if proves else 1e-5)
    assert plan.items.order_quantity.tolist() == pytest.approx(lots, rel=2e-3 if proves else 1e-2)
    assert plan.status == ("optimal" if proves else "feasible")
    assert (plan.lower_bound is not None) == proves
    assert plan.budget_used <= options.get("budget", np.inf)
    assert plan.trace.cost.iloc[-1] == pytest.approx(plan.cost)
    if proves and options == {"budget": 6000}:
        assert plan.shadow_price == pytest.approx(0.3326, rel=2e-3)


def tight_problem(rng, names, *, targets=False, trees=True, **options):
    items = [
        random_item(rng, name, targets=targets and name == "a", uses={"shelf": rng.uniform(0.2, 3)})
        for name in names
    ]
    if not trees:
        items = [
            dataclasses.replace(item, demand=lw.Scenarios({"only": (1, item.demand.demands[0])}))
            for item in items
        ]
    problem = lw.Problem(items, periods_per_year=12, **options)
    least = sum(item.unit_cost * lots_of(item, 99)[0] for item in items)
    budget = least + rng.uniform(0.15, 0.95) * (lw.solve(problem).budget_used - least) + 1e-6
    return dataclasses.replace(problem, budget=budget)


def best_pair(problem, count=150, **costing):
    """The cheapest of a grid of two items' lots that fits every limit."""
    lots = [lots_of(item, count) for item in problem.items]
    lots = [
        q[q * item.unit_cost <= problem.budget] for item, q in zip(problem.items, lots, strict=True)
    ]
    a, b = (brute_force(*pair, **costing) for pair in zip(problem.items, lots, strict=True))
    fits = True
    for limit in problem.arrays.limits:
        fits &= limit.use[0] * lots[0][:, None] + limit.use[1] * lots[1] <= limit.capacity
    return np.where(fits, a[:, None] + b, np.inf).min()


def assert_they_agree(problem, solvers, best=np.inf):
    plans = [lw.solve(problem, name, 1e-2 if name == "evolution" else 1e-4) for name in solvers]
    least = min(best, *(plan.cost for plan in plans))
    for plan in plans:
        assert not plan.violations
        assert plan.budget_used <= problem.budget * (1 + 1e-12)
        assert (plan.lower_bound or 0) <= least * (1 + 1e-7)
        if plan.solver in PROVING:
            assert plan.status == "optimal"
            assert plan.cost <= least * (1 + 1.001e-4)
    assert best == np.inf or best <= 1.05 * least, "the brute force is too coarse to tell"


@pytest.mark.parametrize("seed", range(100))
def test_no_bound_is_above_any_cost(seed):
    names = "abc" if seed % 10 == 1 else "ab"
    problem = tight_problem(np.random.default_rng(seed), names, trees=seed % 4 == 3)
    best = best_pair(problem) if len(problem.items) == 2 else np.inf
    assert_they_agree(problem, [*PROVING, "iteration", *["evolution"] * (seed % 4 == 0)], best)


def with_shelf(problem):
    use = np.array([item.uses["shelf"] for item in problem.items])
    least = use @ [lots_of(item, 99)[0] for item in problem.items]
    shelf = least + 0.8 * (use @ lw.solve(problem).items.order_quantity - least) + 1e-6
    return dataclasses.replace(problem, resources={"shelf": shelf})


@pytest.mark.parametrize("seed", range(3))
def test_two_limits_and_service_targets(seed):
    problem = with_shelf(tight_problem(np.random.default_rng(seed), "ab", targets=True))
    assert_they_agree(problem, ["highs", "lshaped", "evolution"], best_pair(problem))


@pytest.mark.parametrize(("seed", "review"), [(1, None), (2, 1)])
def test_two_limits_under_exact_costing(seed, review):
    rng = np.random.default_rng(seed)
    problem = with_shelf(tight_problem(rng, "ab", costing="exact", review_period=review))
    assert_they_agree(problem, ["auto"], best_pair(problem, costing="exact", review=review))


@pytest.mark.parametrize("seed", range(2))
def test_risk_with_packs_and_two_peaks(seed):
    risk = lw.CVaR(tail_share=0.3, weight=(0.5, 1)[seed % 2])
    problem = dataclasses.replace(tight_problem(np.random.default_rng(seed), "ab"), risk=risk)
    assert_they_agree(problem, ["highs", "lshaped", "evolution"])


@pytest.mark.parametrize("seed", range(2))
def test_a_budget_on_safety_stock_with_packs_and_two_peaks(seed):
    problem = tight_problem(np.random.default_rng(seed), "ab")
    problem = dataclasses.replace(
        problem, budget=1.3 * problem.budget, budget_covers_safety_stock=True
    )
    assert_they_agree(problem, ["highs", "evolution"])


class Smooth:
    """The reference problem's costs from SciPy's gamma law, for a general nonlinear solver."""

    def __init__(self, problem):
        items = problem.items
        self.h, self.k, self.p, self.c, self.lead = (
            np.array([[value(item)] for item in items])
            for value in (
                lambda item: item.holding_cost,
                lambda item: item.order_cost,
                lambda item: item.shortage_cost,
                lambda item: item.unit_cost,
                lambda item: item.lead_time.mean,
            )
        )
        weekly = np.array([[(d.mean, d.sd) for d in item.demand.demands] for item in items])
        self.rate, self.mean = 52 * weekly[..., 0], self.lead * weekly[..., 0]
        self.scale = weekly[..., 1] ** 2 / weekly[..., 0]
        self.chance = np.array([0.25, 0.5, 0.25])

    def costs(self, q, r):
        shape = self.mean / self.scale
        loss = self.mean * stats.gamma.sf(r, shape + 1, scale=self.scale)
        loss -= r * stats.gamma.sf(r, shape, scale=self.scale)
        return (self.k + self.p * loss) * self.rate / q + self.h * (q / 2 + r - self.mean)

    def least(self, rules, objective=None):
        """Minimise under ``rules(q, r)`` ≥ 0, for q as a column and r by item and scenario."""
        objective = objective or (lambda by_future: by_future @ self.chance)

        def policy(x):
            return x[:3, None] * [[250], [750], [50]], self.mean * (1 + x[3:].reshape(3, 3))

        found = optimize.minimize(
            lambda x: objective(self.costs(*policy(x)).sum(axis=0)) / 1000,
            np.append(np.ones(3), np.full(9, 0.4)),
            method="SLSQP",
            bounds=[(0.01, None)] * 3 + [(0, None)] * 9,
            constraints={"type": "ineq", "fun": lambda x: np.hstack(rules(*policy(x))) / 1000},
            options={"ftol": 1e-10, "maxiter": 300},
        )
        assert found.success
        return found.fun * 1000


@pytest.mark.parametrize("solver", ["auto", "highs", "evolution"])
def test_a_budget_on_safety_stock_holds_in_every_future(reference_problem, solver):
    problem = reference_problem(budget=9000, budget_covers_safety_stock=True)
    smooth = Smooth(problem)
    best = smooth.least(lambda q, r: [9000 - (smooth.c * (q + r - smooth.mean)).sum(axis=0)])
    plan = lw.solve(problem, solver)
    assert plan.cost == pytest.approx(best, rel=1e-4)
    held = (plan.scenarios.order_quantity + plan.scenarios.safety_stock).to_numpy().reshape(3, 3)
    assert (smooth.c * held).sum(axis=0).max() <= 9000 * (1 + 1e-13)


@pytest.mark.parametrize("solver", ["auto", "highs", "lshaped", "evolution"])
def test_risk_weighs_the_costliest_futures(reference_problem, solver):
    problem = reference_problem(budget=6000, risk=lw.CVaR(tail_share=0.4, weight=0.7))
    smooth = Smooth(problem)

    def blend(by_future):
        _, middle, worst = np.sort(by_future)
        return 0.3 * by_future @ smooth.chance + 0.7 * (0.25 * worst + 0.15 * middle) / 0.4

    best = smooth.least(lambda q, r: [6000 - (smooth.c * q).sum()], blend)
    assert lw.solve(problem, solver).cost == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("solver", ["auto", "highs", "appsi_highs"])
def test_a_constraint_that_ties_two_reorder_points(reference_problem, solver):
    import pyomo.environ as pyo

    problem = reference_problem(budget=6000)
    model = lw.to_pyomo(problem)
    model.cold_room = pyo.Constraint(
        ["low", "mid", "high"], rule=lambda m, future: m.r["a", future] + m.r["b", future] <= 900
    )
    plan = lw.solve(model, solver)
    smooth = Smooth(problem)
    best = smooth.least(lambda q, r: [6000 - (smooth.c * q).sum(), 900 - r[0] - r[1]])
    assert best > 1.02 * 4601.879
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(best, rel=1e-6)
    points = plan.scenarios.reorder_point
    assert (points["a"] + points["b"]).max() == pytest.approx(900, rel=1e-9)
    assert pyo.value(model.annual_cost) == pytest.approx(plan.cost, rel=1e-12)


@pytest.mark.parametrize(
    ("shortage", "cost", "worse"), [(6, 528.998, 561.356), (4, 480.5, 523.642)]
)
def test_only_the_iteration_may_stop_in_the_wrong_valley(shortage, cost, worse):
    law = lw.Discrete(
        values=[40, 50, 60, 190, 200, 210], probabilities=[0.25, 0.4, 0.25, 0.025, 0.05, 0.025]
    )
    item = lw.Item("x", law, 1, holding_cost=2, order_cost=20, shortage_cost=shortage)
    problem = lw.Problem([item], periods_per_year=12)
    for solver in (*PROVING, "evolution"):
        assert lw.solve(problem, solver).cost == pytest.approx(cost, rel=1e-4)
    assert lw.solve(problem, "iteration").cost == pytest.approx(
        cost if shortage == 6 else worse, abs=1e-3
    )


@pytest.mark.parametrize("solver", ["highs", "lshaped", "evolution", "iteration"])
@pytest.mark.parametrize("whole", [False, True])
def test_badly_scaled_products_side_by_side(solver, whole):
    losartan = lw.Item(
        "losartan",
        lw.Triangular(low=0, mode=10_000, high=45_000),
        lw.Triangular(low=1, mode=2, high=4),
        holding_cost=0.22,
        order_cost=138_603.84,
        shortage_cost=9.44,
        unit_cost=1.1,
        whole_units=whole,
    )
    rare = lw.Item(
        "rare",
        lw.Gamma(mean=0.02, sd=0.05),
        3,
        holding_cost=9e4,
        order_cost=3,
        shortage_cost=4e6,
        unit_cost=4e5,
    )
    assert lw.solve(lw.Problem([losartan], periods_per_year=52), solver).cost == pytest.approx(
        251_990, rel=1e-3
    )
    assert_they_agree(
        lw.Problem([losartan, rare], periods_per_year=52, budget=9e5), ["bisection", solver]
    )


@pytest.mark.parametrize("solver", ["highs", "lshaped", "evolution", "iteration"])
def test_odd_items_are_all_planned(solver):
    costs = {"holding_cost": 2, "order_cost": 30, "shortage_cost": 8, "unit_cost": 3}
    law = lw.Gamma(mean=20, sd=9)
    items = [
        lw.Item("no demand", 0, 1, **costs),
        lw.Item("steady", 15, 2, **costs),
        lw.Item("at once", law, 0, **costs),
        lw.Item("fixed", law, 1, order_quantity=33, **costs),
        lw.Item("may flop", lw.Scenarios({"flop": (0.3, 0), "hit": (0.7, law)}), 1, **costs),
        lw.Item("free orders", law, 1, **costs | {"order_cost": 0}),
        lw.Item("free stock", law, 1, **costs | {"unit_cost": 0}),
    ]
    assert_they_agree(lw.Problem(items, periods_per_year=12, budget=500), ["bisection", solver])
    assert lw.solve(lw.Problem(items[:1], periods_per_year=12, budget=0), solver).cost == 0
