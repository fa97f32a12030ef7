"""A header and its rows, whatever they came from."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.tables.cells import key, text
from lotwise.tables.header import find_header
from lotwise.tables.labels import is_value
from lotwise.tables.limits import MAX_PRODUCTS, MAX_TABLE_CELLS
from lotwise.tables.numbers import DecimalMark, shows_decimal_comma
from lotwise.tables.options import Options
from lotwise.tables.wording import count, option, quote, some

_SAMPLE_ROWS = 200
_SPARE_COLUMNS = 100
# Rows are handled a few at a time, so that they die young and the garbage collector stays idle.
_CELLS_A_BATCH, _CELLS_A_BLOCK = 3_000, 600_000
_UNNAMED = re.compile(r"Unnamed: \d+")


@dataclass(frozen=True)
class Table:
    """A table whose body is loaded once, and only in the columns that turn out to matter."""

    header: list[str]
    sample: pd.DataFrame
    """The first rows of the body."""
    load: Callable[[Sequence[int]], pd.DataFrame]
    """The whole body in some columns, indexed by the row numbers that a person sees."""
    decimal: DecimalMark
    frame: pd.DataFrame | None = None
    """The DataFrame that the table came from, if it did."""
    index_columns: int = 0
    """How many of the first columns were that DataFrame's index."""

    def find(self, name: object, option_name: str) -> int:
        """The position of the column that an option names."""
        for spelling in (text, lambda cell: key(text(cell))):
            wanted = spelling(name)
            found = [at for at, own in enumerate(self.header) if own and spelling(own) == wanted]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(f"Several columns are called {quote(name)}. Rename all but one.")
        nearest = difflib.get_close_matches(text(name), self.header[:1000], n=1)
        hint = f"Did you mean {quote(nearest[0])}?" if nearest else self.listing()
        raise InputError(f"There is no column {quote(name)} for {option(option_name)}. {hint}")

    def listing(self) -> str:
        """A sentence that lists the columns."""
        return f"The columns are {some(filter(None, self.header), most=12) or 'without names'}."

    def name(self, position: int) -> str:
        """A column, for a message."""
        name = self.header[position]
        if not name and position < self.index_columns:
            return "the index"
        return f"column {quote(name) if name else position + 1 - self.index_columns}"


def from_frame(frame: pd.DataFrame, options: Options) -> Table:
    """A DataFrame as a table. Its index counts as columns unless it only numbers the rows."""
    _check_width(frame.shape[1])
    columns = frame.columns
    if isinstance(columns, pd.MultiIndex):  # as pivot_table leaves them
        levels = [columns.get_level_values(level) for level in range(columns.nlevels)]
        varying = [level for level in levels if level.nunique() > 1] or levels[-1:]
        columns = [" ".join(map(text, parts)) for parts in zip(*varying, strict=True)]
    index = frame.index
    body = frame.set_axis(range(frame.shape[1]), axis=1)
    names = []
    if index.name is not None or index.dtype.kind not in "iu":
        names = list(index.names)
        body.index = index.set_names([f"level {level}" for level in range(index.nlevels)])
        body = pd.concat([body.index.to_frame(index=False), body.reset_index(drop=True)], axis=1)
        body.index += 1
    body.attrs = {}
    return Table(
        header=_names([*names, *columns]),
        sample=body.iloc[:_SAMPLE_ROWS],
        load=lambda positions: body.iloc[:, list(positions)],
        decimal=DecimalMark(options.decimal, "point"),
        frame=frame,
        index_columns=len(names),
    )


def from_rows(
    source: Iterable[list[Any]],
    delimiter: str | None,
    options: Options,
    is_known: Callable[[str], bool],
    notes: list[str],
) -> Table:
    """The table in the rows of a text file, or of a sheet if there is no ``delimiter``."""
    rows = iter(source)
    above = 0 if options.header_row is None else options.header_row - 1
    head = _first_rows(islice(rows, min(above, MAX_TABLE_CELLS), None))
    if options.header_row is not None and not any(map(text, head[0] if head else [])):
        raise InputError(f"Row {above + 1}, given as {option('header_row')}, is empty.")
    at = find_header(head, is_known) if options.header_row is None else 0
    if titles := [cell for row in head[:at] for cell in map(text, row[:60]) if cell]:
        notes.append(f"The header is row {at + 1}; left out {quote(titles[0])} and all above it.")
    header, head = _names(head[at]), head[at + 1 :]
    width = len(header)
    if delimiter is None:  # in a sheet, cells cannot slip into the next column
        width = max([width, *map(len, head)])
        header += [""] * (width - len(header))
    sample = _matrix([_fitted(row, width) for row in head], width)
    usual = "point" if delimiter == "," else None
    if usual is None and shows_decimal_comma(sample[:, :60].flat):
        usual = "comma"
    load = partial(_load, chain(head, rows), header, above + at + 2, delimiter, notes)
    return Table(
        header, pd.DataFrame(sample, dtype=object), load, DecimalMark(options.decimal, usual)
    )


def _names(cells: Iterable[Any]) -> list[str]:
    return ["" if _UNNAMED.fullmatch(name) else name for name in map(text, cells)]


def _check_width(width: int) -> None:
    if width > MAX_PRODUCTS + _SPARE_COLUMNS:
        raise InputError(
            f"The table has {width:,} columns; the limit is {MAX_PRODUCTS:,} products."
        )


def _first_rows(rows: Iterator[list[Any]]) -> list[list[Any]]:
    head, widest = [], 0
    for row in islice(rows, _SAMPLE_ROWS):
        _check_width(len(row))
        head.append(row)
        widest = max(widest, len(row))
        if len(head) >= 20 and len(head) * widest > _CELLS_A_BLOCK:
            break
    return head


def _fitted(row: list[Any], width: int) -> list[Any]:
    return row if len(row) == width else row[:width] + [""] * (width - len(row))


def _matrix(rows: list[list[Any]], width: int) -> np.ndarray:
    return np.fromiter(chain.from_iterable(rows), object, len(rows) * width).reshape(-1, width)


def _load(
    rows: Iterator[list[Any]],
    header: list[str],
    first_row: int,
    delimiter: str | None,
    notes: list[str],
    positions: Sequence[int],
) -> pd.DataFrame:
    width, wanted = len(header), np.array(positions, dtype=int)
    blocks, pending = [np.empty((0, len(wanted)), dtype=object)], []
    short: list[int] = []
    done = 0
    batch_size = max(1, _CELLS_A_BATCH // width)
    for batch in iter(lambda: list(islice(rows, batch_size)), []):
        if set(map(len, batch)) != {width}:
            if delimiter is not None:
                short += _check_lengths(batch, header, first_row + done, delimiter)
            batch = [_fitted(row, width) for row in batch]
        done += len(batch)
        if done * len(wanted) > MAX_TABLE_CELLS:
            raise InputError(f"The table has more than {MAX_TABLE_CELLS:,} cells, the limit.")
        pending.append(_matrix(batch, width)[:, wanted])
        if len(pending) * batch_size * len(wanted) >= _CELLS_A_BLOCK:
            blocks.append(_shared(np.concatenate(pending), is_text=delimiter is not None))
            pending = []
    if short:
        notes.append(
            f"Cells missing at the end of {count(len(short), 'row')}, first row {short[0]:,}, "
            "were read as blank."
        )
    index = pd.RangeIndex(first_row, first_row + done)
    return pd.DataFrame(np.concatenate(blocks + pending), index=index, dtype=object, copy=False)


def _shared(cells: np.ndarray, *, is_text: bool) -> np.ndarray:
    """The same cells with equal texts stored once."""
    if not is_text:
        return cells
    codes, values = pd.factorize(cells.ravel())
    return values[codes].reshape(cells.shape)


def _check_lengths(
    rows: list[list[Any]], header: list[str], first_row: int, delimiter: str
) -> list[int]:
    """Refuse rows whose cells have slipped to the right, and list those that end early."""
    named = max((at + 1 for at, name in enumerate(header) if name), default=len(header))
    short = []
    for number, row in enumerate(rows, start=first_row):
        if len(row) > len(header) and any(map(text, row[named:])) and any(map(is_value, row)):
            raise InputError(
                f"Row {number:,} has {len(row):,} cells and the header has {len(header):,}: "
                f"{quote(delimiter.join(row))}. Put a name or number that contains {delimiter!r} "
                f"in quotation marks, or give {option('delimiter')} or --header-row."
            )
        if 1 < len(row) < named and any(map(is_value, row)):
            short.append(number)
    return short
