"""The text of cells. Work is done once for each distinct value, however often it occurs."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lotwise.errors import InputError

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff\xad]")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# Two ways to keep a cell as text in a spreadsheet: ="007" and '=A1.
_KEPT_AS_TEXT = re.compile(r"""="([^"]*)"|'([=+\-@].*)""")
_ASIDE = re.compile(r"\(.*?\)|\[.*?\]")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_ACCENT = re.compile("[\u0300-\u036f]")
_WORD = re.compile(r"[^\W_]+")


@dataclass(frozen=True)
class Percentage:
    """A workbook's number that is shown as a percentage."""

    fraction: float

    def __str__(self) -> str:
        return f"{100 * self.fraction:g}%"


def text(cell: Any) -> str:
    """A cell as a person sees it: no padding, nothing invisible, and '' for an empty one."""
    if not isinstance(cell, str):
        if cell is None or (pd.api.types.is_scalar(cell) and pd.isna(cell)):
            return ""
        is_whole = isinstance(cell, float | np.floating) and float(cell).is_integer()
        cell = str(int(cell) if is_whole else cell)
    if cell.isascii() and cell.isalnum():
        return cell
    visible = _CONTROL.sub(" ", _INVISIBLE.sub("", unicodedata.normalize("NFC", cell)))
    tidy = " ".join(visible.split())
    kept = _KEPT_AS_TEXT.fullmatch(tidy)
    return (kept[1] or kept[2] or "").strip() if kept else tidy


def words(name: str, *, asides: bool = False) -> list[str]:
    """The words of a name in lower case, without accents and without what stands in brackets.

    >>> words("LeadTime_Máx (days)")
    ['lead', 'time', 'max']
    """
    bare = _ACCENT.sub("", unicodedata.normalize("NFKD", name if asides else _ASIDE.sub(" ", name)))
    return _WORD.findall(unicodedata.normalize("NFC", _CAMEL_HUMP.sub(" ", bare)).casefold())


def key(name: str) -> str:
    """What is left of a name when case, spacing and punctuation do not count."""
    return "".join(words(name))


def distinct(cells: Any) -> tuple[np.ndarray, list[Any]]:
    """Codes shaped like ``cells``, and the values that they index. The last value is ''."""
    flat = cells.ravel() if isinstance(cells, np.ndarray) else cells
    try:
        codes, values = pd.factorize(flat)
    except (TypeError, NotImplementedError):
        raise InputError("A cell holds a list or another object, not a single value.") from None
    codes[codes < 0] = len(values)
    return codes.reshape(cells.shape), [*values, ""]


def each(cells: Any, function: Callable[[Any], Any], dtype: Any = bool) -> np.ndarray:
    """``function`` of every cell."""
    codes, values = distinct(cells)
    return np.array([function(value) for value in values], dtype=dtype)[codes]
