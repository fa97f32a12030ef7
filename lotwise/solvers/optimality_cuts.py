"""The cuts of the L-shaped master: lines that lie below an item's cost at every lot.

A tangent would cut off the lower of two valleys. These lines are facets of the convex envelope of
`LotBounds`, so they hold whatever the shape of the recourse.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.models.futures import joint_futures
from lotwise.models.problem import Problem
from lotwise.models.pyomo_form.curves import HIGH, LOW
from lotwise.models.pyomo_form.program import Program, Solution, Term
from lotwise.solvers.lot_bounds import LotBounds
from lotwise.solvers.protocol import OutOfTime

_FIRST_CUTS = np.exp([-0.4, -0.1, -0.02, 0.02, 0.1, 0.4])
_MANY_ITEMS = 10
_MOST_SPLITTINGS = 8
_TURNS = 3
# A cut may fall by at most this many times the item's cost over the length of its usual lot.
_STEEPEST = 1e6


def weights_under_risk(problem: Problem, costs: Floats) -> Floats:
    """What each cell's cost counts for in the objective, if the cells cost about this much."""
    risk, futures = problem.risk, joint_futures(problem)
    assert risk is not None
    order = np.argsort(-costs[futures.cells].sum(axis=1))
    chances = futures.probabilities[order]
    tail = np.diff(np.minimum(np.cumsum(chances), risk.tail_share), prepend=0) / risk.tail_share
    weights = np.repeat(chances + risk.weight * (tail - chances), len(problem.items))
    return np.bincount(futures.cells[order].ravel(), weights, len(costs)).astype(float)


@dataclass(frozen=True, eq=False)
class _Batch:
    """``weights`` · the parts of an item's cost + ``price`` × Q ≥ ``value``."""

    owners: Indices
    weights: Floats
    price: Floats
    value: Floats


class OptimalityCuts:
    """All cuts so far, for the items of ``bounds``."""

    def __init__(self, bounds: LotBounds) -> None:
        self.bounds = bounds
        self._batches: list[_Batch] = []
        self._sharpen(self._directions()[0], bounds.start, 1e-3 * bounds.size)
        main, *self._waiting = self._directions()
        # The costliest futures are mostly those of the start, and then the others need no cuts.
        self._cut_near_start([main])

    def _cut_near_start(self, directions: list[Floats]) -> None:
        for share in _FIRST_CUTS:
            self._batches += [self._facets(w, share * self.bounds.start)[0] for w in directions]

    def add_to(self, program: Program) -> None:
        """The cuts, oldest first, so that a solver can carry on from its last program."""
        bounds = self.bounds
        lots = program.columns_at("Q", bounds.items)
        for batch in self._batches:
            rows = np.arange(len(batch.owners))
            row, part = batch.weights.nonzero()
            terms: list[Term] = [
                (row, bounds.cost_columns[batch.owners[row], part], batch.weights[row, part]),
                (rows, lots[batch.owners], batch.price),
            ]
            program.add_rows("optimality_cut", len(rows), terms, batch.value)

    def read_prices(self, program: Program, solution: Solution) -> None:
        """Tell the bounds what the master pays for each item's Q and for each part of its cost."""
        assert solution.row_duals is not None
        bounds = self.bounds
        duals = np.maximum(solution.row_duals[program.rows["optimality_cut"]], 0)
        owners, weights, price = (
            np.concatenate([getattr(batch, name) for batch in self._batches])
            for name in ("owners", "weights", "price")
        )
        bounds.master_cost = solution.bound
        bounds.price = np.bincount(owners, duals * price).astype(float)
        bounds.weights = np.zeros(bounds.real.shape)
        np.add.at(bounds.weights, owners, duals[:, None] * weights)

    def refine(self, program: Program, values: Floats, tolerance: float, reach: float) -> bool:
        """Cut each item that the master undercosts; False if there is none.

        Cuts at its lot alone would let the prices only creep toward their optimum, so there are
        two more, a factor of e to the ``reach`` away.
        """
        bounds = self.bounds
        lots = values[program.columns_at("Q", bounds.items)]
        costs = values[bounds.cost_columns] * bounds.real
        allowed = tolerance / 2 * bounds.size
        main, *others = self._directions()
        count = len(self._batches)
        self._cut_near_start(self._waiting)
        self._waiting = []
        self._sharpen(main, lots, allowed)
        wrong = np.zeros(len(lots), dtype=bool)
        for weights in (main, *others):
            cuts = self._facets(weights, lots)[0]
            violated = cuts.value - cuts.price * lots - (weights * costs).sum(axis=1) > allowed
            self._add(cuts, violated)
            wrong |= violated
        if wrong.sum() > _MANY_ITEMS:
            for side in (lots * np.exp(-reach), lots * np.exp(reach)):
                self._sharpen(main, side, np.maximum(allowed, reach**2 / 16 * bounds.size))
                self._add(self._facets(main, side)[0], wrong)
        return len(self._batches) > count

    def _add(self, cuts: _Batch, where: np.ndarray) -> None:
        if len(at := np.flatnonzero(where)):
            self._batches.append(_Batch(at, cuts.weights[at], cuts.price[at], cuts.value[at]))

    def _sharpen(self, weights: Floats, lots: Floats, allowed: Floats) -> None:
        """Solve the recourse at more lots, until the facets under ``lots`` rest on true costs."""
        bounds = self.bounds
        for _ in range(_MOST_SPLITTINGS):
            touched = self._facets(weights, lots)[1]
            loose = bounds.sag(touched) > allowed[bounds.owner[touched]]
            if not bounds.halve(touched[loose]):
                break

    def _directions(self) -> list[Floats]:
        """The blends of cost to cut: the master's own and, under risk, each scenario alone."""
        bounds = self.bounds
        if not bounds.by_scenario:
            return [bounds.real.astype(float)]
        return [bounds.weights, *(bounds.real * alone for alone in np.eye(bounds.real.shape[1]))]

    def _facets(self, weights: Floats, lots: Floats) -> tuple[_Batch, Indices]:
        """The convex envelope's facet under each item's lot, and the intervals that it touches.

        From a corner on one side, take the lowest line to the other side, and back again.
        """
        bounds = self.bounds
        if bounds.run.remaining <= 0:
            raise OutOfTime
        owners, owner = np.arange(len(lots)), np.repeat(bounds.owner, 3)
        first = owner.searchsorted(owners)
        x, y = bounds.x.ravel(), np.einsum("icp,ip->ic", bounds.y, weights[bounds.owner]).ravel()
        lowest, highest = (
            bounds.x[first // 3, LOW],
            np.maximum.reduceat(bounds.x[:, HIGH], first // 3),
        )
        on_left = x <= np.maximum(np.minimum(lots, highest * (1 - 1e-12)), lowest)[owner]

        def least(values: Floats) -> Indices:
            at = np.flatnonzero(values == np.minimum.reduceat(values, first)[owner])
            return at[owner[at].searchsorted(owners)]

        def lowest_line(corner: Indices, side: np.ndarray) -> Indices:
            run = np.maximum(np.abs(x - x[corner][owner]), 1e-100)
            return least(np.where(side, (y - y[corner][owner]) / run, np.inf))

        left = least(np.where(on_left, -x, np.inf))
        for _ in range(_TURNS):
            right = lowest_line(left, ~on_left)
            left = lowest_line(right, on_left)
        price = (y[left] - y[right]) / np.where(x[right] > x[left], x[right] - x[left], np.inf)
        price = np.minimum(price, _STEEPEST * bounds.size / bounds.start)
        priced = y + price[owner] * x
        lowest_corner = least(priced)
        # A corner at the end of an interval belongs to its neighbour too.
        touching = (x == x[left][owner]) | (x == x[right][owner]) | (x == x[lowest_corner][owner])
        touched = np.unique(np.flatnonzero(touching) // 3)
        return _Batch(owners, weights, price, priced[lowest_corner]), touched
