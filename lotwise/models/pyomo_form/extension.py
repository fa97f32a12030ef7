"""What a user has added to the Pyomo model, in arrays."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.models.arrays import Limit, ProblemArrays
from lotwise.models.pyomo_form.program import Program

#: The variables that a user's constraints may hold, by what they are indexed by.
BY_ITEM, BY_CELL = ("Q", "orders"), ("r", "units_short")
#: The block of the user's own variables.
OWN = "own"
_TOLERANCE = 1e-8
_MOST_LIMITS = 50


@dataclass(eq=False)
class Extension:
    """Bounds on Q and r, new variables, and linear constraints on all of them.

    Attributes
    ----------
    lot_bounds, point_bounds, own_bounds, row_bounds : arrays of two rows
    own_integer : array by new variable
    matrices : mapping of block name to sparse matrix
        The coefficients of each constraint on that block's items, cells or variables.
    """

    lot_bounds: Floats
    point_bounds: Floats
    own_bounds: Floats = field(default_factory=lambda: np.empty((2, 0)))
    own_integer: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=bool))
    row_bounds: Floats = field(default_factory=lambda: np.empty((2, 0)))
    matrices: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def empty(cls, arrays: ProblemArrays) -> Self:
        free = np.array([[-np.inf], [np.inf]])
        return cls(free.repeat(len(arrays.active), 1), free.repeat(len(arrays.item_of), 1))

    def holds(self, name: str, count: int) -> np.ndarray:
        """Which of a block's ``count`` items or cells appear in a constraint."""
        if name not in self.matrices:
            return np.zeros(count, dtype=bool)
        return np.bincount(self.matrices[name].indices, minlength=count) > 0

    def may_raise(self, name: str, count: int) -> np.ndarray:
        """Which of a block's items or cells could break a constraint by being smaller."""
        if name not in self.matrices:
            return np.zeros(count, dtype=bool)
        entries = self.matrices[name].tocoo()
        bound = self.row_bounds[(entries.data < 0).astype(int), entries.row]
        return np.bincount(entries.col[np.isfinite(bound)], minlength=count) > 0

    def limits(self) -> list[Limit]:
        """The broadest of the constraints that only cap a sum of lots, as a budget does."""
        if "Q" not in self.matrices:
            return []
        lots = self.matrices["Q"]
        terms = sum(np.diff(matrix.indptr) for matrix in self.matrices.values())
        caps = np.flatnonzero(((lots > 0).sum(axis=1) == terms) & np.isinf(self.row_bounds[0]))
        caps = caps[np.argsort(-np.diff(lots.indptr)[caps])[:_MOST_LIMITS]]
        pairs = zip(lots[caps].toarray(), self.row_bounds[1, caps], strict=True)
        return [Limit("added", use, capacity) for use, capacity in pairs]

    def add_to(self, program: Program) -> None:
        count = len(self.own_integer)
        program.add_columns(OWN, np.arange(count), *self.own_bounds, integer=self.own_integer)
        parts = {name: matrix.tocoo() for name, matrix in self.matrices.items()}
        terms = [(m.row, program.columns_at(name, m.col), m.data) for name, m in parts.items()]
        program.add_rows("added", self.row_bounds.shape[1], terms, *self.row_bounds)

    def allows(self, values: dict[str, Floats]) -> bool:
        """Whether the values of all blocks meet every constraint, up to rounding."""
        total = sum(matrix @ values[name] for name, matrix in self.matrices.items())
        size = sum(abs(matrix) @ np.abs(values[name]) for name, matrix in self.matrices.items())
        slack = _TOLERANCE * np.asarray(size) + 1e-12
        lower, upper = self.row_bounds
        return bool(np.all((lower - slack <= total) & (total <= upper + slack)))
