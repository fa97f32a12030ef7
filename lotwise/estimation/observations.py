"""Check a series or a history, and turn it into numbers with NaN for what is missing."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats
from lotwise.errors import InputError
from lotwise.tables.wording import quote, some

_LARGEST = 1e18
_NOT_QUANTITIES = "mMc"  # NumPy's kinds for durations, dates and complex numbers


def as_history(series: Any) -> pd.DataFrame:
    """One product's series as a history of one column, with its labels if it has any."""
    if isinstance(series, pd.DataFrame):
        if series.shape[1] == 1:
            return series
        raise InputError(
            f"Expected one product's series; got a table of {series.shape[1]} columns. "
            "Pass one column, or use lw.fit_all."
        )
    if isinstance(series, pd.Series):
        return series.to_frame("demand" if series.name is None else str(series.name))
    if isinstance(series, str | bytes | dict | set) or not np.iterable(series):
        raise InputError(
            f"Expected a list, an array or a Series of numbers; got {type(series).__name__}. "
            "To fit a file, read it with lw.read_history and pass one column."
        )
    if isinstance(series, np.ndarray) and series.ndim != 1:
        raise InputError(
            f"Expected one product's series; got an array of shape {np.shape(series)}."
        )
    values = series if isinstance(series, np.ndarray) else list(series)
    return pd.Series(values).to_frame("demand")


def checked_history(history: Any) -> pd.DataFrame:
    """The history as floats under text names, or an error that lists every unusable product."""
    if not isinstance(history, pd.DataFrame):
        raise InputError(
            "A history is a DataFrame with one column a product, as lw.read_history returns; "
            f"got {type(history).__name__}."
        )
    names = [str(name) for name in history.columns]
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"The history has more than one column named {some(repeated)}.")
    values, problems = _numbers(history, names)
    huge = np.abs(values) > _LARGEST
    for column in np.flatnonzero(huge.any(axis=0)):
        row = huge[:, column].argmax()
        problems.append(
            f"{quote(names[column])}: the value at {history.index[row]} is "
            f"{values[row, column]:g}, beyond any quantity; use NaN for a missing one."
        )
    problems += [
        f"{quote(names[column])}: there is no value to fit. Give it a history, or a three-point "
        "estimate such as lw.Triangular(low=, mode=, high=)."
        for column in np.flatnonzero(np.isnan(values).all(axis=0))
    ]
    if problems:
        raise InputError(problems)
    checked = pd.DataFrame(values, index=history.index, columns=names)
    checked.attrs = history.attrs
    return checked


def in_periods(history: pd.DataFrame) -> pd.DataFrame:
    """The history for a model with memory: in order, and with evenly spaced dates as periods."""
    index = history.index
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return history
    if not index.is_monotonic_increasing:
        raise InputError(
            "The history's dates are not in order; sort it, or read it with lw.read_history."
        )
    if isinstance(index, pd.DatetimeIndex) and len(index) > 1:
        for frequency in "DWMQY":
            periods = index.tz_localize(None).to_period(frequency)
            if (np.diff(periods.asi8) == 1).all():
                return history.set_axis(periods)
    return history


def observed(values: Floats) -> Floats:
    """The values that are not missing."""
    return values[~np.isnan(values)]


def _numbers(history: pd.DataFrame, names: list[str]) -> tuple[Floats, list[str]]:
    if all(isinstance(kind, np.dtype) and kind.kind in "fiu" for kind in set(history.dtypes)):
        return history.to_numpy(dtype=float, copy=True), []
    values, problems = np.zeros(history.shape), []
    for position, name in enumerate(names):
        column = history.iloc[:, position]
        if column.dtype.kind in _NOT_QUANTITIES:
            problems.append(
                f"{quote(name)}: expected numbers; got {column.dtype}. Dates belong in the index, "
                "and durations are counted in periods."
            )
            continue
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        unread = column[(numbers.isna() & column.notna()).to_numpy()]
        if len(unread):
            problems.append(
                f"{quote(name)}: the value at {unread.index[0]} is {quote(unread.iloc[0])}, "
                "not a number; use NaN for a missing one."
            )
        else:
            values[:, position] = numbers.to_numpy(dtype=float, na_value=np.nan)
    return values, problems
