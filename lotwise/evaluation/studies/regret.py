"""What a plan costs under a demand model that it was not made for, beyond that model's optimum."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.evaluation.matching import match_policy
from lotwise.evaluation.policies import judged
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem
from lotwise.solvers.floors import reorder_floor


def shortage_prices(plans: Sequence[Plan]) -> Floats:
    """What a unit short costs, by item, and the same for every plan.

    A service target has no price of its own, and without one the plan with the least stock would
    always look cheapest. It gets the price at which the plans would choose their r unforced.
    """
    arrays = plans[0].problem.arrays
    implied = np.ma.masked_invalid([_target_prices(plan) for plan in plans])
    return arrays.cells.shortage_cost[arrays.first_cell] + np.ma.median(implied, axis=0).filled(0)


def _target_prices(plan: Plan) -> Floats:
    """The cost of a little more r over the units that it saves; NaN without a target."""
    arrays, cells, point = (
        plan.problem.arrays,
        plan.problem.arrays.cells,
        plan.verdict.reorder_point,
    )
    lot = np.where(arrays.active, plan.verdict.order_quantity, 1)[arrays.item_of]
    step = np.where(cells.whole, 1, 1e-3 * (cells.sd + 1e-2 * lot))
    low, high = cells.outcome(lot, point - step), cells.outcome(lot, point + step)
    saved = arrays.expected(cells.annual_demand * (low.unfilled - high.unfilled))
    priced = _has_target(plan)[arrays.first_cell] & (saved > 0)
    return np.maximum(arrays.expected(high.cost - low.cost), 0) / np.where(priced, saved, np.nan)


def _has_target(plan: Plan) -> np.ndarray:
    cells = plan.problem.arrays.cells
    return (cells.fill_target > 0) | (cells.cycle_target > 0)


def _reorder_points(plan: Plan, problem: Problem, single: Floats) -> Floats:
    """In each of the problem's scenarios, the r of the plan's scenario with the nearest demand.

    Two models' trees share names but not their meaning. An item without a tree has ``single``.
    """
    own, other, points = plan.problem.arrays, problem.arrays, single.copy()
    have, want = (np.array([(d.rate, d.sd) for d in side.demands]) for side in (own, other))
    for position in np.flatnonzero(other.cell_count > 1):
        known, asked = (side.cells_of(np.array([position]))[0] for side in (own, other))
        # The sd only breaks ties between scenarios of one level.
        distance = np.abs(want[asked, None] - have[known]) @ [1, 1e-9]
        points[asked] = plan.verdict.reorder_point[known[distance.argmin(axis=1)]]
    return points


def regrets(plan: Plan, best: Plan, shortage_price: Floats) -> Floats:
    """By item, a year: the cost of ``plan`` in the problem of ``best``, less that of ``best``.

    A plan that misses a service target there pays for the units short beyond it, and never costs
    less than it would with r raised to the target. One that never orders has no finite cost.
    """
    problem, arrays, cells = best.problem, best.problem.arrays, best.problem.arrays.cells
    policy = match_policy(plan, problem)
    chosen = _reorder_points(plan, problem, policy.reorder_point)
    never = arrays.active & (policy.order_quantity == 0)
    quantity = np.where(never, best.verdict.order_quantity, policy.order_quantity)
    given = judged(problem, quantity, chosen).verdict.outcome
    cost = given.cost
    if (targeted := _has_target(best)).any():
        floor = reorder_floor(cells, np.where(arrays.active, quantity, 1)[arrays.item_of])
        point = np.where(targeted, np.maximum(chosen, floor), chosen)
        met = judged(problem, quantity, point).verdict.outcome
        price = shortage_price[arrays.item_of] - cells.shortage_cost
        fine = price * cells.annual_demand * (given.unfilled - met.unfilled)
        cost = np.maximum(cost + fine, met.cost)
    return np.where(never, np.inf, arrays.expected(cost - best.verdict.outcome.cost))
