"""Periods whose year and month, week or quarter stand in separate columns."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from lotwise.tables import labels
from lotwise.tables.cells import distinct, text, words
from lotwise.tables.vocabulary import MONTHS


def join_parts(parts: dict[str, pd.Series]) -> pd.Series:
    """One label from a year and a month, week or quarter, and perhaps a day, in columns."""
    combined = np.zeros(len(parts["year"]), dtype=np.int64)
    for cells in parts.values():
        codes, values = distinct(cells)
        combined = pd.factorize(combined * len(values) + codes)[0]
    firsts = np.unique(combined, return_index=True)[1]
    rows = zip(*(cells.iloc[firsts] for cells in parts.values()), strict=True)
    joined = [_joined(dict(zip(parts, map(text, row), strict=True))) for row in rows]
    cells = np.array(joined, dtype=object)[combined]
    return pd.Series(cells, index=parts["year"].index, dtype=object)


def _joined(parts: dict[str, str]) -> str:
    numbers = {}
    for part, cell in parts.items():
        month = next((MONTHS[word] for word in words(cell) if word in MONTHS), None)
        digits = re.fullmatch(r"[A-Za-z]{0,7} ?([0-9]{1,4})(?:\.0+)?", cell)
        if part == "month" and month:
            numbers[part] = month
        elif digits and not cell.lower().startswith("total"):
            numbers[part] = labels.full_year(digits[1]) if part == "year" else int(digits[1])
        else:
            return _unreadable(parts)
    year = numbers.pop("year")
    if "day" in numbers:
        return f"{year:04}-{numbers['month']:02}-{numbers['day']:02}"
    ((part, number),) = numbers.items()
    return f"{year:04}-{part[0].upper()}{number:02}"


def _unreadable(parts: dict[str, str]) -> str:
    """A text that fails as a label, and shows the reader why."""
    if not any(parts.values()):
        return ""
    return ", ".join(f"{part} {cell or 'blank'}" for part, cell in parts.items())
