"""Whether the periods run across the header. Product codes may look like periods too."""

from __future__ import annotations

import re
import statistics
from typing import Any

from lotwise.errors import InputError
from lotwise.tables import vocabulary
from lotwise.tables.cells import text
from lotwise.tables.columns import Columns
from lotwise.tables.labels import MONTH_NAME, is_compact_date, is_date, readings
from lotwise.tables.numbers import is_number
from lotwise.tables.wording import option, quote

# How surely a label is a period: Nut; P1 or M8-20; 7 or 10-20; W1, Jan or 202401; 2024-01.
_NAME, _CODE, _NUMBER, _WORDED, _DATE = range(5)
_LIKE_A_CODE = re.compile(r"[DMPT][-_ ]?\d+([-./]\d\d)?", re.IGNORECASE)
_TWO_NUMBERS = re.compile(r"[1-9]\d?[-. ]\d\d?")


def has_dates_beside_products(columns: Columns) -> bool:
    """Whether a header has dates and a product column. A 'launch date' then changes nothing."""
    names = [columns.names[at] for at in columns.positions]
    has_products = any(vocabulary.item_rank(name) is not None for name in names)
    return has_products and _header_sureness(columns) == _DATE and not _is_indexed_by_dates(columns)


def products_beside_periods(columns: Columns, item: int | None, *, has_periods: bool) -> int | None:
    """The column of products if the periods run across, and otherwise None."""
    names = [columns.names[at] for at in columns.positions]
    if has_periods:
        if sum(MONTH_NAME in readings(name) for name in names) >= 6:
            raise InputError(
                "The table has a column for each month and a row for each year. Put the year into "
                f"the labels (Jan 2024), or give {option('layout', 'wide')} if these are products."
            )
        return None
    across = _header_sureness(columns)
    if across == _NAME or _is_indexed_by_dates(columns):
        return None
    unclaimed = [at for at in columns.positions if vocabulary.item_rank(columns.names[at]) is None]
    if across < _DATE and any(
        columns.mostly(at, lambda cell: _sureness(cell) == _DATE) for at in unclaimed
    ):
        return None
    first = product_column(columns, item, required=across == _DATE)
    if first is None or item is not None or first not in unclaimed or not columns.cells(first):
        return first
    cells = columns.cells(first)[:30]
    down = sorted(map(_sureness, cells))[len(cells) // 4]
    if down == across != _NUMBER:
        raise InputError(
            f"Both the rows ({quote(text(cells[0]))}) and the columns are named like periods. Give "
            f"{option('layout', 'wide')} if each row is a period, or else --layout across."
        )
    return first if down < across else None


def product_column(columns: Columns, given: int | None, *, required: bool) -> int | None:
    """The column of products in a table with periods across."""
    if given is not None:
        return given
    labels = [at for at in columns.positions if not readings(columns.names[at])]
    named = columns.best(labels, vocabulary.item_rank, "item")
    if named is not None:
        return named
    labels = [at for at in labels if columns.cells(at)]
    # Under W1, W2 or Jan, Feb, a first column of numbers holds codes unless it counts the rows.
    if labels and (
        required
        or not columns.mostly(labels[0], is_number)
        or (labels[0] == 0 and _header_sureness(columns) == _WORDED and _are_codes(columns))
    ):
        return labels[0]
    if required:
        raise columns.unclear("item", [])
    return None


def _are_codes(columns: Columns) -> bool:
    cells = [text(cell) for cell in columns.cells(0)]
    return len(set(cells)) == len(cells) and all(len(cell) > 3 for cell in cells)


def _header_sureness(columns: Columns) -> int:
    """That of the surest two labels if they are dates, and otherwise the usual one."""
    found = [sure for at in columns.positions if (sure := _sureness(columns.names[at]))]
    if found.count(_DATE) >= 2:
        return _DATE
    return statistics.median_low(found) if len(found) >= 2 else _NAME


def _sureness(cell: Any) -> int:
    label = text(cell)
    if not readings(cell):
        return _NAME
    if _LIKE_A_CODE.fullmatch(label):
        return _CODE
    if is_compact_date(cell):
        return _WORDED
    if is_number(cell) or _TWO_NUMBERS.fullmatch(label):
        return _NUMBER
    return _DATE if is_date(cell) else _WORDED


def _is_indexed_by_dates(columns: Columns) -> bool:
    frame = columns.table.frame
    return frame is not None and frame.index.inferred_type in ("period", "datetime64", "date")
