"""What an item costs at least, as a function of its Q alone."""

from __future__ import annotations

import copy
from collections.abc import Callable

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.models.arrays import ProblemArrays
from lotwise.models.pyomo_form.curves import HIGH, LOW, Curves
from lotwise.models.pyomo_form.frame import CellCosts
from lotwise.models.pyomo_form.program import Program
from lotwise.solvers.protocol import OutOfTime, Run
from lotwise.solvers.recourse import Recourse

#: The first lots to cost, as shares of the expected one.
_FIRST_KNOTS = np.exp([-2.5, -1, -0.35, -0.1, -0.015, 0.015, 0.1, 0.35, 1])
_CELLS_A_BATCH = 16_384
_MOST_SPLITTINGS = 12
_NEARBY_WIDTHS = 6
_NEARBY_SPLITTINGS = 4
_INTERVALS_IN_ADVANCE = 24
_MOST_INTERVALS_AN_ITEM = 60
_SPARE_INTERVALS = 5_000
# Lowering a bound keeps it valid, and this keeps those at vanishing lots within the solver's range.
_HIGHEST_CUT = 1e6


class LotBounds(Curves):
    """One bound on each interval of an item's lots: cost ≥ h Q / 2 + A / Q + B.

    That is a chord of φ (see `Recourse`), so it holds however many valleys the interval has. It
    is linear in Q and 1 / Q, and so lies above the triangle made by the tangents to 1 / Q.

    Parameters
    ----------
    items : array
        Active items for which a smaller lot, down to ``lowest``, breaks no constraint.
    lowest, highest, start : arrays by item
        The allowed lots, and where the solution is expected.
    by_scenario : bool
        A bound for each scenario, as risk needs, and not one for the expected cost.
    """

    def __init__(
        self,
        arrays: ProblemArrays,
        items: Indices,
        lowest: Floats,
        highest: Floats,
        start: Floats,
        run: Run,
        *,
        by_scenario: bool,
    ) -> None:
        self.arrays, self.items, self.run, self.by_scenario = arrays, items, run, by_scenario
        self.recourse = Recourse(_each_cell_an_item(arrays) if by_scenario else arrays)
        #: By item and part: the cell or item whose cost it is, and −1 where there is none.
        self.parts = items[:, None]
        if by_scenario:
            offset = np.arange(arrays.cell_count[items].max(initial=1))
            cells = arrays.first_cell[self.parts] + offset
            self.parts = np.where(offset < arrays.cell_count[self.parts], cells, -1)
        self.real = self.parts >= 0
        lowest, highest, start = lowest[items], highest[items], start[items]
        at_start = self.measure(np.arange(len(items)), start)[:, 0]
        self.size = np.maximum(at_start.max(axis=1, initial=0), 1e-300)
        useful = np.zeros(self.parts.shape)
        useful[self.real] = self.recourse.largest_useful(self.parts[self.real], at_start[self.real])
        self.start = start
        top = np.clip(useful.max(axis=1, initial=0), start, highest)
        knots = arrays.round_down(
            np.column_stack([np.outer(start, _FIRST_KNOTS), top]), items[:, None]
        )
        knots = np.clip(
            np.column_stack([lowest, start, knots]),
            lowest[:, None],
            np.maximum(knots[:, -1], start)[:, None],
        )
        self.top = knots.max(axis=1)
        super().__init__(knots, arrays.step[items])
        #: The last linear master's cost, and what it paid for each Q and each part of a cost.
        self.master_cost = -np.inf
        self.price = np.zeros(len(items))
        self.weights = self.real / self.real.sum(axis=1, keepdims=True)

    def measure(self, owner: Indices, x: Floats) -> Floats:
        """The cost with the best r found, and a cost that no r goes below."""
        point, part = self.real[owner].nonzero()
        values = np.zeros((len(owner), 2, self.parts.shape[1]))
        values[point, :, part] = self._in_time(
            self.recourse.cost_and_bound, self.parts[owner[point], part], x[point]
        )
        return values

    def _in_time(self, costs: Callable[..., Floats], *arguments: np.ndarray) -> Floats:
        """Two columns of ``costs``, with a look at the clock between batches."""
        count = len(arguments[0])
        size = max(_CELLS_A_BATCH // int(self.recourse.arrays.cell_count.max()), 1)
        result = np.empty((count, 2))
        for first in range(0, count, size):
            if self.run.remaining <= 0:
                raise OutOfTime
            batch = slice(first, first + size)
            result[batch] = costs(*(values[batch] for values in arguments)).T
        return result

    def corners(
        self, owner: Indices, low: Floats, high: Floats, ends: Floats
    ) -> tuple[Floats, Floats]:
        inside, bounds = self.has_inside(owner, low, high), ends[:, :, 1].copy()
        moving = self.real[owner] & self.recourse.floor_moves[self.parts[owner]] & inside[:, None]
        row, part = moving.nonzero()
        bounds[row, :, part] = self._in_time(
            self.recourse.bounds_at_ends, self.parts[owner[row], part], low[row], high[row]
        )
        # Where the tangents to 1 / Q at both ends meet, A / Q + B is the mean of its two values
        # weighted by the lots.
        middle = np.where(inside, 2 * low * high / (low + high), low)
        share = np.where(inside, high / (low + high), 0)[:, None]
        holding = self.arrays.holding_cost[self.items[owner], None] / 2
        rest = (1 - share) * (bounds[:, 0] - holding * low[:, None])
        rest += share * (bounds[:, 1] - holding * high[:, None])
        y = np.stack([bounds[:, 0], rest + holding * middle[:, None], bounds[:, 1]], axis=1)
        y = np.minimum(y, _HIGHEST_CUT * self.size[owner, None, None]) * self.real[owner, None]
        return np.column_stack([low, middle, high]), y

    def add_columns(self, program: Program, costs: CellCosts, *, pieces: bool) -> None:
        """A variable for each cost. With ``pieces``, it is held above every interval's bound."""
        size = np.broadcast_to(self.size[:, None], self.real.shape)[self.real]
        columns = self.cost_columns = np.full(self.real.shape, -1)
        columns[self.real] = program.add_columns("recourse", self.parts[self.real], size=size)
        if self.by_scenario:
            costs.terms.append((self.parts[self.real], columns[self.real], 1.0))
        else:
            program.cost[columns[self.real]] = 1
        lots = program.columns_at("Q", self.items)
        program.upper[lots] = self.top
        if pieces:
            self.add_to(program, "lot", lots, columns, falling=False, pieces=True)

    def prepare_pieces(self, best_cost: float, tolerance: float) -> None:
        """Before a mixed-integer master: keep and tighten the intervals that it may use.

        One whose reduced cost in the last linear master lifts that above the best plan is dropped.
        """
        room = max(best_cost - self.master_cost, 0) + 1e-7 * best_cost
        for _ in range(_MOST_SPLITTINGS):
            priced = np.einsum("icp,ip->ic", self.y, self.weights[self.owner])
            priced = (priced + self.price[self.owner, None] * self.x).min(axis=1)
            least = np.full(len(self.items), np.inf)
            np.minimum.at(least, self.owner, priced)
            self.keep(priced - least[self.owner] <= room)
            few = np.bincount(self.owner) < _INTERVALS_IN_ADVANCE
            loose = (self.sag() > tolerance * self.size[self.owner]) & few[self.owner]
            if not self.halve(np.flatnonzero(loose)):
                break
        self.branch_at_dents(self.weights, tolerance * self.size)

    def refine_at_lots(self, program: Program, values: Floats, tolerance: float) -> bool:
        """After a mixed-integer master: new intervals and pieces around each lot it undercosts."""
        low, high = self.extent(values)
        lots = np.clip(values[program.columns_at("Q", self.items)], low, high)
        error = self.measure(np.arange(len(lots)), lots)[:, 1] - self.heights(values)
        wrong = error.max(axis=1, initial=0) > tolerance * self.size
        # Weight on different intervals is a mix of lots, which only a new piece can rule out.
        within = (low[self.owner] < self.x[:, HIGH]) & (self.x[:, LOW] < high[self.owner])
        mixed = np.flatnonzero(wrong & (np.bincount(self.owner, within) > 1))
        changed = self.branch(mixed, lots[mixed])
        for _ in range(_NEARBY_SPLITTINGS):
            width = self.x[:, HIGH] - self.x[:, LOW]
            distance = np.abs(self.x[:, LOW] + width / 2 - lots[self.owner]) / np.maximum(
                width, 1e-100
            )
            loose = self.sag() > tolerance / 2 * self.size[self.owner]
            near = distance <= np.where(loose, _NEARBY_WIDTHS, 0.5)
            changed |= self.halve(np.flatnonzero(wrong[self.owner] & near))
        return changed

    def sag(self, rows: Indices | slice = slice(None)) -> Floats:
        """How far each interval's bound falls below the line between the costs at its ends."""
        x, ends = self.x[rows], self.ends[rows, :, 1]
        share = (x - x[:, [LOW]]) / np.maximum(x[:, [HIGH]] - x[:, [LOW]], 1e-100)
        line = ends[:, [0]] + share[:, :, None] * (ends[:, [1]] - ends[:, [0]])
        return (line - self.y[rows]).max(axis=(1, 2))

    def halve(self, rows: Indices) -> bool:
        """Split these intervals; False if none has room."""
        if len(self.owner) > _MOST_INTERVALS_AN_ITEM * len(self.items) + _SPARE_INTERVALS:
            return False
        low, high = self.x[rows, LOW], self.x[rows, HIGH]
        return len(self.split(rows, np.maximum(np.sqrt(low * high), high / 8))) > 0


def _each_cell_an_item(arrays: ProblemArrays) -> ProblemArrays:
    """A view in which `Recourse` costs single scenarios."""
    view = copy.copy(arrays)
    view.holding_cost, view.step = arrays.holding_cost[arrays.item_of], arrays.step[arrays.item_of]
    view.item_of = view.first_cell = np.arange(len(arrays.item_of))
    view.cell_count, view.probability = np.ones_like(view.item_of), np.ones(len(view.item_of))
    return view
