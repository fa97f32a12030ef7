"""When a backtest starts, when it plans again, and how far back each plan looks."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Any

import pandas as pd

from lotwise.errors import InputError
from lotwise.estimation.arguments import whole_number
from lotwise.estimation.auto.fitting import default_horizon
from lotwise.tables.timeline import label
from lotwise.tables.wording import count, quote

_FEWEST_PERIODS = 2


@dataclass(frozen=True)
class Schedule:
    """Positions in the history. The replay runs from ``start`` to just before ``end``."""

    start: int
    end: int
    replan_every: int
    window: int | None
    horizon: int

    @property
    def dates(self) -> range:
        return range(self.start, self.end, self.replan_every)

    def past(self, date: int) -> slice:
        """The periods that the plan made at the start of ``date`` may see."""
        return slice(0 if self.window is None else max(date - self.window, 0), date)


def make_schedule(
    periods: pd.Index,
    periods_per_year: float,
    *,
    start: Any,
    replan_every: int | None,
    window: int | None,
    horizon: int | None,
) -> Schedule:
    """Check the options, and fill in those that were left out."""
    if len(periods) < _FEWEST_PERIODS:
        raise InputError(
            f"A backtest needs a history of at least {_FEWEST_PERIODS} periods, to plan on some "
            f"and replay the rest; got {count(len(periods), 'period')}."
        )
    given = {"replan_every": replan_every, "window": window, "horizon": horizon}
    replan_every, window, horizon = (
        None if value is None else whole_number(name, value) for name, value in given.items()
    )
    every = replan_every or horizon or default_horizon(periods_per_year)
    return Schedule(_first_replayed(periods, start), len(periods), every, window, horizon or every)


def _first_replayed(periods: pd.Index, start: Any) -> int:
    total = len(periods)
    if start is None:
        return 2 * total // 3
    if isinstance(start, Real) and not isinstance(start, bool) and float(start).is_integer():
        position = int(float(start)) + (total if start < 0 else 0)
    else:
        position = _position_of(periods, start)
    if not 0 < position < total:
        raise InputError(
            f"replay_from must leave periods to plan on and to replay; got {quote(start)}. Give "
            f"a number of periods from 1 to {total - 1:,} (negative counts from the end)"
            + (
                f", or a date from {label(periods[1])} to {label(periods[-1])}."
                if _has_dates(periods)
                else "."
            )
        )
    return position


def _has_dates(periods: pd.Index) -> bool:
    return isinstance(periods, pd.PeriodIndex)


def _position_of(periods: Any, date: Any) -> int:
    """The period that holds ``date``; 0, which is never a valid start, if none does."""
    if not _has_dates(periods) or isinstance(date, float | bool):
        return 0
    if isinstance(date, str) and date in (labels := [label(period) for period in periods]):
        return labels.index(date)
    try:
        day = date.start_time if isinstance(date, pd.Period) else pd.Timestamp(date)
        return int(periods.get_loc(day.to_period(periods.freq)))
    except (KeyError, TypeError, ValueError, AttributeError):
        return 0
