"""The textbook method (Hadley and Whitin, 1963): the best Q for r, the best r for Q, and so on.

It stops in the first valley that it meets, which need not be the lowest, and proves nothing.
"""

from __future__ import annotations

import numpy as np

from lotwise.models.problem import Problem
from lotwise.solvers import bisection
from lotwise.solvers.protocol import Proposal, Run
from lotwise.solvers.recourse import Recourse
from lotwise.solvers.starting import cycle_costs, economic_lots

_MOST_ROUNDS = 200
_SETTLED = 1e-9


def refusal(problem: Problem) -> str | None:
    """Why the iteration cannot take the problem, if it cannot."""
    if problem.costing != "classic":
        return "its formulas are those of classic costing"
    return bisection.refusal(problem)


def solve_by_iteration(problem: Problem, run: Run) -> Proposal:
    """Alternate from the economic order quantity until the lots stop moving."""
    arrays = problem.arrays
    recourse = Recourse(arrays)
    ordering = arrays.order_cost * arrays.annual_demand
    # Without an order cost the textbook start is 0, which the iteration may never leave.
    usual = arrays.holding_cost * arrays.typical**2 / 2
    lots, prices = economic_lots(arrays, np.where(ordering > 0, ordering, usual))
    active = arrays.active[arrays.item_of]
    best, least = None, np.inf
    for _ in range(_MOST_ROUNDS):
        points = recourse.reorder_points(lots)
        outcome = arrays.cells.outcome(np.where(active, lots[arrays.item_of], 1), points)
        cost = float(arrays.probability @ (outcome.cost * active))
        run.record(cost)
        # Packs and fill rates can make a step cost more.
        if best is None or cost <= least * (1 + 1e-14):
            price = prices[0] if problem.budget is not None else None
            best, least = Proposal(lots, points, shadow_price=price), cost
        previous = lots
        lots, prices = economic_lots(arrays, cycle_costs(arrays, points))
        if run.remaining <= 0 or np.all(np.abs(lots - previous) <= _SETTLED * lots):
            break
    assert best is not None
    return best
