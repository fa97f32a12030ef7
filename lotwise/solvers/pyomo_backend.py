"""Hand programs to any solver that Pyomo knows."""

from __future__ import annotations

import math

import numpy as np
import pyomo.environ as pyo

from lotwise.models.pyomo_form.program import Program, Solution, matrix_of
from lotwise.models.pyomo_form.rendering import linear_rows, new_constraint, new_variable

_Ending = pyo.TerminationCondition


def is_installed(name: str) -> bool:
    # Pyomo would take an unknown name for a program to run.
    return name in pyo.SolverFactory and bool(pyo.SolverFactory(name).available(False))


class PyomoBackend:
    """Builds each program afresh as a Pyomo model, for the solver of this name."""

    def __init__(self, name: str) -> None:
        self.name = name

    def solve(self, program: Program, *, integer: bool, gap: float, seconds: float) -> Solution:
        """Pyomo has no common name for a MIP gap, so the solver keeps its own."""
        scaled = program.scaled(integer=integer)
        rows, columns = ([*range(count)] for count in scaled.matrix.shape)
        model = pyo.ConcreteModel()
        model.x = new_variable(columns, scaled.bounds, scaled.integer)
        variables = list(model.x.values())
        model.rows = new_constraint(rows, linear_rows(scaled.matrix, variables), scaled.row_bounds)
        cost = matrix_of([(0, np.array(columns), scaled.cost)], (1, len(columns)))
        model.cost = pyo.Objective(expr=linear_rows(cost, variables, scaled.offset)[0])
        limit = {} if math.isinf(seconds) else {"timelimit": max(math.ceil(seconds), 1)}
        results = pyo.SolverFactory(self.name).solve(model, load_solutions=False, **limit)

        ending = results.solver.termination_condition
        if ending in (_Ending.infeasible, _Ending.infeasibleOrUnbounded):
            return Solution(infeasible=True)
        if not len(results.solution):
            return Solution()
        model.solutions.load_from(results)
        # A variable that no row or cost holds comes back without a value.
        for variable, unused in zip(variables, np.clip(0, *scaled.bounds), strict=True):
            if variable.value is None:
                variable.set_value(unused, skip_validation=True)
        bound = pyo.value(model.cost) if ending == _Ending.optimal else -math.inf
        reported = results.problem.lower_bound
        if scaled.integer.any() and isinstance(reported, float) and math.isfinite(reported):
            bound = min(reported, pyo.value(model.cost))
        values = np.array([variable.value for variable in variables]) * scaled.size
        return Solution(values, bound * program.cost_size)
