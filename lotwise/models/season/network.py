"""The warehouse and its retailers, period by period."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.models.season.allocation import allocate, options_up_to
from lotwise.models.season.learning import Group
from lotwise.models.season.policy import Situation
from lotwise.models.season.terms import Season

Progress: TypeAlias = Callable[[str, int, int], None]

# Worths of a warehouse unit that are tried, as shares of the margin on a sale.
_CHARGES = np.array([0, 0.15, 0.35, 0.55, 0.7, 0.82, 0.91, 0.97])


class Shelves:
    """Stock at the retailers and on the road to them."""

    def __init__(self, season: Season, retailers: int) -> None:
        self._season = season
        self._elapsed = 0
        self.on_hand = np.zeros(retailers)
        self._due: dict[int, Floats] = {}

    @property
    def in_transit(self) -> Floats:
        return sum(self._due.values(), np.zeros_like(self.on_hand))

    def run_period(self, shipments: Floats, demand: Floats) -> Floats:
        """Send ``shipments``, receive what is due and serve ``demand``; returns the units sold."""
        self._due[self._elapsed + self._season.delay(self._elapsed)] = shipments
        available = self.on_hand + self._due.pop(self._elapsed, 0)
        sold = np.minimum(available, demand)
        left = available - sold
        self.on_hand = np.where(left > 1e-12 * available, left, 0)
        self._elapsed += 1
        return sold


def estimate_demand(groups: list[Group], before: Floats, sold: Floats, sold_out: Floats) -> Floats:
    """One period's demand: its sales, or more where it sold out. ``before`` is earlier demand."""
    estimate = sold.copy()
    for group in groups:
        if (rows := group.retailers[sold_out[group.retailers] > 0]).size:
            then = Situation(before[:, rows], np.zeros(len(rows)))
            estimate[rows] = group.policy.demand_if_sold_out(then, sold[rows])
    return estimate


def decide(
    season: Season,
    groups: list[Group],
    now: Situation,
    warehouse: float | None,
    progress: Progress | None = None,
) -> Floats:
    """What to ship to each retailer, with no more in all than the ``warehouse`` holds."""
    wanted = np.zeros_like(now.position)
    if warehouse is not None:
        if warehouse < (1 if season.whole_units else np.finfo(float).tiny):
            return wanted
        charge = _worth_of_a_unit(season, groups, now, warehouse)
        groups = [Group(group.retailers, group.policy.charged(charge)) for group in groups]
    for done, group in enumerate(groups, start=1):
        wanted[group.retailers] = group.policy.quantities(now.of(group.retailers))
        if progress:
            progress("Planning the retailers", done, len(groups))
    if warehouse is None or wanted.sum() <= warehouse:
        return wanted
    options = options_up_to(np.minimum(wanted, warehouse), whole=season.whole_units)
    choices = allocate(options, gains(groups, now, options), warehouse)
    return options[np.arange(len(wanted)), choices]


def gains(groups: list[Group], now: Situation, quantities: Floats) -> Floats:
    """The expected profit of each quantity over shipping nothing; one row a retailer."""
    values = np.zeros_like(quantities)
    for group in groups:
        rows = group.retailers
        values[rows] = group.policy.gains(now.of(rows), quantities[rows])
    return values


def _worth_of_a_unit(season: Season, groups: list[Group], now: Situation, stock: float) -> float:
    """The highest charge a unit at which the retailers are still expected to draw all ``stock``.

    Their cost rises with the charge by the number of units they draw. Planning under this charge
    holds units back for the retailers that turn out to need them.
    """

    def cost(charge: float) -> float:
        costs = [g.policy.charged(charge).cost_to_go(now.of(g.retailers)) for g in groups]
        return sum(float(part.sum()) for part in costs if part is not None)

    charges = _CHARGES * season.understock_cost
    worth, before = 0.0, cost(0.0)
    for lower, higher in pairwise(charges):
        after = cost(higher)
        if (after - before) / (higher - lower) < stock:
            break
        worth, before = lower, after
    return worth
