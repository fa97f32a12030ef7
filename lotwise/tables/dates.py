"""A column of period labels, read in one form for the whole column."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.tables import labels
from lotwise.tables.cells import distinct, text, words
from lotwise.tables.labels import NUMBER, SURE, YEAR_MONTH, YEAR_WEEK, Reading
from lotwise.tables.limits import MAX_PERIODS
from lotwise.tables.spacing import coverage
from lotwise.tables.vocabulary import CALENDAR, calendar_part
from lotwise.tables.wording import option, quote

_ORDERS = {"dmy": "day first", "mdy": "month first", "m.d.y": "month first", "ymd": "year first"}
_SHORT_YEARS = (labels.SHORT_YEAR_LAST, labels.SHORT_YEAR_FIRST)
_FORMS = (*_ORDERS, YEAR_MONTH, YEAR_WEEK, *_SHORT_YEARS)
_DATE_AND_HOUR = re.compile(r"\s*(\d+[-./]\w+[-./]\d+|\d+ \w+ \d{4}|\w+ \d+, \d{4})[ T,]+\d\d?")
_SERIAL_AND_TIME = re.compile(r"([2-7]\d{4})[.,]\d+")
_CLEARLY_FULLER = 3


@dataclass(frozen=True)
class Dates:
    """The first day of each row's period (or its bare number), where ``known``."""

    days: np.ndarray
    known: np.ndarray
    grain: str
    frequency: str | None = None
    """The pandas frequency, where the labels came with one."""

    def only(self, rows: np.ndarray) -> Dates:
        """The dates of some rows."""
        return Dates(self.days[rows], self.known[rows], self.grain, self.frequency)


def read_dates(
    cells: pd.Series, name: str, order: str | None, notes: list[str], *, one_each: bool
) -> Dates:
    """Read the column called ``name``. With ``one_each``, no period should have two cells."""
    codes, values = _distinct_days(cells)
    found = [labels.readings(value) for value in values]
    form = _choose_form(values, found, name, order)
    chosen = [options.get(form) or options.get(SURE) for options in found]
    grains = Counter(reading.grain for reading in chosen if reading)
    grain = grains.most_common(1)[0][0] if grains else "number"
    known = np.array([bool(reading and reading.grain == grain) for reading in chosen])
    days = np.array([reading.day if reading else 0 for reading in chosen], dtype=np.int64)
    if known.any():
        _explain(form, grain, values, found, days, known, notes)
    if grain == "week" and not isinstance(cells.dtype, pd.PeriodDtype):
        days[known] = _in_years_of_52_weeks(days[known], notes)
    if grain == "number" and known.any():
        days[known] = _over_new_year(days[known], form, name, notes)
    days, known = days[codes], known[codes]
    if form == labels.MONTH_NAME and one_each and (np.diff(days[known]) % 12 == 1).all():
        days[known] = np.arange(1, known.sum() + 1)
    is_calendar = isinstance(cells.dtype, pd.PeriodDtype) and values[0] != "" and grain != "day"
    return Dates(days, known, grain, values[0].freqstr if is_calendar else None)


def _over_new_year(numbers: np.ndarray, form: str, name: str, notes: list[str]) -> np.ndarray:
    """Keep weeks 51, 52, 1, 2 in their order. ``numbers`` are in order of first appearance."""
    drops = np.flatnonzero(np.diff(numbers) < 0) + 1
    if len(drops) != 1 or numbers[-1] >= numbers[0] or numbers.min() < 1:
        return numbers
    last, first = numbers[drops[0] - 1], numbers[drops[0]]
    is_months = form == labels.MONTH_NAME or (last == 12 and calendar_part(name) != "week")
    length = 12 if is_months else max(52, last)
    if last > 53 or first + length - last > 3 or (len(numbers) < 3 and first + length - last > 1):
        return numbers
    if form != labels.MONTH_NAME:
        notes.append(f"The periods start again after {last}, so later ones were numbered on.")
    return numbers + length * (np.arange(len(numbers)) >= drops[0])


def _in_years_of_52_weeks(mondays: np.ndarray, notes: list[str]) -> np.ndarray:
    """Close the gaps of a calendar that is complete but for ISO's occasional week 53."""
    first, last = mondays.min(), mondays.max()
    absent = np.setdiff1d(np.arange(first, last, 7), mondays)
    weeks = pd.PeriodIndex.from_ordinals(absent, freq="D").week
    has_53 = (pd.PeriodIndex.from_ordinals(mondays, freq="D").week == 53).any()
    if not len(absent) or (weeks != 53).any() or has_53:
        return mondays
    notes.append(
        "The table counts 52 weeks in a year that has 53. The weeks were taken to follow one "
        "another, so those before that year's end carry the next week's label."
    )
    return mondays + 7 * (len(absent) - np.searchsorted(absent, mondays))


class TimeCutter(dict[str, str]):
    """Cuts the time off dates, so that millions of distinct texts become a few hundred."""

    def __call__(self, cells: list[str]) -> list[str]:
        return [self[cell.partition(":")[0]] or cell for cell in cells]

    def __missing__(self, up_to_hour: str) -> str:
        if serial := _SERIAL_AND_TIME.fullmatch(up_to_hour):
            return serial[1]
        match = _DATE_AND_HOUR.fullmatch(up_to_hour)
        self[up_to_hour] = match[1] if match else ""
        return self[up_to_hour]


def _distinct_days(cells: pd.Series) -> tuple[np.ndarray, list[Any]]:
    if cells.dtype.kind == "M":
        return distinct(pd.DatetimeIndex(cells).tz_localize(None).normalize())
    codes, values = distinct(cells)
    if len(values) <= MAX_PERIODS:
        return codes, values
    cut = TimeCutter()
    days = (cut([value])[0] if isinstance(value, str) else _whole_day(value) for value in values)
    merged, values = distinct(np.fromiter(days, object, len(values)))
    return merged[codes], values


def _whole_day(value: Any) -> Any:
    if isinstance(value, datetime.datetime):
        return value.date()
    return value // 1 if isinstance(value, float) else value


def _choose_form(
    values: list[Any], found: list[dict[str, Reading]], name: str, order: str | None
) -> str:
    votes = Counter(form for options in found for form in options)
    most = max(votes[form] for form in _FORMS)
    bare = max((NUMBER, labels.MONTH_NAME), key=lambda form: votes[form])
    if votes[bare] >= 2 * (most + votes[SURE]) or _counts_up(found, name):
        return bare
    if most == 0:
        return SURE
    best = [form for form in _FORMS if votes[form] == most]
    if YEAR_MONTH in best or YEAR_WEEK in best:
        named = set(words(name))
        # One thirteenth month is a slip; several are weeks.
        many_weeks = votes[YEAR_WEEK] - votes[YEAR_MONTH] > 1 and not named & CALENDAR["month"]
        return YEAR_WEEK if named & CALENDAR["week"] or many_weeks else YEAR_MONTH
    if order and best[0] in _ORDERS:
        return "m.d.y" if order == "mdy" and votes["m.d.y"] > votes["mdy"] else order
    if order and len(best) > 1:
        return labels.SHORT_YEAR_FIRST if order == "ymd" else labels.SHORT_YEAR_LAST
    if "dmy" in best and "m.d.y" in best:
        best.remove("m.d.y")
    return best[0] if len(best) == 1 else _fullest(best, values, found)


def _counts_up(found: list[dict[str, Reading]], name: str) -> bool:
    """Whether numbers that look like years stand in a column of days, weeks or months."""
    shorter = CALENDAR["day"] | CALENDAR["week"] | CALENDAR["month"]
    years = all(options[SURE].grain == "year" for options in found if SURE in options)
    return (
        years
        and any(SURE in options for options in found)
        and bool(shorter.intersection(words(name)))
    )


def _fullest(forms: list[str], values: list[Any], found: list[dict[str, Reading]]) -> str:
    """Of forms that fit every label, the one that makes a calendar where the others leave holes."""
    read = {form: [o.get(form) or o.get(SURE) for o in found] for form in forms}
    filled = {}
    for form, column in read.items():
        known = [reading for reading in column if reading]
        filled[form] = coverage(np.array([reading.day for reading in known]), known[0].grain)
    # Two-digit years seldom come first, so that reading has to be the better one to count.
    if "ymd" in forms and filled["ymd"] <= max(filled[form] for form in forms if form != "ymd"):
        del filled["ymd"]
    first, *others = sorted(filled, key=lambda form: -filled[form])
    for other in others:
        convincing = (filled[first] >= 0.5 and len(values) > 3) or len(values) > 12
        pairs = zip(values, read[first], read[other], strict=True)
        doubts = [(value, one, two) for value, one, two in pairs if one and two and one != two]
        if not doubts or (convincing and filled[first] >= _CLEARLY_FULLER * filled[other]):
            continue
        value, one, two = doubts[0]
        first, other = ({"mm-yy": "dmy", "yy-mm": "ymd"}.get(f, f) for f in (first, other))
        raise InputError(
            f"The date {quote(text(value))} may be {_spelled(one.day)} or {_spelled(two.day)}, "
            f"and no other date settles it. Give {option('date_order', first)} for the first or "
            f"--date-order {other.replace('.', '')} for the second."
        )
    return first


def _explain(
    form: str,
    grain: str,
    values: list[Any],
    found: list[dict[str, Reading]],
    days: np.ndarray,
    known: np.ndarray,
    notes: list[str],
) -> None:
    """Say how the labels were read, and refuse two readings that are well-formed but wrong."""
    in_form = known & np.array([form in options for options in found])
    at = int(np.argmax(in_form if in_form.any() else known))
    example = quote(text(values[at]))
    if form in _ORDERS:
        _refuse_half_converted(days[in_form], days[known & ~in_form], example)
        notes.append(f"Dates were read {_ORDERS[form]}: {example} is {_spelled(days[at])}.")
    elif form in _SHORT_YEARS:
        if coverage(days[known], grain) < 0.25:
            raise InputError(
                f"Dates like {example} seem to have a day and a month but no year. "
                "Save them with the year in full."
            )
        notes.append(f"{example} was read as {_spelled(days[at]).split(' ', 1)[1]}.")
    elif form == YEAR_WEEK:
        notes.append(f"Labels like {example} were read as a year and an ISO week.")
    elif form == labels.MONTH_NAME:
        notes.append("The months have no year, so they were numbered.")
    elif grain == "day" and NUMBER in found[at]:
        notes.append(f"Numbers were read as dates: {example} is {_spelled(days[at])}.")


def _refuse_half_converted(written: np.ndarray, converted: np.ndarray, example: str) -> None:
    """A spreadsheet set to the other order converts the dates that it can, wrongly."""
    written_days, converted_days = (
        pd.PeriodIndex.from_ordinals(days, freq="D").day for days in (written, converted)
    )
    if len(converted) > 1 and (converted_days <= 12).all() and (written_days > 12).all():
        raise InputError(
            f"Dates up to the 12th are real dates, and later ones like {example} are text. A "
            "spreadsheet has probably swapped day and month in the former. Export the file again."
        )


def _spelled(day: int) -> str:
    date = labels.EPOCH + datetime.timedelta(days=int(day))
    return f"{date.day} {date:%B} {date.year}"
