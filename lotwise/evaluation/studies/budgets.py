"""The same problem under another budget."""

from __future__ import annotations

import copy
from dataclasses import replace

from lotwise.models.arrays import Limit
from lotwise.models.problem import Problem


def with_budget(problem: Problem, budget: float | None) -> Problem:
    """The copy shares ``problem``'s lead-time demand, which takes longer than most solves."""
    covers = problem.budget_covers_safety_stock and budget is not None
    changed = replace(problem, budget=budget, budget_covers_safety_stock=covers)
    arrays = copy.copy(problem.arrays)
    arrays.limits = [limit for limit in arrays.limits if limit.name != "budget"]
    if budget is not None:
        arrays.limits.insert(0, Limit("budget", arrays.unit_cost, budget))
    object.__setattr__(changed, "_arrays", arrays)
    return changed
