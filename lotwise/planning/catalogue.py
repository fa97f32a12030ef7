"""A history and an items table, read, matched with each other and checked."""

from __future__ import annotations

import difflib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lotwise import tables
from lotwise.errors import InputError
from lotwise.models.item import Item
from lotwise.planning.item_rows import ESTIMATES, has_estimate, item_from_row
from lotwise.tables.wording import count, option, some

_MOST_LISTED_ONE_BY_ONE = 10


@dataclass(frozen=True)
class ItemsFile:
    """An items table that is yet to be read, with the options for `read_items`."""

    source: Any
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Catalogue:
    """Everything that is known about the products, before any demand is fitted.

    Attributes
    ----------
    history : DataFrame
        The columns of the products whose demand is to be fitted, named as in ``items``.
    items : tuple of Item
        Every product. Those in ``history`` have a placeholder demand of 0.
    whole_by_history : frozenset
        The products that are to be planned in whole units if their history is whole numbers.
    """

    history: pd.DataFrame
    items: tuple[Item, ...]
    periods_per_year: float
    whole_by_history: frozenset[str]
    notes: tuple[str, ...]


def read_catalogue(
    history: Any,
    items: Any = None,
    *,
    periods_per_year: float | None = None,
    needs_unit_cost: bool = False,
    **columns: Any,
) -> Catalogue:
    """Read both tables and report every fault in them at once.

    ``columns`` are item columns given once, for all products.
    """
    columns = {name: value for name, value in columns.items() if value is not None}
    _check_column_names(columns)
    if history is None and items is None:
        raise InputError("Give a sales history, an items table with demand estimates, or both.")
    try:
        sales = pd.DataFrame() if history is None else tables.read_history(history)
    except InputError as error:
        error.problems += faults_of_items_alone(items, needs_unit_cost, columns)
        raise
    notes: list[str] = list(sales.attrs.get("notes", []))
    faults: list[str] = []
    per_year = _periods_per_year(sales, periods_per_year, faults, notes)
    table = _read_items(items, per_year, faults, notes)
    renamed, matching_notes = tables.match_names(list(sales.columns), list(table.index))
    sales = sales.rename(columns=renamed)
    sales.attrs = {}
    notes += matching_notes
    rows = _rows(table, sales, columns, notes)

    observed = set(sales.columns[sales.notna().any()])
    sold = set(sales.columns[(sales > 0).any()])
    unlisted = set(sales.columns) - set(table.index) if items is not None else set()
    fitted = sold | {name for name in observed if not has_estimate(rows[name])}
    built, by_product = _items_of(rows, fitted, needs_unit_cost)
    faults += _worded(by_product, len(rows), unlisted, set(table.attrs.get("bad_cells", ())))
    if faults or per_year is None:
        raise InputError(faults)
    if overruled := [name for name, row in rows.items() if name in fitted and has_estimate(row)]:
        notes.append(f"Demand comes from the history and not the estimate for {some(overruled)}.")
    by_history = frozenset(name for name in fitted if "whole_units" not in rows[name])
    sales = sales[[name for name in rows if name in fitted]]
    return Catalogue(sales, tuple(built), per_year, by_history, tuple(dict.fromkeys(notes)))


def _items_of(
    rows: dict[str, dict[str, Any]], fitted: set[str], needs_unit_cost: bool
) -> tuple[list[Item], dict[str, list[str]]]:
    """The items of the sound rows, and the faults of the others by product."""
    built, by_product = [], {}
    for name, row in rows.items():
        try:
            built.append(item_from_row(name, row, name in fitted, needs_unit_cost))
        except InputError as error:
            by_product[name] = [fault.removeprefix(f"{name}: ") for fault in error.problems]
    return built, by_product


def faults_of_items_alone(
    items: Any, needs_unit_cost: bool, columns: Mapping[str, Any]
) -> list[str]:
    """What is wrong with the items table whatever the history, which could not be read, holds."""
    faults: list[str] = []
    try:
        # Any length of period lets lead times in days be checked.
        table = _read_items(items, 12, faults, [])
    except InputError as error:
        return error.problems
    rows = _rows(table, pd.DataFrame(), columns, [])
    by_product = _items_of(rows, set(rows), needs_unit_cost)[1]
    return faults + _worded(by_product, len(rows), set(), set(table.attrs.get("bad_cells", ())))


def _check_column_names(columns: Mapping[str, Any]) -> None:
    options = ["budget", "scenarios", "review_period", "demand_model", "costing", "horizon"]
    faults = []
    for name in columns:
        if name not in tables.ITEM_COLUMNS and not name.startswith("uses_"):
            near = difflib.get_close_matches(name, [*tables.ITEM_COLUMNS, *options], 1)
            hint = f"did you mean {near[0]}?" if near else "see help(lotwise.plan)."
            faults.append(f"{name} is neither an option nor an item column; {hint}")
    if faults:
        raise InputError(faults)


def _periods_per_year(
    sales: pd.DataFrame, given: Any, faults: list[str], notes: list[str]
) -> float | None:
    by_labels = tables.periods_per_year(sales) if len(sales) else None
    if given is None:
        if by_labels is None:
            faults.append(
                "The length of a period is not known, as there are no dates. Give "
                f"{option('periods_per_year')}: 365 for days, 52 for weeks or 12 for months."
            )
        return by_labels
    if not isinstance(given, int | float | np.number) or not 0 < given < math.inf:
        faults.append(f"periods_per_year must be a number above 0; got {given!r}.")
        return None
    if by_labels is not None and abs(given / by_labels - 1) > 0.02:
        notes.append(f"A year has {given:g} periods as given, though the dates say {by_labels:g}.")
    return float(given)


def _read_items(
    items: Any, per_year: float | None, faults: list[str], notes: list[str]
) -> pd.DataFrame:
    if items is None:
        return pd.DataFrame()
    file = items if isinstance(items, ItemsFile) else ItemsFile(items)
    try:
        table = tables.read_items(
            file.source, problems=faults, periods_per_year=per_year, **file.options
        )
    except InputError as error:
        error.problems[:0] = [fault for fault in faults if fault not in error.problems]
        raise
    notes += table.attrs.get("notes", [])
    return table


def _rows(
    table: pd.DataFrame, sales: pd.DataFrame, columns: Mapping[str, Any], notes: list[str]
) -> dict[str, dict[str, Any]]:
    """Each product's filled cells, with the columns given for all products in place."""
    replaced = set(columns)
    for quantity, forms in ESTIMATES.items():
        if quantity in columns:
            replaced |= set(forms)
        elif any(name in columns for name in forms):
            replaced |= {quantity, f"{quantity}_sd"}
    if lost := [name for name in table.columns if name in replaced and table[name].notna().any()]:
        notes.append(f"The value given for all products replaces the table's {', '.join(lost)}.")
    kept = [name for name in table.columns if name not in replaced]
    rows = {
        name: {column: cell for column, cell in zip(kept, cells, strict=True) if cell == cell}
        for name, cells in zip(table.index, table[kept].to_numpy().tolist(), strict=True)
    }
    rows |= {name: {} for name in sales.columns if name not in rows}
    return {name: row | dict(columns) for name, row in rows.items()}


def _worded(
    by_product: dict[str, list[str]],
    total: int,
    unlisted: set[str],
    bad_cells: set[tuple[str, str]],
) -> list[str]:
    """Faults by product, except that one shared by very many products is said once."""
    products_with: dict[str, list[str]] = {}
    for name, faults in by_product.items():
        if name in unlisted and any("is missing" in fault for fault in faults):
            missing = ", ".join(fault.split()[0] for fault in faults if "is missing" in fault)
            faults = [
                f"it is in the history but not in the items table, so it has no {missing}; "
                "add its row, or take it out of the history."
            ]
        for fault in faults:
            # A cell that could not be read is already reported, and is not also missing.
            if not ("is missing" in fault and (name, fault.split()[0]) in bad_cells):
                products_with.setdefault(fault, []).append(name)
    worded = []
    for fault, names in products_with.items():
        column = fault.split()[0]
        if len(names) == total and "is missing" in fault and column in tables.ITEM_COLUMNS:
            fault += f" To give one for all products, use {option(column)}."
        if len(names) > _MOST_LISTED_ONE_BY_ONE or len(names) == total > 1:
            worded.append(f"{count(len(names), 'product')} ({some(names)}): {fault}")
        else:
            worded += [f"{name}: {fault}" for name in names]
    return worded
