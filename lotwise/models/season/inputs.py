"""A season's tables, read and checked: one row a period, one column a retailer."""

from __future__ import annotations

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
    if isinstance(source, pd.DataFrame) and source.empty:
        return source.astype(float)
    table = read_history(source)
    # The reader's first two notes only say what it read, and in what layout.
    notes += [f"{name}: {note}" for note in table.attrs["notes"][2:]]
    if isinstance(source, pd.DataFrame) and source.shape == table.shape:
        if list(map(str, source.columns)) == list(table.columns):
            table = table.set_axis(source.columns, axis=1)
        if source.index.is_monotonic_increasing:
            table = table.set_axis(source.index, axis=0)
    table.attrs = {}
    return table


def read_complete(source: Any, name: str, notes: list[str]) -> pd.DataFrame:
    """A table with a quantity in every cell."""
    table = read_table(source, name, notes)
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


def _require_quantities(table: pd.DataFrame, name: str, needed: Any) -> None:
    values = table.to_numpy(dtype=float)
    bad = needed & ~(np.isfinite(values) & (values >= 0))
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
