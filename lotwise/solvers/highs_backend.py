"""Hand programs to HiGHS as sparse matrices."""

from __future__ import annotations

import threading
import time
from typing import Any

import highspy
import numpy as np

from lotwise.models.pyomo_form.program import Program, Scaled, Solution

# HiGHS has one scheduler a process, and hangs if two threads solve at once.
_ONE_AT_A_TIME = threading.Lock()
# From this size on, HiGHS drops rows without failing.
_LARGEST_COEFFICIENT = 1e14
_MOST_NODES = 20_000
_ROWS_OF_A_LONG_SOLVE = 50_000
_OPTIONS = {
    "output_flag": False,
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-8,
    # Devex pricing: steepest edge, the default, is four times slower on these programs.
    "simplex_dual_edge_weight_strategy": 1,
    "mip_abs_gap": 0.0,
    "mip_allow_restart": False,
}
# With few whole numbers these heuristics take most of the time, so a short search goes first.
_HEURISTICS = ("feasibility_jump", "rens", "rins", "root_reduced_cost")
_FEW_INTEGERS = 60
_NODES_OF_A_SHORT_SEARCH = 100
_Status = highspy.HighsModelStatus
# No program here is unbounded, as no cost is negative.
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_STOPPED = (_Status.kOptimal, _Status.kTimeLimit, _Status.kSolutionLimit)


class HighsBackend:
    """Solves one program after another, from the last basis if only rows were added."""

    def __init__(self) -> None:
        self._highs: Any = None
        self._last: Scaled | None = None

    def solve(self, program: Program, *, integer: bool, gap: float, seconds: float) -> Solution:
        deadline = time.perf_counter() + seconds
        scaled = program.scaled(integer=integer)
        if not np.all(np.abs(np.append(scaled.matrix.data, scaled.cost)) < _LARGEST_COEFFICIENT):
            return Solution()
        self._load(scaled)
        highs, integers = self._highs, np.count_nonzero(scaled.integer)
        highs.setOptionValue("mip_rel_gap", gap)
        slow = integers or scaled.matrix.shape[0] > _ROWS_OF_A_LONG_SOLVE

        def run(*, thorough: bool) -> Any:
            # A linear program's time limit counts all runs of one object.
            spent = 0 if integers else highs.getRunTime()
            highs.setOptionValue("time_limit", spent + max(deadline - time.perf_counter(), 0.0))
            nodes = _MOST_NODES if thorough else _NODES_OF_A_SHORT_SEARCH
            highs.setOptionValue("mip_max_nodes", nodes)
            for name in _HEURISTICS:
                highs.setOptionValue(f"mip_heuristic_run_{name}", thorough)
            (self._run_interruptibly if slow else highs.run)()
            return highs.getModelStatus()

        with _ONE_AT_A_TIME:
            status = run(thorough=bool(integers > _FEW_INTEGERS))
            if status == _Status.kSolutionLimit and integers <= _FEW_INTEGERS:
                status = run(thorough=True)
            if status not in _STOPPED:
                # Presolve and an old basis are the usual causes of a false verdict.
                highs.clearSolver()
                highs.setOptionValue("presolve", "off")
                run(thorough=True)
        return self._solution(scaled, program.cost_size)

    def _run_interruptibly(self) -> None:
        """Solve in a thread, because Python handles Ctrl-C only while its own code runs."""
        highs = self._highs
        highs.HandleUserInterrupt = True
        thread = highs.startSolve()
        try:
            highs.wait()
        except BaseException:
            highs.cancelSolve()
            raise
        finally:
            thread.join()
            highs.HandleUserInterrupt = False

    def _load(self, scaled: Scaled) -> None:
        kept = self._rows_kept(scaled)
        self._last = scaled
        if kept is None:
            highs = self._highs = highspy.Highs()
            for name, value in _OPTIONS.items():
                highs.setOptionValue(name, value)
            count = len(scaled.cost)
            columns = np.arange(count, dtype=np.int32)
            highs.addVars(count, *scaled.bounds)
            highs.changeColsCost(count, columns, scaled.cost.astype(float))
            highs.changeObjectiveOffset(scaled.offset)
            if scaled.integer.any():
                highs.changeColsIntegrality(count, columns, scaled.integer.astype(np.uint8))
        rows = scaled.matrix[kept or 0 :]
        lower, upper = scaled.row_bounds[:, kept or 0 :]
        self._highs.addRows(
            len(lower), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data
        )

    def _rows_kept(self, new: Scaled) -> int | None:
        """The size of the last program, if the new one is that linear program with more rows."""
        old = self._last
        if old is None or old.integer.any() or new.integer.any():
            return None
        count = old.matrix.shape[0]
        pairs = (
            (old.bounds, new.bounds),
            (old.cost, new.cost),
            (old.row_bounds, new.row_bounds[:, :count]),
            (old.matrix.indptr, new.matrix.indptr[: count + 1]),
            (old.matrix.indices, new.matrix.indices[: old.matrix.nnz]),
            (old.matrix.data, new.matrix.data[: old.matrix.nnz]),
        )
        return count if all(np.array_equal(*pair) for pair in pairs) else None

    def _solution(self, scaled: Scaled, cost_size: float) -> Solution:
        status, info = self._highs.getModelStatus(), self._highs.getInfo()
        if status in _INFEASIBLE:
            return Solution(infeasible=True)
        found = self._highs.getSolution()
        values = np.array(found.col_value) * scaled.size if found.value_valid else None
        if scaled.integer.any() and status in _STOPPED:
            return Solution(values, info.mip_dual_bound * cost_size)
        if status != _Status.kOptimal:
            return Solution()
        return Solution(
            values,
            info.objective_function_value * cost_size,
            row_duals=np.array(found.row_dual) * cost_size / scaled.row_size,
        )
