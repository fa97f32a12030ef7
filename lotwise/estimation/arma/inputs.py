"""Checks on what a caller gives the ARMA functions."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats
from lotwise.errors import InputError
from lotwise.tables.limits import MAX_PERIODS
from lotwise.tables.wording import quote, some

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


def whole_number(name: str, value: Any, *, least: int = 1, most: int | None = MAX_PERIODS) -> int:
    """``value`` as an int, or an error that states the range."""
    whole = isinstance(value, numbers.Real) and float(value).is_integer()
    if isinstance(value, bool) or not whole or value < least or (most and value > most):
        limits = f"from {least} to {most:,}" if most else f"of at least {least}"
        raise InputError(f"{name} must be a whole number {limits}; got {value!r}.")
    return int(value)


def one_of(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"{name} must be one of {some(choices, most=9)}; got {value!r}.")
    return str(value)


def as_order(name: str, order: Any) -> tuple[int, int]:
    try:
        p, q = order
    except (TypeError, ValueError):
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


def series_problem(name: str, values: Floats) -> str | None:
    """Why a series cannot be fitted, if it cannot."""
    if values.ndim != 1:
        return f"{name} must be one series; got the shape {values.shape}. Use fit_arma_all."
    if len(values) > MAX_PERIODS:
        return f"{name} can have at most {MAX_PERIODS:,} periods; got {len(values):,}."
    if np.isinf(values).any():
        return f"{name} is infinite in period {np.isinf(values).argmax() + 1}; leave it blank."
    if np.isnan(values).all():
        return f"{name} has no values. For a new product, use arma_from_estimate."
    return None


def history_table(history: Any) -> Floats:
    """A wide history as an array, once every product in it can be fitted."""
    if not isinstance(history, pd.DataFrame):
        raise InputError(
            "history must be a DataFrame with one row a period and one column a product; "
            f"got {type(history).__name__}."
        )
    names = list(history.columns)
    if history.columns.has_duplicates:
        repeated = history.columns[history.columns.duplicated()].unique()
        raise InputError(f"The history names {some(repeated)} more than once; rename or add them.")
    table = as_numbers("The history", history)
    problems = [series_problem(f"Product {quote(n)}", table[:, k]) for k, n in enumerate(names)]
    if any(problems):
        raise InputError(problem for problem in problems if problem)
    return table


def as_covariates(past: Any, future: Any, history: Floats) -> Covariates:
    """Covariates matched to the history row by row, without those that add nothing."""
    if past is None:
        if future is not None:
            raise InputError("future_covariates needs covariates: their values over the history.")
        return Covariates.none(len(history))
    names, table = _table("covariates", past)
    if len(table) != len(history):
        raise InputError(
            f"covariates needs one row for each of the {len(history):,} periods of the history; "
            f"got {len(table):,}. Give later rows as future_covariates."
        )
    seen = np.isfinite(history)
    _require_values("covariates", names, np.where(seen[:, None], table, 0))
    kept = _independent_columns(table[seen])
    notes = []
    if dropped := [name for column, name in enumerate(names) if column not in kept]:
        notes.append(f"covariates left out as constant, redundant or too many: {some(dropped)}")
    if not kept:
        return Covariates((), np.empty((len(history), 0)), np.empty(0), None, tuple(notes))
    if future is None:
        notes.append("future covariates are not given: they are taken to stay at their past mean")
    else:
        future = _future_table(future, names)[:, kept]
        notes.append("beyond the future covariates given, they are taken to stay at their mean")
    table = np.where(seen[:, None], table, 0)[:, kept]
    used = tuple(names[column] for column in kept)
    return Covariates(used, table, table[seen].mean(axis=0), future, tuple(notes))


def _table(name: str, values: Any) -> tuple[list[str], Floats]:
    try:
        frame = pd.DataFrame(values)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a table: one row a period, one column each.") from None
    labels = [f"x{c + 1}" if isinstance(c, int) else str(c) for c in frame.columns]
    if len(set(labels)) < len(labels):
        raise InputError(f"{name} has two columns of one name; rename one.")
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
