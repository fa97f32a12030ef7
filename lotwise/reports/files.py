"""Output files, written whole or not at all and never over an input."""

from __future__ import annotations

import csv
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from lotwise.errors import InputError
from lotwise.reports.files_workbook import write_workbook

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
# A spreadsheet that opens a text file runs a cell that starts with one of these.
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def check_output(
    path: str | os.PathLike[str],
    *,
    inputs: Iterable[object] = (),
    suffixes: Sequence[str] | None = TABLE_SUFFIXES,
) -> Path:
    """Refuse an output path that cannot or must not be written, before any long work.

    Parameters
    ----------
    path
        The file to write.
    inputs
        The files that were read. Entries that are not paths (None, a DataFrame) are skipped.
    suffixes
        The endings allowed, or None for any.
    """
    target = Path(os.path.expanduser(path))
    if suffixes is not None and target.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {target}: its name must end in {' or '.join(suffixes)}.")
    with _explained(target):
        real = Path(os.path.realpath(target))
        if not real.parent.is_dir():
            raise InputError(f"Cannot write {target}: the folder {target.parent} does not exist.")
        if real.exists() and not real.is_file():
            raise InputError(f"Cannot write {target}: it is not an ordinary file.")
        if any(_is_same_file(real, source) for source in inputs):
            fault = "an input and is never overwritten" if real.exists() else "given twice"
            raise InputError(f"{target} is {fault}. Choose another name.")
        if not all(os.access(part, os.W_OK) for part in (real, real.parent) if part.exists()):
            raise InputError(f"Cannot write {target}: it or its folder is read-only.")
    return target


def write_table(
    frame: pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    inputs: Iterable[object] = (),
    sheets: Mapping[str, pd.DataFrame] | None = None,
) -> None:
    """Write a table as CSV, TSV or xlsx, by the ending of ``path``.

    A failed or interrupted run leaves an older file as it was. Text that looks like a formula
    stays text: a workbook marks the cell as text, and a text file puts an apostrophe before it.

    Parameters
    ----------
    frame
        The table. Named index levels are written as its first columns.
    path
        The file to write.
    inputs
        The files that were read, which are never overwritten.
    sheets
        Further sheets of a workbook, by name. A text file holds ``frame`` alone.
    """
    target = check_output(path, inputs=inputs)
    suffix = target.suffix.lower()
    with _replacing(target) as draft:
        if suffix == ".xlsx":
            tables = [(target.stem, frame), *(sheets or {}).items()]
            write_workbook([(name, _flat(table)) for name, table in tables], draft)
        else:
            _write_delimited(_flat(frame), draft, "\t" if suffix == ".tsv" else ",")


def write_text(text: str, path: str | os.PathLike[str], *, inputs: Iterable[object] = ()) -> None:
    """Write ``text`` as UTF-8, whole or not at all, and never over one of ``inputs``."""
    with _replacing(check_output(path, inputs=inputs, suffixes=None)) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")


def _is_same_file(target: Path, source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    source = os.path.expanduser(source)
    if target.exists() and os.path.exists(source):
        return target.samefile(source)
    return target == Path(os.path.realpath(source))


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(level=named) if named else frame


def _write_delimited(frame: pd.DataFrame, path: Path, delimiter: str) -> None:
    safe = frame.rename(columns=_as_text)
    for position, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(_as_text))
    # The csv module quotes a line break only if it is part of the line terminator.
    breaks = any("\r" in str(cell) for cell in safe.select_dtypes(exclude="number").to_numpy().flat)
    quoting = csv.QUOTE_NONNUMERIC if breaks else csv.QUOTE_MINIMAL
    text = safe.to_csv(sep=delimiter, index=False, lineterminator="\n", quoting=quoting)
    # Without a byte-order mark, Excel reads UTF-8 as a legacy code page.
    encoding = "utf-8" if text.isascii() else "utf-8-sig"
    path.write_text(text, encoding=encoding, errors="replace", newline="")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_SIGNS) else cell


@contextmanager
def _replacing(target: Path) -> Iterator[Path]:
    """A draft beside ``target`` that takes its place only once it is complete and on disk."""
    real = Path(os.path.realpath(target))
    draft = real.with_name(f".lotwise-{secrets.token_hex(8)}.tmp")
    with _explained(target):
        draft.touch(exist_ok=False)
        try:
            if real.exists():
                shutil.copymode(real, draft)
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            os.replace(draft, real)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise InputError(f"Cannot write {target}: {error.strerror or error}.{hint}") from error
