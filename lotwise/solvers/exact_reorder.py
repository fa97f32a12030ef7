"""The best reorder point under exact costing, by branch and bound on arrays.

In r, the exact cost is a convex function plus a concave one (the shortages that the lot's far
end avoids). Tangents to the first and a chord of the second bound it from below on an interval,
so the search finds the lowest of any number of valleys.
"""

from __future__ import annotations

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.models.costing import ExactCells

_TOLERANCE = 1e-10
_MOST_ROUNDS = 60
_MOST_INTERVALS_A_CELL = 400
_POINT, _VALUE, _SLOPE, _CONCAVE = range(4)


def exact_reorder_points(
    cells: ExactCells, quantity: Floats, floor: Floats
) -> tuple[Floats, Floats]:
    """The best r ≥ ``floor`` of each cell, and how far above the least its cost may be."""
    points, slack = floor.copy(), np.zeros(len(cells))
    # Where shortages cost nothing, cost only rises with r.
    rows = np.flatnonzero((cells.shortage_cost > 0) | (cells.backorder_cost > 0))
    if len(rows):
        points[rows], slack[rows] = _search(cells.take(rows), quantity[rows], floor[rows])
    return points, slack


def _probe(cells: ExactCells, quantity: Floats, point: Floats) -> Floats:
    """Rows: r, the cost without ordering, the slope of its convex part, and its concave part."""
    low, high = cells.levels(point), cells.levels(point + quantity)
    waiting = (cells.holding_cost + cells.backorder_cost) / quantity
    short = cells.shortage_cost * cells.annual_demand / quantity
    concave = -short * high.unfilled_above
    convex = (
        cells.holding_cost * (quantity / 2 + cells.half_step + point - cells.exposed_mean)
        + waiting * (low.backorders_above - high.backorders_above)
        + short * low.unfilled_above
    )
    slope = cells.holding_cost - waiting * (low.backorders - high.backorders) - short * low.unfilled
    return np.stack([point, convex + concave, slope, concave])


def _search(cells: ExactCells, quantity: Floats, floor: Floats) -> tuple[Floats, Floats]:
    def whole_up(point: Floats) -> Floats:
        return np.where(cells.whole, np.ceil(point), point)

    bottom = _probe(cells, quantity, floor)
    start = _probe(cells, quantity, np.maximum(whole_up(cells.exposed_mean + cells.sd), floor))
    # Above this point, holding alone costs more than the start does.
    ceiling = cells.exposed_mean - quantity / 2 + start[_VALUE] / cells.holding_cost
    top = _probe(cells, quantity, np.maximum(whole_up(ceiling), start[_POINT]))
    best = np.where(bottom[_VALUE] <= start[_VALUE], bottom[:2], start[:2])
    best = np.where(best[_VALUE] <= top[_VALUE], best, top[:2])
    ordering = cells.order_cost * cells.annual_demand / quantity
    owner = np.tile(np.arange(len(cells)), 2)
    left, right = np.hstack([bottom, start]), np.hstack([start, top])

    for remaining in reversed(range(_MOST_ROUNDS)):
        share, bound = _lower_bound(left, right)
        width = right[_POINT] - left[_POINT]
        enough = best[_VALUE] - _TOLERANCE * (np.abs(best[_VALUE]) + ordering)
        live = np.flatnonzero((bound < enough[owner]) & (width > cells.whole[owner]))
        owner, left, right, bound = owner[live], left[:, live], right[:, live], bound[live]
        if not (0 < len(live) <= _MOST_INTERVALS_A_CELL * len(cells) + 20_000 and remaining):
            break
        point = left[_POINT] + np.clip(share[live], 0.05, 0.95) * width[live]
        inside = np.clip(np.rint(point), left[_POINT] + 1, right[_POINT] - 1)
        middle = _probe(
            cells.take(owner), quantity[owner], np.where(cells.whole[owner], inside, point)
        )
        np.minimum.at(best[_VALUE], owner, middle[_VALUE])
        winners = middle[_VALUE] == best[_VALUE, owner]
        best[_POINT, owner[winners]] = middle[_POINT, winners]
        owner, left, right = (
            np.tile(owner, 2),
            np.hstack([left, middle]),
            np.hstack([middle, right]),
        )

    slack = np.zeros(len(cells))
    np.maximum.at(slack, owner, best[_VALUE, owner] - np.maximum(bound, 0))
    return _snapped_to_atoms(cells, quantity, floor, best), slack


def _lower_bound(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Where in each interval the two bounding lines meet, as a share of it, and how low."""
    width = right[_POINT] - left[_POINT]
    chord = right[_CONCAVE] - left[_CONCAVE]
    falling, rising = left[_SLOPE] * width + chord, right[_SLOPE] * width + chord
    dips = (falling < 0) & (rising > 0)
    share = (left[_VALUE] - right[_VALUE] + rising) / np.where(dips, rising - falling, 1)
    return share, np.where(dips, left[_VALUE] + falling * share, np.inf)


def _snapped_to_atoms(cells: ExactCells, quantity: Floats, floor: Floats, best: Floats) -> Floats:
    """A hair below a point mass costs the same as on it, but reports a worse cycle service."""
    risk = cells.lead.sf(best[_POINT] + 1e-6 * (cells.sd + quantity))
    atom = cells.lead.isf(np.clip(risk, 1e-300, 1 - 1e-12))
    near = ~cells.whole & (np.abs(atom - best[_POINT]) < 1e-6 * (cells.sd + quantity))
    atom = np.where(near & (atom >= floor), atom, best[_POINT])
    no_worse = _probe(cells, quantity, atom)[_VALUE] <= best[_VALUE] * (1 + 1e-13)
    return np.where(no_worse, atom, best[_POINT])
