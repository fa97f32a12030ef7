"""The heuristic of Rodríguez and Vidal (2009), section 2.3."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from lotwise.distributions import Normal, Triangular
from lotwise.distributions.base import Floats, Law
from lotwise.models.season.forecast import Outlook, SeasonForecast
from lotwise.models.season.newsvendor import newsvendor_quantity
from lotwise.models.season.policy import OneShipment, Policy, Situation, last_shipment_gains
from lotwise.models.season.terms import Season

#: The paper's ratio of first to single shipment, from which one shipment is better than many.
THRESHOLD = 0.87
# A lot this close to the rest of the season's need is raised to it.
_LOT_TOLERANCE = 1.1
# Stands for the triangle's low end in a law that has none.
_PESSIMISTIC = 0.001
_STANDARD = Normal(mean=0, sd=1)


def pessimistic_demand(demand: Law) -> float:
    """The paper's a: a triangle's low end, or a low quantile of another law."""
    return max(demand.low if isinstance(demand, Triangular) else demand.ppf(_PESSIMISTIC), 0.0)


def first_shipment(season: Season, demand: Law) -> float:
    """Q₀ = a + √(2 × shipment_cost × Q* / overstock_cost): equation 14."""
    lot = _economic_lot(season, newsvendor_quantity(season, demand))
    return float(season.shippable(pessimistic_demand(demand) + lot))


def prefers_one_shipment(season: Season, demand: Law, threshold: float, periods: int) -> bool:
    """Whether no second can arrive, the least demand cannot pay (5) or Q₀ / Q* is high (15)."""
    if not season.can_ship(season.review_period, periods):
        return True
    if pessimistic_demand(demand) * season.understock_cost < season.shipment_cost:
        return True
    return first_shipment(season, demand) >= threshold * newsvendor_quantity(season, demand)


@dataclass(frozen=True)
class ManyShipments(Policy):
    """Open with Q₀, then ship an economic lot whenever stock will not last until the next."""

    season: Season
    demand: Law
    forecast: SeasonForecast

    def quantities(self, now: Situation) -> Floats:
        if not now.elapsed:
            return self._opening().quantities(now)
        season, periods = self.season, self.forecast.periods
        soon = self.forecast.outlook(now.demand, season.review_period + season.lead_time)
        under, holding = season.understock_cost, self.holding_cost(now.elapsed)
        needed = _cover(soon, under / (under + holding)) - now.position  # Q_A
        if not (needed > 0).any():
            return np.zeros_like(needed)
        rest = self.forecast.outlook(now.demand, periods)
        lot = _economic_lot(season, now.so_far + rest.mean)  # Q_B
        most = _cover(rest, season.critical_ratio) - now.position  # Q_C

        is_last = (_LOT_TOLERANCE * lot > most) | (needed >= most)
        quantity = season.shippable(np.where(is_last, most, np.maximum(needed, lot)))
        pays = self.gains(now, quantity[:, None])[:, 0] > 0
        return np.where((needed > 0) & (pays | ~is_last), quantity, 0.0)

    def holding_cost(self, elapsed: int) -> float:
        """Equation 9: the cost of a return, spread over "the rest of the sales season"."""
        return self.season.overstock_cost / (self.forecast.periods - elapsed)

    def gains(self, now: Situation, quantities: Floats) -> Floats:
        """Equation 12 with the shipment, less the same without it."""
        if not now.elapsed:
            return self._opening().gains(now, quantities)
        rest = self.forecast.outlook(now.demand, self.forecast.periods)
        spare = (now.position - rest.mean)[:, None]
        sold_more = _normal_loss(spare, rest.sd) - _normal_loss(spare + quantities, rest.sd)
        return last_shipment_gains(self.season, sold_more, quantities)

    def demand_if_sold_out(self, before: Situation, sold: Floats) -> Floats:
        if not before.elapsed:
            return sold
        ahead = self.forecast.outlook(before.demand, 1)
        if ahead.sd == 0:
            return np.maximum(ahead.mean, sold)
        # The mean of a normal law above a point, in a form that holds far into the tail.
        hazard = math.sqrt(2 / math.pi) / special.erfcx((sold - ahead.mean) / ahead.sd / 2**0.5)
        return np.maximum(ahead.mean + ahead.sd * hazard, sold)

    def _opening(self) -> OneShipment:
        return OneShipment(self.season, self.demand, first_shipment(self.season, self.demand))


def _economic_lot(season: Season, season_demand: Floats | float) -> Floats:
    return np.sqrt(2 * season.shipment_cost * season_demand / season.overstock_cost)


def _cover(outlook: Outlook, chance: float) -> Floats:
    return outlook.mean + special.ndtri(chance) * outlook.sd


def _normal_loss(above_mean: Floats, sd: float) -> Floats:
    return sd * _STANDARD.loss(above_mean / sd) if sd > 0 else np.maximum(-above_mean, 0)
