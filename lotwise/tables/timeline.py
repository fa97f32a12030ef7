"""The periods of a history: their length, the first and the last, and the one each row is in."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.tables import spacing
from lotwise.tables.dates import Dates
from lotwise.tables.labels import GRAINS, NUMBER, SURE, YEAR_MONTH, readings
from lotwise.tables.limits import MAX_PERIODS
from lotwise.tables.options import PERIODS, Options
from lotwise.tables.spacing import FREQUENCIES, period_numbers
from lotwise.tables.wording import count, option, some

# A few labels this far from all others, in days (or bare periods) and in usual gaps, are slips.
# Among fewer than _MANY dates, it takes about a year.
_FAR, _FAR_GAPS, _MANY, _YEAR = 90, 20, 30, 365


@dataclass(frozen=True)
class Timeline:
    """The index of a history, and how the rows of a table fall into it."""

    index: pd.Index
    positions: np.ndarray
    """The period of each row, or -1 for a row that is left out."""
    expected: np.ndarray
    """The labels that each period would have if none were absent; 0 on closed days."""
    present: np.ndarray
    """The labels that each period has."""


def build_timeline(
    dates: Dates,
    options: Options,
    where: Callable[[int], str],
    notes: list[str],
    *,
    gaps_are_zero: bool = False,
    are_moments: bool = False,
) -> Timeline:
    """Lay dated rows on a calendar without holes. ``where`` describes a row for a message.

    With ``gaps_are_zero``, rows on every second day or month are not periods of twice the length.
    With ``are_moments``, a date never stands for its week or month.
    """
    codes, days = pd.factorize(dates.days, sort=True)
    is_bare = dates.grain == "number"
    start, end = (_bound(name, getattr(options, name), is_bare) for name in ("start", "end"))
    inside = (days >= (days[0] if start is None else start)) & (
        days <= (days[-1] if end is None else end)
    )
    if not inside.any():
        raise InputError(f"No row lies between {option('start')} and --end.")
    if not inside.all():
        outside = count(int((~inside[codes]).sum()), "row")
        notes.append(f"Left out {outside} before the start or after the end that was given.")
    kept = days[inside]
    _refuse_stray(kept, is_bare, start, end, lambda day: where(int(np.argmax(dates.days == day))))

    own, wanted = _frequencies(dates, kept, options.period, are_moments, notes)
    own_numbers = period_numbers(kept, own)
    is_settled = gaps_are_zero and (dates.grain != "day" or own == "D")
    step = 1 if is_bare or is_settled or options.period else spacing.stride(np.unique(own_numbers))
    if step > 1 and own is not None:
        notes.append(
            f"The dates are {step} {GRAINS[own[0]]}s apart, so periods of that length were "
            "numbered from 1."
        )
        kept = own_numbers = (own_numbers - own_numbers[0]) // step + 1
        own = wanted = start = end = None
    span = np.array([kept[0] if start is None else start, kept[-1] if end is None else end])
    first, last = period_numbers(span, wanted)
    if last - first >= MAX_PERIODS:
        ends = _index(np.array([first, last]), wanted)
        raise InputError(
            f"The history runs from {label(ends[0])} to {label(ends[1])}, {last - first + 1:,} "
            f"periods; the limit is {MAX_PERIODS:,}. Correct a mistyped date, or narrow it with "
            f"{option('start')}, --end or --period."
        )
    index = _index(np.arange(first, last + 1), wanted)
    closed = spacing.closed_weekdays(kept) if own == "D" else np.array([], dtype=int)
    expected, covered = _labels_due(index, own, closed, period_numbers(span, own))
    whole = covered == expected
    if own != wanted:
        _note_summing(index, whole, notes)
    places = np.full(len(days), -1)
    renumbered = np.where(whole, np.cumsum(whole) - 1, -1)
    places[inside] = renumbered[period_numbers(kept, wanted) - first]
    present = np.bincount(places[places >= 0], minlength=whole.sum())
    return Timeline(index[whole], places[codes], expected[whole], present)


def label(period: object) -> str:
    """A period as people write it: a week is 2024-W05."""
    if isinstance(period, pd.Period) and period.freqstr == "W-SUN":
        thursday = period.asfreq("D", "start") + 3
        return f"{thursday.year}-W{thursday.week:02}"
    return str(period)


def unit(index: pd.Index) -> str:
    """'week', 'month' and so on; 'period' for bare numbers."""
    return GRAINS.get(index.freqstr[0], "period") if isinstance(index, pd.PeriodIndex) else "period"


def _index(numbers: np.ndarray, frequency: str | None) -> pd.Index:
    if frequency is None:
        return pd.Index(numbers, name="period")
    return pd.PeriodIndex.from_ordinals(numbers, freq=frequency, name=GRAINS[frequency[0]])


def _bound(name: str, value: object, is_bare: bool) -> int | None:
    """The first day of the period ``start``, or the last day of the period ``end``."""
    if value is None:
        return None
    found = readings(value)
    reading = found.get(NUMBER) if is_bare else found.get(SURE) or found.get(YEAR_MONTH)
    if reading is None:
        kind = "a period's number" if is_bare else "a date like 2024-01-31, 2024-01 or 2024-W05"
        raise InputError(f"{option(name)} must be {kind}, not {value!r}.")
    if is_bare or name == "start":
        return reading.day
    period = pd.Period(ordinal=reading.day, freq="D").asfreq(FREQUENCIES[reading.grain])
    return period.asfreq("D", "end").ordinal


def _refuse_stray(
    days: np.ndarray, is_bare: bool, start: int | None, end: int | None, where: Callable[[int], str]
) -> None:
    """Refuse a mistyped year, which would add years of periods without demand."""
    gaps = np.diff(days)
    usual = np.sort(gaps)[(len(gaps) - 1) // 2] if len(gaps) > 1 else _YEAR
    far = max(_FAR if is_bare or len(days) >= _MANY else _YEAR - 31, _FAR_GAPS * usual)
    few = min(max(3, len(days) // 20), max(1, len(gaps) // 2))
    for before in np.flatnonzero(gaps > far) + 1:
        early = before <= few and start is None
        if early or (len(days) - before <= few and end is None):
            distance = count(int(gaps[before - 1]), "period" if is_bare else "day")
            raise InputError(
                f"{where(days[before - 1] if early else days[before])} lies {distance} "
                f"{'before' if early else 'after'} the rest. Correct it if it is mistyped, or say "
                f"where the history {'starts' if early else 'ends'} with "
                f"{option('start' if early else 'end')}."
            )


def _frequencies(
    dates: Dates, days: np.ndarray, period: str | None, are_moments: bool, notes: list[str]
) -> tuple[str | None, str | None]:
    """The pandas frequencies of the labels and of the history."""
    if dates.grain == "number":
        if period is not None:
            raise InputError(
                f"The periods are bare numbers, so {option('period')} cannot sum them. To say how "
                f"long they are, give {option('periods_per_year')}."
            )
        return None, None
    grain = dates.grain
    if grain == "day" and period != "day" and not are_moments:
        grain = spacing.grain_of(days)
        if grain != "day":
            notes.append(f"Each date was taken to stand for its {grain}.")
    own = dates.frequency or FREQUENCIES[grain]
    if period is None or period == grain:
        return own, own
    if PERIODS.index(period) < PERIODS.index(grain) or grain == "week":
        raise InputError(
            f"The history is in {grain}s, which do not add up to {period}s. "
            f"Leave out {option('period')}."
        )
    return own, FREQUENCIES[period]


def _labels_due(
    index: pd.Index, own: str | None, closed: np.ndarray, span: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How many labels each period should have, and how many of those lie within ``span``."""
    if own is None:
        return np.ones(len(index), dtype=int), np.ones(len(index), dtype=int)
    firsts, lasts = (index.asfreq(own, side).asi8 for side in ("start", "end"))
    numbers = np.arange(firsts[0], lasts[-1] + 1)
    is_open = ~np.isin(spacing.weekday(numbers), closed)
    in_span = (numbers >= span[0]) & (numbers <= span[1])
    starts = firsts - firsts[0]
    return np.add.reduceat(is_open * 1, starts), np.add.reduceat((is_open & in_span) * 1, starts)


def _note_summing(index: pd.Index, whole: np.ndarray, notes: list[str]) -> None:
    if not whole.any():
        raise InputError(
            f"The dates cover no whole {unit(index)}. Choose a shorter {option('period')}, or "
            "say what the file covers with --start and --end."
        )
    note = f"Summed by {unit(index)}."
    if not whole.all():
        note += (
            f" Left out {some(index[~whole], show=label)}, which the dates cover only in part; "
            f"{option('start')} and --end say what the file covers."
        )
    notes.append(note)
