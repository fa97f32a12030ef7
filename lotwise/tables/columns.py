"""What the names and the first rows of a table show about its columns."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from lotwise.errors import InputError
from lotwise.tables.cells import text
from lotwise.tables.labels import is_value
from lotwise.tables.numbers import is_missing
from lotwise.tables.table import Table
from lotwise.tables.wording import option, some

# In a table of thousands of products or periods, any other column is near an edge.
_EDGE = 40


class Columns:
    """The columns near the edges of a table."""

    def __init__(self, table: Table) -> None:
        self.table, self.names = table, table.header
        width = len(self.names)
        self.positions = [at for at in range(width) if at < _EDGE or at >= width - _EDGE]
        self._cells: dict[int, list[Any]] = {}

    def cells(self, at: int) -> list[Any]:
        """The filled cells of a column's first rows."""
        if at not in self._cells:
            column = self.table.sample.iloc[:, at]
            self._cells[at] = [cell for cell in column if not is_missing(cell)]
        return self._cells[at]

    def mostly(self, at: int, test: Callable[[Any], object]) -> bool:
        """Whether at least half of a column's first cells pass a test."""
        cells = self.cells(at)[:30]
        return 2 * sum(bool(test(cell)) for cell in cells) >= max(len(cells), 1)

    def is_text(self, at: int) -> bool:
        """Whether a column holds names, as opposed to numbers or dates."""
        return bool(self.cells(at)) and not self.mostly(at, lambda c: is_value(c) or c == "-")

    def varies_within(self, at: int, group: int) -> bool:
        """Whether rows that agree in the column ``group`` differ in the column ``at``."""
        rows = self.table.sample.iloc[:, [group, at]].itertuples(index=False)
        pairs = {pair for row in rows if all(pair := tuple(map(text, row)))}
        return len(pairs) > len({first for first, _ in pairs})

    def best(
        self, among: Iterable[int], rank: Callable[[str], int | None], role: str
    ) -> int | None:
        """The column whose name fits a role best. A tie is the caller's to settle."""
        ranks = {at: found for at in among if (found := rank(self.names[at])) is not None}
        best = [at for at in ranks if ranks[at] == min(ranks.values())]
        if len(best) > 1:
            raise self.unclear(role, best)
        return best[0] if best else None

    def unclear(self, role: str, candidates: list[int]) -> InputError:
        """The error for a role that no column has, or that several may have."""
        what = {"date": "dates", "item": "products", "quantity": "units sold"}[role]
        flag = option(f"{role}_column")
        if len(candidates) > 1:
            listed = some((self.names[at] for at in candidates), most=8)
            return InputError(f"Any of {listed} could hold the {what}. Choose with {flag}.")
        return InputError(f"Found no column of {what}. Name it with {flag}. {self.table.listing()}")
