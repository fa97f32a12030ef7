"""The problem as a Pyomo model, to read, extend, export or hand to mpi-sppy."""

from __future__ import annotations

import numbers
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.errors import InputError
from lotwise.models.futures import Futures, joint_futures
from lotwise.models.problem import Problem
from lotwise.solvers import bisection
from lotwise.solvers.protocol import Proposal, Run, SolverRefusal

_TANGENTS = 15
# The outermost tangents touch at 12 times the best lot, and at a twelfth of it.
_WIDEST = np.log(12)
_CROWDING = 4.0
_CURVE_TOLERANCE = 1e-3


def to_pyomo(problem: Problem, *, tangents: int = _TANGENTS) -> Any:
    """The extensive form of a problem with classic costing, as a Pyomo ``ConcreteModel``.

    ``model.Q[item]`` is the first stage and ``model.r[item, scenario]`` the recourse, both in
    units of the product. An item without scenarios has one, named "base". Add linear constraints
    and call ``lw.solve(model)``, which refines the model until the gap is proven.

    Parameters
    ----------
    tangents : int
        How many tangents stand in for each curve. They crowd around the problem's optimum, so
        that the model is close there as it stands. ``lw.solve`` does not depend on them.

    Examples
    --------
    >>> import lotwise as lw, pyomo.environ as pyo
    >>> item = lw.Item("tea", lw.Normal(mean=100, sd=30), 2, holding_cost=2, order_cost=40,
    ...                shortage_cost=6)
    >>> model = lw.to_pyomo(lw.Problem([item], periods_per_year=52))
    >>> model.shelf = pyo.Constraint(expr=model.Q["tea"] + model.r["tea", "base"] <= 600)
    >>> row = lw.solve(model).items.loc["tea"]
    >>> round(row.order_quantity + row.reorder_point)
    600
    """
    _require_linear_form(problem, tangents)
    arrays = problem.arrays
    rows = np.arange(len(arrays.item_of))
    return _model(problem, _centre(problem), tangents, rows, arrays.probability)


def write_model(problem_or_model: Any, path: str | os.PathLike[str]) -> None:
    """Write a problem, or a model from `to_pyomo`, as an LP or MPS file, by the path's ending.

    Variables keep their names, as in ``Q(tea)`` and ``r(tea,base)``.
    """
    from pyomo.opt import ProblemFormat

    path = Path(path)
    if (kind := path.suffix.lower()[1:]) not in ("lp", "mps"):
        raise InputError(f"A model is written as .lp or .mps; got {path.name!r}.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {str(path.parent)!r} does not exist; create it first.")
    model = problem_or_model
    if not hasattr(model, "lotwise_origin"):
        model = to_pyomo(problem_or_model)
    taken: set[str] = set()

    def label(component: Any) -> str:
        name = component.name.replace("'", "").replace("[", "(").replace("]", ")")
        name = re.sub(r"[^A-Za-z0-9_(),]", "_", name)[:200]
        taken.add(name := f"{name}#{len(taken)}" if name in taken else name)
        return name

    options = {"labeler": label} | ({"skip_objective_sense": True} if kind == "mps" else {})
    model.write(
        str(path),
        format=ProblemFormat.mps if kind == "mps" else ProblemFormat.cpxlp,
        io_options=options,
    )


@dataclass(frozen=True, eq=False)
class ScenarioCreator:
    """Builds one future's model for mpi-sppy. ``names`` is its ``all_scenario_names``."""

    names: list[str]
    problem: Problem
    futures: Futures = field(repr=False)
    centre: Proposal = field(repr=False)
    tangents: int

    def __call__(self, name: str, **_: Any) -> Any:
        import pyomo.environ as pyo

        try:
            from mpisppy.utils import sputils
        except ImportError:
            raise InputError("This needs mpi-sppy: pip install mpi-sppy mpi4py.") from None
        if name not in self.names:
            raise InputError(
                f"The scenarios are {self.names[0]} to {self.names[-1]}; got {name!r}."
            )
        future = self.names.index(name)
        rows = self.futures.cells[future]
        chance = np.bincount(rows, minlength=len(self.problem.arrays.item_of)).astype(float)
        model = _model(self.problem, self.centre, self.tangents, rows, chance)
        del model.lotwise_origin, model.lotwise_parts
        # mpi-sppy's L-shaped method would take the first scenario's constant for all of them.
        model.total = pyo.Var(domain=pyo.NonNegativeReals)
        model.total_covers_cost = pyo.Constraint(expr=model.total >= model.annual_cost)
        model.objective.set_value(model.total)
        first_stage = [model.component(one) for one in ("Q", "packs") if hasattr(model, one)]
        sputils.attach_root_node(model, 0, first_stage)
        model._mpisppy_probability = float(self.futures.probabilities[future])
        return model


def scenario_creator(problem: Problem, *, tangents: int = _TANGENTS) -> ScenarioCreator:
    """A scenario creator for mpi-sppy, with Q as the first stage.

    Each scenario is one future of all items together: the part of `to_pyomo`'s model that holds
    in it. Pass the result as ``scenario_creator`` and its ``names`` as ``all_scenario_names``.
    """
    _require_linear_form(problem, tangents)
    if problem.risk is not None:
        raise SolverRefusal(
            "Risk ties the scenarios together, so they cannot be handed out one by one; "
            'use solver="lshaped", or leave out risk.'
        )
    futures = joint_futures(problem)
    names = [f"scenario{future}" for future in range(len(futures.names))]
    return ScenarioCreator(names, problem, futures, _centre(problem), tangents)


def _require_linear_form(problem: Problem, tangents: int) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"This takes a lw.Problem; got {type(problem).__name__}.")
    if not isinstance(tangents, numbers.Integral) or not 3 <= tangents <= 1000:
        raise InputError(f"tangents must be a whole number from 3 to 1,000; got {tangents!r}.")
    if problem.costing != "classic":
        raise SolverRefusal(
            "The Pyomo model is of classic costing under continuous review. For exact costing, "
            'call lw.solve(problem) with solver="auto".'
        )
    problem.arrays.require_feasible()


def _centre(problem: Problem) -> Proposal:
    """A policy near the optimum."""
    from lotwise.solvers.highs_backend import HighsBackend
    from lotwise.solvers.refinement import Refinement

    if bisection.refusal(problem) is None:
        return bisection.solve_by_bisection(problem, Run())
    search = Refinement(problem, Run(), HighsBackend())
    search.model(search.separable)
    search.solve_relaxation()
    return Proposal(search.lots, search.points) if search.best is None else search.proposal()


def _model(problem: Problem, centre: Proposal, tangents: int, rows: Indices, chance: Floats) -> Any:
    from lotwise.models.pyomo_form.extension import Extension
    from lotwise.models.pyomo_form.extensive import ExtensiveForm
    from lotwise.models.pyomo_form.frame import CellCosts, add_limits, add_lots, add_objective
    from lotwise.models.pyomo_form.program import Program
    from lotwise.models.pyomo_form.rendering import render
    from lotwise.solvers.repair import Repair

    arrays, lots, points = problem.arrays, centre.order_quantity, centre.reorder_point
    assert points is not None
    ranges = Repair.of(problem, Extension.empty(arrays))
    steps = (np.arange(tangents) - tangents // 2) / (tangents // 2)
    spread = _WIDEST * np.sinh(_CROWDING * steps) / np.sinh(_CROWDING)
    bounds = ranges.lowest_point, ranges.highest_point
    form = ExtensiveForm(arrays, rows, *bounds, lots, points, spread)
    form.trace_curves(_CURVE_TOLERANCE)
    program, costs = Program(), CellCosts(np.zeros(len(chance)))
    add_lots(program, arrays, ranges.lowest, ranges.highest, lots)
    form.add_columns(program, costs, pieces=True)
    add_limits(program, problem)
    add_objective(program, problem, costs, chance)
    form.add_cuts(program)
    return render(program, problem, costs)
