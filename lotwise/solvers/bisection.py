"""The bisection solver: each item's global optimum, with a multiplier on the one shared limit.

Where the lots jump past the limit (packs, or a second valley), it branches on the item that
jumps, for as many branches as are quick. A convex problem takes a shorter way to the same answer.
"""

from __future__ import annotations

import heapq
import itertools
from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.models.arrays import Limit
from lotwise.models.problem import Problem
from lotwise.solvers.convex import ConvexSolution, is_convex
from lotwise.solvers.envelope import Envelope
from lotwise.solvers.multiplier import Relaxation, relax
from lotwise.solvers.polish import add_packs, item_costs, sharpen
from lotwise.solvers.protocol import Proposal, Run
from lotwise.solvers.recourse import Recourse

_MOST_BRANCHINGS = 60
# A branching takes time and memory in proportion to the items.
_MOST_ITEM_BRANCHINGS = 200_000
# So few items are cheap to solve to the last digit, whatever gap was asked for.
_FEW_ITEMS = 6
_LAST_DIGIT = 1e-8


def refusal(problem: Problem) -> str | None:
    """Why bisection cannot take the problem, if it cannot."""
    if problem.risk is not None:
        return "risk ties the items' costs together"
    if problem.budget_covers_safety_stock:
        return "a budget on safety stock ties the reorder points together"
    if len(problem.resources) + (problem.budget is not None) > 1:
        return "it prices only one limit"
    return None


def solve_by_bisection(problem: Problem, run: Run) -> Proposal:
    """Solve a problem that has at most one limit on Q."""
    return bisect(problem, run).proposal


@dataclass(frozen=True, eq=False)
class Bisected:
    """The proposal, and its cost, which tells whether another method should carry on."""

    proposal: Proposal
    cost: float


def bisect(problem: Problem, run: Run, most_branchings: int = _MOST_BRANCHINGS) -> Bisected:
    arrays = problem.arrays
    limit = arrays.limits[0] if arrays.limits else None
    if is_convex(arrays) and (found := ConvexSolution(arrays, limit, run)).settled:
        price = found.multiplier if problem.budget is not None else None
        proposal = Proposal(found.quantity, found.reorder_point, found.lower_bound, price)
        return Bisected(proposal, found.cost)
    recourse = Recourse(arrays)
    envelope = Envelope(recourse, run.gap)
    root = relax(envelope, limit, run)
    quantity, cost = _plan_from(recourse, limit, root, run)
    bound = root.bound
    run.record(cost, bound)
    if limit is not None and root.multiplier > 0:
        quantity, cost, bound = _branch(envelope, limit, root, quantity, cost, run, most_branchings)
    shadow_price = root.multiplier if problem.budget is not None else None
    proposal = Proposal(quantity, recourse.reorder_points(quantity), bound, shadow_price)
    return Bisected(proposal, cost)


def _plan_from(
    recourse: Recourse, limit: Limit | None, relaxation: Relaxation, run: Run
) -> tuple[Floats, float]:
    """A plan within the limit, near the relaxation's lots."""
    quantity = relaxation.within.copy()
    binding = limit if relaxation.multiplier > 0 else None
    if binding is not None:
        # At the multiplier these items are indifferent, so each that fits takes its larger lot.
        extra = binding.use * (relaxation.beyond - quantity)
        room = binding.capacity - binding.use @ quantity
        for item in np.argsort(-extra)[: np.count_nonzero(extra > 1e-6 * room)].tolist():
            if extra[item] <= room:
                quantity[item], room = relaxation.beyond[item], room - extra[item]
        quantity = _trimmed(recourse, binding, quantity)
    costs = item_costs(recourse, quantity)
    if run.remaining > 0:
        arrays = recourse.arrays
        some_divisible = np.any((arrays.step == 0) & (quantity > arrays.lowest))
        if binding is not None and arrays.step.any() and some_divisible:
            worth = 0.9 * relaxation.multiplier
            quantity, costs = add_packs(recourse, binding, quantity, costs, worth)
        quantity, costs = sharpen(recourse, limit, quantity, costs)
        if binding is not None and arrays.step.any():
            quantity, costs = add_packs(recourse, binding, quantity, costs, 0)
    return quantity, float(costs.sum())


def _trimmed(recourse: Recourse, limit: Limit, quantity: Floats) -> Floats:
    """Take rounding's excess over the limit off the lots that can be any number."""
    spare = (quantity - recourse.arrays.lowest) * (recourse.arrays.step == 0)
    excess = limit.use @ quantity - limit.capacity * (1 - 1e-14)
    if excess <= 0 or limit.use @ spare <= excess:
        return quantity
    return quantity - spare * excess / (limit.use @ spare)


def _branch(
    envelope: Envelope,
    limit: Limit,
    root: Relaxation,
    quantity: Floats,
    cost: float,
    run: Run,
    most_branchings: int,
) -> tuple[Floats, float, float]:
    """Best-first branch and bound. Returns the lots, their cost and the bound."""
    arrays = envelope.arrays
    few = np.count_nonzero(arrays.active) <= _FEW_ITEMS
    aim = min(run.gap, _LAST_DIGIT) if few and not envelope.recourse.floor_moves.any() else run.gap
    order = itertools.count()
    nodes = [(root.bound, next(order), envelope, root)]
    settled = np.inf
    for _ in range(min(most_branchings, _MOST_ITEM_BRANCHINGS // len(arrays.active))):
        if not nodes or nodes[0][0] >= cost * (1 - aim) or run.remaining <= 0:
            break
        bound, _, parent, relaxation = heapq.heappop(nodes)
        children = _children(parent, limit, relaxation)
        if not children:
            settled = min(settled, bound)
        for child in children:
            if limit.use @ child.ends()[0] > limit.capacity * (1 + 1e-12):
                continue
            found = relax(child, limit, run, relaxation.multiplier)
            if found.bound < cost:
                lots, lots_cost = _plan_from(envelope.recourse, limit, found, run)
                if lots_cost < cost:
                    quantity, cost = lots, lots_cost
                heapq.heappush(nodes, (max(found.bound, bound), next(order), child, found))
        run.record(cost, min(cost, settled, nodes[0][0] if nodes else np.inf))
    return quantity, cost, min(cost, settled, nodes[0][0] if nodes else np.inf)


def _children(envelope: Envelope, limit: Limit, relaxation: Relaxation) -> list[Envelope]:
    """Split the lots of the item that jumps the most, at the lot that would just fill the limit."""
    jumps = limit.use * (relaxation.beyond - relaxation.within)
    room = limit.capacity - limit.use @ relaxation.within
    item = int(jumps.argmax())
    if jumps[item] <= 0 or room <= 1e-9 * limit.capacity:
        return []
    small, large = relaxation.within[item], relaxation.beyond[item]
    at = np.array([small + min(max(room / jumps[item], 0.05), 0.95) * (large - small)])
    arrays = envelope.arrays
    top = arrays.round_down(at, [item])
    bottom = arrays.round_down(top + 1.5 * arrays.step[item], [item])
    return [envelope.restricted(item, 0, top[0]), envelope.restricted(item, bottom[0], np.inf)]
