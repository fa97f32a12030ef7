"""The steps from cells to demand that every layout shares."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.tables.cells import text
from lotwise.tables.date_parts import join_parts
from lotwise.tables.limits import MAX_TABLE_CELLS
from lotwise.tables.numbers import DASH, FAULT, MONEY, PERCENT, Numbers, is_number
from lotwise.tables.rows import MOST_FAULTS
from lotwise.tables.table import Table
from lotwise.tables.timeline import unit
from lotwise.tables.totals import find_totals
from lotwise.tables.wording import amount, count, option, quote, some

# Above this, a double no longer holds every whole number: it is a barcode, not a quantity.
_LARGEST_QUANTITY = 2.0**53
_MANY_RETURNS = 10


def period_labels(body: pd.DataFrame, periods: dict[str, int]) -> pd.Series:
    """One label a row, from a body whose first columns are those of ``periods``."""
    parts = {part: body.iloc[:, at] for at, part in enumerate(periods)}
    return parts["date"] if "date" in parts else join_parts(parts)


def period_source(table: Table, periods: dict[str, int]) -> str:
    """Where the periods were found, for the summary."""
    return "periods in " + " and ".join(table.name(at) for at in periods.values())


def quantities(
    numbers: Numbers, cells: pd.DataFrame, where: Callable[[int, int], str], notes: list[str]
) -> np.ndarray:
    """The units in a block of cells. ``where`` describes a cell by its row and column in it."""
    values, kinds = numbers.values, numbers.kinds
    faults = (kinds == FAULT) | (kinds == PERCENT) | (np.abs(values) > _LARGEST_QUANTITY)
    if faults.any():
        rows, columns = np.nonzero(faults)
        problems = [
            f"{where(row, column)}: {fault(cells.iat[row, column], kinds[row, column])}"
            for row, column in zip(rows[:MOST_FAULTS].tolist(), columns.tolist(), strict=False)
        ]
        if len(rows) > MOST_FAULTS:
            problems.insert(0, f"{len(rows):,} cells are not quantities. The first follow.")
        raise InputError(problems)
    below, above = np.count_nonzero(values < 0), np.count_nonzero(values > 0)
    if below >= _MANY_RETURNS + 4 * above:
        raise InputError(
            f"{below:,} of {below + above:,} quantities are negative, as in a stock ledger, and "
            "would count as returns. Write what was sold or issued as positive numbers."
        )
    if (kinds == MONEY).any():
        notes.append("Quantities carry a currency sign, but were taken as units.")
    if (dashes := kinds == DASH).any():
        # The accounting format shows every zero as a dash; beside real zeros it means unknown.
        are_zeros = not (values == 0).any()
        values = np.where(dashes & are_zeros, 0.0, values)
        meaning = "zero" if are_zeros else "missing, because zeros are written as 0"
        notes.append(f"A dash in {count(int(dashes.sum()), 'cell')} was read as {meaning}.")
    return values


def fault(cell: object, kind: int) -> str:
    """Why a cell cannot be used as a number."""
    shown = quote(text(cell))
    if kind == PERCENT:
        return f"{shown} is a percentage, which does not fit here."
    if text(cell).startswith("="):
        return f"{shown} is a formula without a result. Open and save the file in a spreadsheet."
    if kind != FAULT or text(cell).lstrip("+-").lower().startswith("inf"):
        return f"{shown} is too large."
    if is_number(cell):
        return f"{shown} has another decimal mark than the other numbers; see {option('decimal')}."
    return f"{shown} is not a number. Correct it, or leave it blank."


def check_size(periods: int, products: int) -> None:
    """Refuse a history that is too large, before it is laid out."""
    if periods * products > MAX_TABLE_CELLS:
        raise InputError(
            f"{periods:,} periods × {products:,} products exceed the limit of {MAX_TABLE_CELLS:,} "
            f"cells. Sum by a longer {option('period')}, or shorten the history with --start."
        )


def finish(values: np.ndarray, index: pd.Index, names: list[str], notes: list[str]) -> pd.DataFrame:
    """The history, without totals and with no period below zero."""
    totals = find_totals(values, names, notes)
    if totals.any():
        values = values[:, ~totals]
        names = [name for name, total in zip(names, totals, strict=True) if not total]
    if np.isnan(values).all():
        raise InputError("The table has no quantities.")
    if (negative := values < 0).any():
        affected = some(names[at] for at in np.flatnonzero(negative.any(axis=0)))
        notes.append(
            f"Returns exceeded sales in {count(int(negative.sum()), 'product-' + unit(index))} "
            f"({affected}), which were set to zero; that adds {amount(-values[negative].sum())} "
            f"units to the net total of {amount(np.nansum(values))}."
        )
        values[negative] = 0.0
    return pd.DataFrame(values, index=index, columns=pd.Index(names), copy=False)
