"""Read what a user has added to a Pyomo model, and write the solution back into it."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from pyomo.repn import generate_standard_repn

from lotwise.distributions.base import Floats
from lotwise.errors import InfeasibleError, InputError
from lotwise.models.futures import joint_futures
from lotwise.models.pyomo_form.extension import BY_CELL, BY_ITEM, OWN, Extension
from lotwise.models.pyomo_form.program import matrix_of
from lotwise.models.pyomo_form.rendering import Origin, parts_of

_USABLE = (*BY_ITEM, *BY_CELL, "packs")
_HARMLESS = (pyo.Var, pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Expression, pyo.Suffix)
_READ = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.BuildAction, pyo.BuildCheck)


class UserModel:
    """A model from `to_pyomo`, split into its ``problem`` and the user's ``extension``."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.origin: Origin = model.lotwise_origin
        self.problem = self.origin.problem
        if faults := _changes_to_the_model(model, self.origin):
            raise InputError(faults)
        self.extension = Extension.empty(self.problem.arrays)
        self._own: list[Any] = []
        self._rows: list[tuple[float, float]] = []
        self._terms: dict[str, list[tuple[int, int, float]]] = defaultdict(list)
        self._places = {
            id(variable): (name, position)
            for name, block in self.origin.blocks.items()
            for variable, position in zip(
                model.component(name).values(), block.positions.tolist(), strict=True
            )
        }
        self._read_variables()
        for component in model.component_objects(pyo.Constraint, active=True):
            if component.name not in self.origin.constraints:
                for constraint in component.values():
                    if constraint.active:
                        self._read_constraint(constraint)
        self._assemble()

    def _read_variables(self) -> None:
        """New bounds, fixed values and integer domains."""
        arrays = self.problem.arrays
        for name, (positions, columns) in self.origin.blocks.items():
            first = self.origin.bounds[:, columns].T.tolist()
            variables = self.model.component(name).values()
            for variable, position, (low, high) in zip(variables, positions, first, strict=True):
                lower, upper = _bounds_of(variable)
                if lower > low or upper < high:
                    lower, upper = (
                        lower if lower > low else -np.inf,
                        upper if upper < high else np.inf,
                    )
                    self._add_row(variable.name, [variable], [1.0], lower, upper)
                whole = name == "packs" or (name == "r" and arrays.cells.whole[position])
                if name in _USABLE and variable.is_integer() and not whole:
                    twin = pyo.Var(domain=pyo.Integers)
                    twin.construct()
                    self._add_row(variable.name, [variable, twin], [1.0, -1.0], 0, 0)

    def _read_constraint(self, constraint: Any) -> None:
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        terms = generate_standard_repn(body, quadratic=False)
        if not terms.is_linear():
            raise InputError(
                f"The constraint {constraint.name} is not linear. Write it with linear terms "
                "(model.orders is annual demand / Q), or hand the model to a nonlinear solver."
            )
        lower = -np.inf if lower is None else lower - terms.constant
        upper = np.inf if upper is None else upper - terms.constant
        if (
            not np.isfinite([terms.constant, *terms.linear_coefs]).all()
            or np.isnan([lower, upper]).any()
        ):
            raise InputError(f"The constraint {constraint.name} holds a number that is not finite.")
        if terms.linear_vars:
            self._add_row(constraint.name, terms.linear_vars, terms.linear_coefs, lower, upper)
        elif max(lower, -upper) > 1e-9 * (1 + abs(terms.constant)):
            raise InfeasibleError(
                f"The constraint {constraint.name} fails for the values that its variables are "
                "fixed at; unfix one, or loosen it."
            )

    def _add_row(
        self, label: str, variables: Any, coefficients: Any, lower: float, upper: float
    ) -> None:
        terms = [self._term(label, *pair) for pair in zip(variables, coefficients, strict=True)]
        for name, _, value in terms:
            if name in ("orders", "units_short") and np.isfinite(lower if value > 0 else upper):
                raise InputError(
                    f"{label} sets a least value on model.{name}, which can only be limited from "
                    "above; limit model.Q or model.r instead."
                )
        if len(terms) == 1 and terms[0][0] in ("Q", "r"):
            name, position, value = terms[0]
            bounds = self.extension.lot_bounds if name == "Q" else self.extension.point_bounds
            low, high = (lower / value, upper / value)[:: 1 if value > 0 else -1]
            bounds[:, position] = max(bounds[0, position], low), min(bounds[1, position], high)
            return
        for name, position, value in terms:
            self._terms[name].append((len(self._rows), position, value))
        self._rows.append((lower, upper))

    def _term(self, label: str, variable: Any, coefficient: float) -> tuple[str, int, float]:
        if id(variable) not in self._places:
            self._places[id(variable)] = OWN, len(self._own)
            self._own.append(variable)
        name, position = self._places[id(variable)]
        if name == "packs":
            return "Q", position, coefficient / self.problem.arrays.step[position]
        if name not in (*_USABLE, OWN):
            raise InputError(
                f"{label} uses model.{name}, which is only scaffolding. Constraints may use "
                f"{', '.join(_USABLE)}, scenario_cost and variables of your own."
            )
        return name, position, float(coefficient)

    def _assemble(self) -> None:
        arrays, extension = self.problem.arrays, self.extension
        extension.row_bounds = np.reshape(self._rows, (-1, 2)).T
        extension.own_bounds = np.reshape([_bounds_of(own) for own in self._own], (-1, 2)).T
        extension.own_integer = np.array([own.is_integer() for own in self._own], dtype=bool)
        counts = dict.fromkeys(BY_ITEM, len(arrays.active)) | {OWN: len(self._own)}
        for name, terms in self._terms.items():
            shape = len(self._rows), counts.get(name, len(arrays.item_of))
            rows, positions, values = map(np.array, zip(*terms, strict=True))
            extension.matrices[name] = matrix_of([(rows, positions, values)], shape)

    def load(self, values: dict[str, Floats]) -> None:
        """Give the model's variables a policy's true values, so that it evaluates to its cost."""
        arrays, risk = self.problem.arrays, self.problem.risk
        values = values | {
            "packs": np.rint(values["Q"] / np.where(arrays.step > 0, arrays.step, 1)),
            "root_shortage": np.sqrt(arrays.cells.lead.tails(values["r"])[1]),
        }
        _assign(self._own, values[OWN])
        for name in values.keys() & self.origin.blocks.keys():
            positions = self.origin.blocks[name].positions
            _assign(self.model.component(name).values(), values[name][positions])
        if risk is not None:
            futures = joint_futures(self.problem)
            by_cell = np.array([cost() for cost in self.model.scenario_cost.values()])
            totals = by_cell[futures.cells].sum(axis=1)
            order = np.argsort(-totals)
            last = np.cumsum(futures.probabilities[order])[:-1].searchsorted(risk.tail_share)
            _assign(self.model.tail_threshold.values(), totals[order[[last]]])
            _assign(self.model.tail_excess.values(), np.maximum(totals - totals[order[last]], 0))


def _assign(variables: Any, values: Floats) -> None:
    for variable, value in zip(variables, values.tolist(), strict=True):
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)


def _bounds_of(variable: Any) -> tuple[float, float]:
    if variable.fixed and variable.value is None:
        raise InputError(f"{variable.name} is fixed without a value; use .fix(value).")
    lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


def _changes_to_the_model(model: Any, origin: Origin) -> list[str]:
    """What would make the model's optimum differ from the plan that the judge costs."""
    faults = [
        f"model.{name} is part of the problem and was changed, replaced or switched off. Call "
        "lw.to_pyomo again, on a changed Problem if need be, and give what you add other names."
        for name, parts in model.lotwise_parts.items()
        if list(map(id, parts_of(model, name))) != list(map(id, parts))
    ]
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    cost = model.component("annual_cost")
    if not (
        len(objectives) == 1
        and objectives[0].expr is cost
        and objectives[0].is_minimizing()
        and isinstance(cost.expr, LinearExpression)
        and cost.expr.nargs() == origin.cost_terms
    ):
        faults.append(
            "lw.solve minimises model.annual_cost, and the objective was changed. Restore it, or "
            "hand the model to a Pyomo solver yourself."
        )
    faults += [
        f"{component.name} is a {component.ctype.__name__}; lw.solve reads linear constraints "
        "only, so transform it into those first."
        for component in model.component_objects(active=True)
        if component.ctype not in _HARMLESS + _READ
    ]
    return faults
