"""Numbers as people write them, with one decimal mark for the whole table."""

from __future__ import annotations

import contextlib
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.tables.cells import Percentage, distinct, text
from lotwise.tables.wording import option, quote

# What a cell turned out to hold.
PLAIN, PERCENT, MONEY, DASH, FAULT = range(5)

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#n/v", "<na>", "nan", "null", "none", "\\n"}
)
_DASHES = str.maketrans("−–—’", "---'")
_CURRENCY = (
    r"(?:(?:US|[RACS]|NZ|HK|MX)?\$|[€£¥₹₩₽₺₪₫฿₱₦₴]|zł|Kč|kr\.?|Ft|Rs\.?|Fr\.|円|元"
    r"|USD|EUR|GBP|CHF|BRL|CAD|AUD|NZD|JPY|CNY|INR|MXN|CLP|COP|SEK|NOK|DKK|PLN|CZK|ZAR)"
)
_MONEY = re.compile(rf"([-+(]?) ?{_CURRENCY} ?(.*)|(.*?) ?{_CURRENCY}(\)?)")
_NEGATIVE = re.compile(r"\( ?(.*?) ?\)|- ?(.*)|(.*\d)-")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    # The middle groups may have two digits, as in India: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{group} ']\d{{3}})+|(?:,\d\d)+[{group}]\d{{3}})"
    whole = rf"(?:\d+|{grouped})"
    return re.compile(rf"(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")
_POINT_TO_FLOAT = str.maketrans("", "", ", '")
_COMMA_TO_FLOAT = str.maketrans(",", ".", ". '")


@dataclass(frozen=True)
class Numbers:
    """The value of each cell (NaN where it has none) and its kind."""

    values: np.ndarray
    kinds: np.ndarray


@dataclass(frozen=True)
class DecimalMark:
    """The mark that the caller gave, and the one that is usual in the file's format."""

    given: str | None = None
    usual: str | None = None


def read_numbers(cells: pd.DataFrame, mark: DecimalMark, notes: list[str]) -> Numbers:
    """Read a block of cells. Those that are not numbers are marked, and left to the caller."""
    if all(dtype.kind in "iuf" for dtype in set(cells.dtypes)):
        values = cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
        return _finite(values, np.zeros(values.shape, dtype=np.int8))
    codes, found = distinct(cells.to_numpy(dtype=object))
    numbers = _read_plain(found) if (mark.given or mark.usual) == "point" else None
    numbers = numbers or _read_any(found, mark, notes)
    return Numbers(numbers.values[codes], numbers.kinds[codes])


def is_number(cell: Any) -> bool:
    """Whether a cell is a number under either decimal mark."""
    with_point, with_comma, _ = _readings(cell)
    return not (math.isnan(with_point) and math.isnan(with_comma))


def least_reading(cell: Any) -> float:
    """A cell's rough size before the decimal mark is known; NaN if it is not a number."""
    return float(np.fmin(*_readings(cell)[:2]))


def is_missing(cell: Any) -> bool:
    """Whether a cell is blank, or says that it has no value."""
    return text(cell).casefold() in _MISSING


def shows_decimal_comma(cells: Iterable[Any]) -> bool:
    """Whether some cell, like 2,55, is a number only with a decimal comma."""
    readings = (_readings(cell) for cell in cells if isinstance(cell, str) and "," in cell)
    return any(math.isnan(point) and not math.isnan(comma) for point, comma, _ in readings)


def _finite(values: np.ndarray, kinds: np.ndarray) -> Numbers:
    infinite = np.isinf(values)
    values[infinite], kinds[infinite] = np.nan, FAULT
    return Numbers(values, kinds)


def _read_plain(found: list[Any]) -> Numbers | None:
    """The quick way, for a table that holds nothing but what ``float`` reads."""
    if set(map(type, found)) <= {str, int, float} and not any("_" in str(cell) for cell in found):
        with contextlib.suppress(ValueError, OverflowError):
            values = np.array([np.nan if cell == "" else float(cell) for cell in found])
            return _finite(values, np.zeros(len(values), dtype=np.int8))
    return None


def _read_any(found: list[Any], mark: DecimalMark, notes: list[str]) -> Numbers:
    with_point, with_comma, kinds = np.array([_readings(cell) for cell in found]).T
    no_point, no_comma = np.isnan(with_point), np.isnan(with_comma)
    for_point, for_comma = (no_comma & ~no_point).sum(), (no_point & ~no_comma).sum()
    open_cases = np.flatnonzero(~no_point & ~no_comma & (with_point != with_comma))
    if for_point and for_comma:
        chosen = mark.given or ("comma" if for_comma > for_point else "point")
    elif for_point or for_comma:
        chosen = "comma" if for_comma else "point"
    else:
        chosen = mark.given or mark.usual or "point"
        if len(open_cases) and not mark.given:
            first = open_cases[0]
            if not mark.usual:
                raise InputError(
                    f"The number {quote(text(found[first]))} is {with_point[first]:g} with a "
                    f"decimal point and {with_comma[first]:g} with a decimal comma, and no other "
                    f"cell settles it. Give {option('decimal', 'point')} or --decimal comma."
                )
            value = (with_comma if chosen == "comma" else with_point)[first]
            notes.append(
                f"{quote(text(found[first]))} was read as {value:g}; if that is wrong, give "
                f"{option('decimal', 'point' if chosen == 'comma' else 'comma')}."
            )
    if chosen == "comma" and for_comma:
        notes.append("Numbers were read with a decimal comma.")
    values = (with_comma if chosen == "comma" else with_point).copy()
    kinds[np.isnan(values) & ~(no_point & no_comma)] = FAULT
    return _finite(values, kinds.astype(np.int8))


def _readings(cell: Any) -> tuple[float, float, int]:
    """A cell's value with a decimal point, its value with a decimal comma, and its kind."""
    if isinstance(cell, Percentage):
        return cell.fraction, cell.fraction, PERCENT
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        value = float(str(cell)) if isinstance(cell, int) else float(cell)  # too large: infinite
        return value, value, PLAIN
    body = unicodedata.normalize("NFKC", text(cell)).translate(_DASHES)
    if body.casefold() in _MISSING:
        return math.nan, math.nan, PLAIN
    kind, sign = PLAIN, 1.0
    if money := _MONEY.fullmatch(body):
        kind, body = MONEY, "".join(part or "" for part in money.groups())
    elif body.endswith("%"):
        kind, body = PERCENT, body[:-1].rstrip()
    if body in ("-", "--"):
        return math.nan, math.nan, DASH
    if negative := _NEGATIVE.fullmatch(body):
        sign, body = -1.0, "".join(part or "" for part in negative.groups())
    else:
        body = body.removeprefix("+")
    divisor = sign * (100 if kind == PERCENT else 1)
    with_point = with_comma = math.nan
    if _WITH_POINT.fullmatch(body):
        with_point = float(body.translate(_POINT_TO_FLOAT)) / divisor
    if _WITH_COMMA.fullmatch(body) and body.count(",") <= 1:
        with_comma = float(body.translate(_COMMA_TO_FLOAT)) / divisor
    is_fault = math.isnan(with_point) and math.isnan(with_comma)
    return with_point, with_comma, FAULT if is_fault else kind
