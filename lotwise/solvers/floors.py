"""The lowest reorder points that the costing and the service targets allow."""

from __future__ import annotations

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.models.costing import ClassicCells, PeriodicCells
from lotwise.solvers.crossing import first_at_most


def floor_moves_with_lot(cells: ClassicCells) -> np.ndarray:
    """The cells whose service target needs a different r for each Q."""
    periodic = isinstance(cells, PeriodicCells)
    return (cells.fill_target > 0) | ((cells.cycle_target > 0) & periodic)


def reorder_floor(cells: ClassicCells, quantity: Floats, up_to: Floats | None = None) -> Floats:
    """The lowest r allowed with ``quantity``, or with any Q from there ``up_to`` another."""
    largest = quantity if up_to is None else up_to
    floor = cells.lowest_reorder_point(largest)
    by_cycle = cells.cycle_target.nonzero()[0]
    if len(by_cycle) and not isinstance(cells, PeriodicCells):
        part = cells.take(by_cycle)
        floor = floor.copy()
        floor[by_cycle] = np.maximum(floor[by_cycle], part.lead.isf(1 - part.cycle_target))
    if cells.whole.any():
        floor = np.where(cells.whole, np.ceil(floor - 1e-12 * np.abs(floor)), floor)
    if len(by_cycle) and isinstance(cells, PeriodicCells):
        floor = floor.copy()
        floor[by_cycle] = _periodic_cycle_floor(
            cells.take(by_cycle), quantity[by_cycle], largest[by_cycle], floor[by_cycle]
        )
    if len(by_fill := cells.fill_target.nonzero()[0]):
        floor = floor.copy()
        floor[by_fill] = _fill_floor(cells.take(by_fill), largest[by_fill], floor[by_fill])
    return floor


def _start(cells: ClassicCells, quantity: Floats, risk: Floats) -> tuple[Floats, Floats]:
    """A reorder point that is likely to be enough, and the scale on which to look further."""
    law = cells.cycle if isinstance(cells, PeriodicCells) else cells.lead
    guess = law.isf(risk)
    return guess, np.abs(guess - cells.mean) + cells.sd + 1e-3 * quantity


def _fill_floor(cells: ClassicCells, quantity: Floats, lowest: Floats) -> Floats:
    def unfilled(rows: Indices, point: Floats) -> Floats:
        return cells.take(rows).unfilled(quantity[rows], point)

    allowed = 1 - cells.fill_target
    return first_at_most(unfilled, allowed, lowest, *_start(cells, quantity, allowed), cells.whole)


def _periodic_cycle_floor(
    cells: PeriodicCells, smallest: Floats, largest: Floats, lowest: Floats
) -> Floats:
    # Stockouts and orders both rise with Q, so this ratio is the least over the range of lots.
    orders = cells.orders_times_lot(largest)
    orders = np.where(orders > 0, orders, np.inf)

    def risk(rows: Indices, point: Floats) -> Floats:
        return cells.take(rows).stockouts_times_lot(smallest[rows], point) / orders[rows]

    allowed = 1 - cells.cycle_target
    return first_at_most(risk, allowed, lowest, *_start(cells, largest, allowed), cells.whole)
