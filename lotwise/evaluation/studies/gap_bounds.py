"""A confidence interval on how far a plan's lots are from the optimum over all demand levels."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats
from lotwise.errors import InputError
from lotwise.estimation.arguments import whole_number
from lotwise.evaluation.matching import match_policy
from lotwise.evaluation.policies import evaluate
from lotwise.evaluation.studies.arguments import as_seed, as_share, one_or_more
from lotwise.evaluation.studies.levels import (
    check_levels,
    most_scenarios,
    sampled_tree,
    with_trees,
)
from lotwise.models.judge import judge
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem
from lotwise.planning.workers import Progress, Workers, run_tasks
from lotwise.scenarios.sources import period_law
from lotwise.scenarios.tree import Scenarios
from lotwise.solvers.recourse import Recourse
from lotwise.solvers.solve import solve

_MOST_REPLICATIONS = 100_000
# Keeps these draws apart from those of a tree that was sampled with the same seed.
_STREAM = 1999


def gap_interval(
    policy: Plan | pd.DataFrame,
    problem: Problem,
    *,
    draws: Any = 30,
    replications: int = 30,
    noise: float | None = None,
    stratified: bool = False,
    confidence: float = 0.95,
    solver: Any = "auto",
    gap: float = 1e-6,
    time_limit: float | None = None,
    seed: int = 0,
    workers: Workers = None,
    progress: Progress = None,
) -> pd.DataFrame:
    """Bound the optimality gap of a policy's Q by replications (Mak, Morton and Wood, 1999).

    Each replication samples a fresh tree, and takes G = the cost of the policy's Q on it, with
    the best r in each scenario, less a proven lower bound on that same tree's optimum. The mean
    of G is at least the true gap, so [0, mean + t × sd / √replications] covers it.

    Parameters
    ----------
    policy : Plan or DataFrame
        The lots to test, as from a small tree.
    problem : Problem
        The problem before it was cut into scenarios. A product's level is drawn from its demand
        law and lasts, as in ``lw.quantile_scenarios``. A demand that is already a tree is taken
        as the truth, and its scenarios are drawn.
    draws : int or list of int
        Scenarios in each replication. More make the interval narrower.
    noise : float, optional
        The sd of demand about a level, as a share of it: give what the policy's tree had.
    stratified : bool
        Draw one level from each of ``draws`` equal slices of probability. The interval is
        far narrower, but G is more skewed, so keep at least 30 replications.
    solver, gap, time_limit
        For each replication. The solver must prove bounds; a loose one only widens the interval.

    Returns
    -------
    DataFrame
        One row for each number of ``draws``, in cost a year: the policy's estimated true
        ``cost`` with its standard ``cost_error``; ``gap_mean``, which errs upwards; the interval
        from ``gap_low`` (0) to ``gap_high``; and ``relative_gap_high``, its share of the cost.

    Examples
    --------
    >>> import lotwise as lw
    >>> costs = dict(lead_time=2, holding_cost=2, order_cost=40, shortage_cost=6)
    >>> def problem(demand):
    ...     return lw.Problem([lw.Item("a", demand, **costs)], periods_per_year=52)
    >>> level = lw.Gamma(mean=100, sd=50)
    >>> plan = lw.solve(problem(lw.quantile_scenarios(level, n=4, noise=0.3)))
    >>> bool(gap_interval(plan, problem(level), noise=0.3).relative_gap_high.item() < 0.005)
    True
    """
    from scipy.special import stdtrit

    check_levels(problem, noise)
    if noise is None and isinstance(policy, Plan) and _adds_noise(policy.problem, problem):
        raise InputError(
            "The plan's scenarios have noise; give the same noise here, or 0 for none."
        )
    most, seed = most_scenarios(problem), as_seed(seed)
    sizes = [whole_number("draws", n, most=most) for n in one_or_more("draws", draws)]
    count = whole_number("replications", replications, least=2, most=_MOST_REPLICATIONS)
    confidence = as_share("confidence", confidence)
    effort = {"solver": solver, "gap": gap, "time_limit": time_limit, "seed": seed}
    replicate = partial(_replicate, problem, _lots(policy, problem), noise, stratified, effort)
    tasks = [(seed, _STREAM, size, number) for size in sizes for number in range(count)]
    found = run_tasks(replicate, tasks, workers=workers, progress=progress, stage="Replicating")
    results = np.reshape(found, (len(sizes), count, 2))
    cost, excess = results.mean(axis=1).T
    cost_error, excess_error = results.std(axis=1, ddof=1).T / count**0.5
    high = excess + stdtrit(count - 1, confidence) * excess_error
    return pd.DataFrame(
        {
            "draws": sizes,
            "replications": count,
            "confidence": confidence,
            "cost": cost,
            "cost_error": cost_error,
            "gap_mean": excess,
            "gap_low": 0.0,
            "gap_high": high,
            "relative_gap_high": high / np.where(cost > 0, cost, 1),
        }
    )


def _adds_noise(cut: Problem, problem: Problem) -> bool:
    """Whether some tree of ``cut`` varies more than the law of levels that it stands for."""
    laws = {item.name for item in problem.items if not isinstance(item.demand, Scenarios)}
    trees = [item.demand for item in cut.items if item.name in laws]
    return any(
        tree.sd > 1.001 * period_law(tree.source).sd
        for tree in trees
        if isinstance(tree, Scenarios) and tree.source is not None
    )


def _lots(policy: Any, problem: Problem) -> Floats:
    """The policy's Q by item. Only lots that keep the rules have a gap."""
    own = isinstance(policy, Plan) and policy.problem is problem
    if own and any(isinstance(item.demand, Scenarios) for item in problem.items):
        raise InputError(
            "This is the plan's own tree, on which its gap is plan.gap. Give the problem as it "
            "was before it was cut into scenarios."
        )
    if violations := evaluate(policy, problem, adapt=True).violations:
        raise InputError(["The policy breaks the problem's rules, so it has no gap.", *violations])
    return match_policy(policy, problem, needs_points=False).order_quantity * problem.arrays.active


def _replicate(
    problem: Problem,
    lots: Floats,
    noise: float | None,
    stratified: bool,
    effort: dict[str, Any],
    key: tuple[int, int, int, int],
) -> tuple[float, float]:
    """The cost of ``lots`` on one sampled tree, and its excess over that tree's bound."""
    rng = np.random.default_rng(key)
    draw = partial(sampled_tree, size=key[2], noise=noise, rng=rng, stratified=stratified)
    sample = with_trees(problem, draw)
    bound = solve(sample, **effort).lower_bound
    if bound is None:
        raise InputError(
            f"The interval needs a proven bound, and solver {effort['solver']!r} gave none; "
            'use "auto", with enough time.'
        )
    cost = cost_of_lots(sample, lots)
    return cost, max(cost - bound, 0.0)


def cost_of_lots(problem: Problem, lots: Floats) -> float:
    """The cost a year of these Q, with the best r for them in each scenario."""
    arrays = problem.arrays
    cost = judge(problem, lots, Recourse(arrays).reorder_points(lots)).cost
    # The judge never orders an item that has no demand in any scenario, but its lot is bought.
    return cost + float(arrays.holding_cost @ (lots * ~arrays.active)) / 2
