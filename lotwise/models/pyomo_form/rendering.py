"""Write a program out as a Pyomo model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.indexed_component import normalize_index
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from lotwise.distributions.base import Floats
from lotwise.models.problem import Problem
from lotwise.models.pyomo_form.frame import CellCosts
from lotwise.models.pyomo_form.program import Block, Program, matrix_of

ITEM_VARIABLES = ("Q", "packs", "orders")
CELL_VARIABLES = ("r", "root_shortage", "units_short")
# Solvers drop coefficients near 1e-9, so a row with any below this is multiplied up.
_SMALLEST_COEFFICIENT = 1e-5
_LARGEST_MULTIPLIER = 1e7


@dataclass(frozen=True, eq=False)
class Origin:
    """What a model was built from, to tell that from what a user has added since."""

    problem: Problem
    blocks: dict[str, Block]
    bounds: Floats
    constraints: tuple[str, ...]
    cost_terms: int

    def __deepcopy__(self, memo: Any) -> Origin:
        return self


def linear_rows(matrix: Any, variables: list[Any], constants: Any = 0.0) -> list[Any]:
    """A Pyomo expression for each row of a sparse matrix."""
    pairs = zip(matrix.data.tolist(), matrix.indices.tolist(), strict=True)
    terms = [MonomialTermExpression((value, variables[column])) for value, column in pairs]
    starts = matrix.indptr.tolist()
    return [
        LinearExpression(terms[starts[row] : starts[row + 1]] + ([constant] if constant else []))
        for row, constant in enumerate(np.broadcast_to(constants, matrix.shape[0]).tolist())
    ]


def new_variable(keys: list[Any], bounds: Floats, integer: np.ndarray) -> Any:
    """An indexed variable; ``bounds`` has two rows."""
    limits = dict(zip(keys, map(_finite, bounds.T.tolist()), strict=True))
    domains = {
        key: pyo.Integers if whole else pyo.Reals for key, whole in zip(keys, integer, strict=True)
    }
    return pyo.Var(_index(keys), bounds=limits or None, domain=domains or pyo.Reals)


def new_constraint(keys: list[Any], bodies: list[Any], bounds: Floats) -> Any:
    """An indexed constraint; ``bounds`` has two rows."""
    rows = {
        key: (body, low) if low == high else (low, body, high)
        for key, body, (low, high) in zip(
            keys, bodies, map(_finite, bounds.T.tolist()), strict=True
        )
        if body.nargs()
    }
    return pyo.Constraint(_index(list(rows)), rule=rows)


def render(program: Program, problem: Problem, costs: CellCosts) -> Any:
    """The extensive form, indexed by the names of items and scenarios."""
    arrays = problem.arrays
    items = [normalize_index(item.name) for item in problem.items]
    owners = arrays.item_of.tolist()
    cells = [
        normalize_index((items[item], name))
        for item, name in zip(owners, arrays.scenario_names, strict=True)
    ]
    labels = dict.fromkeys(ITEM_VARIABLES, items) | dict.fromkeys(CELL_VARIABLES, cells)
    model = pyo.ConcreteModel("lotwise")
    bounds = np.array([program.lower, program.upper])
    variables: list[Any] = []
    blocks = {name: block for name, block in program.blocks.items() if len(block.columns)}
    for name, (positions, columns) in blocks.items():
        keys = [labels[name][k] if name in labels else k for k in positions.tolist()]
        model.add_component(name, new_variable(keys, bounds[:, columns], program.integer[columns]))
        variables += model.component(name).values()

    present = program.blocks["r"].positions
    by_cell = matrix_of(costs.terms, (len(cells), len(variables)))[present]
    keys = [cells[cell] for cell in present.tolist()]
    expressions = linear_rows(by_cell, variables, costs.constant[present])
    model.scenario_cost = pyo.Expression(
        _index(keys), rule=dict(zip(keys, expressions, strict=True))
    )
    objective = matrix_of([(0, np.arange(len(variables)), program.cost)], (1, len(variables)))
    model.annual_cost = pyo.Expression(expr=linear_rows(objective, variables, program.offset)[0])
    model.objective = pyo.Objective(expr=model.annual_cost)

    matrix, row_bounds = _without_tiny_coefficients(program)
    constraints = []
    for name, rows in program.rows.items():
        if len(rows):
            keys = (
                [one.name for one in arrays.limits] if name == "limit_on" else [*range(len(rows))]
            )
            bodies = linear_rows(matrix[rows], variables)
            model.add_component(name, new_constraint(keys, bodies, row_bounds[:, rows]))
            constraints.append(name)
    model.lotwise_origin = Origin(
        problem, blocks, bounds, tuple(constraints), model.annual_cost.expr.nargs()
    )
    # Not in the origin, so that a copy of the model refers to its own parts.
    model.lotwise_parts = {name: parts_of(model, name) for name in [*blocks, *constraints]}
    return model


def parts_of(model: Any, name: str) -> list[Any]:
    """A component's variables, or the expressions of its active constraints."""
    component = model.component(name)
    if isinstance(component, pyo.Constraint):
        return [row.expr for row in component.values() if row.active]
    return list(component.values()) if isinstance(component, pyo.Var) else []


def _without_tiny_coefficients(program: Program) -> tuple[Any, Floats]:
    matrix = program.matrix()
    row_of = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    smallest = np.full(matrix.shape[0], _SMALLEST_COEFFICIENT)
    np.minimum.at(smallest, row_of, np.abs(matrix.data))
    factor = np.minimum(_SMALLEST_COEFFICIENT / smallest, _LARGEST_MULTIPLIER)
    matrix.data *= factor[row_of]
    return matrix, np.array([program.row_lower, program.row_upper]) * factor


def _index(keys: list[Any]) -> Any:
    lengths = {len(normalize_index((key, 0))) - 1 for key in keys}
    return pyo.Set(initialize=keys, dimen=lengths.pop() if len(lengths) == 1 else None)


def _finite(pair: list[float]) -> tuple[float | None, ...]:
    return tuple(None if abs(value) == np.inf else value for value in pair)
