"""The root of the expected shortage, √n(r), for laws under which it may not be convex."""

from __future__ import annotations

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.distributions.table import TableFormulas
from lotwise.models.costing import ClassicCells
from lotwise.models.pyomo_form.curves import HIGH, LOW, MIDDLE, Curves

_TAIL_SHARES = (0.3, 0.1, 0.02, 2e-3, 1e-4, 1e-7, 1e-14)
_MOST_SHARPENINGS = 8


def has_convex_root(cells: ClassicCells) -> np.ndarray:
    """The normal and gamma cells, whose √n is convex from the mean upward."""
    convex = np.zeros(len(cells), dtype=bool)
    for positions, formulas in getattr(cells.lead, "parts", [(slice(None), cells.lead)]):
        convex[positions] = not isinstance(formulas, TableFormulas)
    return convex


class RootLoss(Curves):
    """√n of any law, from ``lowest`` upward.

    n is convex, so it lies above its tangents at both ends of an interval. The root of a line is
    concave, so √n lies above the chords from those ends to the point where the tangents meet.
    """

    def __init__(self, cells: ClassicCells, lowest: Floats, near: Floats) -> None:
        self.cells = cells
        tail = [cells.lead.isf(np.full(len(cells), share)) for share in _TAIL_SHARES]
        knots = np.column_stack([lowest, *tail, np.minimum(near, tail[-1][:, None])])
        knots = np.where(cells.whole[:, None], np.ceil(knots), knots)
        super().__init__(np.maximum(knots, lowest[:, None]), cells.whole.astype(float))

    def measure(self, owner: Indices, x: Floats) -> Floats:
        """√n, n, and how fast n falls just above and just below x."""
        cells = self.cells.take(owner)
        # Beside a point mass, rounding must not pick the slope on its other side.
        hair = np.where(cells.whole, 1, 1e-13 * (np.abs(x) + cells.sd))
        below, above = cells.lead.tails(x - hair), cells.lead.tails(x + hair)
        loss = cells.lead.tails(x)[1]
        right = np.where(cells.whole, loss - above[1], above[0])
        left = np.where(cells.whole, below[1] - loss, below[0])
        loss = np.where(loss > 1e-12 * cells.sd, loss, 0)
        return np.column_stack([np.sqrt(loss), loss, right, left])[:, :, None]

    def corners(
        self, owner: Indices, low: Floats, high: Floats, ends: Floats
    ) -> tuple[Floats, Floats]:
        (root_low, at_low, steep, _), (root_high, at_high, _, flat) = ends[..., 0].transpose(
            1, 2, 0
        )
        width = high - low
        bends = self.has_inside(owner, low, high) & (steep - flat > 1e-10 * steep)
        reach = (at_low - at_high - flat * width) / np.where(bends, steep - flat, np.inf)
        reach = np.clip(reach, 0, width)
        middle = np.sqrt(np.maximum(at_low - steep * reach, at_high))
        x = np.column_stack([low, low + reach, high])
        return x, np.column_stack([root_low, middle, root_high])[:, :, None]

    def sharpen(self, rows: Indices, allowed: Floats) -> bool:
        """Split those of these intervals that miss n by more than their cell's ``allowed``."""
        changed = False
        for _ in range(_MOST_SHARPENINGS):
            x, owner = self.x[rows], self.owner[rows]
            loss = self.cells.take(owner).lead.tails(x[:, MIDDLE])[1]
            loose = (loss - self.y[rows, MIDDLE, 0] ** 2 > allowed[owner]) & (x[:, 1] > x[:, 0])
            margin = 0.05 * (x[:, HIGH] - x[:, LOW])
            at = np.clip(x[:, MIDDLE], x[:, LOW] + margin, x[:, HIGH] - margin)
            if not len(upper := self.split(rows[loose], at[loose])):
                break
            changed, rows = True, np.append(upper - 1, upper)
            if len(rows) > 8 * len(self.cells):
                break
        return changed
