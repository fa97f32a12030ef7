"""Histories with one row a period and one column a product."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.tables import demand, vocabulary
from lotwise.tables.cells import each, text
from lotwise.tables.dates import Dates, read_dates
from lotwise.tables.grid import place_rows, refuse_repeats
from lotwise.tables.labels import is_date
from lotwise.tables.layout import Layout
from lotwise.tables.numbers import FAULT, PERCENT, Numbers, read_numbers
from lotwise.tables.options import Options
from lotwise.tables.rows import check_products, check_undated
from lotwise.tables.table import Table
from lotwise.tables.wording import option, quote, some

_LIKE_A_NUMBER = re.compile(r"[-+~<>#=]?\d.*|[#=].*|-?inf.*", re.IGNORECASE)
_EDGE = 40


def read_wide(table: Table, layout: Layout, options: Options, notes: list[str]) -> pd.DataFrame:
    """Read one row a period and one column a product."""
    periods = list(layout.periods.values())
    columns = [at for at in range(len(table.header)) if at not in periods]
    if layout.quantity is not None:
        columns = [layout.quantity]
    body = table.load([*periods, *columns])
    cells = body.iloc[:, len(periods) :]
    if periods:
        source = demand.period_source(table, layout.periods)
        labels, name = demand.period_labels(body, layout.periods), table.header[periods[0]]
        dates = read_dates(labels, name, options.date_order, notes, one_each=True)
    else:
        source, name = "rows taken as periods in order", ""
        labels, dates = _row_order(table, cells)
    notes.insert(0, f"One column a product, {source}.")
    check_undated(labels, cells, dates.known, name, notes, figures=slice(None))
    labels, cells, dates = labels[dates.known], cells[dates.known], dates.only(dates.known)
    if cells.empty:
        raise InputError(f"The table has no rows with a period and a quantity. {table.listing()}")

    numbers = read_numbers(cells, table.decimal, notes)
    keep = _product_columns(table, columns, cells, numbers, notes, has_periods=bool(periods))
    if options.layout is None:
        keep &= ~_side_columns([table.header[at] for at in columns], keep, numbers, notes)
    if not keep.all():
        cells, numbers = (
            cells.iloc[:, keep],
            Numbers(numbers.values[:, keep], numbers.kinds[:, keep]),
        )
    names = [table.header[at] for at in np.array(columns)[keep]]
    check_products(names)
    if twice := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"More than one column is called {some(twice)}. Rename or add them up.")

    def where(row: int) -> str:
        return f"{quote(text(labels.iloc[row]))} in row {labels.index[row]:,}"

    values = demand.quantities(
        numbers, cells, lambda row, column: f"{quote(names[column])} at {where(row)}", notes
    )
    hint = f" If the rows are sales of several products, name them with {option('item_column')}."
    refuse_repeats(labels, dates, where, hint)
    return place_rows(values, dates, names, options, where, notes)


def _row_order(table: Table, cells: pd.DataFrame) -> tuple[pd.Series, Dates]:
    """Period numbers for a table without any: a DataFrame's own index, or 1, 2, 3."""
    known = np.ones(len(cells), dtype=bool)
    numbers = np.arange(1, len(cells) + 1)
    if table.frame is None or cells.empty:
        filled = each(cells.to_numpy(), lambda cell: bool(text(cell))).any(axis=1)
        known = numbers <= numbers[filled].max(initial=0)
    elif cells.index.is_unique and 2 * len(cells) > np.ptp(cells.index.to_numpy()):
        numbers = cells.index.to_numpy(dtype=np.int64)
    labels = pd.Series(numbers, index=cells.index, dtype=object).where(known, "")
    return labels, Dates(numbers, known, "number")


def _product_columns(
    table: Table,
    columns: list[int],
    cells: pd.DataFrame,
    numbers: Numbers,
    notes: list[str],
    *,
    has_periods: bool,
) -> np.ndarray:
    """Which columns are products, as opposed to remarks, the calendar or nothing at all."""
    names = [table.header[at] for at in columns]
    is_named = np.array([bool(name) for name in names])
    is_percent = numbers.kinds == PERCENT
    has_figures = (~np.isnan(numbers.values) & ~is_percent).any(axis=0)
    aside = ~has_figures & is_percent.any(axis=0)
    for at in np.flatnonzero(~has_figures & (numbers.kinds == FAULT).any(axis=0)):
        texts = {text(cell) for cell in cells.iloc[:100, at]}
        aside[at] = (
            not any(_LIKE_A_NUMBER.fullmatch(t) and not is_date(t) for t in texts)
            or not is_named[at]
        )
    if not has_periods and aside.any():
        raise InputError(
            f"Found no column of dates, and {table.name(columns[aside.argmax()])} is not numbers. "
            f"Name the dates with {option('date_column')}, or give --layout across if each row "
            f"is a product. {table.listing()}"
        )
    for at in np.flatnonzero(~is_named & has_figures):
        # pandas and R write the row numbers into a first column without a name.
        if columns[at] > 0:
            raise InputError(
                f"There are numbers in {table.name(columns[at])}, which has no name. Name or "
                f"remove it, or point to the header with {option('header_row')}."
            )
        aside[at] = True
    if aside.any():
        listed = some((table.name(columns[at]) for at in np.flatnonzero(aside)), show=str)
        notes.append(f"Left out, as not a product's demand: {listed}.")
    if not (is_named & ~aside).any():
        raise InputError(f"No column holds quantities. {table.listing()}")
    return is_named & ~aside


def _side_columns(
    names: list[str], among: np.ndarray, numbers: Numbers, notes: list[str]
) -> np.ndarray:
    """Columns of numbers that are named like the calendar or a price, if others are not."""
    aside = np.zeros(len(names), dtype=bool)
    for at in {*range(len(names))[:_EDGE], *range(len(names))[-_EDGE:]}:
        aside[at] = among[at] and vocabulary.is_side_column(names[at])
    if not aside.any() or np.isnan(numbers.values[:, among & ~aside]).all():
        return np.zeros_like(aside)
    notes.append(
        f"Left out by their names: {some(names[at] for at in np.flatnonzero(aside))}. If they "
        f"are products, give {option('layout', 'wide')}."
    )
    return aside
