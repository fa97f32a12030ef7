"""A finished season, run again under a policy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import finite_number
from lotwise.errors import InputError
from lotwise.models.season.heuristic import THRESHOLD
from lotwise.models.season.inputs import read_complete
from lotwise.models.season.learning import Knowledge
from lotwise.models.season.network import Progress, Shelves, decide, estimate_demand
from lotwise.models.season.policy import Situation
from lotwise.models.season.terms import Season


@dataclass(frozen=True, eq=False, repr=False)
class SeasonRun:
    """What a policy did in one season.

    Attributes
    ----------
    cost, returns, shortages, shipped, shipment_count, profit
        Totals over all retailers.
    shipments, stock, sold, lost : DataFrame
        Shaped like the sales: units sent before each period, on the shelf at its end, sold in it
        and demanded in vain.
    retailers : DataFrame
        The totals of each retailer.
    """

    season: Season
    policy: str
    shipments: pd.DataFrame
    stock: pd.DataFrame
    sold: pd.DataFrame
    lost: pd.DataFrame
    notes: tuple[str, ...] = ()

    @property
    def retailers(self) -> pd.DataFrame:
        demand = (self.sold + self.lost).sum()
        returns, shortages = self.stock.iloc[-1], self.lost.sum()
        shipments = (self.shipments > 0).sum()
        cost = self.season.total_cost(returns=returns, shortages=shortages, shipments=shipments)
        columns = {
            "cost": cost,
            "shipped": self.shipments.sum(),
            "returns": returns,
            "shortages": shortages,
            "shipment_count": shipments,
            "profit": self.season.understock_cost * demand - cost,
        }
        return pd.DataFrame(columns).rename_axis("retailer")

    @property
    def by_period(self) -> pd.DataFrame:
        """The four tables as one, with a row for each retailer and period."""
        parts = {
            "shipped": self.shipments,
            "sold": self.sold,
            "lost": self.lost,
            "stock": self.stock,
        }
        rows = pd.MultiIndex.from_product(
            [self.sold.columns, self.sold.index], names=["retailer", "period"]
        )
        return pd.DataFrame({name: np.ravel(part.T) for name, part in parts.items()}, index=rows)

    @property
    def cost(self) -> float:
        return self.season.total_cost(
            returns=self.returns, shortages=self.shortages, shipments=self.shipment_count
        )

    @property
    def shipped(self) -> float:
        return float(self.shipments.to_numpy().sum())

    @property
    def returns(self) -> float:
        return float(self.stock.iloc[-1].sum())

    @property
    def shortages(self) -> float:
        return float(self.lost.to_numpy().sum())

    @property
    def shipment_count(self) -> int:
        return int(np.count_nonzero(self.shipments))

    @property
    def profit(self) -> float:
        return float(self.retailers["profit"].sum())

    def __repr__(self) -> str:
        return (
            f"SeasonRun({self.policy!r}, cost={self.cost:.8g}, returns={self.returns:.8g}, "
            f"shortages={self.shortages:.8g}, shipment_count={self.shipment_count})"
        )


def replay_season(
    season: Season,
    sales: Any,
    policy: str = "dynamic",
    past: Any = None,
    *,
    demand: Any = None,
    forecast: Any = None,
    warehouse: float | None = None,
    threshold: float = THRESHOLD,
    markup: float = 1.25,
    expected_sales: float | None = None,
    lost_sales_seen: bool = False,
    progress: Progress | None = None,
) -> SeasonRun:
    """Run a finished season again. The policy learns each period's sales only once it is over.

    Parameters
    ----------
    sales
        A table or a path: one row a period, one column a retailer. Taken as the demand.
    policy
        ``"rule"``: one shipment of ``markup`` × expected sales. ``"single"``: the newsvendor's.
        ``"heuristic"``: that of Rodríguez and Vidal (2009). ``"multiple"``: the same, without its
        switch to a single shipment. ``"dynamic"``: a stochastic dynamic program.
    past
        Earlier seasons, laid out like ``sales``. Without it, each retailer is planned from the
        other retailers in ``sales``.
    demand
        The law of a retailer's demand over the season, or a mapping with a law for each. By
        default, a triangle fitted to ``past``. The dynamic policy scales ``past`` to it.
    forecast
        The heuristic's `SeasonForecast`, or its table. By default, fitted to ``past``.
    warehouse
        Units there are for all retailers and the whole season. Those never shipped cost nothing.
    threshold
        The heuristic ships once if its first shipment is at least this share of the single one.
    markup, expected_sales
        Of the rule. Expected sales default to the mean of ``demand``, else of the totals in
        ``past``, else of those in ``sales``.
    lost_sales_seen
        Tell the policy how much demand was lost, as the paper does. Otherwise it knows only that
        a period sold out, and estimates the rest.

    Examples
    --------
    >>> season = Season(price=45, cost=20, salvage=10, shipment_cost=20)
    >>> sales = pd.DataFrame({"north": [30, 50, 10], "south": [40, 60, 15]})
    >>> replay_season(season, sales, "single", demand=100)
    SeasonRun('single', cost=515, returns=10, shortages=15, shipment_count=2)
    """
    replay = Replay(
        season,
        sales,
        past=past,
        demand=demand,
        forecast=forecast,
        warehouse=warehouse,
        threshold=threshold,
        markup=markup,
        expected_sales=expected_sales,
        lost_sales_seen=lost_sales_seen,
    )
    return replay.run(season, policy, progress)


class Replay:
    """The checked input of `replay_season`, to run under several policies or prices."""

    def __init__(
        self,
        season: Season,
        sales: Any,
        *,
        past: Any = None,
        demand: Any = None,
        forecast: Any = None,
        warehouse: float | None = None,
        threshold: float = THRESHOLD,
        markup: float = 1.25,
        expected_sales: float | None = None,
        lost_sales_seen: bool = False,
    ) -> None:
        self._notes: list[str] = []
        self._sales = read_complete(sales, "sales", self._notes)
        if self._sales.empty:
            raise InputError("sales is empty: give one row a period and one column a retailer.")
        self._warehouse = warehouse
        if warehouse is not None:
            self._warehouse = finite_number("Season", "warehouse", warehouse, least=0)
        self._lost_sales_seen = lost_sales_seen
        self.knowledge = Knowledge(
            season,
            list(self._sales.columns),
            replayed=self._sales.to_numpy(dtype=float),
            past=past,
            demand=demand,
            forecast=forecast,
            threshold=threshold,
            markup=markup,
            expected_sales=expected_sales,
        )
        if season.whole_units and (self._sales.to_numpy() % 1).any():
            self._notes.append("Sales have fractions, but only whole units are shipped.")

    def notes_on(self, policy: str) -> tuple[str, ...]:
        return (*self._notes, *self.knowledge.notes_on(policy))

    def run(self, season: Season, policy: str, progress: Progress | None = None) -> SeasonRun:
        groups = self.knowledge.groups(season, policy)
        demand = self._sales.to_numpy(dtype=float)
        shipments, stock, sold, known = np.zeros((4, *demand.shape))
        shelves = Shelves(season, demand.shape[1])
        for period in range(len(demand)):
            if season.can_ship(period, len(demand)):
                now = Situation(known[:period], shelves.on_hand + shelves.in_transit)
                left = None if self._warehouse is None else self._warehouse - shipments.sum()
                # The first decision solves the programs, which is most of the work.
                shipments[period] = decide(season, groups, now, left, None if period else progress)
            sold[period] = shelves.run_period(shipments[period], demand[period])
            stock[period] = shelves.on_hand
            known[period] = (
                demand[period]
                if self._lost_sales_seen
                else estimate_demand(groups, known[:period], sold[period], stock[period] == 0)
            )
            if progress:
                progress(f"Replaying: {policy}", period + 1, len(demand))

        def labelled(values: Any) -> pd.DataFrame:
            return pd.DataFrame(values, index=self._sales.index, columns=self._sales.columns)

        return SeasonRun(
            season,
            policy,
            shipments=labelled(shipments),
            stock=labelled(stock),
            sold=labelled(sold),
            lost=labelled(demand - sold),
            notes=self.notes_on(policy),
        )
