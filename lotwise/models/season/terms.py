"""The prices and delivery terms of one selling season."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lotwise.distributions.base import finite_number
from lotwise.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Season:
    """One product's selling season (Rodríguez and Vidal, 2009).

    A plan costs ``(cost − salvage) × returns + (price − cost) × shortages + shipment_cost ×
    shipments``. Demand that finds no stock is lost.

    Parameters
    ----------
    price, cost, salvage
        Per unit: what the customer pays, what it costs to put on the shelf, and what it brings
        back unsold (negative if disposal costs money). ``salvage < cost < price``.
    shipment_cost
        Per shipment to one retailer, whatever its size.
    lead_time
        Periods that a shipment travels. The opening shipment is sent ahead and is on the shelf
        for the first period.
    review_period
        Periods between chances to ship.
    periods
        The season's length. If given, past seasons of other lengths are stretched to it.
    whole_units
        Ship whole numbers only.

    Examples
    --------
    >>> round(Season(price=45, cost=20, salvage=10, shipment_cost=20).critical_ratio, 3)
    0.714
    """

    price: float
    cost: float
    salvage: float = 0.0
    shipment_cost: float = 0.0
    lead_time: int = 0
    review_period: int = 1
    periods: int | None = None
    whole_units: bool = True

    def __post_init__(self) -> None:
        amounts = {"price": -np.inf, "cost": 0, "salvage": -np.inf, "shipment_cost": 0}
        counts = {"lead_time": 0, "review_period": 1}
        if self.periods is not None:
            counts["periods"] = 1
        problems = []
        for name, least in (amounts | counts).items():
            try:
                value = finite_number("Season", name, getattr(self, name), least=least)
            except InputError as error:
                problems += error.problems
                continue
            if name in counts and not value.is_integer():
                problems.append(f"Season: {name} must be a whole number of periods; got {value:g}.")
            object.__setattr__(self, name, int(value) if name in counts else value)
        if problems := problems or self._impossible_prices():
            raise InputError(problems)

    def _impossible_prices(self) -> list[str]:
        problems = []
        if self.cost >= self.price:
            problems.append(
                f"Season: cost ({self.cost:g}) must be below price ({self.price:g}), "
                "or no sale earns anything."
            )
        if self.salvage >= self.cost:
            problems.append(
                f"Season: salvage ({self.salvage:g}) must be below cost ({self.cost:g}), or no "
                "shipment is too large. Deduct the cost of holding and returning a unit from it."
            )
        return problems

    @property
    def overstock_cost(self) -> float:
        """The loss on a unit returned unsold."""
        return self.cost - self.salvage

    @property
    def understock_cost(self) -> float:
        """The margin lost on a unit of unmet demand."""
        return self.price - self.cost

    @property
    def critical_ratio(self) -> float:
        """The chance of meeting all demand that the best single shipment has."""
        return self.understock_cost / (self.price - self.salvage)

    def total_cost(self, *, returns: Any, shortages: Any, shipments: Any) -> Any:
        """The cost of so many units returned, units short and shipments sent."""
        return (
            self.overstock_cost * returns
            + self.understock_cost * shortages
            + self.shipment_cost * shipments
        )

    def delay(self, elapsed: int) -> int:
        """Periods on the road for a shipment sent after ``elapsed`` periods of the season."""
        return self.lead_time if elapsed else 0

    def can_ship(self, elapsed: int, periods: int) -> bool:
        """Whether there is a review after ``elapsed`` periods whose shipment arrives in time."""
        return elapsed % self.review_period == 0 and elapsed + self.delay(elapsed) < periods

    def shippable(self, quantity: ArrayLike) -> Any:
        """The nearest quantity that can be shipped."""
        units = np.maximum(np.asarray(quantity, dtype=float), 0)
        return np.floor(units + 0.5) if self.whole_units else units
