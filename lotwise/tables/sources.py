"""From whatever the caller has (a path, an open file, a DataFrame) to a table."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.tables.delimited import DelimitedText
from lotwise.tables.limits import MAX_FILE_BYTES, MAX_TABLE_CELLS, MAX_UNPACKED_BYTES
from lotwise.tables.options import Options
from lotwise.tables.table import Table, from_frame, from_rows
from lotwise.tables.workbook import sheet_rows

Source: TypeAlias = str | os.PathLike[str] | IO[Any] | pd.DataFrame | pd.Series | Mapping[Any, Any]

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"\x1f\x8b": "compressed",
    b"%PDF": "a PDF document",
}


def open_table(
    source: Source,
    purpose: str,
    options: Options,
    is_known: Callable[[str], bool],
    notes: list[str],
) -> Table:
    """The table of the 'history' or the 'items'. A file's content decides its format."""
    if not isinstance(source, str | os.PathLike | io.IOBase):
        return from_frame(_as_frame(source), options)
    data = _content(source)
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:200]):
        return from_frame(_parquet(data), options)
    if data.startswith(b"PK\x03\x04"):
        rows = sheet_rows(data, options.sheet, purpose, notes)
        return from_rows(rows, options, is_known, notes)
    for start, description in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"The file is {description}. Save the table as CSV or plain xlsx.")
    return from_rows(DelimitedText(data, options, notes), options, is_known, notes)


def source_name(source: Source, purpose: str) -> str:
    """What to call a source in notes and errors."""
    if isinstance(source, str | os.PathLike):
        return os.path.basename(source) or os.fspath(source) or purpose
    return purpose


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Start each problem raised inside with the name of the table that has it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {problem}" for problem in error.problems) from error.__cause__


def _as_frame(source: object) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    try:
        if isinstance(source, list | tuple | np.ndarray) and np.ndim(source) == 1:
            is_records = len(source) > 0 and isinstance(source[0], Mapping)
            source = source if is_records else pd.Series(source)
        if isinstance(source, pd.Series):
            return source.to_frame("demand" if source.name is None else source.name)
        if isinstance(source, Mapping | list | tuple | np.ndarray):
            return pd.DataFrame(source)
    except (TypeError, ValueError) as error:
        raise InputError(f"The data does not make a table: {error}.") from None
    raise InputError(f"Give a path or a DataFrame, not {type(source).__name__}.")


def _content(source: Any) -> bytes:
    try:
        if isinstance(source, io.IOBase):
            return _read_within_limit(source)
        with open(os.path.expanduser(source), "rb") as file:
            _check_size(os.fstat(file.fileno()).st_size)
            return _read_within_limit(file)
    except FileNotFoundError:
        raise InputError(f"There is no file at {os.path.abspath(source)}.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"The file cannot be read: {reason}.") from None


def _read_within_limit(file: Any) -> bytes:
    """Read in blocks, because a pipe does not say how long it is."""
    content = io.BytesIO()
    while block := file.read(2**22):
        content.write(block.encode("utf-8", "replace") if isinstance(block, str) else block)
        _check_size(content.tell())
    return content.getvalue()


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"The file is larger than the limit of {MAX_FILE_BYTES / 2**20:,.0f} MiB. "
            "Export fewer columns, or sum the rows by period first."
        )


def _parquet(data: bytes) -> pd.DataFrame:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError("Parquet needs pyarrow: pip install pyarrow.") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        about = file.metadata
        size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        if size <= MAX_UNPACKED_BYTES and about.num_rows * about.num_columns <= MAX_TABLE_CELLS:
            content = file.read(use_threads=False)
            content.validate(full=True)
            return content.to_pandas(use_threads=False)
    except Exception as error:  # pyarrow fails in many ways of its own
        raise InputError("The Parquet file is damaged. Export it again.") from error
    raise InputError(
        f"The Parquet file unpacks to more than the limit of {MAX_UNPACKED_BYTES / 2**20:,.0f} "
        f"MiB or {MAX_TABLE_CELLS:,} cells. Export fewer columns, or sum the rows by period first."
    )
