"""``lw.value_of_information``: what it is worth to plan for, react to or foresee the scenario."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.closed_form import Gamma, Normal
from lotwise.errors import InputError
from lotwise.evaluation.foresight import foresight
from lotwise.evaluation.matching import check_problem
from lotwise.evaluation.policies import evaluate
from lotwise.evaluation.single_point import single_point_plan
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem
from lotwise.scenarios.tree import Scenarios
from lotwise.solvers.solve import solve


@dataclass(frozen=True, eq=False, repr=False)
class InformationValue:
    """Three yearly values, each a difference between ``plan.cost`` and another cost.

    Attributes
    ----------
    stochastic_solution : float or None
        What ``plan`` saves over ``mean_plan`` (VSS).
    adapting : float or None
        What ``plan`` saves over ``single_point_plan``. Either value is None if that other plan
        cannot keep the problem's rules.
    perfect_information : float
        What knowing the scenario before choosing Q would save (EVPI).
    standard_error : float
        Of ``perfect_information`` and ``foresight_cost``; 0 unless futures were sampled.
    plan : Plan
        The two-stage plan.
    mean_plan : Plan
        Q chosen for the mean scenario alone; r still follows the scenario.
    single_point_plan : Plan
        The best plan found with one r for all the scenarios of an item.
    foresight_cost : float
        The cost when both Q and r follow the scenario.
    """

    plan: Plan
    mean_plan: Plan
    single_point_plan: Plan
    foresight_cost: float
    standard_error: float
    notes: tuple[str, ...]

    @property
    def stochastic_solution(self) -> float | None:
        return self._saving_over(self.mean_plan)

    @property
    def adapting(self) -> float | None:
        return self._saving_over(self.single_point_plan)

    @property
    def perfect_information(self) -> float:
        return max(self.plan.cost - self.foresight_cost, 0.0)

    def _saving_over(self, other: Plan) -> float | None:
        # Within the solver's gap the other plan may be a trace cheaper.
        return None if other.violations else max(other.cost - self.plan.cost, 0.0)

    def to_frame(self) -> pd.DataFrame:
        """One row a value: the yearly cost without and with it, and their difference."""
        cost = self.plan.cost
        rows = {
            "stochastic_solution": (self.mean_plan.cost, cost, self.stochastic_solution),
            "adapting": (self.single_point_plan.cost, cost, self.adapting),
            "perfect_information": (cost, self.foresight_cost, self.perfect_information),
        }
        known = {name: row for name, row in rows.items() if row[-1] is not None}
        return pd.DataFrame.from_dict(known, "index", columns=["without", "with", "value"])

    def to_dict(self) -> dict[str, Any]:
        """The values and the costs behind them, ready for JSON."""
        values = ("stochastic_solution", "adapting", "perfect_information", "standard_error")
        return {
            **{name: getattr(self, name) for name in values},
            "cost": self.plan.cost,
            "mean_plan_cost": self.mean_plan.cost,
            "single_point_cost": self.single_point_plan.cost,
            "foresight_cost": self.foresight_cost,
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={v:,.2f}" for name, v in self.to_frame()["value"].items())
        error = f" ± {self.standard_error:,.2f}" if self.standard_error else ""
        return f"InformationValue({values}{error}; cost {self.plan.cost:,.2f} a year)"


def value_of_information(
    problem: Problem,
    *,
    futures: int = 200,
    solver: str = "auto",
    gap: float = 1e-4,
    seed: int = 0,
    progress: Callable[[str, int, int], None] | None = None,
) -> InformationValue:
    """The value of the stochastic solution, of adapting r, and of perfect information.

    Parameters
    ----------
    futures : int
        Under a shared limit, perfect information takes one solve for each joint future. If
        there are more than this, so many are drawn at random.
    solver, gap
        As in `solve`. Each cost is within ``gap``, so a value below ``gap`` × cost means nothing.

    Examples
    --------
    >>> import lotwise as lw
    >>> tree = lw.Scenarios({"slow": (0.5, 25), "fast": (0.5, 225)})
    >>> item = lw.Item("a", tree, 0, holding_cost=2, order_cost=100, shortage_cost=5)
    >>> value = lw.value_of_information(lw.Problem([item], periods_per_year=1))
    >>> round(value.plan.cost, 1), round(value.foresight_cost, 1)
    (223.6, 200.0)
    """
    check_problem(problem)
    if not (isinstance(futures, numbers.Integral) and futures >= 2):
        raise InputError(f"futures must be a whole number of at least 2; got {futures!r}.")
    solved = partial(solve, solver=solver, gap=gap, seed=seed)
    plan = solved(problem)
    if problem.arrays.cell_count.max() == 1:
        note = "No item has scenarios, so there is nothing to learn."
        return InformationValue(plan, plan, plan, plan.cost, 0.0, (note,))
    mean_plan = evaluate(solved(_mean_problem(problem)), problem, adapt=True)
    single = single_point_plan(plan)
    known = foresight(plan, solved, futures, seed, progress)
    notes = [
        f"The plan {kind} breaks a rule, so its value is not given. {other.violations[0]}"
        for kind, other in (("for the mean scenario", mean_plan), ("with one r an item", single))
        if other.violations
    ]
    if plan.status != "optimal":
        notes.append("The two-stage plan is not proven optimal, so the values are approximate.")
    if known.sampled:
        notes.append(f"Perfect information is estimated from {known.sampled:,} random futures.")
    return InformationValue(plan, mean_plan, single, known.cost, known.error, tuple(notes))


def _mean_problem(problem: Problem) -> Problem:
    """Each tree becomes one law with its scenarios' mean level and mean sd."""
    arrays, items = problem.arrays, list(problem.items)
    level = arrays.expected(np.array([demand.rate for demand in arrays.demands]))
    spread = arrays.expected(np.array([demand.sd for demand in arrays.demands]))
    for position, item in enumerate(items):
        if isinstance(item.demand, Scenarios) and len(item.demand) > 1:
            normal = all(isinstance(demand.law, Normal) for demand in item.demand.demands)
            law = (Normal if normal else Gamma)(mean=level[position], sd=spread[position])
            items[position] = replace(item, demand=law)
    return replace(problem, items=items, risk=None)
