"""What every shipping policy offers, and the policy of one fixed shipment."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats, Indices, Law
from lotwise.models.season.terms import Season


@dataclass(frozen=True)
class Situation:
    """What is known about some retailers between two periods.

    Attributes
    ----------
    demand
        One row a past period, one column a retailer; an estimate where the period sold out.
    position
        Stock on the shelf and on the road.
    """

    demand: Floats
    position: Floats

    @property
    def elapsed(self) -> int:
        return len(self.demand)

    @property
    def so_far(self) -> Floats:
        return self.demand.sum(axis=0)

    def of(self, retailers: Indices) -> Situation:
        return Situation(self.demand[:, retailers], self.position[retailers])


class Policy(ABC):
    """Decides for many retailers at once, from their own past alone."""

    season: Season

    @abstractmethod
    def quantities(self, now: Situation) -> Floats:
        """What to ship to each retailer if the warehouse has enough."""

    @abstractmethod
    def gains(self, now: Situation, quantities: Floats) -> Floats:
        """The expected profit of each quantity over shipping nothing; one row a retailer."""

    def demand_if_sold_out(self, before: Situation, sold: Floats) -> Floats:
        """Expected demand in the period after ``before``, given that it was at least ``sold``."""
        return sold

    def charged(self, unit_charge: float) -> Policy:
        """This policy when a unit kept in the warehouse is worth ``unit_charge``."""
        return self

    def cost_to_go(self, now: Situation) -> Floats | None:
        """Each retailer's expected cost from now on, if the policy looks that far."""
        return None


def last_shipment_gains(season: Season, sold_more: Floats, quantities: Floats) -> Floats:
    """The profit of shipments that raise expected sales by ``sold_more`` and are not followed."""
    return (
        (season.price - season.salvage) * sold_more
        - season.overstock_cost * quantities
        - season.shipment_cost * (quantities > 0)
    )


@dataclass(frozen=True)
class OneShipment(Policy):
    """Fill each retailer to ``quantity`` before the season, and never ship again."""

    season: Season
    demand: Law
    quantity: float
    must_pay: bool = False

    def quantities(self, now: Situation) -> Floats:
        if now.elapsed:
            return np.zeros_like(now.position)
        wanted = self.season.shippable(self.quantity - now.position)
        if self.must_pay:
            return np.where(self.gains(now, wanted[:, None])[:, 0] > 0, wanted, 0.0)
        return wanted

    def gains(self, now: Situation, quantities: Floats) -> Floats:
        position = now.position[:, None]
        sold_more = self.demand.loss(position) - self.demand.loss(position + quantities)
        return last_shipment_gains(self.season, sold_more, quantities)
