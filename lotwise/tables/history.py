"""A demand history from a file or a DataFrame."""

from __future__ import annotations

from typing import Any

import pandas as pd


def read_history(source: Any, **options: Any) -> pd.DataFrame:
    """Read a wide history: one row a period, one column a product."""
    if isinstance(source, pd.Series):
        source = source.to_frame(source.name or "demand")
    frame = source.copy() if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    if str(frame.columns[0]).lower() in {"week", "month", "date", "period", "day"}:
        frame = frame.set_index(frame.columns[0])
    index = frame.index
    if not isinstance(index, pd.PeriodIndex) and not pd.api.types.is_integer_dtype(index):
        weeks = "W" in str(index[0])
        dates = pd.to_datetime(index + "-1", format="%G-W%V-%u") if weeks else pd.to_datetime(index)
        step = (dates[1] - dates[0]).days
        frame.index = dates.to_period("D" if step == 1 else "W" if step == 7 else "M")
    frame = frame.astype(float).sort_index().rename(columns=str)
    frame.attrs.setdefault("notes", [f"Read {frame.shape[1]} products over {len(frame)} periods."])
    return frame


def periods_per_year(history: pd.DataFrame | pd.Series) -> float | None:
    """Periods in a year, from the labels of a history; None for bare numbers."""
    if not isinstance(history.index, pd.PeriodIndex):
        return None
    return {"D": 365.0, "W": 52.0, "M": 12.0, "Q": 4.0, "Y": 1.0}[history.index.freqstr[0]]
