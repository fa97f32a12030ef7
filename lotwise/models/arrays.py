"""A problem as arrays: one entry an item, or one entry a cell (an item in a scenario)."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lotwise.distributions.base import DemandModel, Floats, Indices, Law
from lotwise.distributions.lead_time import lengthened, whole_part
from lotwise.distributions.piecewise import Constant
from lotwise.distributions.stack import LawStack
from lotwise.errors import InfeasibleError
from lotwise.models.costing import ClassicCells, ExactCells, Exposures, PeriodicCells
from lotwise.scenarios.tree import Scenarios

if TYPE_CHECKING:
    from lotwise.models.item import Item
    from lotwise.models.problem import Problem

#: The name of the only scenario of an item that has no tree.
SINGLE_SCENARIO = "base"
#: A limit counts as met when it is passed by no more than this share, which is rounding.
LIMIT_TOLERANCE = 1e-9

_FEW_UNITS = 50
_NO_DEMAND = Constant(0)
_ONE_PERIOD = Constant(1)


@dataclass(frozen=True)
class Limit:
    """``use`` · Q ≤ ``capacity``."""

    name: str
    use: Floats
    capacity: float


class ProblemArrays:
    """What solvers read. The cells of an item lie together, in the order of its scenarios.

    Attributes
    ----------
    item_of, probability : arrays by cell
    cells : ClassicCells, ExactCells or PeriodicCells
        The costs, targets and lead-time demand of every cell, with the cost formulas.
    first_cell, cell_count : arrays by item
    active : array by item
        Whether the item has any demand. One that has none is never ordered: Q = r = 0.
    step, lowest, highest : arrays by item
        Q is a multiple of ``step`` (0: any number) from ``lowest`` to ``highest`` (maybe inf).
    typical : array by item
        The size of lot that is to be expected, for scaling: mostly the economic order quantity.
    limits : list of Limit
        The budget, if any, and then the other resources.
    """

    def __init__(
        self, problem: Problem, progress: Callable[[str, int, int], None] | None = None
    ) -> None:
        items = problem.items
        self.cell_count, self.probability, self.demands, lead_times = _cells_of(items)
        self.first_cell = np.cumsum(self.cell_count) - self.cell_count
        self.item_of = np.repeat(np.arange(len(items)), self.cell_count)
        numbers = np.array([_numbers_of(item) for item in items], dtype=float).T
        self.holding_cost, self.order_cost = numbers[:2]
        self.unit_cost, pack_size, min_order, fixed, given_rate = numbers[7:]

        rate = np.array([demand.rate for demand in self.demands]) * (problem.periods_per_year or 1)
        rate = np.maximum(
            np.where(given_rate[self.item_of] >= 0, given_rate[self.item_of], rate), 0
        )
        for cell in np.flatnonzero(rate == 0).tolist():
            self.demands[cell] = _NO_DEMAND
        self.annual_demand = self.expected(rate)
        self.active = self.annual_demand > 0

        whole = numbers[6, self.item_of] > 0
        if problem.costing == "classic" and whole.any():
            # Here it only undoes a convolution's blur of small lumps, which changes no cost.
            whole &= np.array([d.sd > 0 and d.mean + d.sd < _FEW_UNITS for d in self.demands])
        in_units = whole.tolist() if whole.any() else None
        exposures = _exposures(self.demands, lead_times, problem.review_period, in_units, progress)
        kind = ExactCells if problem.costing == "exact" else ClassicCells
        kind = PeriodicCells if problem.review_period else kind
        columns = np.vstack(
            [rate, exposures.lead.mean, exposures.lead.sd, numbers[:7, self.item_of]]
        )
        # Taking from an array in any other order would first copy all of it, for every batch.
        self.cells = kind(np.ascontiguousarray(columns), exposures, np.arange(len(rate)))

        spread = self.expected((exposures.cycle or exposures.lead).sd)
        economic = np.sqrt(2 * self.order_cost * self.annual_demand / self.holding_cost)
        self.typical = np.maximum(np.maximum(economic, spread / 2), 1e-6 * self.annual_demand)
        # Q must stay above 0, and exact costs are differences over Q, which need some room.
        smallest = 1e-7 * self.typical
        if kind is not ClassicCells:
            reach = self.expected(np.abs((exposures.cycle or exposures.lead).mean))
            room = np.where(economic > 0, np.minimum(1e-5 * reach, economic / 100), 1e-5 * reach)
            smallest = np.maximum(smallest, np.maximum(1e-4 * spread, room))
        self.step = np.where(pack_size > 0, pack_size, numbers[6])
        lowest = np.where(self.step > 0, self.step, np.where(min_order > 0, 0, smallest))
        self.has_minimum = (self.step > 0) | (min_order > 0) | (fixed > 0)
        lowest = self.round_up(np.maximum(lowest, min_order))
        self.lowest = np.where(fixed > 0, fixed, lowest) * self.active
        self.highest = np.where(self.active, np.where(fixed > 0, fixed, np.inf), 0)

        self._items = items
        self.limits = self._limits_of(problem)

    def _limits_of(self, problem: Problem) -> list[Limit]:
        limits = [] if problem.budget is None else [Limit("budget", self.unit_cost, problem.budget)]
        for name, capacity in problem.resources.items():
            use = np.array([item.uses.get(name, 0) for item in self._items], dtype=float)
            limits.append(Limit(name, use, capacity))
        return limits

    def under_limits_of(self, problem: Problem) -> ProblemArrays:
        """A copy for a problem that differs only in its limits."""
        arrays = copy.copy(self)
        arrays.limits = self._limits_of(problem)
        return arrays

    def expected(self, by_cell: Floats) -> Floats:
        """Each item's probability-weighted mean of a value by cell."""
        return np.add.reduceat(self.probability * by_cell, self.first_cell)

    def cells_of(self, items: Indices) -> tuple[Indices, Indices]:
        """The cells of ``items``, which may repeat, and each cell's position in ``items``."""
        if len(self.item_of) == len(self.first_cell):
            return items, np.arange(len(items))
        counts = self.cell_count[items]
        owner = np.repeat(np.arange(len(items)), counts)
        offset = self.first_cell[items] - (np.cumsum(counts) - counts)
        return np.arange(len(owner)) + offset[owner], owner

    def round_up(self, quantity: Floats, items: Any = slice(None)) -> Floats:
        """The least multiple of each item's step that is at least ``quantity``."""
        step = self.step[items]
        packs = quantity / np.where(step > 0, step, 1)
        return np.where(step > 0, np.ceil(packs * (1 - 1e-13)) * step, quantity)

    def round_down(self, quantity: Floats, items: Any = slice(None)) -> Floats:
        """The greatest multiple of each item's step that is at most ``quantity``."""
        step = self.step[items]
        packs = quantity / np.where(step > 0, step, 1)
        return np.where(step > 0, np.floor(packs * (1 + 1e-13)) * step, quantity)

    @cached_property
    def scenario_names(self) -> list[Any]:
        """By cell."""
        return [
            name
            for item in self._items
            for name in (
                item.demand.names if isinstance(item.demand, Scenarios) else (SINGLE_SCENARIO,)
            )
        ]

    def require_feasible(self) -> None:
        """Raise `InfeasibleError` if even the smallest lots break a limit."""
        faults = []
        for limit in self.limits:
            needed = float(limit.use @ self.lowest)
            if needed > limit.capacity * (1 + 1e-12):
                enough = math.ceil(needed * 100 * (1 - 1e-13)) / 100
                what = "budget" if limit.name == "budget" else f"limit on {limit.name}"
                worst = self._items[int(np.argmax(limit.use * self.lowest))].name
                faults.append(
                    f"The {what} of {limit.capacity:,.10g} is below the minimum orders. "
                    f"A {what} of {enough:,.2f} would do; or lower the minimum orders and pack "
                    f"sizes ({worst} takes the most)."
                )
        if faults:
            raise InfeasibleError(" ".join(faults))


def _numbers_of(item: Item) -> tuple[float, ...]:
    return (
        item.holding_cost,
        item.order_cost,
        item.shortage_cost or 0,
        item.backorder_cost or 0,
        item.fill_rate or 0,
        item.cycle_service or 0,
        item.whole_units,
        item.unit_cost or 0,
        item.pack_size or 0,
        item.min_order or 0,
        item.order_quantity or 0,
        -1 if item.annual_demand is None else item.annual_demand,
    )


def _cells_of(items: Sequence[Item]) -> tuple[Indices, Floats, list[DemandModel], list[Law]]:
    counts, probabilities, lead_times = [], [], []
    demands: list[DemandModel] = []
    for item in items:
        if isinstance(tree := item.demand, Scenarios):
            counts.append(len(tree))
            probabilities += tree.probabilities.tolist()
            demands += tree.demands
            lead_times += [item.lead_time] * len(tree)
        else:
            counts.append(1)
            probabilities.append(1.0)
            demands.append(item.lead_time_demand if tree is None else tree)
            lead_times.append(_ONE_PERIOD if tree is None else item.lead_time)
    return np.array(counts), np.array(probabilities), demands, lead_times


def _exposures(
    demands: list[DemandModel],
    lead_times: list[Law],
    review_period: int | None,
    in_units: list[bool] | None,
    progress: Callable[[str, int, int], None] | None,
) -> Exposures:
    def stack(stage: str, change: Callable[[Law], Law] | None = None) -> LawStack:
        spans = lead_times
        if change is not None:
            changed = {lead_time: change(lead_time) for lead_time in set(lead_times)}
            spans = [changed[lead_time] for lead_time in lead_times]
        report = None if progress is None else lambda done: progress(stage, done, len(spans))
        return LawStack.over(demands, spans, report, in_units)

    lead = stack("Lead-time demand")
    if review_period is None:
        return Exposures(lead)
    stage, review_span = "Demand between reviews", Constant(review_period)
    cycle = stack(stage, lambda lead_time: lengthened(lead_time, review_period))
    whole = all(lead_time.is_whole for lead_time in lead_times)

    def period_end(periods: int) -> LawStack:
        # An order that arrives within a period is in that period's closing stock.
        if whole and periods == review_period:
            return cycle
        return stack(stage, lambda lead_time: lengthened(whole_part(lead_time), periods))

    ends = tuple(period_end(periods) for periods in range(1, review_period + 1))
    return Exposures(lead, cycle, stack(stage, lambda _: review_span), ends)
