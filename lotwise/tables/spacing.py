"""How far apart the dates of a history lie."""

from __future__ import annotations

import numpy as np
import pandas as pd

FREQUENCIES = {"day": "D", "week": "W-SUN", "month": "M", "quarter": "Q-DEC", "year": "Y-DEC"}
_FEWEST_FOR_A_PATTERN = 4


def period_numbers(days: np.ndarray, frequency: str | None) -> np.ndarray:
    """The pandas ordinal of the period that holds each day. Bare numbers are their own."""
    if frequency is None:
        return days
    return pd.PeriodIndex.from_ordinals(days, freq="D").asfreq(frequency).asi8


def grain_of(days: np.ndarray) -> str:
    """The period that sorted, distinct dates stand for: Mondays are weeks, month ends months."""
    if len(days) < 2:
        return "day"
    gaps = np.diff(days)
    months = np.diff(period_numbers(days, "M"))
    dates = pd.PeriodIndex.from_ordinals(days, freq="D")
    many = len(days) >= _FEWEST_FOR_A_PATTERN
    # Holidays move a month's or a week's date by a few days.
    about_monthly = many and gaps.min() >= 24 and np.median(gaps) <= 31 and (gaps != 28).any()
    about_weekly = many and gaps.min() >= 4 and np.median(gaps) == 7
    same_day = dates.day.nunique() == 1 or (dates.day == dates.days_in_month).all()
    if months.min() > 0 and (same_day or about_monthly):
        step = np.gcd.reduce(months)
        return "year" if step % 12 == 0 else "quarter" if step == 3 else "month"
    if (gaps % 7 == 0).all():
        return "week"
    return "week" if about_weekly and np.diff(period_numbers(days, "W")).min() > 0 else "day"


def coverage(days: np.ndarray, grain: str) -> float:
    """The share of the periods from the first date to the last that have a date."""
    days = np.unique(days)
    numbers = period_numbers(days, FREQUENCIES[grain_of(days) if grain == "day" else grain])
    return len(days) / (numbers[-1] - numbers[0] + 1)


def stride(numbers: np.ndarray) -> int:
    """2 if only every second of these sorted, distinct periods occurs, and so on."""
    gaps = np.diff(numbers)
    if len(numbers) < _FEWEST_FOR_A_PATTERN:
        return 1
    step = int(np.gcd.reduce(gaps))
    return step if np.median(gaps) == step else 1


def closed_weekdays(days: np.ndarray) -> np.ndarray:
    """The weekdays (0 is Monday) on which a business that trades most days never does."""
    closed = np.setdiff1d(np.arange(7), weekday(days))
    return closed if len(closed) <= 3 and len(days) >= 2 * (7 - len(closed)) else closed[:0]


def weekday(days: np.ndarray) -> np.ndarray:
    """0 for Monday. Day 0, 1970-01-01, was a Thursday."""
    return (days + 3) % 7
