"""One shipment each of many products, under one budget."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats, Law, finite_number
from lotwise.errors import InputError
from lotwise.models.season.allocation import allocate, options_up_to, rationing_price
from lotwise.models.season.newsvendor import evaluate_shipment, season_law, single_shipment
from lotwise.models.season.policy import last_shipment_gains
from lotwise.models.season.terms import Season

_OFFSETS = np.arange(-32, 33)


@dataclass(frozen=True, eq=False)
class BudgetedShipments:
    """Single shipments under a budget.

    Attributes
    ----------
    products : DataFrame
        By product: the fields of `Shipment`, and ``spend``.
    expected_profit, upper_bound : float
        The total, and a total that no plan within the budget can beat.
    budget_used, shadow_price : float
        The spend, and the expected profit that one more unit of budget would bring.
    """

    products: pd.DataFrame
    expected_profit: float
    upper_bound: float
    budget_used: float
    shadow_price: float


def single_shipments(
    products: Mapping[str, tuple[Season, Any]], *, budget: float
) -> BudgetedShipments:
    """The single shipments of most expected profit whose ``cost × quantity`` fits a budget.

    A product that cannot earn its fixed shipment cost from its share of the budget is given 0.

    Parameters
    ----------
    products
        For each name, the product's `Season` and the law of its whole season's demand.

    Examples
    --------
    >>> atlas, primer = Season(price=45, cost=20), Season(price=12, cost=10)
    >>> plan = single_shipments({"atlas": (atlas, 100), "primer": (primer, 300)}, budget=3000)
    >>> plan.products["quantity"].to_dict()
    {'atlas': 100.0, 'primer': 100.0}
    """
    budget = finite_number("single_shipments", "budget", budget, least=0)
    pairs = _checked(products)
    costs = np.array([[season.cost] for season, _ in pairs])
    wanted = np.array([single_shipment(*pair).quantity for pair in pairs])
    # Priced on all that each product wants, or one that takes the whole budget would seem sated.
    options = _options(pairs, wanted)
    price = rationing_price(costs * options, _profits(pairs, options), budget)

    most = np.divide(budget, costs[:, 0], out=wanted.copy(), where=costs[:, 0] * wanted > budget)
    options = _options(pairs, most)
    coarse = allocate(costs * options, _profits(pairs, options), budget)

    # A second pass in finer steps about the first one's answer.
    rows = np.arange(len(pairs))
    chosen, most = options[rows, coarse], options[:, -1]
    closer = [
        _around(season, q, top) for (season, _), q, top in zip(pairs, chosen, most, strict=True)
    ]
    options = np.array(closer)
    quantities = options[rows, allocate(costs * options, _profits(pairs, options), budget)]

    shipments = [evaluate_shipment(*pair, q) for pair, q in zip(pairs, quantities, strict=True)]
    table = pd.DataFrame(map(asdict, shipments), index=pd.Index(list(products), name="product"))
    table["spend"] = costs[:, 0] * quantities
    profit = float(table["expected_profit"].sum())
    bound = price * budget + sum(_priced_profit(*pair, price) for pair in pairs)
    return BudgetedShipments(table, profit, max(bound, profit), float(table["spend"].sum()), price)


def _checked(products: Mapping[str, tuple[Season, Any]]) -> list[tuple[Season, Law]]:
    if not isinstance(products, Mapping) or not products:
        raise InputError("Give at least one product, as {name: (lw.Season(...), demand)}.")
    pairs, problems = [], []
    for name, entry in products.items():
        match entry:
            case (Season() as season, demand):
                try:
                    pairs.append((season, season_law(demand)))
                except InputError as error:
                    problems.append(f"Product {name!r}: {error}")
            case _:
                problems.append(f"Product {name!r}: give a pair (lw.Season(...), demand).")
    if problems:
        raise InputError(problems)
    return pairs


def _options(pairs: list[tuple[Season, Law]], most: Floats) -> Floats:
    options = options_up_to(most, whole=False)
    return np.where(
        [[season.whole_units] for season, _ in pairs], np.floor(options + 1e-9), options
    )


def _around(season: Season, quantity: float, most: float) -> Floats:
    step = most / 2000
    near = quantity + _OFFSETS * (np.ceil(step) if season.whole_units else step)
    return np.append(0, np.clip(near, 0, most))


def _profits(pairs: list[tuple[Season, Law]], options: Floats) -> Floats:
    return np.array([_profit(*pair, row) for pair, row in zip(pairs, options, strict=True)])


def _profit(season: Season, law: Law, quantities: Floats) -> Floats:
    return last_shipment_gains(season, law.loss(0) - law.loss(quantities), quantities)


def _priced_profit(season: Season, law: Law, price: float) -> float:
    """The most that any quantity earns if each unit of budget is charged ``price``."""
    ratio = season.critical_ratio - price * season.cost / (season.price - season.salvage)
    quantity = np.array([max(law.ppf(ratio), 0.0) if ratio > 0 else 0.0])
    return max(float((_profit(season, law, quantity) - price * season.cost * quantity)[0]), 0.0)
