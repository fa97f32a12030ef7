"""Histories in long rows: a date, a product and a quantity, as in invoice lines."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.tables import demand, movements
from lotwise.tables.cells import distinct, text
from lotwise.tables.dates import TimeCutter, read_dates
from lotwise.tables.layout import Layout
from lotwise.tables.matching import loose_spelling
from lotwise.tables.numbers import read_numbers
from lotwise.tables.options import Options
from lotwise.tables.rows import check_products, check_undated
from lotwise.tables.table import Table
from lotwise.tables.timeline import Timeline, build_timeline, label, unit
from lotwise.tables.wording import amount, count, quote, some

# Exports have a few lines without a product, like postage. More of them are a fault of the file.
_MOST_UNNAMED = 0.01
_CLOCK = re.compile(r"\d\d?:\d\d")


def read_long(table: Table, layout: Layout, options: Options, notes: list[str]) -> pd.DataFrame:
    """Sum the rows by period and product."""
    roles = {"products": layout.item, "units": layout.quantity}
    columns = {role: at for role, at in roles.items() if at is not None}
    found = ", ".join(f"{role} in {table.name(at)}" for role, at in columns.items())
    notes.insert(0, f"Long rows: {demand.period_source(table, layout.periods)}, {found}.")
    used = [*layout.periods.values(), *columns.values()]
    movements.refuse_mixed_figures(table, used)
    kind = movements.kind_column(table, used, notes)
    body = table.load(used if kind is None else [*used, kind], TimeCutter())
    kinds, body = body.iloc[:, -1], body.iloc[:, : len(used)]
    labels, body = demand.period_labels(body, layout.periods), body.iloc[:, len(layout.periods) :]
    date_name = table.header[next(iter(layout.periods.values()))]
    dates = read_dates(labels, date_name, options.date_order, notes, one_each=False)
    check_undated(
        labels, body, dates.known, date_name, notes, figures=slice(len(columns) - 1, None)
    )
    if not dates.known.any():
        raise InputError("The table has no rows with a date and a quantity.")
    if not dates.known.all():
        kinds = kinds[dates.known]
        labels, body, dates = labels[dates.known], body[dates.known], dates.only(dates.known)

    cells, sold = body.iloc[:, -1:], columns["units"]
    units = demand.quantities(
        read_numbers(cells, table.decimal, notes),
        cells,
        lambda row, _: f"Row {body.index[row]:,}, {table.name(sold)}",
        notes,
    )[:, 0]
    if kind is not None:
        units = movements.signed(units, kinds, table.name(kind), notes)
    if layout.item is None:
        products, names = np.zeros(len(body), dtype=int), [table.header[sold]]
    else:
        products, names = _products(body.iloc[:, 0], units, notes)
    timeline = build_timeline(
        dates,
        options,
        lambda row: f"{quote(text(labels.iloc[row]))} in row {body.index[row]:,}",
        notes,
        gaps_are_zero=True,
        are_moments=_has_times(table.sample.iloc[:, used[0]]),
    )
    values = _summed(timeline, products, len(names), units, notes)
    return demand.finish(values, timeline.index, names, notes)


def _has_times(cells: pd.Series) -> bool:
    """Whether rows carry their own times. Period ends have one, or two with summer time."""
    return len({found[0] for cell in cells if (found := _CLOCK.search(text(cell)))}) > 2


def _products(
    cells: pd.Series, units: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, list[str]]:
    """Each row's product (-1 for none), and the names in order of first appearance."""
    codes, values = distinct(cells)
    tidy, found = pd.factorize(np.array([text(value) or None for value in values], dtype=object))
    products, names = tidy[codes], list(found)
    check_products(names)
    unnamed = (products < 0) & (np.nan_to_num(units) != 0)
    if unnamed.any() or not names:
        rows = f"{count(int(unnamed.sum()), 'row')}, first row {cells.index[unnamed.argmax()]:,}"
        if unnamed.mean() > _MOST_UNNAMED or not names:
            raise InputError(f"The product is blank in {rows}. Fill it in on every row.")
        notes.append(f"Left out {amount(units[unnamed].sum())} units without a product in {rows}.")
    spellings = Counter(map(loose_spelling, names))
    if len(spellings) < len(names):
        alike = sorted((n for n in names if spellings[loose_spelling(n)] > 1), key=loose_spelling)
        notes.append(f"Kept apart, though they differ only in case or zeros: {some(alike)}.")
    return products, names


def _summed(
    timeline: Timeline, products: np.ndarray, width: int, units: np.ndarray, notes: list[str]
) -> np.ndarray:
    index, period = timeline.index, unit(timeline.index)
    demand.check_size(len(index), width)
    used = (timeline.positions >= 0) & (products >= 0)
    places, units = (timeline.positions * width + products)[used], units[used]
    values = np.bincount(places, weights=units, minlength=len(index) * width).astype(float)
    has_row = np.zeros(len(values), dtype=bool)
    has_row[places] = True
    filled = int(has_row.sum())
    if filled < len(places):
        notes.append(f"{len(places):,} rows were added up by product and {period}.")
    if (returns := units < 0).any():
        notes.append(
            f"Netted {count(int(returns.sum()), 'return')} ({amount(-units[returns].sum())} "
            f"units) against the sales of the same {period}."
        )
    if blanks := int(np.isnan(units).sum()):
        notes.append(
            f"The quantity is blank in {count(blanks, 'row')}, so that product's {period} is "
            "missing, not zero."
        )
    if filled < len(values):
        empty = index[(timeline.present == 0) & (timeline.expected > 0)]
        share = f"{len(values) - filled:,} of {len(values):,}"
        notes.append(f"A product's {period} without a row is zero demand ({share}).")
        if len(empty):
            notes[-1] += f" No product has a row in {some(empty, most=3, show=label)}."
    return values.reshape(len(index), width)
