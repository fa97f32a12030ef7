"""Differential evolution, as in Rojas's papers: it takes every problem and proves nothing.

A member's genes are the logarithms of its lots; each r is then the best for its Q. Where the
budget pays for safety stock, further genes say how much of that best safety stock to hold.
Members are moved inside the limits before they are costed.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.errors import InfeasibleError
from lotwise.models.costing import ExactCells
from lotwise.models.futures import independent_groups, joint_futures
from lotwise.models.judge import safety_stock_spend
from lotwise.models.problem import Problem
from lotwise.solvers.exact_reorder import exact_reorder_points
from lotwise.solvers.floors import reorder_floor
from lotwise.solvers.protocol import Proposal, Run
from lotwise.solvers.recourse import Recourse, classic_reorder_points
from lotwise.solvers.repair import ROUNDING, shrunk_to_fit
from lotwise.solvers.starting import usual_lots

_MOST_GENERATIONS = 1000
#: The cells to cost in all, under classic costing. Exact costs take about 20 times as long.
_MOST_WORK = 6_000_000
_BATCH = 32_768
# Lots are sought down to this share of the first guess.
_SMALLEST_SHARE = 1 / 50
_MOST_GENERATIONS_WITHOUT_GAIN = 60


def solve_by_evolution(problem: Problem, run: Run) -> Proposal:
    """Evolve until the population agrees to a hundredth of the gap, or stops gaining."""
    from scipy.optimize import differential_evolution

    search = _Search(problem, run)
    search.energies(search.guess[:, None])
    genes, cells = len(search.guess), len(problem.arrays.item_of)
    size = int(np.clip(10 * genes, 30, 100))
    effort = 20 if isinstance(problem.arrays.cells, ExactCells) else 1
    generations = int(np.clip(_MOST_WORK // (effort * size * cells), 3, _MOST_GENERATIONS))
    rng = np.random.default_rng(run.seed)
    # From members close to the guess to members anywhere in the bounds.
    reach = np.geomspace(0.02, 1, size)[:, None]
    anywhere = rng.uniform(search.bounds[0], search.bounds[1], (size, genes))
    population = search.guess + np.minimum(2 * reach, 1) * (anywhere - search.guess)
    population[0] = search.guess
    if run.remaining > 0:
        differential_evolution(
            search.energies,
            search.bounds.T,
            strategy="randtobest1bin",
            init=population,
            maxiter=generations,
            tol=run.gap / 100,
            recombination=0.9,
            rng=rng,
            polish=False,
            vectorized=True,
            updating="deferred",
            callback=search.should_stop,
        )
    if search.best is None:
        raise InfeasibleError(
            "No plan was found whose lots and safety stock fit the budget of "
            f"{problem.budget:,.2f}. A budget of {np.ceil(search.least_budget):,.2f} would do."
        )
    return search.best


class _Search:
    """Turns genes into policies and costs, and remembers the best policy."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        arrays = self.arrays = problem.arrays
        self.best: Proposal | None = None
        self.least = self.least_budget = np.inf
        self.leaders: list[float] = []
        self.futures = None if problem.risk is None else joint_futures(problem)
        self.groups = independent_groups(problem) if problem.budget_covers_safety_stock else []
        recourse, items = Recourse(arrays), np.flatnonzero(arrays.active)
        start = np.where(arrays.active, usual_lots(arrays), 1)
        top = start.copy()
        top[items] = recourse.largest_useful(items, recourse.cost(items, start[items]))
        top = np.maximum(np.minimum(top * (2 if problem.risk else 1), arrays.highest), start)
        low = np.maximum(arrays.lowest, start * _SMALLEST_SHARE)
        self.capacities = [limit.capacity for limit in arrays.limits]
        # Half a pack beyond each end gives the first and last lot their fair share of the range.
        self.bounds = np.log([np.maximum(low - arrays.step / 2, low / 2), top + arrays.step / 2])
        self.guess = np.log(start)
        if self.groups:
            # Even the largest lots need this much safety stock, so the lots cannot have that money.
            floor = reorder_floor(arrays.cells, top[arrays.item_of])
            self.capacities[0] -= safety_stock_spend(problem, floor)
            shares = np.ones(len(arrays.item_of))
            self.bounds = np.hstack([self.bounds, [0 * shares, 1.1 * shares]])
            self.guess = np.append(self.guess, shares / 2)

    def should_stop(self, intermediate_result: Any) -> bool:
        """Called after each generation."""
        self.leaders.append(intermediate_result.fun)
        earlier = self.leaders[-_MOST_GENERATIONS_WITHOUT_GAIN - 1 :]
        stalled = earlier[-1] >= earlier[0] * (1 - self.run.gap / 100)
        return self.run.remaining <= 0 or (
            stalled and len(earlier) > _MOST_GENERATIONS_WITHOUT_GAIN
        )

    def energies(self, genes: Floats) -> Floats:
        """The cost of each column of ``genes``; more than any cost if it is over the budget."""
        members = genes.T
        energies = np.full(len(members), 1e100)
        size = max(_BATCH // len(self.arrays.item_of), 1)
        for first in range(0, len(members), size):
            if self.run.remaining <= 0 and self.best is not None:
                break
            energies[first : first + size] = self._costs(members[first : first + size])
        return energies

    def _costs(self, members: Floats) -> Floats:
        arrays, count = self.arrays, len(self.arrays.active)
        lots = arrays.round_down(np.exp(members[:, :count]) + arrays.step / 2)
        lots = np.clip(lots, arrays.lowest, arrays.highest)
        lots = shrunk_to_fit(arrays, lots, arrays.lowest, self.capacities)
        active = arrays.active[arrays.item_of]
        cells = arrays.cells.take(np.tile(np.arange(len(active)), len(members)))
        lot = np.where(active, lots[:, arrays.item_of], 1).ravel()
        floor = reorder_floor(cells, lot)
        if isinstance(cells, ExactCells):
            points = exact_reorder_points(cells, lot, floor)[0]
        else:
            points = classic_reorder_points(cells, lot, floor)
        points, floor = (values.reshape(len(members), -1) * active for values in (points, floor))
        excess: Floats = np.zeros(len(members))
        if self.groups:
            points, excess = self._afford(lots, points, floor, members[:, count:])

        by_cell = cells.outcome(lot, points.ravel()).cost.reshape(points.shape) * active
        costs = by_cell @ arrays.probability
        if (risk := self.problem.risk) is not None and self.futures is not None:
            chances, futures = self.futures.probabilities, self.futures.cells
            tails = np.array([risk.of(row[futures].sum(axis=1), chances) for row in by_cell])
            costs += risk.weight * (tails - costs)
        costs = np.where(excess > 0, 1e50 * excess, costs)
        if excess[winner := int(costs.argmin())] <= 0 and costs[winner] < self.least:
            self.least, self.best = costs[winner], Proposal(lots[winner], points[winner])
            self.run.record(float(self.least))
        return costs

    def _afford(
        self, lots: Floats, best: Floats, floor: Floats, shares: Floats
    ) -> tuple[Floats, Floats]:
        """Reorder points that the rest of the budget pays for, and the share still over it."""
        arrays, cells = self.arrays, self.arrays.cells
        budget = arrays.limits[0].capacity

        def spend(points: Floats) -> Floats:
            by_cell = arrays.unit_cost[arrays.item_of] * np.maximum(points - cells.mean, 0)
            safety = sum(by_cell[:, group.cells].sum(axis=2).max(axis=1) for group in self.groups)
            return lots @ arrays.unit_cost + safety

        free = np.where(cells.whole, np.floor(cells.mean), cells.mean)
        least = np.maximum(floor, np.minimum(best, free))
        extra = np.minimum(shares, 1) * (best - least)
        extra = np.where(cells.whole, np.rint(extra), extra)
        bare, full = spend(least), spend(least + extra)
        self.least_budget = min(self.least_budget, float(bare.min()))
        # Spending is convex in the share of the extra stock that is kept, so this share fits.
        kept = (budget * (1 - 1e-14) - bare) / np.maximum(full - bare, 1e-200)
        extra *= np.where(full > budget, np.clip(kept, 0, 1), 1)[:, None]
        points = least + np.where(cells.whole, np.floor(extra), extra)
        return points, np.where(bare > budget * ROUNDING, bare / max(budget, 1e-30), 0)
