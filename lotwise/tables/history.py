"""A demand history from a file or a DataFrame."""

from __future__ import annotations

import datetime

import numpy as np
import pandas as pd

from lotwise.tables import vocabulary
from lotwise.tables.across import read_across
from lotwise.tables.cells import key
from lotwise.tables.layout import recognise
from lotwise.tables.long import read_long
from lotwise.tables.options import Options
from lotwise.tables.sources import Source, naming, open_table, source_name
from lotwise.tables.timeline import label, unit
from lotwise.tables.wide import read_wide
from lotwise.tables.wording import amount, count

PER_YEAR = {"day": 365.0, "week": 52.0, "month": 12.0, "quarter": 4.0, "year": 1.0}
_READERS = {"wide": read_wide, "across": read_across, "long": read_long}


def read_history(
    source: Source,
    *,
    layout: str | None = None,
    period: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    date_column: str | None = None,
    item_column: str | None = None,
    quantity_column: str | None = None,
    year_column: str | None = None,
    month_column: str | None = None,
    date_order: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a history of demand, as it was saved, into one row a period and one column a product.

    Most files need no option. Where a file can be read in two ways, the error names the option
    that settles it.

    Parameters
    ----------
    source
        A CSV, TSV, xlsx or Parquet file (a path, or an open file), a DataFrame or a Series.
    layout : {"wide", "across", "long"}
        One column a product; one row a product; or rows of date, product and quantity.
    period : {"day", "week", "month", "quarter", "year"}
        Sum into these periods. A first or last period that is only partly covered is left out.
    start, end
        The first and last day that the history covers, like "2024-01-31", or a period like
        "2024-01". Rows outside are left out.
    date_column, item_column, quantity_column, year_column, month_column
        The names of columns that are not recognised.
    date_order : {"dmy", "mdy", "ymd"}
        For dates like 01/02/03.
    sheet
        The name of a workbook's sheet, or its number counted from 1.
    header_row
        The row that names the columns, counted from 1.
    decimal : {"point", "comma"}
        For numbers like 1,234, where no other number shows the mark.
    delimiter
        The character between the cells of a text file.
    encoding
        The code page of text that is not Unicode, like "cp1250".

    Returns
    -------
    DataFrame
        Units as floats, NaN where missing, sorted and with no period skipped. The index is a
        ``PeriodIndex``, or integers where the periods are bare numbers. ``attrs["notes"]`` lists
        what was read and each decision taken. Reading the result again changes nothing.

    Raises
    ------
    InputError
        If the file is damaged, ambiguous or past a limit, or has cells that cannot be read.

    Examples
    --------
    >>> lines = pd.DataFrame(
    ...     {"Date": ["30/01/2024", "01/02/2024"], "SKU": ["007", "007"], "Qty": [5, 2]}
    ... )
    >>> history = read_history(lines)
    >>> history["007"].tolist()
    [5.0, 0.0, 2.0]
    >>> history.attrs["notes"][0]
    'Read 1 product over 3 days, 2024-01-30 to 2024-02-01: 7 units.'
    """
    options = Options(
        layout=layout,
        period=period,
        start=start,
        end=end,
        date_column=date_column,
        item_column=item_column,
        quantity_column=quantity_column,
        year_column=year_column,
        month_column=month_column,
        date_order=date_order,
        sheet=sheet,
        header_row=header_row,
        decimal=decimal,
        delimiter=delimiter,
        encoding=encoding,
    )
    earlier: list[str] = []
    if isinstance(source, pd.DataFrame) and _is_history(source):
        # Options about the file have done their work; only those about the calendar still apply.
        options = Options(layout="wide", period=period, start=start, end=end)
        if source.attrs["notes"][:1] == [_summary(source)]:
            earlier = source.attrs["notes"][1:]
            if options.period in (None, unit(source.index)) and start is None and end is None:
                return source.copy()
    given = {key(name) for name in options.column_names}
    notes: list[str] = []
    with naming(source_name(source, "history")):
        table = open_table(
            source, "history", options, lambda name: _is_usual(name) or key(name) in given, notes
        )
        found = recognise(table, options)
        history = _READERS[found.kind](table, found, options, notes)
    history.attrs["notes"] = [_summary(history), *(earlier + notes[1:] if earlier else notes)]
    return history


def periods_per_year(history: pd.DataFrame | pd.Series) -> float | None:
    """The periods in a year (365, 52, 12, 4 or 1) of a history; None for bare numbers."""
    return PER_YEAR.get(unit(history.index))


def _is_usual(name: str) -> bool:
    """Whether a header would have this name. 'units' is more often the row below it."""
    ranks = (vocabulary.date_rank, vocabulary.item_rank, vocabulary.quantity_rank)
    return key(name) not in ("units", "pcs") and any(rank(name) is not None for rank in ranks)


def _is_history(frame: pd.DataFrame) -> bool:
    """Whether a DataFrame came from ``read_history`` and still has the form that it promises."""
    index = frame.index
    is_calendar = isinstance(index, pd.PeriodIndex)
    if not isinstance(frame.attrs.get("notes"), list) or frame.empty:
        return False
    if not (is_calendar or index.dtype.kind == "i") or set(frame.dtypes) != {np.dtype(float)}:
        return False
    values = frame.to_numpy()
    return (
        bool((np.diff(index.asi8 if is_calendar else index) == 1).all())
        and frame.columns.is_unique
        and frame.columns.inferred_type == "string"
        and not ((values < 0) | np.isinf(values)).any()
    )


def _summary(history: pd.DataFrame) -> str:
    index, total = history.index, amount(np.nansum(history.to_numpy()))
    return (
        f"Read {count(history.shape[1], 'product')} over {count(len(index), unit(index))}, "
        f"{label(index[0])} to {label(index[-1])}: {total} unit{'' if total == '1' else 's'}."
    )
