"""``lw.evaluate``: what a given policy costs under a problem that it was not made for."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.errors import InfeasibleError, InputError
from lotwise.evaluation.matching import listed, match_policy
from lotwise.models.arrays import LIMIT_TOLERANCE
from lotwise.models.costing import Outcome
from lotwise.models.futures import joint_futures
from lotwise.models.judge import Verdict, judge, safety_stock_spend
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem
from lotwise.solvers.recourse import Recourse
from lotwise.solvers.solve import solve

if TYPE_CHECKING:
    import pandas as pd


def evaluate(policy: Plan | pd.DataFrame, problem: Problem, *, adapt: bool = False) -> Plan:
    """The cost and service of a given policy under ``problem``'s demand, costs and rules.

    Items are matched by name. If the policy has an r for each of an item's scenarios, by name,
    each is used in its scenario. Otherwise the policy cannot tell the scenarios apart, and one r
    holds in all of them: its only one, or the probability-weighted mean of its several (rounded
    under ``whole_units``).

    The classic formula does not hold for r below mean lead-time demand μ, where it credits
    backorders as negative stock. There the stock counts as at least 0, the shortage as at most
    all demand, and the cost as at least that of r = μ. So a policy that keeps the problem's
    other rules never costs less than its optimum. Exact costing needs none of this.

    Parameters
    ----------
    policy : Plan or DataFrame
        A table has the columns ``order_quantity`` and ``reorder_point``, and is indexed by item
        like ``plan.items`` or by item and scenario like ``plan.scenarios``.
    adapt : bool
        Keep each Q, and choose the best r for it in each scenario.

    Returns
    -------
    Plan
        "feasible", or "infeasible" with the broken limits, targets and floors in
        ``violations``. It has its cost either way.

    Examples
    --------
    >>> import lotwise as lw
    >>> def problem(sd):
    ...     costs = dict(holding_cost=2, order_cost=40, shortage_cost=6)
    ...     item = lw.Item("a", lw.Gamma(mean=100, sd=sd), 2, **costs)
    ...     return lw.Problem([item], periods_per_year=52)
    >>> plan, truth = lw.solve(problem(sd=30)), problem(sd=60)
    >>> lw.evaluate(plan, truth).cost > lw.evaluate(plan, truth, adapt=True).cost
    True
    """
    started = time.perf_counter()
    given = match_policy(policy, problem, needs_points=not adapt)
    quantity, arrays = given.order_quantity, problem.arrays
    if len(never := np.flatnonzero(arrays.active & (quantity == 0))):
        raise InputError(
            f"{problem.items[position].name}: the policy never orders it, but here it has demand, "
            "so backorders would grow without end. Give it an order_quantity above 0."
            for position in never.tolist()
        )
    point = _adapted(problem, quantity) if adapt else given.reorder_point
    plan = judged(problem, quantity, point, given.notes)
    return replace(plan, seconds=time.perf_counter() - started)


def judged(problem: Problem, quantity: Floats, point: Floats, notes: tuple[str, ...] = ()) -> Plan:
    """The plan with these Q by item and r by cell, which claims nothing about the optimum."""
    verdict = judge(problem, quantity, point)
    cells, item_of = problem.arrays.cells, problem.arrays.item_of
    below = verdict.reorder_point < cells.mean * (1 - LIMIT_TOLERANCE)
    if problem.costing == "classic" and below.any():
        verdict = _without_credit_below_floor(problem, verdict, below)
        names = [problem.items[position].name for position in np.unique(item_of[below])]
        notes += (
            f"r is below mean lead-time demand for {listed(names)}. The classic formula does not "
            'hold there, so the cost is taken as at least that at the mean; costing="exact" '
            "gives the true cost.",
        )
    return Plan(
        problem, verdict, "infeasible" if verdict.violations else "feasible", "given", notes=notes
    )


def _without_credit_below_floor(problem: Problem, verdict: Verdict, below: np.ndarray) -> Verdict:
    arrays, cells, given = problem.arrays, problem.arrays.cells, verdict.outcome
    lot = np.where(arrays.active, verdict.order_quantity, 1)[arrays.item_of]
    at_floor = cells.outcome(lot, np.where(cells.whole, np.ceil(cells.mean), cells.mean))
    unfilled = np.where(below, np.minimum(given.unfilled, 1), given.unfilled)
    shortage = cells.shortage_cost * cells.annual_demand * unfilled
    on_hand = np.maximum(given.on_hand, 0)
    # The false saving is in holding, so that is where it is put back.
    least_holding = at_floor.holding + at_floor.shortage - shortage
    holding = np.where(
        below, np.maximum(cells.holding_cost * on_hand, least_holding), given.holding
    )
    outcome = Outcome(given.ordering, holding, shortage, unfilled, on_hand)
    cost = expected = float(arrays.probability @ outcome.cost)
    cvar = None
    if problem.risk is not None:
        futures = joint_futures(problem)
        cvar = problem.risk.of(outcome.cost[futures.cells].sum(axis=1), futures.probabilities)
        cost += problem.risk.weight * (cvar - expected)
    return replace(verdict, outcome=outcome, cost=cost, expected_cost=expected, cvar=cvar)


def _adapted(problem: Problem, quantity: Floats) -> Floats:
    arrays = problem.arrays
    point = Recourse(arrays).reorder_points(quantity)
    if not problem.budget_covers_safety_stock:
        return point
    assert problem.budget is not None
    room = problem.budget - arrays.unit_cost @ (quantity * arrays.active)
    if room < 0 or safety_stock_spend(problem, point) <= room:
        return point
    # The reorder points now compete for what the lots leave of the budget.
    items = [
        replace(
            item,
            order_quantity=lot or None,
            pack_size=None,
            min_order=None,
            whole_units=item.whole_units and lot.is_integer(),
        )
        for item, lot in zip(problem.items, quantity.tolist(), strict=True)
    ]
    try:
        return solve(replace(problem, items=items, resources={})).verdict.reorder_point
    except InfeasibleError:
        return point  # No r fits, which the verdict will say.
