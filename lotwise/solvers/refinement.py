"""Solve a linear model of the problem, tighten it where it was too low, and solve it again.

Each item enters the model in one of two ways: in extensive form, with its reorder points as
variables, or projected onto Q, with cuts from its recourse. Both only ever understate the cost, so
every round gives a bound. Rounds are linear programs until those can rise no further.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.errors import InfeasibleError, InputError
from lotwise.models.judge import Verdict, judge
from lotwise.models.problem import Problem
from lotwise.models.pyomo_form.extension import OWN, Extension
from lotwise.models.pyomo_form.extensive import ExtensiveForm
from lotwise.models.pyomo_form.frame import CellCosts, add_limits, add_lots, add_objective
from lotwise.models.pyomo_form.program import Program, Solution
from lotwise.solvers.infeasibility import require_room, why_infeasible
from lotwise.solvers.lot_bounds import LotBounds
from lotwise.solvers.optimality_cuts import OptimalityCuts, weights_under_risk
from lotwise.solvers.protocol import OutOfTime, Proposal, Run
from lotwise.solvers.recourse import Recourse
from lotwise.solvers.repair import Repair, shrunk_to_fit
from lotwise.solvers.safety_budget import rounded_evenly, with_safety_stock_priced
from lotwise.solvers.starting import starting_lots

_MOST_LINEAR_ROUNDS = 80
_MOST_INTEGER_ROUNDS = 40
#: Without a time limit, the seconds after which the search among whole numbers gives up.
PATIENCE = 20.0
# HiGHS does not read the clock while it seeks its first cuts, which on the extensive form can take
# this many seconds times the number of cells, for each item that has whole numbers to choose.
_BLIND_SECONDS = 6e-5
_ROUNDS_WITH_PACKS_HELD = 3
_MANY_ITEMS = 200
_FIRST_TANGENTS = np.array([-0.1, 0.0, 0.1])
# So few cells are cheap to solve well beyond the gap, which makes Q and r themselves accurate.
_FEW_CELLS = 60
_FINE_GAP = 1e-7
_FINEST_TOLERANCE = 1e-10


class Backend(Protocol):
    def solve(self, program: Program, *, integer: bool, gap: float, seconds: float) -> Solution: ...


class Refinement:
    """One search: its model, its best policy and its bound."""

    def __init__(
        self,
        problem: Problem,
        run: Run,
        backend: Backend,
        extension: Extension | None = None,
        start: Proposal | None = None,
    ) -> None:
        self.problem, self.run, self.backend = problem, run, backend
        arrays = self.arrays = problem.arrays
        self.extension = extension or Extension.empty(arrays)
        repair = self.repair = Repair.of(problem, self.extension)
        require_room(problem, repair)
        self._deadline = np.inf
        self.best: Verdict | None = None
        #: The best policy's value for every variable that a user's constraint may hold.
        self.values: dict[str, Floats] = {}
        self.bound = (start and start.lower_bound) or 0.0
        self.shadow_price = start.shadow_price if start else None
        recourse = Recourse(arrays)
        lots = start.order_quantity if start else starting_lots(recourse)
        self.lots = np.clip(lots, repair.lowest, repair.highest)
        points = recourse.reorder_points(self.lots)
        if problem.budget_covers_safety_stock:
            lots, points = with_safety_stock_priced(problem, self.lots, run)
            lots = np.clip(arrays.round_down(lots), repair.lowest, repair.highest)
            capacities = [limit.capacity for limit in arrays.limits]
            self.lots = shrunk_to_fit(arrays, lots, repair.lowest, capacities)
        self.points = np.clip(points, repair.lowest_point, repair.highest_point)
        guess = judge(problem, self.lots, self.points)
        self._cell_costs = guess.outcome.cost
        self.item_costs = arrays.expected(self._cell_costs)
        if not len(self.extension.own_integer):
            self._consider(self.lots, self.points, np.empty(0))
        count = len(arrays.active)
        #: The items whose cost, with their best reorder points, depends on nothing but their Q.
        self.separable = arrays.active & ~(
            np.logical_or.reduceat(repair.tied, arrays.first_cell)
            | self.extension.may_raise("Q", count)
            | self.extension.holds("orders", count)
        )

    @property
    def cost(self) -> float:
        return np.inf if self.best is None else self.best.cost

    def proves(self, gap: float) -> bool:
        return self.best is not None and self.cost - self.bound <= gap * self.cost

    def model(self, projected: np.ndarray) -> None:
        """Start a model in which these items are projected and the others in extensive form."""
        arrays, repair = self.arrays, self.repair
        if self.run.remaining <= 0:
            raise OutOfTime
        self.form = self.cuts = None
        rows = np.flatnonzero(~projected[arrays.item_of])
        if len(rows) and self.problem.costing == "classic":
            bounds = repair.lowest_point, repair.highest_point
            self.form = ExtensiveForm(
                arrays, rows, *bounds, self.lots, self.points, _FIRST_TANGENTS
            )
        if projected.any():
            lot_bounds = LotBounds(
                arrays,
                np.flatnonzero(projected),
                repair.lowest,
                repair.highest,
                self.lots,
                self.run,
                by_scenario=self.problem.risk is not None,
            )
            if lot_bounds.by_scenario:
                weights = weights_under_risk(self.problem, self._cell_costs)
                lot_bounds.weights = weights[lot_bounds.parts] * lot_bounds.real
            self.cuts = OptimalityCuts(lot_bounds)

    def solve_relaxation(self) -> None:
        """Linear rounds, until the gap is proven or only branching could raise the bound."""
        few = len(self.arrays.item_of) <= _FEW_CELLS and not self.arrays.cells.fill_target.any()
        aim = min(self.run.gap, _FINE_GAP) if few else self.run.gap
        tolerance, previous = 1e-2, self.bound
        for _ in range(_MOST_LINEAR_ROUNDS):
            if self.run.remaining <= 0:
                return
            program, solution = self._round(integer=False, seconds=self.run.remaining)
            if solution.values is None or self.proves(aim):
                return
            progress = abs(solution.bound - previous) / max(solution.bound, 1e-300)
            tolerance = min(tolerance, max(min(self._gap(), progress) / 30, aim / 4))
            previous = solution.bound
            # Finer tangents cannot close a gap that is left by whole numbers or a second valley.
            stuck = tolerance < self.run.gap / 4 and not self.proves(self.run.gap)
            if stuck and self.cuts is None and not self._is_convex(program):
                return
            while not self._refine(program, solution, tolerance, integer=False):
                if tolerance <= (_FINEST_TOLERANCE if self._is_convex(program) else aim / 4):
                    return
                tolerance /= 4

    def solve_integers(self, rounds: int = _MOST_INTEGER_ROUNDS) -> None:
        """Mixed-integer rounds, until the gap is proven or the work allowed is done."""
        run = self.run
        tolerance = run.gap / 4
        self._deadline = min(self._deadline, run.time_limit or run.seconds + PATIENCE)
        if len(self.arrays.active) > _MANY_ITEMS:
            # Branching among so many is slow, and a large pack rounded down leaves much unspent.
            large = [one.use * self.arrays.step > one.capacity / 200 for one in self.arrays.limits]
            self._hold_packs(np.any(large, axis=0), tolerance)
        for _ in range(rounds):
            seconds = self._deadline - run.seconds
            if seconds <= 0 or self.proves(run.gap):
                return
            if self.best is not None and self._blind_seconds() > seconds:
                self._hold_packs(self.arrays.step > 0, tolerance)
                return
            if self.cuts is not None:
                self.cuts.bounds.prepare_pieces(self.cost, tolerance)
            program, solution = self._round(integer=True, seconds=seconds, gap=3 * tolerance)
            if solution.values is None or self.proves(run.gap):
                return
            if not self._refine(program, solution, tolerance, integer=True):
                if tolerance <= _FINEST_TOLERANCE:
                    return
                tolerance /= 10

    def _blind_seconds(self) -> float:
        if (form := self.form) is None:
            return 0
        uneven = self.arrays.step[form.items] > 0
        uneven[form.owner[form.rough]] = True
        return _BLIND_SECONDS * int(uneven.sum()) * len(form.rows)

    def _hold_packs(self, packed: np.ndarray, tolerance: float) -> None:
        """Fit all else to these items' best lots so far, by linear programs that prove nothing."""
        for _ in range(_ROUNDS_WITH_PACKS_HELD if packed.any() else 0):
            if self.best is None or self.run.remaining <= 0 or self.proves(self.run.gap):
                return
            program = self._program(integer=False)
            columns = program.blocks["Q"].columns[packed]
            program.lower[columns] = program.upper[columns] = self.best.order_quantity[packed]
            solution = self.backend.solve(program, integer=False, gap=0, seconds=self.run.remaining)
            if solution.values is None:
                return
            self._consider_solution(program, solution.values, integer=False)
            self._refine(program, solution, tolerance, integer=False)

    def proposal(self) -> Proposal:
        if self.best is None:
            way_out = "raise time_limit" if self.run.time_limit else "give a longer time_limit"
            raise InputError(
                "No plan that meets every constraint was found, and none is ruled out; "
                f"{way_out}, or loosen the constraints."
            )
        return Proposal(
            self.best.order_quantity, self.best.reorder_point, self.bound, self.shadow_price
        )

    def _gap(self) -> float:
        return 1.0 if self.best is None else 1 - self.bound / max(self.cost, 1e-300)

    def _is_convex(self, program: Program) -> bool:
        rough = self.form is not None and len(self.form.rough) > 0
        return self.cuts is None and not rough and not program.integer.any()

    def _program(self, *, integer: bool) -> Program:
        arrays = self.arrays
        program = Program(cost_size=float(self.item_costs.mean()) or 1)
        costs = CellCosts(np.zeros(len(arrays.item_of)))
        add_lots(program, arrays, self.repair.lowest, self.repair.highest, self.lots)
        if self.form is not None:
            self.form.add_columns(program, costs, pieces=integer)
        if self.cuts is not None:
            self.cuts.bounds.add_columns(program, costs, pieces=integer)
        add_limits(program, self.problem)
        add_objective(program, self.problem, costs, arrays.probability)
        self.extension.add_to(program)
        if self.form is not None:
            self.form.add_cuts(program)
        if self.cuts is not None and not integer:
            self.cuts.add_to(program)
        return program

    def _round(self, *, integer: bool, seconds: float, gap: float = 0) -> tuple[Program, Solution]:
        program = self._program(integer=integer)
        solution = self.backend.solve(program, integer=integer, gap=gap, seconds=seconds)
        if solution.infeasible and self.best is None:
            raise InfeasibleError(
                why_infeasible(self.problem, self.extension, self.repair, self.lots)
            )
        self.bound = max(self.bound, solution.bound)
        if solution.row_duals is not None and not integer and self.problem.budget is not None:
            self.shadow_price = max(0.0, -float(solution.row_duals[program.rows["limit_on"][0]]))
        if solution.row_duals is not None and not integer and self.cuts is not None:
            self.cuts.read_prices(program, solution)
        if solution.values is not None:
            self._consider_solution(program, solution.values, integer=integer)
        self.run.record(None, min(self.bound, self.cost))
        return program, solution

    def _consider_solution(self, program: Program, values: Floats, *, integer: bool) -> None:
        arrays = self.arrays
        points = self.points.copy()
        if self.form is not None:
            points[self.form.rows] = values[program.blocks["r"].columns]
        lots, own = (values[program.blocks[name].columns] for name in ("Q", OWN))
        if self.problem.budget_covers_safety_stock and arrays.cells.whole.any():
            self._consider(lots, rounded_evenly(self.problem, points), own)
        if not self._consider(lots, points, own) and program.integer.any() and not integer:
            # Rounding up has broken a constraint, most likely one that acts as a limit.
            whole = np.where(arrays.cells.whole, np.floor(points + 1e-6), points)
            self._consider(arrays.round_down(lots + 1e-6 * arrays.step), whole, own)

    def _consider(self, lots: Floats, points: Floats, own: Floats) -> bool:
        """Keep the policy nearest to these numbers if it is the best; False if not allowed."""
        arrays, extension = self.arrays, self.extension
        verdict = judge(self.problem, *self.repair.policy(lots, points))
        fits = all(verdict.used[one.name] <= one.capacity * (1 + 1e-12) for one in arrays.limits)

        values = {
            "Q": verdict.order_quantity,
            "r": verdict.reorder_point,
            "orders": arrays.annual_demand / np.where(arrays.active, verdict.order_quantity, 1),
            "units_short": verdict.outcome.unfilled * arrays.cells.annual_demand,
            OWN: np.where(extension.own_integer, np.rint(own), own),
        }
        allowed = fits and not verdict.violations and extension.allows(values)
        if allowed and verdict.cost < self.cost:
            self.best, self.values = verdict, values
            self.run.record(verdict.cost)
        return allowed

    def _refine(
        self, program: Program, solution: Solution, tolerance: float, *, integer: bool
    ) -> bool:
        assert solution.values is not None
        changed = False
        if self.form is not None:
            allowed = self._allowed_errors(self.form, tolerance)
            changed = self.form.refine(program, solution.values, allowed, branch=integer)
        if self.cuts is not None and integer:
            changed |= self.cuts.bounds.refine_at_lots(program, solution.values, tolerance)
        elif self.cuts is not None:
            # Cost is about quadratic in the logarithm of Q, so the gap tells how far off it is.
            reach = min(np.sqrt(max(self._gap(), 0)), 0.5)
            changed |= self.cuts.refine(program, solution.values, tolerance, reach)
        return changed

    def _allowed_errors(self, form: ExtensiveForm, tolerance: float) -> Floats:
        """By cell: errors in ``orders`` and ``units_short`` worth that share of its item."""
        arrays, cells = self.arrays, self.arrays.cells
        money = tolerance * self.item_costs[arrays.item_of]
        allowed = money / np.maximum([cells.order_cost, cells.shortage_cost], 1e-200)
        # A variable under a limit must be right even if it costs nothing.
        orders = self.extension.holds("orders", len(arrays.active))[arrays.item_of]
        short = self.extension.holds("units_short", len(money)) | (cells.fill_target > 0)
        size = np.array([form.orders_size[form.owner], form.short_size])
        limited = np.where([orders[form.rows], short[form.rows]], tolerance * size, np.inf)
        allowed[:, form.rows] = np.minimum(allowed[:, form.rows], limited)
        return allowed
