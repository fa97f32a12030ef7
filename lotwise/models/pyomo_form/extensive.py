"""The extensive form: a reorder point for every scenario, and tangents in place of the curves.

With ``orders`` = λ / Q and ``units_short`` = λ n(r) / Q, the classic cost is linear. The first is
convex in Q. The second is λ y² / Q, which is convex in Q and y = √n(r), the ``root_shortage``.
Every row is a lower bound, so the program's optimum never exceeds the problem's.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.models.arrays import ProblemArrays
from lotwise.models.pyomo_form.curves import MIDDLE
from lotwise.models.pyomo_form.frame import CellCosts
from lotwise.models.pyomo_form.program import Program
from lotwise.models.pyomo_form.root_loss import RootLoss, has_convex_root

# A tangent far beyond all earlier ones is so steep that it would spoil the scaling.
_LONGEST_STRIDE = 6.0
_FINE_UNITS = 1e3


@dataclass(frozen=True, eq=False)
class _Cuts:
    """Rows of the form: the sum of coefficient × column over ``terms`` is at least ``lower``."""

    name: str
    terms: list[tuple[str, Indices, Floats | float]]
    lower: Floats


class ExtensiveForm:
    """The second stage of some cells under classic costing.

    Parameters
    ----------
    rows : array
        The cells to include.
    lowest, highest : arrays by cell
        The bounds on r.
    quantity, point : arrays by item and by cell
        Where the solution is expected. It sets the scales and the first tangents.
    spread : array
        The first tangents touch at e to the power of each of these, times what is expected.
    """

    def __init__(
        self,
        arrays: ProblemArrays,
        rows: Indices,
        lowest: Floats,
        highest: Floats,
        quantity: Floats,
        point: Floats,
        spread: Floats,
    ) -> None:
        self.arrays, self.rows = arrays, rows
        cells = self.cells = arrays.cells.take(rows)
        self.lowest, self.highest = lowest[rows], highest[rows]
        self.items, self.owner = np.unique(arrays.item_of[rows], return_inverse=True)
        lot = np.where(quantity > 0, quantity, 1)[self.items]
        point = np.clip(point[rows], self.lowest, self.highest)
        self.demand = arrays.annual_demand[self.items]
        self.risky = (cells.sd > 0) & (cells.annual_demand > 0)
        self.convex = has_convex_root(cells) & self.risky
        self.rough = np.flatnonzero(self.risky & ~self.convex)

        risk, loss, _ = cells.lead.tails(point)
        holding = cells.holding_cost * lot[self.owner]
        balance = holding / np.maximum(cells.shortage_cost * cells.annual_demand, holding)
        usual = np.where(self.risky, np.maximum(loss, 0.02 * cells.sd * balance), 1)
        self.point_size = cells.sd + 1e-3 * lot[self.owner]
        self.root_size = np.sqrt(usual)
        self.short_size = np.where(self.risky, cells.annual_demand * usual / lot[self.owner], 1)
        self.orders_size = np.where(self.demand > 0, self.demand / lot, 1)
        self._least_lot, self._most_ratio = lot.copy(), self.root_size / lot[self.owner]
        self._cuts: list[_Cuts] = []

        # The mean shortage of a cycle that has one is the distance over which n falls by e.
        reach = np.where(risk > 1e-12, loss / np.maximum(risk, 1e-12), cells.sd)
        near = point[:, None] + np.minimum(reach, 3 * cells.sd)[:, None] * 2 * spread
        near = np.maximum(near, self.lowest[:, None])
        self.curves = RootLoss(cells.take(self.rough), self.lowest[self.rough], near[self.rough])
        ratio = np.where(loss > 1e-6 * usual, np.sqrt(loss), self.root_size) / lot[self.owner]
        for column, factor in enumerate(np.exp(spread)):
            self._cut_orders(self.demand > 0, lot * factor)
            self._cut_shortage(self.risky, ratio * factor)
            repeated = (near[:, :column] == near[:, [column]]).any(axis=1)
            self._cut_root(self.convex & ~repeated, near[:, column])

    def _cut_orders(self, where: np.ndarray, lot: Floats) -> None:
        """λ / Q lies above its tangent at ``lot``; with packs, its chord to the next lot."""
        at = np.flatnonzero(where)
        items = self.items[at]
        step = self.arrays.step[items]
        low = np.maximum(self.arrays.round_down(lot[at], items), step)
        self._least_lot[at] = np.minimum(self._least_lot[at], low)
        slope = self.demand[at] / (low * (low + step))
        terms: list = [("orders", items, 1.0), ("Q", items, slope)]
        self._cuts.append(_Cuts("orders_cut", terms, slope * (2 * low + step)))

    def _cut_shortage(self, where: np.ndarray, ratio: Floats) -> None:
        """y² / Q ≥ 2 a y − a² Q for every a, with equality at a = y / Q."""
        at = np.flatnonzero(where)
        self._most_ratio[at] = np.maximum(self._most_ratio[at], ratio[at])
        rows, slope = self.rows[at], self.cells.annual_demand[at] * ratio[at]
        terms: list = [
            ("units_short", rows, 1.0),
            ("root_shortage", rows, -2 * slope),
            ("Q", self.items[self.owner[at]], slope * ratio[at]),
        ]
        self._cuts.append(_Cuts("shortage_cut", terms, np.zeros(len(at))))

    def _cut_root(self, where: np.ndarray, point: Floats) -> None:
        """A convex √n lies above its tangent at ``point``; in whole units, above its chord."""
        whole = self.cells.whole
        point = np.where(whole, np.floor(point + 1e-6), point)
        risk, loss, _ = self.cells.lead.tails(point)
        at = np.flatnonzero(where & (loss > 1e-10 * self.root_size**2))
        root = np.sqrt(loss[at])
        slope = risk[at] / (2 * root)
        # Over a unit that is tiny beside the spread, a chord's slope would be mostly rounding.
        coarse = whole[at] & (self.cells.sd[at] < _FINE_UNITS)
        if coarse.any():
            chord = root - np.sqrt(self.cells.take(at).lead.tails(point[at] + 1)[1])
            slope = np.where(coarse, chord, slope)
        terms: list = [("root_shortage", self.rows[at], 1.0), ("r", self.rows[at], slope)]
        self._cuts.append(_Cuts("root_cut", terms, root + slope * point[at]))

    def add_columns(self, program: Program, costs: CellCosts, *, pieces: bool) -> None:
        """The variables, their costs, and the curves of the laws that have no valid tangents."""
        cells, rows = self.cells, self.rows
        point = program.add_columns(
            "r", rows, self.lowest, self.highest, size=self.point_size, integer=cells.whole
        )
        orders = program.add_columns("orders", self.items, size=self.orders_size)
        root = program.add_columns("root_shortage", rows, size=self.root_size)
        most = np.where(
            cells.fill_target > 0, (1 - cells.fill_target) * cells.annual_demand, np.inf
        )
        short = program.add_columns("units_short", rows, 0, most, size=self.short_size)
        share = cells.annual_demand / np.where(self.demand > 0, self.demand, 1)[self.owner]
        costs.constant[rows] = -cells.holding_cost * cells.mean
        costs.terms += [
            (rows, orders[self.owner], cells.order_cost * share),
            (rows, program.columns_at("Q", self.items)[self.owner], cells.holding_cost / 2),
            (rows, point, cells.holding_cost),
            (rows, short, cells.shortage_cost),
        ]
        x, y = point[self.rough], root[self.rough, None]
        self.curves.add_to(program, "root", x, y, falling=True, pieces=pieces)

    def add_cuts(self, program: Program) -> None:
        """The tangents, oldest first, so that a solver can carry on from its last program."""
        for cuts in self._cuts:
            if not len(rows := np.arange(len(cuts.lower))):
                continue
            terms = [(rows, program.columns_at(name, at), value) for name, at, value in cuts.terms]
            program.add_rows(cuts.name, len(rows), terms, cuts.lower)

    def refine(self, program: Program, values: Floats, allowed: Floats, *, branch: bool) -> bool:
        """Cut a solution off wherever it is too low; False if it is nowhere.

        ``allowed`` has two rows by cell: the error to accept in the item's ``orders``, and in
        ``units_short``. With ``branch``, a curve that is still too low gets a new piece.
        """
        point, orders, root, short = (
            values[program.blocks[name].columns]
            for name in ("r", "orders", "root_shortage", "units_short")
        )
        point = np.maximum(point, self.lowest)
        lot = np.maximum(
            values[program.columns_at("Q", self.items)], self.arrays.lowest[self.items]
        )
        lot = np.where(self.demand > 0, lot, 1)
        orders_allowed = np.empty(len(lot))
        orders_allowed[self.owner] = allowed[0, self.rows]
        few_orders = self.demand / lot - orders > orders_allowed
        # Errors in units_short, as errors in n.
        cycles = np.where(self.risky, self.cells.annual_demand / lot[self.owner], 1)
        margin = allowed[1, self.rows] / cycles
        loss = self.cells.lead.tails(point)[1]
        low_root = self.risky & (loss - root**2 > margin / 2)
        low_short = self.risky & (root**2 - short / cycles > margin / 2)

        self._cut_orders(few_orders, np.maximum(lot, self._least_lot / _LONGEST_STRIDE))
        ratio = np.minimum(root / lot[self.owner], self._most_ratio * _LONGEST_STRIDE)
        self._cut_shortage(low_short, ratio)
        self._cut_root(low_root & self.convex, point)
        changed = bool(few_orders.any() or low_short.any() or (low_root & self.convex).any())

        return self._refine_curves(values, point, margin, low_root & branch) or changed

    def _refine_curves(
        self, values: Floats, point: Floats, margin: Floats, may_branch: np.ndarray
    ) -> bool:
        curves, point = self.curves, point[self.rough]
        low, high = curves.extent(values)
        changed = curves.sharpen(
            np.flatnonzero(curves.used(values)[:, MIDDLE]), margin[self.rough] / 4
        )
        # Where even the true values at both ends give too low a chord, √n is not convex.
        owners = np.flatnonzero(may_branch[self.rough] & (low < point) & (point < high))
        at = np.array([low, point, high])[:, owners]
        roots = [curves.measure(owners, x)[:, 0, 0] for x in at]
        chord = roots[0] + (roots[2] - roots[0]) * (at[1] - at[0]) / (at[2] - at[0])
        dented = roots[1] ** 2 - chord**2 > margin[self.rough[owners]] / 8
        for x in (at[1], (at[0] + at[1]) / 2, (at[1] + at[2]) / 2):
            changed |= curves.branch(owners[dented], x[dented])
        return changed

    def trace_curves(self, tolerance: float) -> None:
        """Follow each rough √n over its whole range, with a piece for each convex stretch."""
        size = self.root_size[self.rough]
        self.curves.sharpen(np.arange(len(self.curves.owner)), tolerance * size**2)
        self.curves.branch_at_dents(np.ones((len(size), 1)), tolerance * size)
