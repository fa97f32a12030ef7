from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import lotwise as lw
from lotwise.evaluation.studies.levels import tree_of_levels

LEVEL, NOISE = lw.Gamma(mean=100, sd=50), 0.3
COSTS = {"holding_cost": 2, "order_cost": 40, "shortage_cost": 6, "unit_cost": 1}


def problem_of(demand, **settings):
    return lw.Problem([lw.Item("a", demand, 2, **COSTS)], periods_per_year=52, **settings)


def lots(quantity):
    return pd.DataFrame({"order_quantity": [quantity]}, ["a"])


def true_cost(lot):
    """The two-stage cost, by quadrature over the level and with SciPy's gamma law alone."""
    nodes, weights = np.polynomial.legendre.leggauss(400)
    level = stats.gamma.ppf((nodes + 1) / 2, 4, scale=25)
    shape, scale, rate = 2 / NOISE**2, level * NOISE**2, 52 * level
    point = stats.gamma.isf(np.minimum(2 * lot / (6 * rate), 1), shape, scale=scale)
    point = np.maximum(point, 2 * level)
    short = 2 * level * stats.gamma.sf(point, shape + 1, scale=scale)
    short -= point * stats.gamma.sf(point, shape, scale=scale)
    return weights @ (rate * (40 + 6 * short) / lot + 2 * (lot / 2 + point - 2 * level)) / 2


OPTIMUM = optimize.minimize_scalar(true_cost, bounds=(100, 2000)).fun


def test_the_95_percent_interval_covers_the_true_gap_in_100_trials():
    # A lot this far out has a gap far above the method's upward bias, which cannot then hide a
    # wrong margin: the mean alone covers little more than half the time.
    truth, settings = true_cost(700) - OPTIMUM, {"draws": 20, "replications": 8, "noise": NOISE}
    trials = pd.concat(
        lw.gap_interval(lots(700), problem_of(LEVEL), seed=seed, **settings) for seed in range(100)
    )
    assert ((trials.gap_low <= truth) & (truth <= trials.gap_high)).sum() >= 90
    assert (truth <= trials.gap_mean).sum() < 75
    assert trials.gap_high.median() < 1.25 * truth
    assert trials.cost.mean() == pytest.approx(true_cost(700), rel=0.005)


def test_stratified_draws_bound_a_clustered_tree_more_tightly():
    plan = lw.solve(problem_of(lw.quantile_scenarios(LEVEL, 2, noise=NOISE)))
    truth = true_cost(plan.items.order_quantity["a"]) - OPTIMUM
    plain, stratified = (
        lw.gap_interval(plan, problem_of(LEVEL), noise=NOISE, stratified=choice).gap_high.item()
        for choice in (False, True)
    )
    assert 0 < truth < stratified < plain / 2


def test_a_tree_is_taken_as_the_truth_under_a_budget(reference_problem):
    problem = reference_problem(budget=6000)
    policy = pd.DataFrame({"order_quantity": [400, 400, 40]}, list("abc"))
    truth = lw.evaluate(policy, problem, adapt=True).cost - 4601.879
    # Four equal slices hold these three scenarios in exactly their proportions.
    exact = lw.gap_interval(policy, problem, draws=4, replications=2, stratified=True)
    assert exact.gap_high.item() == pytest.approx(truth, abs=2e-3)


def test_a_sample_without_demand_still_pays_for_the_lot():
    rare = lw.Discrete(values=[0, 100], probabilities=[0.75, 0.25])
    found = lw.gap_interval(lots(200), problem_of(rare), draws=1, replications=150)
    truth = 0.25 * 40 * 5200 / 200 + 2 * 200 / 2
    assert abs(found.cost.item() - truth) < 3 * found.cost_error.item() < 0.75 * 200


def test_levels_that_share_one_sum_have_the_lead_time_demand_of_their_own_law():
    lead_time, points = lw.Triangular(low=1, mode=2, high=4), np.array([20, 60, 150])
    shared = tree_of_levels(np.array([25.0]), np.ones(1), NOISE).demands[0].over(lead_time)
    own = lw.lead_time_demand(lw.Gamma(mean=25, sd=25 * NOISE), lead_time)
    assert shared.loss(points) == pytest.approx(own.loss(points), abs=1e-3)


def test_the_scenario_curve_approaches_the_true_optimum():
    curve = lw.scenario_curve(problem_of(LEVEL), [1, 4, 16], noise=NOISE, replications=2)
    assert curve.groupby("method", sort=False).size().tolist() == [3, 3, 6]
    assert curve.optimum.tolist() == pytest.approx([OPTIMUM] * 12, rel=1e-4)
    equal = curve[curve.method == "equal"]
    assert equal.gap.is_monotonic_decreasing and equal.gap.iloc[-1] < 1e-5
    single = lw.solve(problem_of(lw.Gamma(mean=100, sd=np.hypot(50, 30))))
    assert equal.tree_cost.iloc[0] == pytest.approx(single.cost)
    truth = true_cost(single.items.order_quantity["a"])
    assert equal.true_cost.iloc[0] == pytest.approx(truth, rel=1e-4)


def test_trees_from_paths_are_judged_on_a_fine_tree_of_paths():
    model = lw.arma_from_estimate(lw.Triangular(low=50, mode=170, high=240), ar=0.8)
    curve = lw.scenario_curve(
        problem_of(model), [1, 6], methods="paths", replications=1, reference=12
    )
    error = (curve.tree_cost - curve.optimum).abs()
    assert error[1] < error[0] / 5


def test_the_seed_decides_the_draws_and_the_workers_do_not():
    def interval(**options):
        return lw.gap_interval(
            lots(500), problem_of(LEVEL), draws=[3, 9], replications=3, **options
        )

    with ThreadPoolExecutor(2) as threads:
        pd.testing.assert_frame_equal(interval(workers=threads), interval())
    assert (interval(seed=1).gap_high != interval().gap_high).all()


def test_bad_input_says_what_to_change(reference_problem):
    tree, uncut = reference_problem(), problem_of(LEVEL)
    noisy = lw.solve(problem_of(lw.quantile_scenarios(LEVEL, 2, noise=NOISE)))
    calls = {
        "the same noise": lambda: lw.gap_interval(noisy, uncut),
        "breaks the problem's rules": lambda: lw.gap_interval(
            lots(500), problem_of(LEVEL, budget=100)
        ),
        "plan's own tree": lambda: lw.gap_interval(lw.solve(tree), tree),
        "needs a proven bound": lambda: lw.gap_interval(lots(9), uncut, solver="iteration"),
        "replications must": lambda: lw.gap_interval(lots(9), uncut, replications=1),
        "confidence must": lambda: lw.gap_interval(lots(9), uncut, confidence=95),
        "no tree is needed": lambda: lw.scenario_curve(problem_of(100)),
        "and not a tree": lambda: lw.scenario_curve(tree),
        "reference must be above": lambda: lw.scenario_curve(uncut, [200]),
        "not a mean": lambda: lw.scenario_curve(problem_of(LEVEL, risk=lw.CVaR(tail_share=0.1))),
    }
    for message, call in calls.items():
        with pytest.raises(lw.InputError, match=message):
            call()
