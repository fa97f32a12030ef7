"""One product's cost on a grid of Q and r."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.models.costing import ClassicCells
from lotwise.solvers.floors import reorder_floor

_GRID_POINTS = 101
_MOST_WIDENINGS = 4


@dataclass(frozen=True)
class Surface:
    """``cost`` has a row for each move of r from the plan's, and a column for each lot."""

    lots: Floats
    moves: Floats
    cost: Floats
    #: For each lot, the lowest move that the service targets and the costing allow.
    lowest: Floats

    @property
    def allowed(self) -> np.ndarray:
        return self.moves[:, None] >= self.lowest - 1e-6 * np.ptp(self.moves)

    @property
    def cheapest(self) -> tuple[int, int]:
        return divmod(int(np.where(self.allowed, self.cost, np.inf).argmin()), len(self.lots))


def cost_surface(cells: ClassicCells, shares: Floats, lot: float, points: Floats) -> Surface:
    """The expected cost around a policy, widened until the cheapest point is in view."""
    economic = np.sqrt(2 * shares @ (cells.order_cost * cells.annual_demand / cells.holding_cost))
    largest, reach = 2 * max(lot, economic), max(2 * float(shares @ cells.sd), 0.1 * lot)
    for _ in range(_MOST_WIDENINGS):
        lots = np.union1d(np.linspace(0.4 * lot, largest, _GRID_POINTS), [lot])
        moves = np.union1d(np.linspace(-reach, 1.5 * reach, _GRID_POINTS), [0])
        if cells.whole.any():
            lots = np.union1d(np.ceil(lots), [lot + 1, lot + 2])
            moves = np.union1d(np.round(moves), [-2, -1, 0, 1, 2])
        surface = _costed(cells, shares, points, lots, moves)
        row, column = surface.cheapest
        far_lot, far_point = lots[column] > 0.85 * lots[-1], row in (0, len(moves) - 1)
        if not (far_lot or far_point):
            break
        largest, reach = largest * (1 + far_lot), reach * (1 + far_point)
    return surface


def _costed(
    cells: ClassicCells, shares: Floats, points: Floats, lots: Floats, moves: Floats
) -> Surface:
    cost, lowest = np.zeros((len(moves), len(lots))), np.empty((len(cells), len(lots)))
    quantity, move = (grid.ravel() for grid in np.meshgrid(lots, moves))
    for cell, (share, point) in enumerate(zip(shares, points, strict=True)):
        outcome = cells.take(np.full(cost.size, cell)).outcome(quantity, point + move)
        cost += share * outcome.cost.reshape(cost.shape)
        lowest[cell] = reorder_floor(cells.take(np.full(len(lots), cell)), lots) - point
    return Surface(lots, moves, cost, lowest[cells.annual_demand > 0].max(0, initial=moves[0]))
