"""Histories with one row a product and the periods across."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.tables import demand, vocabulary
from lotwise.tables.cells import each, text
from lotwise.tables.dates import Dates, read_dates
from lotwise.tables.grid import place_rows, refuse_repeats
from lotwise.tables.labels import readings
from lotwise.tables.layout import Layout
from lotwise.tables.movements import refuse_mixed_figures
from lotwise.tables.numbers import read_numbers
from lotwise.tables.options import Options
from lotwise.tables.rows import check_products, find_products
from lotwise.tables.table import Table
from lotwise.tables.wording import count, option, quote, some

_LIKE_A_DATE = re.compile(r"\d+[-./]W?\d+([-./]\d+)?")


def read_across(table: Table, layout: Layout, options: Options, notes: list[str]) -> pd.DataFrame:
    """Read one row a product and one column a period."""
    item = layout.item or 0
    notes.insert(0, f"One row a product, named in {table.name(item)}; periods across.")
    labels = pd.Series(table.header, dtype=object).drop(item)
    dates = read_dates(labels, "", options.date_order, notes, one_each=True)
    _check_other_columns(labels, dates, notes)
    labels, dates = labels[dates.known], dates.only(dates.known)
    refuse_mixed_figures(table, {item, *labels.index})
    body = table.load([item, *labels.index])
    names, cells = each(body.iloc[:, 0], text, object), body.iloc[:, 1:]
    keep = find_products(names, cells, table.header[item], notes)
    names, cells = names[keep], cells[keep]
    if cells.empty:
        raise InputError("The table has no rows with a product and a quantity.")
    values = demand.quantities(
        read_numbers(cells, table.decimal, notes),
        cells,
        lambda row, at: (
            f"{quote(names[row])} in row {cells.index[row]:,}, {quote(labels.iloc[at])}"
        ),
        notes,
    )
    if len(names) > 1 and not names[-1]:
        parts = values[:-1][~each(names[:-1], vocabulary.is_total)]
        names[-1] = "Grand total" if np.allclose(values[-1], np.nansum(parts, axis=0)) else ""
    if (names == "").any():
        rows = some(cells.index[names == ""], show=str)
        raise InputError(f"The product is blank in row {rows}. Fill it in on every row.")
    codes, products = pd.factorize(names)
    check_products(list(products))
    if len(products) < len(names):
        repeated = some(products[np.bincount(codes) > 1])
        notes.append(f"Added up the rows of products that have several: {repeated}.")
        values = pd.DataFrame(values).groupby(codes).sum(min_count=1).to_numpy()

    def where(at: int) -> str:
        return f"{quote(labels.iloc[at])} in column {labels.index[at] + 1:,}"

    refuse_repeats(labels, dates, where, "")
    return place_rows(values.T, dates, list(products), options, where, notes)


def _check_other_columns(labels: pd.Series, dates: Dates, notes: list[str]) -> None:
    """Columns that are no period may describe the product or add up periods, but nothing else."""
    if not dates.known.any():
        raise InputError(
            f"No column is named like a period (2024-01, 2024-W05, 1). Check {option('layout')} "
            "and --header-row."
        )
    first, last = labels.index[dates.known][[0, -1]]
    others = labels[~dates.known & (labels != "")]
    wrong = [
        f"Column {at + 1:,}: {quote(name)} is not a date or a period like the others."
        for at, name in others.items()
        if not vocabulary.mentions_total(name)
        and not (readings(name) and not _LIKE_A_DATE.fullmatch(name))  # a quarter among months
        and (first < at < last or _LIKE_A_DATE.fullmatch(name))
    ]
    if wrong:
        raise InputError(wrong)
    if len(others):
        notes.append(
            f"Left out {count(len(others), 'column')} besides the periods: {some(others)}."
        )
