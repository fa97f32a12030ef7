"""What a report is made of. All text is plain: only the template makes HTML of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lotwise.reports.number_text import UNKNOWN, figure

_LONGEST_ON_ONE_LINE = 32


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
    wraps: bool = False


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
    present = {name: column for name, column in columns.items() if name in frame.columns}
    shown, cells = [], []
    for name, column in present.items():
        if column.show is amounts:
            alike = [key for key, other in present.items() if _are_alike(column, other)]
            texts: Sequence[str] = amounts(frame[name], frame[alike])
        else:
            texts = (column.show or _texts)(frame[name])
        if not set(texts) <= {"", UNKNOWN}:
            shown.append(replace(column, wraps=max(map(len, texts)) > _LONGEST_ON_ONE_LINE))
            cells.append(texts)
    return Table(shown, list(zip(*cells, strict=True)), filters)


def _are_alike(one: Column, other: Column) -> bool:
    return one.show is other.show and (one.header == other.header or one.unit == other.unit)


def _texts(values: pd.Series) -> list[str]:
    return ["" if blank else str(value) for value, blank in zip(values, values.isna(), strict=True)]


def each(show: Callable[[float], str]) -> Callable[[Any], list[str]]:
    return lambda values: [show(value) for value in values.astype(float).tolist()]


def amounts(values: pd.Series, alike: pd.DataFrame | None = None) -> list[str]:
    """Two decimals or none, the same for all columns ``alike``, so that their digits line up."""
    numbers = (values if alike is None else alike).to_numpy(dtype=float)
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    decimals = 2 if sizes.size and np.median(sizes) < 50 else 0
    return [figure(number, decimals) for number in values.astype(float).tolist()]


def exact(value: float) -> str:
    """A figure that will be acted on, such as Q: whole if it is whole, and never rounded to 0."""
    return figure(value, 0 if value % 1 == 0 else 2 if abs(value) >= 1 else None)


def money(value: float | None, beside: float = 0) -> str:
    """Without cents once it, or the total that it stands ``beside``, is in the thousands."""
    return figure(value, 0 if max(abs(value or 0), beside) >= 1000 else 2)


def yearly(header: str) -> Column:
    return Column(header, amounts, "a year")
