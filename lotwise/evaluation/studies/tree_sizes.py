"""Cost against the number of scenarios."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.estimation.arguments import one_of, whole_number
from lotwise.evaluation.matching import listed
from lotwise.evaluation.studies.arguments import as_seed, one_or_more
from lotwise.evaluation.studies.gap_bounds import cost_of_lots
from lotwise.evaluation.studies.levels import (
    check_levels,
    most_scenarios,
    sampled_tree,
    tree_of_levels,
    with_trees,
)
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem
from lotwise.planning.workers import Progress, Workers, run_tasks
from lotwise.scenarios import Scenarios, path_scenarios, quantile_scenarios
from lotwise.solvers.solve import solve

TREE_SIZES = (1, 2, 4, 8, 16, 32)
TREE_METHODS = ("equal", "distortion", "sample")
_SEEDED_METHODS = ("random", "sample", "paths")
_MOST_REPLICATIONS = 1000


def scenario_curve(
    problem: Problem,
    scenarios: Any = TREE_SIZES,
    *,
    methods: Any = TREE_METHODS,
    noise: float | None = None,
    replications: int = 5,
    reference: int = 128,
    solver: Any = "auto",
    gap: float = 1e-6,
    time_limit: float | None = None,
    seed: int = 0,
    workers: Workers = None,
    progress: Progress = None,
) -> pd.DataFrame:
    """Plan on trees of several sizes, and cost each plan's Q on one much finer tree.

    Parameters
    ----------
    problem : Problem
        The problem before it is cut into scenarios.
    scenarios : list of int
    methods : list of str
        "equal", "distortion" and "random" are those of ``lw.quantile_scenarios``; "sample" draws
        independent levels; "paths" is ``lw.path_scenarios``, which has a fine tree of its own.
    noise : float, optional
        As in ``lw.quantile_scenarios``.
    replications : int
        Trees of each size, for the methods that draw random numbers.
    reference : int
        Scenarios in the fine tree.
    solver, gap, time_limit, seed
        As in ``lw.solve``, for each tree.

    Returns
    -------
    DataFrame
        One row for each ``method``, number of ``scenarios`` and ``replication``. ``tree_cost`` is
        what the plan's own tree says that it costs a year. ``true_cost`` is that of its Q on the
        fine tree, whose ``optimum`` gives the ``gap``, (true_cost − optimum) / true_cost. With
        them come the solver's ``status`` and ``seconds``. A sample that misses all of a product's
        demand never orders it, which has a true cost of inf and a gap of 1.
    """
    check_levels(problem, noise)
    if cut := [item.name for item in problem.items if isinstance(item.demand, Scenarios)]:
        raise InputError(f"Give {listed(cut)} a demand model and not a tree: this cuts its own.")
    chosen = one_or_more("methods", methods)
    for method in chosen:
        one_of("A method", method, ("equal", "distortion", *_SEEDED_METHODS))
    if noise is not None and "paths" in chosen:
        raise InputError("Scenarios from paths keep their own variation; leave noise out.")
    finest = whole_number("reference", reference, least=2, most=most_scenarios(problem))
    sizes = sorted(whole_number("scenarios", n) for n in one_or_more("scenarios", scenarios))
    if sizes[-1] >= finest:
        raise InputError(
            f"reference must be above the {sizes[-1]:,} scenarios of the largest tree."
        )
    count = whole_number("replications", replications, most=_MOST_REPLICATIONS)
    effort = {"solver": solver, "gap": gap, "time_limit": time_limit, "seed": as_seed(seed)}

    references = {method: "paths" if method == "paths" else "reference" for method in chosen}
    kinds = list(dict.fromkeys(references.values()))
    spread: dict[str, Any] = {"workers": workers, "progress": progress}
    plan_on = partial(_plan_on, problem, noise, effort)
    fine = run_tasks(plan_on, [(kind, finest, 0) for kind in kinds], stage="Fine tree", **spread)
    trees = [
        (method, size, number)
        for method in chosen
        for size in sizes
        for number in range(count if method in _SEEDED_METHODS else 1)
    ]
    found = run_tasks(partial(_summary, plan_on), trees, stage="Solving", **spread)
    rows = []
    for tree, (lots, tree_cost, status, seconds) in zip(trees, found, strict=True):
        best = fine[kinds.index(references[tree[0]])]
        orders_all = (lots > 0)[best.problem.arrays.active].all()
        cost = cost_of_lots(best.problem, lots) if orders_all else math.inf
        excess = max(1 - best.cost / cost, 0.0) if cost else 0.0
        rows.append((*tree, tree_cost, cost, best.cost, excess, status, seconds))
    labels = ["method", "scenarios", "replication"]
    figures = ["tree_cost", "true_cost", "optimum", "gap", "status", "seconds"]
    return pd.DataFrame(rows, columns=labels + figures)


def _plan_on(
    problem: Problem, noise: float | None, effort: dict[str, Any], tree: tuple[str, int, int]
) -> Plan:
    method, size, number = tree
    rng = np.random.default_rng([effort["seed"], size, number])

    def cut(demand: Any) -> Scenarios:
        if method == "sample":
            return sampled_tree(demand, size, noise, rng, stratified=False)
        if method == "paths":
            return path_scenarios(demand, size, seed=rng)
        if method != "reference":
            return quantile_scenarios(demand, size, method=method, noise=noise, seed=rng)
        clusters = quantile_scenarios(demand, size, method="distortion")
        levels = np.array([cluster.mean for cluster in clusters.demands])
        return tree_of_levels(levels, clusters.probabilities, noise)

    return solve(with_trees(problem, cut), **effort)


def _summary(plan_on: Any, tree: tuple[str, int, int]) -> tuple[Any, ...]:
    """What the table needs of a plan, whose lead-time demand is heavy to keep."""
    plan = plan_on(tree)
    return plan.verdict.order_quantity, plan.cost, plan.status, plan.seconds
