"""The items of a problem as the simulator sees them. No cost formula is involved."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lotwise.distributions.base import DemandModel, Floats, Indices, Law, finite_number
from lotwise.distributions.piecewise import Constant
from lotwise.errors import InputError
from lotwise.evaluation.matching import Policy
from lotwise.models.futures import shared_name_clash
from lotwise.models.item import Item
from lotwise.models.problem import Problem
from lotwise.scenarios.tree import Scenarios

#: With so many steps in a lead time, even flow within steps leaves out 1% of its variance.
STEPS_A_LEAD_TIME = 32
MOST_STEPS = 64
_MOST_UNITS = 128
_LONGEST_CONVEYOR = 64


@dataclass(frozen=True, eq=False)
class Product:
    """An item with its policy. ``scenario`` holds, by replication, a position in ``demands``."""

    position: int
    item: Item
    demands: tuple[DemandModel, ...]
    lead_time: Law
    periods_per_year: float
    order_quantity: float
    reorder_points: Floats
    probabilities: Floats
    scenario: NDArray[np.uint16]
    starting_stock: float | None

    def scenarios_in(self, replications: range) -> Indices:
        return self.scenario[replications.start : replications.stop].astype(np.intp)

    @property
    def has_demand(self) -> bool:
        return any(demand.rate > 0 for demand in self.demands)

    @property
    def horizon(self) -> float:
        """The periods that a forecast of demand was made for; inf if there is none."""
        return min(getattr(demand, "horizon", None) or math.inf for demand in self.demands)

    @property
    def whole_lead_time(self) -> int | None:
        """The lead time, if it is fixed, whole and short enough for a `Conveyor`."""
        law = self.lead_time
        fits = law.sd == 0 and law.is_whole and law.mean <= _LONGEST_CONVEYOR
        return int(law.mean) if fits else None

    @property
    def counts_units(self) -> bool:
        """Whether demand is whole units, few enough to follow one by one."""
        laws = [demand.law for demand in self.demands]
        return (
            all(law.is_whole for law in laws)
            and (self.item.whole_units or any(law.sd > 0 for law in laws))
            and self.most_units <= _MOST_UNITS
        )

    @property
    def overshoots(self) -> bool:
        """Whether demand varies otherwise than by single units."""
        return any(
            demand.sd**2 > demand.mean * demand.law.is_whole * (1 + 1e-9) for demand in self.demands
        )

    @property
    def lumps(self) -> Floats:
        """By scenario, about the units that one rare shortage misses."""
        mean, sd = np.transpose([(demand.mean, demand.sd) for demand in self.demands])
        lump = np.maximum(sd, sd**2 / np.where(mean > 0, mean, np.inf))
        return np.hypot(lump, mean * self.lead_time.sd) * self.has_demand

    @property
    def wastes_a_fraction(self) -> bool:
        """Whether stock stays whole, so that the fraction in r changes nothing."""
        whole = all(demand.law.is_whole and demand.sd > 0 for demand in self.demands)
        return whole and self.order_quantity.is_integer() and bool((self.reorder_points % 1).any())

    @property
    def most_units(self) -> int:
        """A power of two that a period's demand seldom passes."""
        return _power_of_two(max(demand.mean + 3 * demand.sd for demand in self.demands))

    @property
    def steps_needed(self) -> int:
        """Steps a period that are short beside both the lead time and the order cycle."""
        if not (self.has_demand and self.order_quantity):
            return 1
        varies = any(demand.sd > 0 for demand in self.demands)
        by_lead = STEPS_A_LEAD_TIME / self.lead_time.mean if self.lead_time.mean and varies else 1
        by_cycle = 4 * max(demand.rate for demand in self.demands) / self.order_quantity
        return _power_of_two(max(by_lead, by_cycle))


def products_of(
    problem: Problem, policy: Policy, starting_stock: Any, replications: int, seed: int
) -> list[Product]:
    if clash := shared_name_clash(problem):
        raise InputError(f"{clash} Give them the same scenarios, or give these other names.")
    stocks = _starting_stocks(problem, starting_stock)
    rng, shared = np.random.default_rng(seed), dict[Any, Any]()
    only, first_cell, products = np.zeros(replications, dtype=np.uint16), 0, []
    for position, item in enumerate(problem.items):
        demands, lead_time, periods_per_year = _by_period(item, problem.periods_per_year)
        chances, scenario = np.ones(1), only
        if len(demands) > 1:
            chances = item.demand.probabilities
            scenario = _scenarios(item.demand, replications, rng, shared)
        points = policy.reorder_point[first_cell : first_cell + len(demands)]
        first_cell += len(demands)
        lot = float(policy.order_quantity[position])
        given = (demands, lead_time, periods_per_year, lot, points, chances, scenario)
        products.append(Product(position, item, *given, stocks[position]))
    return products


def _by_period(item: Item, periods_per_year: Any) -> tuple[tuple[DemandModel, ...], Law, float]:
    if item.demand is not None:
        demands = item.demand.demands if isinstance(item.demand, Scenarios) else (item.demand,)
        return demands, item.lead_time, periods_per_year
    # An item given by its lead-time demand has no periods, so its lead time stands for one.
    law, annual = item.lead_time_demand, item.annual_demand
    if law.mean > 0 and annual:
        return (law,), Constant(1), annual / law.mean
    return (Constant(annual or 0),), Constant(0), 1.0


def _scenarios(
    tree: Scenarios, replications: int, rng: np.random.Generator, shared: dict[Any, Any]
) -> Any:
    """Each replication's scenario, in random order: by probability, but several of a rare one."""
    key = frozenset(tree.names)
    if tree.shared and key in shared:
        names, drawn = shared[key]
        place = {name: position for position, name in enumerate(tree.names)}
        return np.array([place[name] for name in names], dtype=np.uint16)[drawn]
    least = max(2, replications // (3 * len(tree)))
    claims = np.cumsum(np.maximum(tree.probabilities * replications - least, 0) + 1e-9)
    ends = np.rint(claims / claims[-1] * (replications - least * len(tree))).astype(np.intp)
    drawn = rng.permutation(np.repeat(np.arange(len(tree)), least + np.diff(ends, prepend=0)))
    if tree.shared:
        shared[key] = tree.names, drawn
    return drawn.astype(np.uint16)


def _starting_stocks(problem: Problem, given: Any) -> list[float | None]:
    if given is None:
        return [None] * len(problem.items)
    if not isinstance(given, Mapping | pd.Series):
        return [finite_number("simulate", "starting_stock", given)] * len(problem.items)
    stocks, faults = list[float | None](), []
    for item in problem.items:
        try:
            stocks.append(finite_number(str(item.name), "starting_stock", given.get(item.name)))
        except InputError as error:
            faults += error.problems
    if faults:
        raise InputError(faults)
    return stocks


def _power_of_two(at_least: float) -> int:
    return 1 << math.ceil(math.log2(max(at_least, 1)))
