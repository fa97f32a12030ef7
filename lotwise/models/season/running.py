"""What to ship now, in a season under way."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats, finite_number
from lotwise.errors import InputError
from lotwise.models.season.heuristic import THRESHOLD
from lotwise.models.season.inputs import by_name, per_retailer, read_complete
from lotwise.models.season.learning import Knowledge
from lotwise.models.season.network import Progress, Shelves, decide, estimate_demand, gains
from lotwise.models.season.policy import Situation
from lotwise.models.season.terms import Season
from lotwise.models.season.transitions import remaining
from lotwise.tables.wording import amount, count, quote


@dataclass(frozen=True, eq=False)
class ShippingAdvice:
    """What to send before the next period.

    Attributes
    ----------
    retailers : DataFrame
        By retailer: ``sold`` so far, ``demand`` so far with an estimate of the sales lost,
        ``stock``, ``in_transit``, the units to ``ship``, and the ``expected_gain`` of that
        shipment over none.
    period : int
        The next period, counted from 1.
    warehouse_left : float or None
        After these shipments; None if the warehouse has no limit.
    """

    retailers: pd.DataFrame
    policy: str
    period: int
    warehouse_left: float | None
    notes: tuple[str, ...] = ()

    @property
    def shipments(self) -> pd.Series:
        """The units to ship to each retailer."""
        return self.retailers["ship"]


@dataclass(frozen=True)
class _Stocktake:
    on_hand: Floats
    in_transit: Floats
    sold_out: Floats


def ship_now(
    season: Season,
    sales: Any,
    policy: str = "dynamic",
    past: Any = None,
    *,
    stock: Any = None,
    in_transit: Any = None,
    sold_out: Any = None,
    shipments: Any = None,
    warehouse: float | None = None,
    demand: Any = None,
    forecast: Any = None,
    threshold: float = THRESHOLD,
    markup: float = 1.25,
    expected_sales: float | None = None,
    progress: Progress | None = None,
) -> ShippingAdvice:
    """What to ship to each retailer now, from its sales so far and its stock.

    Give either ``stock`` or ``shipments``. Parameters not listed here are `replay_season`'s.

    Parameters
    ----------
    sales
        A table or a path: one row for each period so far, one column a retailer. None before the
        season; the names in ``stock`` are then the retailers.
    stock, in_transit
        Units on the shelf and on the road: a mapping by retailer, or one number for all.
    sold_out
        A table like ``sales``, true where a period ended with an empty shelf. Demand there was at
        least the sales. By default, wherever ``stock`` is 0, the last period with a sale and
        those after it.
    shipments
        A table like ``sales`` of the units sent before each period. The stock, the units in
        transit and the sold-out periods all follow from it.
    warehouse
        Units left for the rest of the season. They go where they earn most.

    Examples
    --------
    >>> season = Season(price=45, cost=20, salvage=10, shipment_cost=20)
    >>> past = pd.DataFrame({name: [30, 50, 10] for name in "abc"})
    >>> sales = pd.DataFrame({"north": [30], "south": [30]})
    >>> ship_now(season, sales, past=past, stock={"north": 15, "south": 60}).shipments.to_dict()
    {'north': 45.0, 'south': 0.0}
    """
    notes: list[str] = []
    if sales is None:
        table = _before_the_season(stock)
    else:
        table = read_complete(sales, "sales", notes, so_far=True)
    retailers, sold, elapsed = list(table.columns), table.to_numpy(dtype=float), len(table)
    if not retailers:
        raise InputError("There are no retailers: give sales one column for each.")
    if warehouse is not None:
        warehouse = finite_number("Season", "warehouse", warehouse, least=0)
    knowledge = Knowledge(
        season,
        retailers,
        replayed=None,
        past=past,
        demand=demand,
        forecast=forecast,
        threshold=threshold,
        markup=markup,
        expected_sales=expected_sales,
    )
    groups = knowledge.groups(season, policy)
    periods = knowledge.periods or elapsed + 1
    if elapsed >= periods:
        raise InputError(
            f"The season is over: sales has {count(elapsed, 'period')} and the season {periods}. "
            "Replay it instead, or give the season's periods (--periods) if it runs longer."
        )
    if shipments is None:
        shelves = _as_counted(table, stock, in_transit, sold_out)
    elif stock is None and in_transit is None and sold_out is None:
        shelves = _from_shipments(season, table, shipments)
    else:
        raise InputError("Stock, in_transit and sold_out follow from shipments; give only one.")

    known = np.zeros_like(sold)
    for period in range(elapsed):
        emptied = shelves.sold_out[period]
        known[period] = estimate_demand(groups, known[:period], sold[period], emptied)
    now = Situation(known, shelves.on_hand + shelves.in_transit)
    ship = gain = np.zeros_like(now.position)
    if season.can_ship(elapsed, periods):
        ship = decide(season, groups, now, warehouse, progress)
        gain = gains(groups, now, ship[:, None])[:, 0]
    elif elapsed % season.review_period:
        notes.append(f"No review is due for {count(-elapsed % season.review_period, 'period')}.")
    else:
        notes.append("A shipment sent now would arrive after the season.")

    columns = {
        "sold": sold.sum(axis=0),
        "demand": now.so_far,
        "stock": shelves.on_hand,
        "in_transit": shelves.in_transit,
        "ship": ship,
        "expected_gain": gain,
    }
    return ShippingAdvice(
        pd.DataFrame(columns, index=pd.Index(retailers, name="retailer")),
        policy,
        period=elapsed + 1,
        warehouse_left=None if warehouse is None else max(warehouse - float(ship.sum()), 0.0),
        notes=(*notes, *knowledge.notes_on(policy)),
    )


def _before_the_season(stock: Any) -> pd.DataFrame:
    if not isinstance(stock, Mapping | pd.Series):
        raise InputError("With no sales yet, name the retailers in stock, as in {'north': 0}.")
    return pd.DataFrame(columns=list(stock.keys()), dtype=float)


def _as_counted(sales: pd.DataFrame, stock: Any, in_transit: Any, sold_out: Any) -> _Stocktake:
    if stock is None and len(sales):
        raise InputError("Give each retailer's stock, or the shipments so far.")
    on_hand = per_retailer(0 if stock is None else stock, "stock", list(sales))
    on_road = per_retailer(0 if in_transit is None else in_transit, "in_transit", list(sales))
    if sold_out is not None:
        return _Stocktake(on_hand, on_road, _like(sales, sold_out, "sold_out"))
    # A shelf that is empty now has been empty ever since its last sale.
    sold = sales.to_numpy(dtype=float)
    sales_later = remaining((sold > 0) * 1.0) - (sold > 0)
    return _Stocktake(on_hand, on_road, (sales_later == 0) * (on_hand == 0) * 1.0)


def _from_shipments(season: Season, sales: pd.DataFrame, shipments: Any) -> _Stocktake:
    sent, claimed = _like(sales, shipments, "shipments"), sales.to_numpy(dtype=float)
    shelves, emptied, problems = Shelves(season, sales.shape[1]), np.zeros(sales.shape), []
    for period, label in enumerate(sales.index):
        sold = shelves.run_period(sent[period], claimed[period])
        emptied[period] = shelves.on_hand == 0
        problems += [
            f"{quote(sales.columns[column])} sold {amount(claimed[period, column])} in period "
            f"{label} with {amount(sold[column])} in stock. Check its shipments and the lead time."
            for column in np.flatnonzero(sold < claimed[period] * (1 - 1e-9))
        ]
    if problems:
        raise InputError(problems)
    return _Stocktake(shelves.on_hand, shelves.in_transit, emptied)


def _like(sales: pd.DataFrame, source: Any, name: str) -> Floats:
    """Another table's cells, in the order of the sales."""
    if isinstance(source, np.ndarray) and source.shape == sales.shape:
        source = pd.DataFrame(source, columns=sales.columns)
    if isinstance(source, pd.DataFrame):
        source = source.astype(dict.fromkeys(source.select_dtypes(bool), float))
    table = read_complete(source, name, [], so_far=True)
    if len(table) != len(sales):
        raise InputError(
            f"{name} needs a row for each of the {len(sales)} periods in sales; got {len(table)}."
        )
    columns = by_name(dict(table.items()), name, list(sales))
    return np.column_stack(columns).astype(float)
