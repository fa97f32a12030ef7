"""Checks on what a caller gives the ARMA functions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats
from lotwise.errors import InputError
from lotwise.estimation.arguments import whole_number
from lotwise.tables.wording import some

MAX_LAG = 12


@dataclass(frozen=True, slots=True)
class Covariates:
    """One column a covariate. ``centre`` is their mean over the periods with demand."""

    names: tuple[str, ...]
    past: Floats
    centre: Floats
    future: Floats | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def none(cls, periods: int) -> Covariates:
        return cls((), np.empty((periods, 0)), np.empty(0))


def as_order(name: str, order: Any) -> tuple[int, int]:
    try:
        # statsmodels writes (p, d, q), and d = 0 is this model.
        p, q = order[::2] if len(order) == 3 and order[1] == 0 else order
    except (TypeError, ValueError, KeyError):
        raise InputError(f"{name} must be a pair (p, q), such as (1, 0); got {order!r}.") from None
    return (
        whole_number(f"p in {name}", p, least=0, most=MAX_LAG),
        whole_number(f"q in {name}", q, least=0, most=MAX_LAG),
    )


def as_numbers(name: str, values: Any) -> Floats:
    """An array of floats, NaN where a value is missing."""
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            return values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold only numbers and blanks: {error}.") from None


def as_covariates(past: Any, future: Any, series: pd.Series) -> Covariates:
    """Covariates matched to the history row by row, without those that add nothing."""
    history = series.to_numpy()
    if past is None:
        if future is not None:
            raise InputError("future_covariates needs covariates: their values over the history.")
        return Covariates.none(len(history))
    names, table = _table("covariates", _in_order(past, series.index))
    if len(table) != len(history):
        raise InputError(
            f"covariates needs one row for each of the {len(history):,} periods of the history; "
            f"got {len(table):,}. Give later rows as future_covariates."
        )
    seen = np.isfinite(history)
    _require_values("covariates", names, np.where(seen[:, None], table, 0))
    # A table that holds the product itself would explain it perfectly.
    itself = (table[seen] == history[seen, None]).all(axis=0)
    kept = _independent_columns(np.where(itself, 0, table[seen]))
    notes = []
    if dropped := [name for column, name in enumerate(names) if column not in kept]:
        causes = "the product itself, " * bool(itself.any()) + "constant, redundant or too many"
        notes.append(f"covariates left out as {causes}: {some(dropped)}")
    if not kept:
        return Covariates((), np.empty((len(history), 0)), np.empty(0), None, tuple(notes))
    if future is None:
        notes.append(
            "future covariates are not given: they are taken to stay at their past mean, "
            "so the variation that they explain is left out"
        )
    else:
        future = _future_table(future, names)[:, kept]
        notes.append("beyond the future covariates given, they are taken to stay at their mean")
    table = np.where(seen[:, None], table, 0)[:, kept]
    used = tuple(names[column] for column in kept)
    return Covariates(used, table, table[seen].mean(axis=0), future, tuple(notes))


def _in_order(table: Any, periods: pd.Index) -> Any:
    """Rows with the history's dates or labels follow them. Bare row numbers may be stale."""
    labelled = isinstance(table, pd.Series | pd.DataFrame) and periods.dtype.kind not in "iu"
    if labelled and table.index.is_unique and len(table) == len(periods):
        rows = table.index.get_indexer(periods)
        if periods.is_unique and rows.min() >= 0:
            return table.iloc[rows]
    return table


def _table(name: str, values: Any) -> tuple[list[str], Floats]:
    try:
        frame = pd.DataFrame(values)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a table: one row a period, one column each.") from None
    labels = [f"x{c + 1}" if isinstance(c, int) else str(c) for c in frame.columns]
    if len(set(labels)) < len(labels):
        raise InputError(f"{name} has two columns of one name; rename one.")
    if dates := [n for n, kind in zip(labels, frame.dtypes, strict=True) if kind.kind in "mM"]:
        raise InputError(f"{name} must hold numbers, not dates; move {some(dates)} to the index.")
    return labels, as_numbers(name, frame)


def _future_table(future: Any, names: list[str]) -> Floats:
    labels, table = _table("future_covariates", future)
    unnamed = [f"x{column + 1}" for column in range(len(names))]
    if set(names) <= set(labels):
        table = table[:, [labels.index(name) for name in names]]
    elif len(labels) != len(names) or unnamed not in (labels, names):
        raise InputError(f"future_covariates needs the columns {some(names)}; got {some(labels)}.")
    whole_number("The number of rows of future_covariates", len(table))
    _require_values("future_covariates", names, table)
    return table


def _require_values(name: str, columns: list[str], table: Floats) -> None:
    blank = ~np.isfinite(table)
    if blank.any():
        raise InputError(
            f"{name}: {columns[column]!r} has no value in row {blank[:, column].argmax() + 1}; "
            "fill it in."
            for column in np.flatnonzero(blank.any(axis=0))
        )


def _independent_columns(table: Floats) -> list[int]:
    """Columns that vary in a way that earlier ones do not, while periods remain to fit them."""
    kept: list[int] = []
    basis = np.full((len(table), 1), len(table) ** -0.5)
    for position, column in enumerate(table.T):
        rest = column - basis @ (basis.T @ column)
        size = np.linalg.norm(rest)
        novel = size > max(1e-5 * np.linalg.norm(column - column.mean()), 1e-10 * abs(column).max())
        if novel and len(kept) + 5 <= len(table):
            kept.append(position)
            basis = np.column_stack([basis, rest / size])
    return kept
