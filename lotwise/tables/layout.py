"""Which layout a history has, and which of its columns hold periods, products and quantities."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lotwise.errors import InputError
from lotwise.tables import vocabulary
from lotwise.tables.cells import key, text
from lotwise.tables.labels import MONTH_NAME, NUMBER, SURE, YEAR_MONTH, is_date, is_value, readings
from lotwise.tables.numbers import is_missing, is_number
from lotwise.tables.options import Options
from lotwise.tables.table import Table
from lotwise.tables.wording import option, some

# In a table of thousands of products or periods, any other column is near an edge.
_EDGE = 40
_PART_SETS = (("month", "day"), ("week",), ("month",), ("quarter",))


@dataclass(frozen=True)
class Layout:
    """'wide', 'across' or 'long', with the positions of the columns that have a role."""

    kind: str
    periods: dict[str, int] = field(default_factory=dict)
    """{'date': 0}, or parts like {'year': 0, 'month': 1}; empty if rows are simply in order."""
    item: int | None = None
    quantity: int | None = None


def recognise(table: Table, options: Options) -> Layout:
    """The layout that the options, the column names and the first rows point to."""
    columns = _Columns(table)
    item, quantity = (
        None if (name := getattr(options, role)) is None else table.find(name, role)
        for role in ("item_column", "quantity_column")
    )
    if options.layout == "across":
        return Layout("across", item=_product_column(columns, item, required=True))
    others = [at for at in columns.positions if at not in (item, quantity)]
    may_be_across = options.layout is None and set(options.column_names) <= {options.item_column}
    if may_be_across and _has_dates_beside_products(columns):
        return Layout("across", item=_product_column(columns, item, required=True))
    periods = _named_periods(columns, others, options)
    if may_be_across and _has_periods_across(columns, periods):
        product = _product_column(columns, item, required=False)
        if product is not None:
            return Layout("across", item=product)
    periods = periods or _unnamed_periods(columns, others)
    if options.layout == "wide":
        return Layout("wide", periods)
    others = [at for at in others if at not in periods.values()]
    return _long_or_wide(columns, others, Layout(options.layout or "", periods, item, quantity))


class _Columns:
    """What the first rows show about the columns near the edges of a table."""

    def __init__(self, table: Table) -> None:
        self.table, self.names = table, table.header
        width = len(self.names)
        self.positions = [at for at in range(width) if at < _EDGE or at >= width - _EDGE]
        self._cells: dict[int, list[Any]] = {}

    def cells(self, at: int) -> list[Any]:
        if at not in self._cells:
            column = self.table.sample.iloc[:, at]
            self._cells[at] = [cell for cell in column if not is_missing(cell)]
        return self._cells[at]

    def mostly(self, at: int, test: Callable[[Any], object]) -> bool:
        cells = self.cells(at)[:30]
        return 2 * sum(bool(test(cell)) for cell in cells) >= max(len(cells), 1)

    def is_text(self, at: int) -> bool:
        return bool(self.cells(at)) and not self.mostly(at, lambda c: is_value(c) or c == "-")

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
        what = {"date": "dates", "item": "products", "quantity": "units sold"}[role]
        flag = option(f"{role}_column")
        if len(candidates) > 1:
            listed = some((self.names[at] for at in candidates), most=8)
            return InputError(f"Any of {listed} could hold the {what}. Choose with {flag}.")
        return InputError(f"Found no column of {what}. Name it with {flag}. {self.table.listing()}")


def _is_calendar_label(cell: Any) -> bool:
    found = readings(cell)
    is_year = NUMBER in found and SURE in found and found[SURE].grain == "year"
    return bool(found.keys() - {NUMBER, MONTH_NAME}) and not is_year


def _named_periods(columns: _Columns, among: list[int], options: Options) -> dict[str, int]:
    table = columns.table
    given = {
        role: table.find(name, f"{role}_column")
        for role in ("date", "year", "month")
        if (name := getattr(options, f"{role}_column")) is not None
    }
    named = [at for at in among if vocabulary.date_rank(columns.names[at]) is not None]
    if "date" in given and columns.mostly(given["date"], _is_calendar_label):
        return {"date": given["date"]}
    if not given:
        dated = [at for at in named if columns.mostly(at, _is_calendar_label)]
        if (date := columns.best(dated, vocabulary.date_rank, "date")) is not None:
            return {"date": date}
    counted = [at for at in named if columns.mostly(at, readings)]
    parts = {vocabulary.calendar_part(columns.names[at]) or "date": at for at in reversed(counted)}
    if "period" in parts and "year" in parts:
        parts.setdefault("month", parts["period"])
    parts |= given
    for names in _PART_SETS:
        chosen = {name: parts[name] for name in ("year", *names) if name in parts}
        if len(chosen) == 1 + len(names) and set(given.values()) <= set(chosen.values()):
            return chosen
    if "year" in given and "month" in given:
        return {"year": given["year"], "month": given["month"]}
    if given:
        return {"date": next(iter(given.values()))}
    if any(columns.mostly(at, is_date) for at in among):
        return {}
    date = columns.best(counted, vocabulary.date_rank, "date")
    return {} if date is None else {"date": date}


def _unnamed_periods(columns: _Columns, among: list[int]) -> dict[str, int]:
    """A column that shows by its cells that it holds the periods."""
    table = columns.table
    unclaimed = [at for at in among if vocabulary.item_rank(columns.names[at]) is None]
    dated = [at for at in unclaimed if columns.mostly(at, is_date)]
    if len(dated) > 1 and dated[0] >= table.index_columns:
        raise columns.unclear("date", dated)
    if dated:
        return {"date": dated[0]}
    for at in unclaimed:
        if key(columns.names[at]) == "date":  # its faults are then reported cell by cell
            return {"date": at}
    first = next((at for at in among if columns.cells(at)), None)
    if first not in unclaimed or first is None or not columns.mostly(first, readings):
        return {}
    is_label = first < table.index_columns or not columns.names[first] or columns.is_text(first)
    if is_label or (table.frame is None and len(among) > 1 and _counts(columns.cells(first))):
        return {"date": first}
    return {}


def _counts(cells: list[Any]) -> bool:
    """Whether numbers go up like periods: by one, or as dates by a week or a month."""
    found = [options for options in map(readings, cells) if options]
    for form, steps in ((NUMBER, {1}), (SURE, {1, 7, *range(28, 32)}), (YEAR_MONTH, range(28, 32))):
        if len(found) >= 4 and all(form in options for options in found):
            gaps = np.abs(np.diff([options[form].day for options in found]))
            if np.isin(gaps, list(steps)).all():
                return True
    return False


def _has_dates_beside_products(columns: _Columns) -> bool:
    """Whether a header has dates and a product column. A 'launch date' then changes nothing."""
    names = [columns.names[at] for at in columns.positions]
    has_products = any(vocabulary.item_rank(name) is not None for name in names)
    return has_products and sum(map(is_date, names)) >= 2


def _has_periods_across(columns: _Columns, periods: dict[str, int]) -> bool:
    names = [columns.names[at] for at in columns.positions]
    found = [options for options in map(readings, names) if options]
    if periods:
        if sum(MONTH_NAME in options for options in found) >= 6:
            raise InputError(
                "The table has a column for each month and a row for each year. Put the year into "
                f"the labels (Jan 2024), or give {option('layout', 'wide')} if these are products."
            )
        return False
    if sum(map(is_date, names)) >= 2:
        return True
    has_dates = any(columns.mostly(at, is_date) for at in columns.positions)
    return len(found) >= 2 and not has_dates


def _product_column(columns: _Columns, given: int | None, *, required: bool) -> int | None:
    """The column of products in a table with periods across."""
    if given is not None:
        return given
    labels = [at for at in columns.positions if not readings(columns.names[at])]
    named = columns.best(labels, vocabulary.item_rank, "item")
    if named is not None:
        return named
    labels = [at for at in labels if columns.cells(at)]
    is_dated = sum(is_date(columns.names[at]) for at in columns.positions) >= 2
    if labels and (required or is_dated or columns.is_text(labels[0])):
        return labels[0]
    if required or is_dated:
        raise columns.unclear("item", [])
    return None


def _long_or_wide(columns: _Columns, others: list[int], known: Layout) -> Layout:
    names, item, quantity = columns.names, known.item, known.quantity
    plain = [at for at in others if not vocabulary.is_side_column(names[at])]
    texts = [at for at in plain if columns.is_text(at)]
    numeric = [at for at in plain if names[at] and columns.mostly(at, is_number)]
    sold = [at for at in plain if vocabulary.quantity_rank(names[at]) is not None]
    rows = columns.table.sample.iloc[:, list(known.periods.values())].itertuples(index=False)
    labels = [tuple(map(text, row)) for row in rows if row and all(map(readings, row))]
    repeats = len(set(labels)) < 0.8 * len(labels)
    is_long = known.kind == "long" or item is not None or quantity is not None
    if item is None:
        # Where each date has one row, a column of numbers called 'model' is a product's demand.
        may_name = plain
        if not (is_long or repeats or sold):
            may_name = [
                at for at in texts if not vocabulary.is_outlet(names[at]) or len(numeric) == 1
            ]
        item = columns.best(may_name, vocabulary.item_rank, "item")
    if item is None and texts:
        full = [at for at in texts if len(columns.cells(at)) >= 0.8 * len(labels)]
        if len(full) == 1 and (repeats or is_long or sold or len(numeric) == 1):
            item = full[0]
            if not (repeats or is_long) and len(set(map(text, columns.cells(item)))) > 1:
                raise InputError(
                    f"It is unclear whether {columns.table.name(item)} names products or is a "
                    f"remark. Give {option('item_column')} in the first case, or --layout wide."
                )
        elif full and (repeats or is_long or sold):
            raise columns.unclear("item", full)
    if item is None and not is_long and not (repeats and sold and len(numeric) == 1):
        return Layout("wide", known.periods)
    if not known.periods:
        if item is None:
            return Layout("wide", quantity=quantity)
        raise columns.unclear("date", [])
    numeric = [at for at in numeric if at != item and not vocabulary.is_money(names[at])]
    if quantity is None:
        quantity = columns.best(set(sold) - {item}, vocabulary.quantity_rank, "quantity")
    if quantity is None:
        numeric = [at for at in numeric if vocabulary.item_rank(names[at]) is None]
        if len(numeric) != 1:
            raise columns.unclear("quantity", numeric)
        quantity = numeric[0]
    if item is None and known.kind != "long" and not repeats:
        return Layout("wide", known.periods, quantity=quantity)
    if item is None and known.quantity is not None and set(numeric) - {quantity} and not sold:
        raise columns.unclear("item", [at for at in numeric if at != quantity])
    return Layout("long", known.periods, item, quantity)
