"""Rows that a column of their own marks as something other than sales."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.tables.cells import each, key, text, words
from lotwise.tables.columns import Columns
from lotwise.tables.table import Table
from lotwise.tables.wording import count, quote

_SALES = {"sale", "sales", "sold", "actual", "actuals", "demand", "units", "qty", "quantity"}
_NOT_SALES = {
    "forecast", "budget", "plan", "target", "stock", "onhand", "inventory", "revenue", "price",
    "purchase", "purchases", "receipt", "receipts",
}  # fmt: skip
_RETURNS = {"return", "returns", "returned", "salesreturn", "refund", "creditnote", "creditmemo"}
_KINDS = {"type", "kind", "movement"}


def refuse_mixed_figures(table: Table, used: Collection[int]) -> None:
    """Refuse to add forecasts, stock or purchases to sales."""
    columns = Columns(table)
    for at in columns.positions:
        if at in used or not columns.is_text(at):
            continue
        marks = {key(label): label for label in map(text, columns.cells(at))}
        if marks.keys() & _SALES and (others := sorted(marks.keys() & _NOT_SALES)):
            raise InputError(
                f"Some rows are marked {quote(marks[others[0]])} in {table.name(at)}, and would "
                "be added to the sales. Keep only the rows of sales and returns."
            )


def kind_column(table: Table, used: Collection[int], notes: list[str]) -> int | None:
    """The column that may mark rows as returns. One that counts them is pointed out."""
    columns = Columns(table)
    others = [at for at in columns.positions if at not in used]
    for at in others:
        if {"returns", "returned"}.intersection(words(table.header[at])):
            notes.append(f"The returns in {table.name(at)} were not taken off the units.")
    kinds = [at for at in others if _KINDS.intersection(words(table.header[at])[-1:])]
    marked = [at for at in kinds if any(map(_is_return, columns.cells(at)))]
    return next(iter(marked or kinds), None)


def signed(units: np.ndarray, kinds: pd.Series, name: str, notes: list[str]) -> np.ndarray:
    """The units with returns below zero, where the table writes them all without a sign."""
    is_return = each(kinds, _is_return)
    if not is_return.any() or (units[is_return] < 0).any():
        return units
    notes.append(f"By {name}, returns are in {count(int(is_return.sum()), 'row')}.")
    return np.where(is_return, -units, units)


def _is_return(cell: object) -> bool:
    return key(text(cell)) in _RETURNS
