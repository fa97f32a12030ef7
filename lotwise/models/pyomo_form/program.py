"""A mixed-integer linear program in arrays, with named blocks of columns and rows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from lotwise.distributions.base import Floats, Indices

#: Rows, columns and coefficients, which broadcast against each other.
Term = tuple[Any, Any, Any]


class Block(NamedTuple):
    """Columns of one kind: the items or cells that they belong to, and their numbers."""

    positions: Indices
    columns: Indices


@dataclass(frozen=True, eq=False)
class Solution:
    """What a solver found, in the program's own units. Only linear programs have duals."""

    values: Floats | None = None
    bound: float = -np.inf
    infeasible: bool = False
    row_duals: Floats | None = None


@dataclass(eq=False)
class Program:
    """Minimise ``cost`` · x + ``offset``, with bounds on x and on each row of ``matrix()`` x.

    Everything is in real units. ``size``, ``row_size`` and ``cost_size`` say how large each
    number is expected to be, so that a solver's absolute tolerances can be made relative.
    """

    cost_size: float = 1.0
    offset: float = 0.0
    blocks: dict[str, Block] = field(default_factory=dict)
    rows: dict[str, Indices] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.lower, self.upper, self.size, self.cost = np.empty((4, 0))
        self.row_lower, self.row_upper, self.row_size = np.empty((3, 0))
        self.integer = np.empty(0, dtype=bool)
        self._terms: list[Term] = []

    def add_columns(
        self,
        name: str,
        positions: Indices,
        lower: Any = 0.0,
        upper: Any = np.inf,
        *,
        size: Any = 1.0,
        integer: Any = False,
    ) -> Indices:
        """Add a column for each of ``positions``, and return their numbers."""
        count = len(positions)
        columns = len(self.lower) + np.arange(count)
        self.blocks[name] = Block(positions, columns)
        self._extend(count, lower=lower, upper=upper, size=size, cost=0.0, integer=integer)
        return columns

    def add_rows(
        self,
        name: str,
        count: int,
        terms: Iterable[Term],
        lower: Any = -np.inf,
        upper: Any = np.inf,
        *,
        size: Any = 0.0,
    ) -> Indices:
        """Add rows, which ``terms`` number from 0. A ``size`` of 0 means the largest term's."""
        first = len(self.row_lower)
        rows = first + np.arange(count)
        self.rows[name] = np.append(self.rows.get(name, rows[:0]), rows)
        self._terms += [(first + row, column, value) for row, column, value in terms]
        self._extend(count, row_lower=lower, row_upper=upper, row_size=size)
        return rows

    def _extend(self, count: int, **values: Any) -> None:
        for name, value in values.items():
            setattr(self, name, np.concatenate([getattr(self, name), np.full(count, value)]))

    def columns_at(self, name: str, positions: Indices) -> Indices:
        """The columns of a block for some of its ``positions``."""
        block = self.blocks[name]
        return block.columns[block.positions.searchsorted(positions)]

    def matrix(self) -> Any:
        return matrix_of(self._terms, (len(self.row_lower), len(self.lower)))

    def scaled(self, *, integer: bool) -> Scaled:
        """The same program with numbers near 1; without ``integer``, its linear relaxation."""
        whole = self.integer & integer
        size = np.where(whole, 1.0, self.size)
        matrix = self.matrix()
        row_of = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        largest = np.zeros(matrix.shape[0])
        np.maximum.at(largest, row_of, np.abs(matrix.data) * self.size[matrix.indices])
        row_size = np.where(self.row_size > 0, self.row_size, np.where(largest > 0, largest, 1))
        matrix.data *= size[matrix.indices] / row_size[row_of]
        return Scaled(
            matrix,
            np.array([self.lower, self.upper]) / size,
            np.array([self.row_lower, self.row_upper]) / row_size,
            self.cost * size / self.cost_size,
            self.offset / self.cost_size,
            whole,
            size,
            row_size,
        )


class Scaled(NamedTuple):
    """A program whose columns and rows are divided by ``size`` and ``row_size``."""

    matrix: Any
    bounds: Floats
    row_bounds: Floats
    cost: Floats
    offset: float
    integer: np.ndarray
    size: Floats
    row_size: Floats


def matrix_of(terms: Iterable[Term], shape: tuple[int, int]) -> Any:
    """Sum terms into a sparse matrix by rows."""
    nothing = np.empty(0, dtype=np.intp)
    parts = [np.broadcast_arrays(*term) for term in [(nothing, nothing, 0.0), *terms]]
    rows, columns, values = (np.concatenate([part[k].ravel() for part in parts]) for k in range(3))
    matrix = sparse.csr_array((values, (rows, columns)), shape=shape)
    matrix.eliminate_zeros()
    return matrix
