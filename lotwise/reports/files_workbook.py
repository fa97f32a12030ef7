"""Tables as the sheets of an xlsx workbook."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lotwise.errors import InputError

# Excel's own limits.
_MOST_ROWS = 1_048_576
_MOST_COLUMNS = 16_384
_LONGEST_TITLE = 31
_NOT_IN_TITLES = re.compile(r"[\\/*?:\[\]'\x00-\x1f]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

_NARROWEST, _WIDEST = 10, 60


def write_workbook(tables: Sequence[tuple[str, pd.DataFrame]], path: Path) -> None:
    """Write each (name, table) as a sheet with a bold, frozen header and readable widths."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    for name, table in tables:
        if len(table) >= _MOST_ROWS or table.shape[1] > _MOST_COLUMNS:
            raise InputError(
                f"The table {name!r} has {len(table):,} rows and {table.shape[1]:,} columns, "
                "more than a sheet can hold. Write it as .csv."
            )
    book = Workbook(write_only=True)
    titles = _titles([name for name, _ in tables])
    for title, (_, table) in zip(titles, tables, strict=True):
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for position, (name, column) in enumerate(table.items(), start=1):
            texts = [name, *(cell for cell in column.head(1000) if isinstance(cell, str))]
            width = min(max(_NARROWEST, *(len(str(text)) + 2 for text in texts)), _WIDEST)
            sheet.column_dimensions[get_column_letter(position)].width = width
        header = [_text_cell(sheet, str(name)) for name in table.columns]
        for cell in header:
            cell.font = Font(bold=True)
        sheet.append(header)
        for row in table.itertuples(index=False, name=None):
            sheet.append([_cell(sheet, value) for value in row])
    book.save(path)


def _titles(names: list[str]) -> list[str]:
    """Valid, distinct titles. The first is only the file's name, so it gives way."""
    first, *others = (_NOT_IN_TITLES.sub("_", name)[:_LONGEST_TITLE] or "table" for name in names)
    taken = first.casefold() in {title.casefold() for title in others}
    return ["main" if taken else first, *others]


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and math.isfinite(value):
        return value
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    if isinstance(value, int | datetime.date) and getattr(value, "tzinfo", None) is None:
        return value
    return _text_cell(sheet, str(value))


def _text_cell(sheet: Any, text: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("?", text))
    if cell.data_type != "s":  # taken for a formula or an error code
        cell.data_type = "s"
        cell.quotePrefix = True
    return cell
