"""What a problem would cost if the scenario were known before Q is chosen (wait and see)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.models.futures import MOST_FUTURES, independent_groups, joint_futures
from lotwise.models.item import Item
from lotwise.models.judge import Verdict
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem
from lotwise.scenarios.tree import Scenarios


@dataclass(frozen=True)
class Foresight:
    """The cost, and its standard error if ``sampled`` futures stood for them all."""

    cost: float
    error: float = 0.0
    sampled: int = 0


def foresight(
    plan: Plan,
    solve: Callable[[Problem], Plan],
    most_futures: int,
    seed: int,
    progress: Callable[[str, int, int], None] | None,
) -> Foresight:
    """Solve every future by itself, or a sample of them where a limit ties too many together."""
    problem, arrays = plan.problem, plan.problem.arrays
    known = [_known(problem, cell) for cell in range(len(arrays.item_of))]
    untied = replace(
        problem, items=known, budget=None, resources={}, budget_covers_safety_stock=False, risk=None
    )
    free = solve(untied).verdict
    # The plan is open to one who knows the future too, so no future need cost more than under it.
    planned = plan.verdict.outcome.cost

    def best_costs(futures: Indices) -> Floats:
        costs = np.empty(len(futures))
        for done, cells in enumerate(futures):
            if _fits(problem, free, cells):
                costs[done] = free.outcome.cost[cells].sum()
            else:
                items = [known[cell] for cell in cells]
                costs[done] = solve(replace(problem, items=items, risk=None)).cost
            if progress:
                progress("Solving futures", done + 1, len(futures))
        return np.minimum(costs, planned[futures].sum(axis=1))

    if not arrays.limits and problem.risk is None:
        return Foresight(float(arrays.probability @ np.minimum(free.outcome.cost, planned)))
    groups = independent_groups(problem)
    count = math.prod(len(group.names) for group in groups)
    if count <= min(most_futures, MOST_FUTURES) or problem.risk is not None:
        futures = joint_futures(problem)
        costs = best_costs(futures.cells)
        cost = float(futures.probabilities @ costs)
        if problem.risk is not None:
            cost += problem.risk.weight * (problem.risk.of(costs, futures.probabilities) - cost)
        return Foresight(cost)

    rng = np.random.default_rng(seed)
    drawn = np.empty((most_futures, len(problem.items)), dtype=np.intp)
    for group in groups:
        drawn[:, group.items] = rng.choice(group.cells, most_futures, p=group.probabilities)
    # The mean cost without limits is known exactly, so only what the limits add is sampled. The
    # plan's mean cost is known too: take whichever follows the sample more closely.
    costs = best_costs(drawn)
    estimates = []
    for control in (free.outcome.cost, planned):
        extra = costs - control[drawn].sum(axis=1)
        error = float(extra.std(ddof=1)) / math.sqrt(most_futures)
        estimates.append((error, float(arrays.probability @ control + extra.mean())))
    error, cost = min(estimates)
    return Foresight(cost, error, most_futures)


def _known(problem: Problem, cell: int) -> Item:
    """The item of ``cell``, in that scenario for certain."""
    item = problem.items[problem.arrays.item_of[cell]]
    demand = problem.arrays.demands[cell] if isinstance(item.demand, Scenarios) else item.demand
    return replace(item, name=cell, demand=demand)


def _fits(problem: Problem, free: Verdict, cells: Indices) -> bool:
    """Whether the best lots of these cells keep the limits without being asked to."""
    return not problem.budget_covers_safety_stock and all(
        limit.use @ free.order_quantity[cells] <= limit.capacity for limit in problem.arrays.limits
    )
