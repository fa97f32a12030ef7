"""What a report is made of. All text is plain: only the template makes HTML of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lotwise.reports.number_text import UNKNOWN, figure


@dataclass(frozen=True)
class Headline:
    """A figure at the top of the page."""

    name: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Chart:
    """``draw`` takes ``ax=``. The caption also stands in for the picture."""

    draw: Callable[..., Any]
    caption: str


@dataclass(frozen=True)
class Column:
    """``show`` turns the column's values into text; without it they are text already."""

    header: str
    show: Callable[[Any], Sequence[str]] | None = None
    unit: str = ""


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]
    #: The section whose table a click on a row's first cell filters by that cell.
    filters: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    points: Sequence[str] = ()
    table: Table | None = None
    charts: Sequence[Chart] = ()


@dataclass(frozen=True)
class Page:
    title: str
    lead: str
    headlines: Sequence[Headline]
    sections: Sequence[Section]
    warnings: Sequence[str] = ()


def table_of(frame: pd.DataFrame, columns: Mapping[Any, Column], filters: str = "") -> Table:
    """Those of ``columns`` that the frame has, and that are not blank all the way down."""
    shown, cells = [], []
    for name, column in columns.items():
        if name in frame.columns:
            texts = (column.show or _texts)(frame[name])
            if not set(texts) <= {"", UNKNOWN}:
                shown.append(column)
                cells.append(texts)
    return Table(shown, list(zip(*cells, strict=True)), filters)


def _texts(values: pd.Series) -> list[str]:
    return ["" if blank else str(value) for value, blank in zip(values, values.isna(), strict=True)]


def each(show: Callable[[float], str]) -> Callable[[Any], list[str]]:
    return lambda values: [show(value) for value in values.astype(float).tolist()]


def amounts(values: pd.Series) -> list[str]:
    """One number of decimals for a whole column, so that its digits line up."""
    numbers = values.to_numpy(dtype=float)
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    usual = np.median(sizes) if sizes.size else 100
    decimals = int(np.clip(2 - np.floor(np.log10(usual)), 0, 2))
    return [figure(number, decimals) for number in numbers.tolist()]


def exact(value: float) -> str:
    """A figure that will be acted on, such as Q: whole if it is whole, and never rounded to 0."""
    return figure(value, 0 if value % 1 == 0 else 2 if abs(value) >= 1 else None)


def money(value: float | None) -> str:
    return figure(value, 0 if value is not None and abs(value) >= 1000 else 2)


def yearly(header: str) -> Column:
    return Column(header, amounts, "a year")
