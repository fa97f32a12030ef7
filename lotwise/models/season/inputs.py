"""A season's tables, read and checked: one row a period, one column a retailer."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats
from lotwise.errors import InputError
from lotwise.tables import read_history
from lotwise.tables.wording import count, quote, some


def read_table(source: Any, name: str, notes: list[str]) -> pd.DataFrame:
    """The table at a path or in a DataFrame, Series or array. A DataFrame keeps its labels."""
    if isinstance(source, pd.Series):
        source = source.to_frame("demand" if source.name is None else source.name)
    if isinstance(source, pd.DataFrame) and source.empty:
        return source.astype(float)
    table = _read(source, name, notes)
    # The reader's first two notes only say what it read, and in what layout.
    notes += [f"{name}: {note}" for note in table.attrs["notes"][2:]]
    if isinstance(source, pd.DataFrame):
        labels = {str(label): label for label in source.columns}
        if all(column in labels for column in table.columns):
            given = source[[labels[column] for column in table.columns]]
            table = table.set_axis(given.columns, axis=1)
            if source.shape == table.shape and _same_rows(given, table):
                table = table.set_axis(source.index, axis=0)
    table.attrs = {}
    return table


def read_complete(
    source: Any, name: str, notes: list[str], *, so_far: bool = False
) -> pd.DataFrame:
    """A table with a quantity in every cell. In one ``so_far``, blank last rows are yet to come."""
    table = read_table(source, name, notes)
    if so_far:
        table = table.iloc[: np.flatnonzero(table.notna().any(axis=1)).max(initial=-1) + 1]
    _require_quantities(table, name, np.ones(table.shape, dtype=bool))
    return table


def read_past(source: Any, periods: int | None, notes: list[str]) -> Floats:
    """Past seasons of one length: stretched to ``periods`` if that is given.

    Blanks before or after a column's figures mark a shorter season.
    """
    table = read_table(source, "past", notes)
    if table.empty:
        raise InputError("past is empty: give one row a period and one column a past season.")
    filled = table.notna().to_numpy()
    inside = np.maximum.accumulate(filled) & np.maximum.accumulate(filled[::-1])[::-1]
    _require_quantities(table, "past", inside | ~filled.any(axis=0))
    values, lengths = table.to_numpy(dtype=float), inside.sum(axis=0)
    if np.nansum(values) == 0:
        raise InputError("past holds no sales at all, so there is nothing to learn from.")
    if periods is None and lengths.min() < lengths.max():
        raise InputError(
            f"Past seasons are of unequal length: {some(table.columns[lengths < lengths.max()])} "
            f"ran for fewer than {lengths.max()} periods. Fill the blanks with 0 if nothing sold "
            "then, or give the season's periods (--periods) to stretch each to that length."
        )
    periods = periods or int(lengths.max())
    if stretched := int((lengths != periods).sum()):
        notes.append(f"Stretched {count(stretched, 'past season')} to {periods} periods.")
    seasons = [column[kept] for column, kept in zip(values.T, inside.T, strict=True)]
    return np.column_stack([_stretch(sales, periods) for sales in seasons])


def per_retailer(values: Any, name: str, retailers: Sequence[Any]) -> Floats:
    """A quantity for each retailer, from one number, a sequence, a mapping or a Series."""
    if isinstance(values, Mapping | pd.Series):
        values = by_name(values, name, retailers)
    try:
        numbers = np.broadcast_to(np.asarray(values, dtype=float), len(retailers))
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be one number, or a number for each of the {len(retailers)} retailers."
        ) from None
    if (bad := ~(np.isfinite(numbers) & (numbers >= 0))).any():
        names = some(retailer for retailer, wrong in zip(retailers, bad, strict=True) if wrong)
        raise InputError(f"{name} must be a number of at least 0, and is not for {names}.")
    return numbers


def by_name(
    values: Mapping[Any, Any] | pd.Series, name: str, retailers: Sequence[Any]
) -> list[Any]:
    """The entries of ``values`` in the order of ``retailers``, which they must match."""
    named = {str(key): value for key, value in values.items()}
    wanted = [str(retailer) for retailer in retailers]
    problems = []
    if len(named) < len(values):
        problems.append(f"{name} names a retailer twice; keep one entry each.")
    if missing := [retailer for retailer in wanted if retailer not in named]:
        problems.append(f"{name} has no entry for {some(missing)}; give one for every retailer.")
    if unknown := sorted(set(named) - set(wanted)):
        problems.append(f"{name} names {some(unknown)}, which the sales table does not have.")
    if problems:
        raise InputError(problems)
    return [named[retailer] for retailer in wanted]


def _read(source: Any, name: str, notes: list[str]) -> pd.DataFrame:
    """`read_history`, but a DataFrame's rows are its periods where a calendar would not do."""
    is_frame = isinstance(source, pd.DataFrame)
    if is_frame and _runs_in_order(source.index):
        source = source.reset_index(drop=True)
    try:
        return read_history(source)
    except InputError as error:
        if not (is_frame and source.index.inferred_type == "string" and source.index.is_unique):
            raise InputError(
                re.sub("^history:", f"{name}:", problem) for problem in error.problems
            ) from None
    notes.append(f"{name}: The rows were taken as periods, in their order.")
    return _read(source.reset_index(drop=True), name, notes)


def _runs_in_order(index: pd.Index) -> bool:
    """Whether numbers rise but for one new year, or dates in equal steps or by working days."""
    if index.dtype.kind == "i" and len(index) > 2:
        return np.count_nonzero(np.diff(index) != 1) == 1 and index[-1] < index[0]
    if not isinstance(index, pd.DatetimeIndex) or not index.is_monotonic_increasing:
        return False
    steps = np.unique(np.diff(index.asi8))
    is_even = len(steps) == 1 and steps[0] > 0
    return is_even or index.equals(pd.bdate_range(index[0], periods=len(index)))


def _same_rows(given: pd.DataFrame, read: pd.DataFrame) -> bool:
    """Whether the reader kept the rows in their order."""
    if given.index.inferred_type != "string" and given.index.is_monotonic_increasing:
        return True
    figures = given.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    return np.array_equal(np.maximum(figures, 0), read.to_numpy(), equal_nan=True)


def _require_quantities(table: pd.DataFrame, name: str, needed: Any) -> None:
    values = table.to_numpy(dtype=float)
    bad = needed & ~(np.isfinite(values) & (values >= 0))
    if table.shape[1] > 1 and (skipped := bad.all(axis=1)).any():
        raise InputError(
            f"{name} has no figures for period {some(table.index[skipped], show=str)}. Number the "
            "periods in order with none skipped, and write 0 where there was nothing. For a "
            "season under way, give the stock (--stock; in Python, lw.ship_now)."
        )
    if bad.any():
        raise InputError(
            f"{name}: {quote(table.columns[column])} is blank or negative in period "
            f"{some(table.index[bad[:, column]], show=str)}. Write 0 where there was nothing."
            for column in np.flatnonzero(bad.any(axis=0))
        )


def _stretch(sales: Floats, periods: int) -> Floats:
    """The same cumulative curve over another number of periods."""
    if len(sales) == periods:
        return sales
    cumulative = np.append(0, np.cumsum(sales))
    times = np.linspace(0, len(sales), periods + 1)
    return np.diff(np.interp(times, np.arange(len(sales) + 1), cumulative))
