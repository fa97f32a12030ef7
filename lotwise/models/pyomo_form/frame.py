"""What every form of the problem has: the lots, the shared limits and the objective."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.models.arrays import ProblemArrays
from lotwise.models.futures import independent_groups, joint_futures
from lotwise.models.problem import Problem
from lotwise.models.pyomo_form.program import Program, Term, matrix_of


@dataclass(eq=False)
class CellCosts:
    """The yearly cost of each cell: ``constant`` plus terms of (cell, column, coefficient)."""

    constant: Floats
    terms: list[Term] = field(default_factory=list)


def add_lots(
    program: Program, arrays: ProblemArrays, lowest: Floats, highest: Floats, expected: Floats
) -> None:
    """The first stage: Q, and the whole number of packs or units in it."""
    size = np.where(expected > 0, expected, 1)
    lots = program.add_columns("Q", np.arange(len(size)), lowest, highest, size=size)
    items = np.flatnonzero((arrays.step > 0) & arrays.active)
    step, rows = arrays.step[items], np.arange(len(items))
    ends = (np.rint(end[items] / step) for end in (lowest, highest))
    packs = program.add_columns("packs", items, *ends, size=size[items] / step, integer=True)
    terms = [(rows, lots[items], 1.0), (rows, packs, -step)]
    program.add_rows("whole_packs", len(items), terms, 0, 0)


def add_limits(program: Program, problem: Problem) -> None:
    """The budget first, if there is one, and then the other resources."""
    limits = problem.arrays.limits
    lots = program.blocks["Q"].columns
    terms: list[Term] = [(row, lots, limit.use) for row, limit in enumerate(limits)]
    if problem.budget_covers_safety_stock:
        terms.append((0, _add_safety_spend(program, problem), 1.0))
    capacities = [limit.capacity for limit in limits]
    program.add_rows("limit_on", len(limits), terms, upper=capacities)


def _add_safety_spend(program: Program, problem: Problem) -> np.ndarray:
    """For each group of items with the same futures, the most that its safety stock costs."""
    arrays, groups = problem.arrays, independent_groups(problem)
    size = (problem.budget or 1) / len(problem.items) * np.array([len(g.items) for g in groups])
    spend = program.add_columns("safety_spend", np.arange(len(groups)), size=size)
    present = np.zeros(len(arrays.item_of), dtype=bool)
    present[program.blocks["r"].positions] = True
    terms: list[Term] = []
    means: list[float] = []
    for column, group in zip(spend, groups, strict=True):
        cells = group.cells[present[group.cells].all(axis=1)]
        rows, price = len(means) + np.arange(len(cells)), arrays.unit_cost[group.items]
        terms += [(rows[:, None], program.columns_at("r", cells), price), (rows, column, -1.0)]
        means += (arrays.cells.mean[cells] @ price).tolist()
    program.add_rows("safety_stock_paid", len(means), terms, upper=means)
    return spend


def add_objective(program: Program, problem: Problem, costs: CellCosts, chance: Floats) -> None:
    """The cells' costs, each weighted by its ``chance``, blended with CVaR if there is risk.

    CVaR is the least, over thresholds, of the threshold plus the mean cost above it divided by
    the tail share (Rockafellar and Uryasev, 2000).
    """
    by_cell = matrix_of(costs.terms, (len(chance), len(program.cost)))
    weight = 0 if problem.risk is None else problem.risk.weight
    program.cost += (1 - weight) * (chance @ by_cell)
    program.offset += (1 - weight) * float(chance @ costs.constant)
    if problem.risk is None:
        return
    futures = joint_futures(problem)
    rows = np.arange(len(futures.names))
    member = matrix_of([(rows[:, None], futures.cells, 1.0)], (len(rows), len(chance)))
    total = (member @ by_cell).tocoo()
    size = program.cost_size * len(problem.items)
    threshold = program.add_columns("tail_threshold", np.arange(1), size=size)
    excess = program.add_columns("tail_excess", rows, size=size)
    program.cost[threshold] = weight
    program.cost[excess] = weight * futures.probabilities / problem.risk.tail_share
    terms = [(rows, threshold, 1.0), (rows, excess, 1.0), (total.row, total.col, -total.data)]
    program.add_rows("tail_cost", len(rows), terms, member @ costs.constant)
