"""Rows of a grid laid on the calendar, where what is absent is missing and not zero."""

from __future__ import annotations

import calendar
from collections.abc import Callable

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.tables import demand
from lotwise.tables.cells import text
from lotwise.tables.dates import Dates
from lotwise.tables.options import Options
from lotwise.tables.timeline import Timeline, build_timeline, label, unit
from lotwise.tables.wording import count, option, some


def place_rows(
    values: np.ndarray,
    dates: Dates,
    names: list[str],
    options: Options,
    where: Callable[[int], str],
    notes: list[str],
) -> pd.DataFrame:
    """The history of ``values``, which has a row for each of ``dates``, in any order."""
    timeline = build_timeline(dates, options, where, notes)
    index, positions = timeline.index, timeline.positions
    demand.check_size(len(index), len(names))
    used = np.flatnonzero(positions >= 0)
    if len(used) > len(np.unique(dates.days[used])):
        notes.append("Rows at different times of one day were added up.")
    placed = np.zeros((len(index), len(names)))
    for row in used:
        placed[positions[row]] += values[row]
    is_closed = timeline.expected == 0
    absent = _absent_periods(timeline, notes)
    _note_blanks(np.isnan(placed[~absent & ~is_closed]), names, unit(index), notes)
    placed[absent] = np.nan
    if is_closed.any():
        days = ", ".join(
            calendar.day_name[day] for day in sorted(set(index[is_closed].day_of_week))
        )
        notes.append(f"There is never a row on {days}: taken as closed, with zero demand.")
        on_sale = np.cumsum(~np.isnan(placed) & ~is_closed[:, None], axis=0) > 0
        placed[is_closed[:, None] & ~on_sale] = np.nan
    return demand.finish(placed, index, names, notes)


def _absent_periods(timeline: Timeline, notes: list[str]) -> np.ndarray:
    """The periods whose demand is unknown, because some or all of their rows are absent."""
    index, period = timeline.index, unit(timeline.index)
    absent = timeline.present < timeline.expected
    if absent.mean() > 0.5 and period == "day":
        raise InputError(
            f"Only {count(int((~absent).sum()), 'day')} of {len(index):,} have a row, at uneven "
            f"distances. Say what a period is with {option('period')}, such as week or month."
        )
    if absent.mean() > 0.5 and period == "period":
        raise InputError(
            f"Only {int((~absent).sum()):,} of the periods {index[0]} to {index[-1]} have a row. "
            f"Number the periods one by one, or name their column with {option('date_column')}."
        )
    if absent.mean() > 0.5 and timeline.expected.max() > 1:
        notes.append(f"Most {period}s lack some dates; these were taken to have no demand.")
        absent = timeline.present == 0
    if absent.any():
        notes.append(
            f"Missing, not zero, for lack of rows: {count(int(absent.sum()), period)} "
            f"({some(index[absent], most=3, show=label)})."
        )
    return absent


def _note_blanks(blank: np.ndarray, names: list[str], period: str, notes: list[str]) -> None:
    if not blank.any():
        return
    leading = np.logical_and.accumulate(blank, axis=0)
    never, gaps = leading[-1], blank & ~leading

    def listed(products: np.ndarray) -> str:
        chosen = [names[at] for at in np.flatnonzero(products)]
        return f"{count(len(chosen), 'product')} ({some(chosen, most=3)})"

    if (late := leading[0] & ~never).any():
        notes.append(f"Blanks before the first figure mean not yet sold: {listed(late)}.")
    if gaps.any():
        notes.append(
            f"Blanks are missing, not zero: {count(int(gaps.sum()), 'product-' + period)} in "
            f"{listed(gaps.any(axis=0))}."
        )
    if never.any():
        notes.append(f"No figure at all for {listed(never)}.")


def refuse_repeats(labels: pd.Series, dates: Dates, where: Callable[[int], str], hint: str) -> None:
    """A period may occur twice only as different times of one day."""
    repeated = pd.Index(dates.days).duplicated()
    if not repeated.any():
        return
    texts = [text(cell) for cell in labels]
    if len(set(texts)) == len(texts) and sum(":" in label for label in texts) >= repeated.sum():
        return
    again = int(repeated.argmax())
    first = int(np.argmax(dates.days == dates.days[again]))
    raise InputError(
        f"{where(again)} repeats {where(first)}. Give each period once, with its year.{hint}"
    )
