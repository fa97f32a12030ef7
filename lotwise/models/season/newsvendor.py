"""One shipment before the season: the newsvendor problem."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from lotwise.distributions import as_law
from lotwise.distributions.base import Law, finite_number
from lotwise.errors import InputError
from lotwise.models.season.terms import Season


@dataclass(frozen=True)
class Shipment:
    """A single shipment and what to expect of it: units, and money for profit and cost.

    ``expected_cost`` counts returns, shortages and the shipment. It and ``expected_profit`` sum
    to the margin on mean demand.
    """

    quantity: float
    expected_profit: float
    expected_cost: float
    expected_returns: float
    expected_shortages: float

    @property
    def pays(self) -> bool:
        """Whether it earns more than shipping nothing (Rodríguez and Vidal, equation 4)."""
        return self.quantity > 0 and self.expected_profit > 0


def single_shipment(season: Season, demand: Any) -> Shipment:
    """The best single shipment, which is of 0 units if none pays its fixed cost.

    The quantity is the demand's quantile at ``(price − cost) / (price − salvage)``, to the
    nearest unit if the season has whole units. For a `Triangular` law the results are exactly the
    closed forms of Rodríguez and Vidal (2009), equations 2 and 3 and appendix B.

    Parameters
    ----------
    demand
        The law of one retailer's demand over the whole season.

    Examples
    --------
    >>> from lotwise.distributions import Triangular
    >>> season = Season(price=45, cost=20, salvage=10, shipment_cost=20)
    >>> best = single_shipment(season, Triangular(low=143, mode=189, high=311))
    >>> best.quantity, round(best.expected_profit), best.pays
    (234.0, 4882, True)
    """
    law = season_law(demand)
    best = evaluate_shipment(season, law, newsvendor_quantity(season, law))
    return best if best.pays else evaluate_shipment(season, law, 0)


def evaluate_shipment(season: Season, demand: Any, quantity: float) -> Shipment:
    """What to expect of one shipment of ``quantity`` units against the season's ``demand``.

    Any probability that the law puts below zero counts as no demand.
    """
    law = season_law(demand)
    quantity = finite_number("Shipment", "quantity", quantity, least=0)
    mean, shortages = law.loss(0), law.loss(quantity)
    returns = max(quantity - mean + shortages, 0.0)
    cost = season.total_cost(returns=returns, shortages=shortages, shipments=quantity > 0)
    return Shipment(quantity, season.understock_cost * mean - cost, cost, returns, shortages)


def newsvendor_quantity(season: Season, demand: Law) -> float:
    """The critical quantile of demand, whether or not shipping it pays."""
    return float(season.shippable(demand.ppf(season.critical_ratio)))


def season_law(demand: Any) -> Law:
    """``demand`` as a law whose mean is not negative."""
    law = as_law(demand)
    if law.mean < 0:
        raise InputError(f"The season's demand cannot have a negative mean; got {law.mean:g}.")
    return law
