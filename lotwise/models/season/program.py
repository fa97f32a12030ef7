"""The stochastic dynamic program on the period, demand so far and stock.

With x the demand so far, y the stock, D the next period's demand and D_L that of the lead time,
the expected cost of the rest of the season is the lesser of

    wait:    E[understock × (D − y)⁺ + V(t + 1, x + D, (y − D)⁺)]
    ship q:  shipment_cost + E[understock × (D_L − y)⁺ + V(t + L, x + D_L, (y − D_L)⁺ + q)]

and V(N, x, y) = overstock × y. This is exact for a lead time of 0 or 1. For a longer one it plans
as if a retailer never had two shipments on the road at once.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.models.season.terms import Season
from lotwise.models.season.transitions import Outcomes, Transitions, advance

_REFINEMENTS, _BETWEEN = 2, np.linspace(0, 1, 17)


class Program:
    """The solved program. Between grid points its values are interpolated.

    Parameters
    ----------
    so_far_grids, stock_grids
        For each period, the rising values of demand so far and of stock at which V is kept.
        Each has at least two points, and a stock grid starts at 0.
    unit_charge
        A further cost of each unit shipped: the worth of a unit in a short warehouse.
    """

    def __init__(
        self,
        season: Season,
        transitions: Transitions,
        so_far_grids: Sequence[Floats],
        stock_grids: Sequence[Floats],
        unit_charge: float = 0.0,
    ) -> None:
        self.season, self.transitions, self.unit_charge = season, transitions, unit_charge
        self.periods = len(stock_grids)
        self._so_far, self._stock = so_far_grids, stock_grids
        self._values: dict[int, Floats] = {}
        for elapsed in range(self.periods - 1, 0, -1):
            self._values[elapsed] = self._as_lines(elapsed, self._table(elapsed))

    def costs(self, elapsed: int, so_far: Floats, stock: Floats, quantities: Floats) -> Floats:
        """The expected cost from now on of each quantity; one row a retailer, 0 for waiting."""
        return self._costing(elapsed, so_far, stock)(quantities)

    def best_quantities(self, elapsed: int, so_far: Floats, stock: Floats) -> Floats:
        """The cheapest whole quantity for each retailer: on the grid, then between its points."""
        rows, costs = np.arange(len(stock)), self._costing(elapsed, so_far, stock)
        tried = np.maximum(np.round(self._stock[elapsed] - stock[:, None]), 1)
        for _ in range(_REFINEMENTS):
            best = _first_least(costs(tried))
            low = tried[rows, np.maximum(best - 1, 0)]
            centre = tried[rows, best]
            high = np.where(tried > centre[:, None], tried, tried[:, -1:]).min(axis=1)
            between = np.round(low[:, None] + (high - low)[:, None] * _BETWEEN)
            tried = np.sort(np.column_stack([between, centre]), axis=1)
            if (high - low).max() < len(_BETWEEN):
                break
        tried = np.column_stack([np.zeros_like(stock), tried])
        return tried[rows, _first_least(costs(tried))]

    def _costing(self, elapsed: int, so_far: Floats, stock: Floats) -> Callable[[Floats], Floats]:
        """`costs` as a function of the quantities alone."""
        stock, delay = stock[:, None], self.season.delay(elapsed)
        ahead = self.transitions.outcomes(elapsed, so_far)
        if delay:
            on_road = ahead if delay == 1 else self.transitions.outcomes(elapsed, so_far, delay)
            waiting = self._expected(elapsed, 1, so_far, ahead, stock)

        def costs(quantities: Floats) -> Floats:
            paid = self.season.shipment_cost * (quantities > 0) + self.unit_charge * quantities
            if not delay:
                return paid + self._expected(elapsed, 1, so_far, ahead, stock + quantities)
            shipping = self._expected(elapsed, delay, so_far, on_road, stock, quantities)
            return np.where(quantities > 0, paid + shipping, waiting)

        return costs

    def _as_lines(self, elapsed: int, table: Floats) -> Floats:
        """V above each grid point as a line in stock, and the line's change to the next row."""
        grid = self._stock[elapsed]
        # Stock beyond the grid will never sell.
        slopes = np.full_like(table, self.season.overstock_cost)
        slopes[:, :-1] = np.diff(table) / np.diff(grid)
        lines = np.array([table - slopes * grid, slopes])
        return np.concatenate([lines[:, :-1], np.diff(lines, axis=1)]).reshape(4, -1)

    def _table(self, elapsed: int) -> Floats:
        so_far, stock = self._so_far[elapsed], self._stock[elapsed]
        ahead = self.transitions.outcomes(elapsed, so_far)
        waiting = self._expected(elapsed, 1, so_far, ahead, stock[None, :])
        if not self.season.can_ship(elapsed, self.periods):
            return waiting
        charge = self.unit_charge * stock
        if self.season.lead_time:
            shipping = self._least_with_lead_time(elapsed)
        else:
            shipping = np.minimum.accumulate((waiting + charge)[:, ::-1], axis=1)[:, ::-1]
        return np.minimum(waiting, shipping - charge + self.season.shipment_cost)

    def _least_with_lead_time(self, elapsed: int) -> Floats:
        """For each state, the least over positions z ≥ y of the cost of shipping z − y.

        Demands below y leave z − D at arrival and the others leave z − y, so running sums over
        the demands serve every y and z, with no loop over all four of x, y, z and D.
        """
        so_far, stock = self._so_far[elapsed], self._stock[elapsed]
        arrival = elapsed + self.season.lead_time
        on_road = self.transitions.outcomes(elapsed, so_far, self.season.lead_time)
        demand, chance = on_road.demands[:, :, None], on_road.probabilities[:, :, None]
        reached = advance(self.transitions.memory, so_far[:, None, None], demand, arrival - elapsed)
        served = chance * self._value(arrival, reached, np.maximum(stock - demand, 0))
        emptied = chance * self._value(arrival, reached, stock[None, None, :])
        served = np.pad(served.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
        emptied = np.pad(emptied[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1), (0, 0)))

        split = np.arange(len(so_far))[:, None], (demand < stock).sum(axis=1)
        quantity = stock[None, :] - stock[:, None]
        cell, share = _locate(stock, quantity)
        rows, after_stockout = np.arange(len(stock))[:, None], emptied[split]
        total = served[split] + self.unit_charge * stock
        total += after_stockout[:, rows, cell] * (1 - share)
        total += after_stockout[:, rows, cell + 1] * share
        lost = (chance * np.maximum(demand - stock, 0)).sum(axis=1)
        return np.where(quantity >= 0, total, np.inf).min(axis=2) + (
            self.season.understock_cost * lost
        )

    def _expected(
        self,
        elapsed: int,
        span: int,
        so_far: Floats,
        outcomes: Outcomes,
        stock: Floats,
        arriving: Floats | None = None,
    ) -> Floats:
        """Margin lost in the next ``span`` periods plus the cost after them; one row a state."""
        demand = outcomes.demands[:, :, None]
        left = stock[:, None, :] - demand
        chance = outcomes.probabilities[:, None, :]
        lost = -(chance @ np.minimum(left, 0))
        np.maximum(left, 0, out=left)
        if arriving is not None:
            left = left + arriving[:, None, :]
        reached = advance(self.transitions.memory, so_far[:, None, None], demand, span)
        future = chance @ self._value(elapsed + span, reached, left)
        return (self.season.understock_cost * lost + future)[:, 0]

    def _value(self, elapsed: int, so_far: Floats, stock: Floats) -> Floats:
        if elapsed == self.periods:
            return self.season.overstock_cost * stock
        grid = self._stock[elapsed]
        level, slope, level_change, slope_change = self._values[elapsed]
        row, down = _locate(self._so_far[elapsed], so_far)
        cell = row * len(grid) + grid[1:].searchsorted(stock, side="right")
        # In place, as most of the time goes here.
        value = slope_change.take(cell)
        value *= stock
        value += level_change.take(cell)
        value *= down
        value += level.take(cell)
        value += slope.take(cell) * stock
        return value


def _locate(grid: Floats, points: Floats) -> tuple[Indices, Floats]:
    """The cell of each point and how far along it the point lies, held to the grid's ends."""
    position = np.interp(points, grid, np.arange(len(grid), dtype=float))
    cell = np.minimum(position.astype(np.intp), len(grid) - 2)
    return cell, position - cell


def _first_least(costs: Floats) -> Indices:
    """In each row, the first of the columns that tie for the least cost."""
    least = costs.min(axis=1, keepdims=True)
    return (costs <= least + 1e-9 * np.abs(least)).argmax(axis=1)
