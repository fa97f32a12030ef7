"""The body of a file as one block of cells, with only the columns that are wanted."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.tables.cells import text
from lotwise.tables.delimited import CELLS_A_BATCH, Batch, DelimitedText
from lotwise.tables.labels import is_value
from lotwise.tables.limits import MAX_TABLE_CELLS
from lotwise.tables.wording import count, option, quote

Shorten: TypeAlias = Callable[[list[str]], list[str]]

_MOST_SHARED_TEXTS = 1_000_000


def load_body(
    source: DelimitedText | Iterator[list[Any]],
    header: list[str],
    header_row: int,
    notes: list[str],
    positions: Sequence[int],
    shorten: Shorten | None = None,
) -> pd.DataFrame:
    """The rows below the header of a text, or the remaining rows of a sheet."""
    width, done = len(header), 0
    batches: Iterable[Batch]
    if isinstance(source, DelimitedText):
        _check_cells((source.line_count - header_row) * len(positions))
        batches = source.body(header_row, width, positions)
    else:
        batches = iter(lambda: list(islice(source, 1 + CELLS_A_BATCH // width)), [])
    blocks = [np.empty((0, len(positions)), dtype=object)]
    seen: dict[str, str] = {}
    short: list[int] = []
    for batch in batches:
        _check_cells((done + len(batch)) * len(positions))
        if isinstance(batch, np.ndarray):
            cells = batch
        elif isinstance(source, DelimitedText):
            if set(map(len, batch)) != {width}:
                short += _check_lengths(batch, header, header_row + done + 1, source.delimiter)
            if len(seen) > _MOST_SHARED_TEXTS:
                seen.clear()
            cells = pick_cells(batch, width, positions, seen)
        else:
            cells = pick_cells(batch, width, positions)
        if shorten is not None and isinstance(source, DelimitedText):
            cells[:, 0] = shorten(cells[:, 0].tolist())
        blocks.append(cells)
        done += len(batch)
    if short:
        notes.append(
            f"Cells missing at the end of {count(len(short), 'row')}, first row {short[0]:,}, "
            "were read as blank."
        )
    index = pd.RangeIndex(header_row + 1, header_row + 1 + done)
    return pd.DataFrame(np.concatenate(blocks), index=index, dtype=object, copy=False)


def pick_cells(
    rows: list[list[Any]], width: int, positions: Sequence[int], seen: dict[str, str] | None = None
) -> np.ndarray:
    """Some columns of rows that are padded to ``width``. Texts already ``seen`` are shared."""
    full = (row if len(row) >= width else row + [""] * (width - len(row)) for row in rows)
    picked = map(itemgetter(*positions), full)
    cells = list(chain.from_iterable(picked) if len(positions) > 1 else picked)
    stored = cells if seen is None else map(seen.setdefault, cells, cells)
    return np.fromiter(stored, object, len(cells)).reshape(len(rows), len(positions))


def _check_cells(cells: int) -> None:
    if cells > MAX_TABLE_CELLS:
        raise InputError(
            f"The table has more than the limit of {MAX_TABLE_CELLS:,} cells. "
            "Export a shorter history, or sum the rows by period first."
        )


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
