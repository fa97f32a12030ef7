"""A header and its rows, whatever they came from."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any, Protocol

import pandas as pd

from lotwise.errors import InputError
from lotwise.tables.cells import key, text, words
from lotwise.tables.delimited import DelimitedText
from lotwise.tables.header import find_header
from lotwise.tables.labels import is_compact_date, is_date
from lotwise.tables.limits import MAX_PRODUCTS, MAX_TABLE_CELLS
from lotwise.tables.loading import Shorten, load_body, pick_cells
from lotwise.tables.numbers import DecimalMark, shows_decimal_comma
from lotwise.tables.options import Options
from lotwise.tables.wording import option, quote, some

_SAMPLE_ROWS, _SAMPLE_CELLS = 200, 600_000
_SPARE_COLUMNS = 100
_UNNAMED = re.compile(r"Unnamed: \d+")


class Load(Protocol):
    def __call__(self, positions: Sequence[int], shorten: Shorten | None = None) -> pd.DataFrame:
        """The whole body in some columns, indexed by the row numbers that a person sees.

        ``shorten`` may be applied to the texts of the first of these columns as they are read.
        """


@dataclass(frozen=True)
class Table:
    """A table whose body is loaded once, and only in the columns that turn out to matter."""

    header: list[str]
    sample: pd.DataFrame
    """The first rows of the body."""
    load: Load
    decimal: DecimalMark
    frame: pd.DataFrame | None = None
    """The DataFrame that the table came from, if it did."""
    index_columns: int = 0
    """How many of the first columns were that DataFrame's index."""

    def find(self, name: object, option_name: str) -> int:
        """The position of the column that an option names."""
        given = text(name)
        loose = "".join(words(given, asides=True))
        # 'qty' finds 'Qty (kg)', but 'Qty (pcs)' must not.
        for wanted, spelling in (
            (given, text),
            (loose, lambda own: "".join(words(own, asides=True))),
            (loose, key),
        ):
            found = [at for at, own in enumerate(self.header) if wanted and spelling(own) == wanted]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(f"Several columns are called {quote(name)}. Rename all but one.")
        by_key = {key(own): own for own in self.header[:1000]}
        nearest = difflib.get_close_matches(key(text(name)), by_key, n=1)
        hint = f"Did you mean {quote(by_key[nearest[0]])}?" if nearest else self.listing()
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
    if _has_labels_as_index(frame):
        names = list(index.names)
        body.index = index.set_names([f"level {level}" for level in range(index.nlevels)])
        body = pd.concat([body.index.to_frame(index=False), body.reset_index(drop=True)], axis=1)
        body.index += 1
    body.attrs = {}
    return Table(
        header=_names([*names, *columns]),
        sample=body.iloc[:_SAMPLE_ROWS],
        load=lambda positions, shorten=None: body.iloc[:, list(positions)],
        decimal=DecimalMark(options.decimal, "point"),
        frame=frame,
        index_columns=len(names),
    )


def from_rows(
    source: DelimitedText | Iterator[list[Any]],
    options: Options,
    is_known: Callable[[str], bool],
    notes: list[str],
) -> Table:
    """The table in the rows of a text file or of a sheet."""
    lines = source if isinstance(source, DelimitedText) else None
    rows = source.rows() if isinstance(source, DelimitedText) else source
    above = 0 if options.header_row is None else options.header_row - 1
    head = _first_rows(islice(rows, min(above, MAX_TABLE_CELLS), None))
    if options.header_row is not None and not any(map(text, head[0] if head else [])):
        raise InputError(f"Row {above + 1}, given as {option('header_row')}, is empty.")
    at = find_header(head, is_known) if options.header_row is None else 0
    if titles := [cell for row in head[:at] for cell in map(text, row[:60]) if cell]:
        notes.append(
            f"The header is row {at + 1}; left out what is above, from {quote(titles[0])}."
        )
    header, head = _names(head[at]), head[at + 1 :]
    width = len(header)
    if lines is None:  # in a sheet, cells cannot slip into the next column
        width = max([width, *map(len, head)])
        header += [""] * (width - len(header))
    sample = pick_cells(head, width, range(width))
    usual = "point" if lines and lines.delimiter == "," else None
    if usual is None and shows_decimal_comma(sample[:, :60].flat):
        usual = "comma"
    load = partial(load_body, lines or chain(head, rows), header, above + at + 1, notes)
    return Table(
        header, pd.DataFrame(sample, dtype=object), load, DecimalMark(options.decimal, usual)
    )


def _has_labels_as_index(frame: pd.DataFrame) -> bool:
    """Whether the index holds periods or products, and not just the numbers of the rows."""
    index = frame.index
    if index.name is not None or index.dtype.kind not in "iu":
        return True
    ends = (*frame.columns[:_SPARE_COLUMNS], *frame.columns[-_SPARE_COLUMNS:])
    return not frame.empty and (
        all(map(is_compact_date, index[:_SAMPLE_ROWS])) or all(map(is_date, ends))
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
        if len(head) >= 20 and len(head) * widest > _SAMPLE_CELLS:
            break
    return head
