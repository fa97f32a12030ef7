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
from lotwise.tables.vocabulary import is_total, mentions_total
from lotwise.tables.wording import amount, count, option, quote, some

# Above this, a double no longer holds every whole number: it is a barcode, not a quantity.
_LARGEST_QUANTITY = 2.0**53
_ROUNDING = 1e-3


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
    totals = _totals(values, names)
    if totals.any():
        listed = some(name for name, total in zip(names, totals, strict=True) if total)
        notes.append(f"Left out as totals, not products: {listed}.")
        values = values[:, ~totals]
        names = [name for name, total in zip(names, totals, strict=True) if not total]
    _note_sum_of_others(values, names, notes)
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


def _totals(values: np.ndarray, names: list[str]) -> np.ndarray:
    """Products that are called a total, or mention one and are the sum of others."""
    suspects = [at for at, name in enumerate(names) if not name.isdigit() and mentions_total(name)]
    totals = np.zeros(len(names), dtype=bool)
    if not suspects:
        return totals
    figures = np.nan_to_num(values)
    others = np.delete(figures, suspects, axis=1).sum(axis=1)
    edges = [-1, *suspects, len(names)]
    for before, at, after in zip(edges, suspects, edges[2:], strict=False):
        groups = (figures[:, before + 1 : at], figures[:, at + 1 : after])
        sums = [others, *(group.sum(axis=1) for group in groups)]
        if len(names) - len(suspects) > 1:
            sums.append(others / (len(names) - len(suspects)))  # an average
        adds_up = any(np.allclose(figures[:, at], total, rtol=_ROUNDING, atol=0) for total in sums)
        totals[at] = is_total(names[at]) or (adds_up and figures[:, at].any())
    return totals & ~totals.all()


def _note_sum_of_others(values: np.ndarray, names: list[str], notes: list[str]) -> None:
    """A total under a name that does not say so is kept, because it may be a kit of the rest."""
    if len(names) < 3 or len(values) < 3:
        return
    half = np.nansum(values, axis=1) / 2
    for at in (0, -1):
        if half.all() and np.allclose(values[:, at], half, rtol=_ROUNDING, atol=0):
            notes.append(
                f"{quote(names[at])} equals the sum of the other products. If it is a total, "
                "call it 'Total' and it is left out."
            )
