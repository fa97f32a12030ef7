"""The one judge: whoever proposes Q and r, their cost and service are computed here."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.errors import InputError
from lotwise.models.arrays import LIMIT_TOLERANCE
from lotwise.models.costing import Outcome
from lotwise.models.futures import independent_groups, joint_futures
from lotwise.models.problem import Problem

_SERVICE_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a policy costs and uses, and the rules that it breaks."""

    order_quantity: Floats
    reorder_point: Floats
    outcome: Outcome
    #: The objective: the expected cost, or its blend with CVaR.
    cost: float
    expected_cost: float
    cvar: float | None
    #: By the name of each limit.
    used: dict[str, float]
    violations: tuple[str, ...]


def judge(problem: Problem, order_quantity: Floats, reorder_point: Floats) -> Verdict:
    """Cost a policy: a Q for each item and an r for each cell, in ``problem.arrays``' order."""
    arrays = problem.arrays
    quantity, point = _checked(problem, order_quantity, reorder_point)
    active = arrays.active[arrays.item_of]
    outcome = arrays.cells.outcome(np.where(active, quantity[arrays.item_of], 1), point)
    for values in (outcome.ordering, outcome.holding, outcome.shortage, outcome.on_hand):
        values[~active] = 0
    cost = expected_cost = float(arrays.probability @ outcome.cost)
    cvar = None
    if problem.risk is not None:
        futures = joint_futures(problem)
        cvar = problem.risk.of(outcome.cost[futures.cells].sum(axis=1), futures.probabilities)
        cost += problem.risk.weight * (cvar - expected_cost)
    used = {limit.name: float(limit.use @ quantity) for limit in arrays.limits}
    if problem.budget_covers_safety_stock:
        used["budget"] += safety_stock_spend(problem, point)
    violations = [
        f"It uses {used[limit.name]:,.2f} of the {limit.name}'s {limit.capacity:,.2f}."
        for limit in arrays.limits
        if used[limit.name] > limit.capacity * (1 + LIMIT_TOLERANCE)
    ]
    violations += _item_violations(problem, quantity, point, outcome)
    return Verdict(quantity, point, outcome, cost, expected_cost, cvar, used, tuple(violations))


def safety_stock_spend(problem: Problem, reorder_point: Floats) -> float:
    """What the safety stock costs to buy, in the future where that is the most."""
    arrays = problem.arrays
    spend = arrays.unit_cost[arrays.item_of] * np.maximum(reorder_point - arrays.cells.mean, 0)
    return sum(float(spend[group.cells].sum(axis=1).max()) for group in independent_groups(problem))


def _checked(problem: Problem, quantity: Floats, point: Floats) -> tuple[Floats, Floats]:
    arrays = problem.arrays
    quantity, point = np.asarray(quantity, dtype=float), np.asarray(point, dtype=float)
    if quantity.shape != arrays.active.shape or point.shape != arrays.item_of.shape:
        raise InputError(
            f"A policy needs {arrays.active.size} order quantities and {arrays.item_of.size} "
            f"reorder points (one an item and scenario); got {quantity.size} and {point.size}."
        )
    quantity = np.where(arrays.active, quantity, 0)
    point = np.where(arrays.active[arrays.item_of], point, 0) + 0.0
    unusable = arrays.active & ~((quantity > 0) & np.isfinite(quantity))
    unusable[arrays.item_of[~np.isfinite(point)]] = True
    if unusable.any():
        raise InputError(
            f"{problem.items[position].name}: order_quantity must be above 0 and reorder_point "
            "a finite number."
            for position in np.flatnonzero(unusable).tolist()
        )
    return quantity, point


def _item_violations(
    problem: Problem, quantity: Floats, point: Floats, outcome: Outcome
) -> list[str]:
    arrays, cells = problem.arrays, problem.arrays.cells
    lot = np.where(arrays.active, quantity, 1)[arrays.item_of]
    slack = LIMIT_TOLERANCE * quantity
    floor = np.where(cells.backorder_cost > 0, -np.inf, cells.lowest_reorder_point(lot))
    by_item = {
        "Q is below its minimum": (quantity < arrays.lowest - slack) & arrays.has_minimum,
        "Q is above its fixed order_quantity": quantity > arrays.highest + slack,
        "Q is not a whole number of packs or units": (
            arrays.round_down(quantity + slack) < quantity - slack
        ),
    }
    by_cell = {
        "r is below the costing's floor": point < floor - LIMIT_TOLERANCE * (cells.mean + lot),
        "r is not a whole number": cells.whole & (point != np.rint(point)),
        "the fill_rate is missed": (cells.fill_target > 0)
        & (1 - outcome.unfilled < cells.fill_target - _SERVICE_TOLERANCE),
    }
    if cells.cycle_target.any():
        reached = 1 - cells.stockout_risk(lot, point) + _SERVICE_TOLERANCE
        by_cell["the cycle_service is missed"] = (cells.cycle_target > 0) & (
            reached < cells.cycle_target
        )
    broken = {rule: np.flatnonzero(items) for rule, items in by_item.items() if items.any()}
    broken |= {rule: np.unique(arrays.item_of[at]) for rule, at in by_cell.items() if at.any()}
    return [
        f"{problem.items[position].name}: {rule}."
        for rule, positions in broken.items()
        for position in positions.tolist()
    ]
