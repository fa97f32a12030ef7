"""Checks of the arguments that several studies take."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from lotwise.errors import InputError
from lotwise.estimation.arguments import whole_number
from lotwise.solvers.solve import effort_faults


def one_or_more(name: str, values: Any) -> list[Any]:
    """A list without repeats, from one value or several."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    listed = list(values) if several else [values]
    if not listed:
        raise InputError(f"{name} is empty; give at least one.")
    return [value for at, value in enumerate(listed) if value not in listed[:at]]


def as_share(name: str, value: Any) -> float:
    if not (isinstance(value, numbers.Real) and 0 < float(value) < 1):
        raise InputError(f"{name} must lie between 0 and 1, such as 0.95; got {value!r}.")
    return float(value)


def as_seed(seed: Any) -> int:
    return whole_number("seed", seed, least=0, most=None)


def check_effort(gap: Any, time_limit: Any) -> None:
    """Refuse before the long work what every solver would refuse."""
    if faults := effort_faults(gap, time_limit):
        raise InputError(faults)


def check_study(study: Any, source: str, columns: Sequence[str]) -> None:
    """A view takes the table of ``source``, or some of its rows."""
    if not isinstance(study, pd.DataFrame) or not set(columns) <= set(study.columns):
        raise InputError(f"Give the table from lw.{source}, with its {', '.join(columns)}.")
    if study.empty:
        raise InputError(f"This table from lw.{source} has no rows left; keep at least one.")
