"""Cuts from the recourse: what an item costs at least, as a function of its Q alone."""

from __future__ import annotations

import copy

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.models.arrays import ProblemArrays
from lotwise.models.pyomo_form.curves import HIGH, LOW, Curves
from lotwise.models.pyomo_form.frame import CellCosts
from lotwise.models.pyomo_form.program import Program, Solution
from lotwise.solvers.protocol import Run
from lotwise.solvers.recourse import Recourse

_FIRST_KNOTS = (0.25, 0.8, 1.0, 1.25)
_MOST_SPLITTINGS = 12
_MOST_INTERVALS_AN_ITEM = 60
_SPARE_INTERVALS = 5_000
# Lowering a cut keeps it valid, and this keeps those at vanishing lots within the solver's range.
_HIGHEST_CUT = 1e6


class LotCuts(Curves):
    """One cut on each interval of an item's lots: cost ≥ h Q / 2 + A / Q + B.

    That is a chord of φ (see `Recourse`), so it holds however many valleys the interval has. It
    is linear in Q and 1 / Q, and so lies above the triangle made by the tangents to 1 / Q.

    Parameters
    ----------
    items : array
        Active items which no constraint keeps from a smaller lot than ``highest``.
    lowest, highest, start : arrays by item
        The allowed lots, and where the solution is expected.
    by_scenario : bool
        A cut for each scenario, as risk needs, and not one for the expected cost.
    """

    def __init__(
        self,
        arrays: ProblemArrays,
        items: Indices,
        lowest: Floats,
        highest: Floats,
        start: Floats,
        *,
        by_scenario: bool,
    ) -> None:
        self.arrays, self.items, self.by_scenario = arrays, items, by_scenario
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
        top = np.clip(useful.max(axis=1, initial=0), start, highest)
        knots = arrays.round_down(
            np.column_stack([np.outer(start, _FIRST_KNOTS), top]), items[:, None]
        )
        knots = np.clip(np.column_stack([lowest, knots]), lowest[:, None], top[:, None])
        super().__init__(knots, arrays.step[items])
        #: What the master last paid for a unit of each item's Q, and for each part of its cost.
        self.price = np.zeros(len(items))
        self.weights = self.real / self.real.sum(axis=1, keepdims=True)

    def measure(self, owner: Indices, x: Floats) -> Floats:
        """The cost with the best r found, and a cost that no r goes below."""
        point, part = self.real[owner].nonzero()
        values = np.zeros((len(owner), 2, self.parts.shape[1]))
        values[point, :, part] = self.recourse.cost_and_bound(
            self.parts[owner[point], part], x[point]
        ).T
        return values

    def corners(
        self, owner: Indices, low: Floats, high: Floats, ends: Floats
    ) -> tuple[Floats, Floats]:
        inside, bounds = self.has_inside(owner, low, high), ends[:, :, 1].copy()
        moving = self.real[owner] & self.recourse.floor_moves[self.parts[owner]] & inside[:, None]
        row, part = moving.nonzero()
        bounds[row, :, part] = self.recourse.bounds_at_ends(
            self.parts[owner[row], part], low[row], high[row]
        ).T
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
        """A variable for each cost, held above the cuts."""
        size = np.broadcast_to(self.size[:, None], self.real.shape)[self.real]
        columns = np.full(self.real.shape, -1)
        columns[self.real] = program.add_columns("recourse", self.parts[self.real], size=size)
        if self.by_scenario:
            costs.terms.append((self.parts[self.real], columns[self.real], 1.0))
        else:
            program.cost[columns[self.real]] = 1
        lots = program.columns_at("Q", self.items)
        self.add_to(program, "lot", lots, columns, falling=False, pieces=pieces)

    def refine_at_prices(self, solution: Solution, room: float, tolerance: float, run: Run) -> bool:
        """After a linear master: cut wherever its prices may prefer a lot that is not yet known.

        ``room`` is the best plan's cost less the master's. Intervals whose reduced cost exceeds
        it hold no better plan, and are dropped.
        """
        assert solution.row_duals is not None and solution.reduced_costs is not None
        self.price = solution.row_duals[self.x_rows]
        self.weights = np.maximum(solution.row_duals[self.y_rows], 0) * self.real
        self.keep(solution.reduced_costs[self.columns].min(axis=1) <= room)
        changed = False
        for _ in range(_MOST_SPLITTINGS):
            below, known = self._priced()
            best = np.full(len(self.items), np.inf)
            np.minimum.at(best, self.owner, known.min(axis=1))
            promising = below.min(axis=1) < (best - tolerance * self.size)[self.owner]
            if run.remaining <= 0 or not self._halve(promising):
                break
            changed = True
        return changed

    def prepare_pieces(self, room: float, tolerance: float, run: Run) -> None:
        """Before the first mixed-integer master: tighten the cuts that it is likely to use."""
        for _ in range(_MOST_SPLITTINGS):
            below, known = self._priced()
            least = np.full(len(self.items), np.inf)
            np.minimum.at(least, self.owner, below.min(axis=1))
            loose = known.min(axis=1) - below.min(axis=1) > tolerance * self.size[self.owner]
            kept = below.min(axis=1) - least[self.owner] <= room
            self.keep(kept)
            if run.remaining <= 0 or not self._halve(loose[kept]):
                break
        self.branch_at_dents(self.weights, tolerance * self.size)

    def refine_at_lots(self, program: Program, values: Floats, tolerance: float) -> bool:
        """After a mixed-integer master: a new cut and a new piece at each lot that it undercosts."""
        owners = np.arange(len(self.items))
        first, last = self.owner.searchsorted(owners), self.owner.searchsorted(owners, "right") - 1
        lots = values[program.columns_at("Q", self.items)]
        lots = np.clip(lots, self.x[first, LOW], self.x[last, HIGH])
        error = self.measure(owners, lots)[:, 1]
        used = self.used(values)
        shares = np.where(self._own, values[self.columns], 0)
        np.subtract.at(error, self.owner, np.einsum("ic,icp->ip", shares, self.y))
        wrong = error.max(axis=1, initial=0) > tolerance * self.size
        # Weight on corners of different intervals is a mix of lots, which no cut can rule out.
        spread = np.zeros(len(owners))
        away = used & (
            (self.x[:, [HIGH]] < lots[self.owner, None] * (1 - 1e-7))
            | (self.x[:, [LOW]] > lots[self.owner, None] * (1 + 1e-7))
        )
        np.add.at(spread, self.owner, away.any(axis=1))
        changed = self._halve(used.any(axis=1) & wrong[self.owner])
        mixed = np.flatnonzero(wrong & (spread > 0))
        return self.branch(mixed, lots[mixed]) or changed

    def _priced(self) -> tuple[Floats, Floats]:
        """Cost plus price × Q: the cut at each corner, and the true value at each end."""
        weights, spent = self.weights[self.owner], self.price[self.owner, None] * self.x
        below = np.einsum("icp,ip->ic", self.y, weights) + spent
        return below, np.einsum("iep,ip->ie", self.ends[:, :, 0], weights) + spent[:, ::2]

    def _halve(self, intervals: np.ndarray) -> bool:
        if len(self.owner) > _MOST_INTERVALS_AN_ITEM * len(self.items) + _SPARE_INTERVALS:
            return False
        rows = np.flatnonzero(intervals)
        low, high = self.x[rows, LOW], self.x[rows, HIGH]
        return len(self.split(rows, np.maximum(np.sqrt(low * high), high / 8))) > 0


def _each_cell_an_item(arrays: ProblemArrays) -> ProblemArrays:
    """A view in which `Recourse` costs single scenarios."""
    view = copy.copy(arrays)
    view.holding_cost, view.step = arrays.holding_cost[arrays.item_of], arrays.step[arrays.item_of]
    view.item_of = view.first_cell = np.arange(len(arrays.item_of))
    view.cell_count, view.probability = np.ones_like(view.item_of), np.ones(len(view.item_of))
    return view
