"""The items table from a file or a DataFrame."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.tables.cells import each, key, text
from lotwise.tables.demand import fault
from lotwise.tables.history import PER_YEAR
from lotwise.tables.item_columns import ItemColumn, column_name, find_columns
from lotwise.tables.numbers import (
    FAULT,
    PERCENT,
    is_missing,
    is_number,
    least_reading,
    read_numbers,
)
from lotwise.tables.options import Options
from lotwise.tables.rows import UNIT_LABELS, check_products, find_products, note_left_out
from lotwise.tables.sources import Source, naming, open_table, source_name
from lotwise.tables.table import Table
from lotwise.tables.vocabulary import is_brand_or_total, item_rank
from lotwise.tables.wording import count, quote, some

_YES = frozenset({"yes", "y", "true", "t", "1", "1.0", "x", "ja", "si", "sim", "oui", "wahr"})
_NO = frozenset({"no", "n", "false", "f", "0", "0.0", "nein", "non", "não", "falsch"})
_SHARES = ("fill_rate", "cycle_service", "holding_cost")
_DAYS = {"hour": 1 / 24, "working day": 7 / 5, "day": 1.0, "week": 7.0} | {
    name: 365 / PER_YEAR[name] for name in ("month", "quarter", "year")
}


def read_items(
    source: Source,
    *,
    problems: list[str] | None = None,
    periods_per_year: float | None = None,
    item_column: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read the costs and lead times of products, one row each.

    Columns are named like the arguments of ``Item``, in any letter case and spacing. Unrelated
    columns are ignored with a note, and a misspelt one is an error. Only the form of the cells is
    checked here, not their range.

    Parameters
    ----------
    source
        A CSV, TSV, xlsx or Parquet file, or a DataFrame with the items as a column or its index.
    problems
        A list to add faults to, instead of raising them. A faulty cell is then NaN, and is listed
        in ``attrs["bad_cells"]`` as (item, column). A table that cannot be read still raises.
    periods_per_year
        The periods of the history. With it, a column like "Lead time (days)" is converted.
    item_column
        The column of product names, if it is not recognised.
    sheet, header_row, decimal, delimiter, encoding
        As in ``read_history``.

    Returns
    -------
    DataFrame
        Floats indexed by item, NaN where blank. ``attrs["notes"]`` lists the decisions taken.

    Examples
    --------
    >>> table = pd.DataFrame({"SKU": ["007"], "Unit cost": ["$1,200.50"], "Fill rate": ["95%"]})
    >>> read_items(table).loc["007"].to_dict()
    {'unit_cost': 1200.5, 'fill_rate': 0.95}
    """
    options = Options(
        item_column=item_column,
        sheet=sheet,
        header_row=header_row,
        decimal=decimal,
        delimiter=delimiter,
        encoding=encoding,
    )

    def is_known(name: str) -> bool:
        return bool(column_name(name)) or item_rank(name) is not None or name == item_column

    name = source_name(source, "items")
    about_file: list[str] = []
    notes = list(source.attrs.get("notes", [])) if isinstance(source, pd.DataFrame) else []
    faults: list[str] = []
    with naming(name):
        table = open_table(source, "items", options, is_known, about_file)
        if table.frame is not None and item_column is None and _is_named_by_index(table.frame):
            table = open_table(table.frame.rename_axis("item"), "items", options, is_known, [])
        item = _item_position(table, item_column, about_file)
        columns = find_columns(_with_units(table, item), item, faults, notes)
        items = _read_cells(table, item, columns, faults, about_file)
        _apply_time_units(items, columns, periods_per_year, faults, about_file)
        if faults and problems is None:
            raise InputError(faults)
    if problems is not None:
        problems += [f"{name}: {problem}" for problem in faults]
    items.attrs["notes"] = notes + [f"{name}: {note}" for note in about_file]
    return items


def _is_named_by_index(frame: pd.DataFrame) -> bool:
    """Whether an index without a name holds the products, for want of a column that does."""
    index = frame.index
    if index.nlevels > 1 or index.name is not None:
        return False
    names = [text(name) for name in frame.columns]
    ranks = [rank for name in names if (rank := item_rank(name)) is not None]
    if index.dtype.kind in "iu":
        is_default = index.equals(pd.RangeIndex(len(index)))
        return not (is_default or ranks) and all(map(column_name, names))
    return min(ranks, default=0) >= 4  # only descriptions


def _with_units(table: Table, item: int) -> list[str]:
    """The header, with any row of units below it in brackets."""
    below = [text(cell) for cell in table.sample.iloc[0]] if len(table.sample) else []
    if not below or key(below[item]) not in UNIT_LABELS or any(map(is_number, below)):
        return table.header
    pairs = zip(table.header, below, strict=True)
    return [f"{name} ({unit})" if column_name(name) and unit else name for name, unit in pairs]


def _item_position(table: Table, given: str | None, notes: list[str]) -> int:
    if given is not None:
        return table.find(given, "item_column")
    ranks = {
        at: rank for at, name in enumerate(table.header) if (rank := item_rank(name)) is not None
    }
    if ranks:
        position = min(ranks, key=lambda at: ranks[at])
    elif table.header and not column_name(table.header[0]) and any(map(column_name, table.header)):
        position = 0
    else:
        raise InputError(f"The table needs a column 'item' with the products. {table.listing()}")
    if key(table.header[position]) != "item" and position >= table.index_columns:
        notes.append(f"The products are in {table.name(position)}.")
    return position


def _read_cells(
    table: Table, item: int, columns: dict[str, ItemColumn], faults: list[str], notes: list[str]
) -> pd.DataFrame:
    body = table.load([item, *(column.position for column in columns.values())])
    names, cells = each(body.iloc[:, 0], text, object), body.iloc[:, 1:]
    cells = cells.set_axis(list(columns), axis=1)
    keep = find_products(names, cells, table.header[item], notes)
    for at in np.flatnonzero(keep & each(names, is_brand_or_total)):
        if _sums_up(cells[keep], int(keep[:at].sum())):
            keep[at] = False
            note_left_out(cells.index[[at]], [names[at]], notes)
    names, cells = _named_once(names[keep], cells[keep], faults)
    check_products(list(names))
    if not len(names):
        raise InputError([*faults, "The table has no products."])

    figures = cells
    if "whole_units" in cells:
        figures = cells.assign(whole_units=each(cells["whole_units"], _yes_or_no, float))
    numbers = read_numbers(figures, table.decimal, notes)
    items = pd.DataFrame(
        numbers.values, index=pd.Index(list(names), name="item"), columns=list(columns)
    )
    kinds = pd.DataFrame(numbers.kinds, index=items.index, columns=items.columns)
    wrong = (kinds == FAULT) | (kinds == PERCENT)
    for name in items.columns.intersection(_SHARES):
        is_share = kinds[name] == PERCENT
        if columns[name].in_percent:
            plain = items[name].mask(is_share)
            items[name] = items[name].where(is_share, plain / (100 if plain.max() > 1 else 1))
            if name == "holding_cost" and plain.max() <= 1:
                notes.append(
                    f"The holding cost {plain.max():g} was read as {plain.max():.0%}. If that is "
                    "wrong, write % after each figure."
                )
            is_share = items[name].notna()
        wrong[name] = kinds[name] == FAULT
        if name == "holding_cost" and is_share.any():
            items[name] = items[name].mask(is_share, items[name] * items.get("unit_cost", np.nan))
            wrong[name] |= is_share & items[name].isna()
            notes.append("A holding cost in percent was taken as that share of unit_cost.")

    bad_cells = []
    for row, at in zip(*np.nonzero(wrong.to_numpy(dtype=bool)), strict=True):
        name, cell = items.columns[at], cells.iat[row, at]
        reason = fault(cell, numbers.kinds[row, at])
        if name == "whole_units":
            reason = f"{quote(text(cell))} is neither yes nor no."
        elif name == "holding_cost" and numbers.kinds[row, at] != FAULT:
            reason = f"{quote(text(cell))} is a percentage, which needs a unit_cost."
        faults.append(f"{quote(names[row])} in row {cells.index[row]:,}, {name}: {reason}")
        bad_cells.append((names[row], name))
    items = items.mask(wrong) if bad_cells else items
    items.attrs["bad_cells"] = bad_cells
    return items


def _sums_up(cells: pd.DataFrame, row: int) -> bool:
    """Whether a row called 'Total' adds up most columns, or lacks a figure that all others have."""
    figures = each(cells.to_numpy(dtype=object), least_reading, float)
    own, others = figures[row], np.delete(figures, row, axis=0)
    adds_up = np.isclose(own, np.nansum(others, axis=0), rtol=1e-3, atol=0)
    is_lacking = np.isnan(own) & ~np.isnan(others).any(axis=0)
    return bool(len(others) and (is_lacking.any() or 2 * adds_up.sum() > (~np.isnan(own)).sum()))


def _yes_or_no(cell: Any) -> float:
    """Infinity stands for anything else, because it is reported as a fault."""
    answer = text(cell).casefold()
    if is_missing(cell) or answer == "-":
        return np.nan
    return 1.0 if answer in _YES else 0.0 if answer in _NO else np.inf


def _named_once(
    names: np.ndarray, cells: pd.DataFrame, faults: list[str]
) -> tuple[np.ndarray, pd.DataFrame]:
    """The rows that are the first with their name. The others are reported."""
    unnamed, index = names == "", pd.Index(names)
    if unnamed.any():
        faults.append(f"The item is blank in row {some(cells.index[unnamed], show=str)}.")
    repeated = index.duplicated(keep=False) & ~unnamed
    for name, rows in cells.index[repeated].groupby(names[repeated]).items():
        listed = some(rows, show=str)
        faults.append(f"{quote(name)} is in {count(len(rows), 'row')} ({listed}). Keep one.")
    keep = ~unnamed & ~index.duplicated()
    return names[keep], cells[keep]


def _apply_time_units(
    items: pd.DataFrame,
    columns: dict[str, ItemColumn],
    periods_per_year: float | None,
    faults: list[str],
    notes: list[str],
) -> None:
    """Honour a unit of time in a header, where it is not the one that lotwise counts in."""
    period = next((name for name, times in PER_YEAR.items() if times == periods_per_year), None)
    for name, column in columns.items():
        stated = column.time_unit
        if stated is None:
            continue
        if name in ("holding_cost", "backorder_cost") and stated != "year":
            items[name] *= PER_YEAR.get(stated) or 365 / _DAYS[stated]
            notes.append(f"{name} is given per {stated}, and was converted to a year.")
        elif not name.startswith(("lead_time", "demand")) or stated == period:
            continue
        elif not periods_per_year:
            notes.append(f"{name} is headed '{stated}', which must be the history's period.")
        elif name.startswith("lead_time"):
            items[name] *= _DAYS[stated] / (_DAYS[period] if period else 365 / periods_per_year)
            basis = " at five a week" if stated == "working day" else ""
            notes.append(f"{name} is given in {stated}s, and was converted to periods{basis}.")
        else:
            faults.append(f"{name} is given per {stated}. Give it per {period or 'period'}.")
