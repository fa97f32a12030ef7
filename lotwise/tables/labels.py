"""Every way in which one period label can be read. The column then chooses among them."""

from __future__ import annotations

import datetime
import re
import unicodedata
from typing import Any, NamedTuple

import pandas as pd

from lotwise.tables.cells import text, words
from lotwise.tables.numbers import is_number
from lotwise.tables.vocabulary import CALENDAR, MONTHS

EPOCH = datetime.date(1970, 1, 1)
GRAINS = {"D": "day", "W": "week", "M": "month", "Q": "quarter", "Y": "year"}

# Forms, besides the orders dmy, mdy and ymd. A SURE reading holds whichever form is chosen.
SURE, NUMBER, MONTH_NAME = "sure", "number", "month name"
YEAR_MONTH, YEAR_WEEK = "year-month", "year-week"
SHORT_YEAR_FIRST, SHORT_YEAR_LAST = "yy-mm", "mm-yy"

_SERIALS = (20_000, 80_000)  # Excel's numbers for the years 1954 to 2119
_SERIAL_OF_EPOCH = 25_569
_YEARS = range(1900, 2101)
_LAST_SHORT_YEAR = 49  # 49 is 2049 and 50 is 1950
_LONGEST_LABEL = 60

_TIME = re.compile(
    r"(?:(?<=\d)T|\b)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\b\.?)?"
    r"(?: ?(?:Z|UTC|GMT|[CEMP][ESD]S?T|BST)\b)?(?: ?[-+]\d\d(?::?\d\d)?\b)?",
    re.IGNORECASE,
)
_RANGE = re.compile(r"(\d{4}-\d\d-\d\d)/(\d{4}-\d\d-\d\d)")
_PLAIN_NUMBER = re.compile(r"(-?\d{1,15})(?:[.,](\d+))?", re.ASCII)
_WEEK_OF = re.compile(r"^(?:w/?[ce]|week (?:of|ending|commencing|beginning|starting))\b", re.I)
_TOKEN = re.compile(r"[0-9]+|[^0-9]+")
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_FILLER_WORDS = "st nd rd th of de sales demand qty units 年 月 日 년 월 일"
_FILLERS = {*_WEEKDAYS, *(day[:3] for day in _WEEKDAYS), *_FILLER_WORDS.split()}
_MARKERS = {
    **dict.fromkeys((*CALENDAR["week"], "w", "cw", "sem"), "W"),
    **dict.fromkeys((*CALENDAR["quarter"], "q"), "Q"),
    **dict.fromkeys((*CALENDAR["month"], "m"), "M"),
    **dict.fromkeys((*CALENDAR["period"], *CALENDAR["day"], "p", "t", "d", "year"), "P"),
}


class Reading(NamedTuple):
    """The length of a period, and its first day counted from 1970 (or its bare number)."""

    grain: str
    day: int


def readings(cell: Any) -> dict[str, Reading]:
    """The periods that a cell may stand for, by form. Empty if it is not a period.

    >>> sorted(readings("01/02/2024")), sorted(readings("13/02/2024"))
    (['dmy', 'mdy'], ['dmy'])
    """
    found: dict[str, Reading | None]
    label = unicodedata.normalize("NFKC", text(cell))
    if not label or len(label) > _LONGEST_LABEL:
        return {}
    if isinstance(cell, pd.Period):
        day = cell.asfreq("D", "start").ordinal
        found = {SURE: Reading(GRAINS.get(cell.freqstr[0], "day"), day)}
    elif isinstance(cell, datetime.date):
        found = {SURE: _date(cell.year, cell.month, cell.day)}
    elif span := _RANGE.fullmatch(label):
        return readings(span[1])
    elif (number := _PLAIN_NUMBER.fullmatch(label)) and not _is_year_dot_month(cell, label):
        found = _from_number(int(number[1]), whole=not int(number[2] or 0))
    else:
        found = _from_text(label)
    return {form: reading for form, reading in found.items() if reading is not None}


def is_date(cell: Any) -> bool:
    """Whether a cell is a date or a calendar period, and could not be a mere quantity."""
    return bool(readings(cell).keys() - {NUMBER, MONTH_NAME}) and not is_number(cell)


def is_compact_date(cell: Any) -> bool:
    """Whether a cell is a period written as one number, like 202401 or 20240131."""
    label = text(cell)
    return label.isdigit() and len(label) in (6, 8) and len(readings(label)) > 1


def is_value(cell: Any) -> bool:
    """Whether a cell is a number or a date, as opposed to a name."""
    return is_number(cell) or is_date(cell)


def full_year(digits: str) -> int:
    """The year that two or four digits stand for; 0 for any other length."""
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) <= _LAST_SHORT_YEAR else 1900)
    return int(digits) if len(digits) == 4 else 0


def _is_year_dot_month(cell: Any, label: str) -> bool:
    return isinstance(cell, str) and bool(
        re.fullmatch(r"(19|20)\d\d\.(?!00)\d\d|\d\d\.(19|20)\d\d", label)
    )


def _from_number(number: int, *, whole: bool) -> dict[str, Reading | None]:
    found: dict[str, Reading | None] = {NUMBER: Reading("number", number) if whole else None}
    if _SERIALS[0] <= number < _SERIALS[1]:
        found[SURE] = Reading("day", number - _SERIAL_OF_EPOCH)
    elif whole and number in _YEARS:
        found[SURE] = _date(number, 1, 1, "year")
    elif whole and number // 100 in _YEARS:
        found |= _year_and_part(*divmod(number, 100))
    elif whole and number // 10_000 in _YEARS:
        found[SURE] = _date(number // 10_000, number // 100 % 100, number % 100)
    return found


def _from_text(label: str) -> dict[str, Reading | None]:
    bare = _WEEK_OF.sub("", _TIME.sub(" ", label))
    tokens = [token for word in words(bare, asides=True) for token in _TOKEN.findall(word)]
    tokens = [token for token in tokens if token not in _FILLERS]
    digits = [token for token in tokens if token[0] in "0123456789"]
    names = [token for token in tokens if token not in digits]
    if len(names) > 1 or len(digits) > 3 or any(len(token) > 4 for token in digits):
        return {}
    if not names:
        return _from_digits(digits, dotted=bare.count(".") >= 2)
    if names[0] in MONTHS:
        return _with_month_name(MONTHS[names[0]], digits)
    if names[0] in _MARKERS and tokens[-1] != names[0]:
        return _with_marker(_MARKERS[names[0]], digits, tokens.index(names[0]))
    return {}


def _from_digits(digits: list[str], *, dotted: bool) -> dict[str, Reading | None]:
    if len(digits) == 3:
        first, second, third = digits
        year_first = _date(full_year(first), int(second), int(third))
        if len(first) == 4:
            return {SURE: year_first}
        day_first = _date(full_year(third), int(second), int(first))
        month_first = _date(full_year(third), int(first), int(second))
        # Where dates have dots the day comes first, unless the column shows otherwise.
        return {"dmy": day_first, "m.d.y" if dotted else "mdy": month_first, "ymd": year_first}
    if len(digits) != 2:
        return {}
    part, year = sorted(digits, key=len)
    if len(year) == 4:
        return _year_and_part(int(year), int(part)) if 1800 <= int(year) < 3000 else {}
    return {
        SHORT_YEAR_LAST: _date(full_year(digits[1]), int(digits[0]), 1, "month"),
        SHORT_YEAR_FIRST: _date(full_year(digits[0]), int(digits[1]), 1, "month"),
    }


def _with_month_name(month: int, digits: list[str]) -> dict[str, Reading | None]:
    if not digits:
        return {MONTH_NAME: Reading("number", month)}
    if len(digits) == 1:
        form = SURE if len(digits[0]) == 4 else SHORT_YEAR_LAST
        return {form: _date(full_year(digits[0]), month, 1, "month")}
    if len(digits) > 2:
        return {}
    day, year = digits[::-1] if len(digits[0]) == 4 else digits
    return {SURE: _date(full_year(year), month, int(day))}


def _with_marker(marker: str, digits: list[str], at: int) -> dict[str, Reading | None]:
    """Labels like W05, 2024-W05, 2024-W05-3, Q1 2024 and 2024M01; ``at`` indexes the number."""
    number, others = int(digits[at]), digits[:at] + digits[at + 1 :]
    if not others:
        return {NUMBER: Reading("number", number)}
    if len(digits[at]) == 4 and len(others) == 1:  # 1Q2024
        number, others = int(others[0]), [digits[at]]
    year = full_year(others[0])
    if len(others) == 2:
        return {SURE: _week(year, number, int(others[1]), "day")} if marker == "W" else {}
    if marker == "W":
        return {SURE: _week(year, number)}
    if marker == "Q":
        return {SURE: _date(year, 3 * number - 2, 1, "quarter")}
    return {SURE: _date(year, number, 1, "month")} if marker == "M" else {}


def _year_and_part(year: int, part: int) -> dict[str, Reading | None]:
    return {YEAR_MONTH: _date(year, part, 1, "month"), YEAR_WEEK: _week(year, part)}


def _date(year: int, month: int, day: int, grain: str = "day") -> Reading | None:
    try:
        return Reading(grain, (datetime.date(year, month, day) - EPOCH).days)
    except ValueError:
        return None


def _week(year: int, week: int, weekday: int = 1, grain: str = "week") -> Reading | None:
    try:
        return Reading(grain, (datetime.date.fromisocalendar(year, week, weekday) - EPOCH).days)
    except ValueError:
        return None
