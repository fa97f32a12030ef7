"""The rows of a CSV or TSV file."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, TypeAlias

import numpy as np

from lotwise.errors import InputError
from lotwise.tables.bulk import read_regular
from lotwise.tables.decoding import open_text
from lotwise.tables.labels import is_value
from lotwise.tables.options import Options
from lotwise.tables.wording import quote

Batch: TypeAlias = list[list[Any]] | np.ndarray
"""Whole rows of any length, or an array of just the wanted columns."""

# Rows are handled a few at a time, so that they die young and the garbage collector stays idle.
CELLS_A_BATCH = 1_000

# In order of preference: a comma may be a decimal mark or part of a name.
_DELIMITERS = ("\t", ";", "|", ",")
_DECLARED = re.compile(r'"?sep=([^"\r\n])"?\s*', re.IGNORECASE)
_SAMPLE_LINES, _SAMPLE_WIDTH = 60, 400
_BLOCK = 2**20
_WIDEST_IN_BULK = 200
_ENDLESS = "A cell that starts {} does not end. Is a quotation mark not closed?"
_NOT_TEXT = re.compile(r"[\x01-\x08\x0e-\x19]")
_MARKUP = re.compile(r'\s*(<\?xml|<!doctype|<html|<table|\[?\s*\{\s*")', re.IGNORECASE)


class DelimitedText:
    """Text whose encoding and ``delimiter`` have been found."""

    def __init__(self, data: bytes, options: Options, notes: list[str]) -> None:
        self._stream = open_text(data, options.encoding, notes)
        self._has_padding = b"\0" in data or b"\x1a" in data[-4:]
        self.line_count = data.count(b"\n")
        self._is_large = len(data) > _BLOCK
        sample = [line[:_SAMPLE_WIDTH] for line in self._tidy(islice(self._stream, _SAMPLE_LINES))]
        _refuse_other_content("".join(sample))
        declared = _DECLARED.fullmatch(sample[0]) if sample else None
        self._is_declared = declared is not None
        self.delimiter = declared[1] if declared else _delimiter(sample, options.delimiter)

    def rows(self) -> Iterator[list[str]]:
        """Every row from the first, as a list of cells."""
        self._stream.seek(0)
        if self._is_declared:
            self._stream.readline()
            yield []
        try:
            yield from self._reader(self._stream)
        except csv.Error:
            raise InputError(_ENDLESS.format("near the top of the file")) from None

    def body(self, above: int, width: int, positions: Sequence[int]) -> Iterator[Batch]:
        """The rows after the first ``above``, in batches."""
        self._stream.seek(0)
        if self._is_declared:
            self._stream.readline()
        deque(islice(self._reader(self._stream), above - self._is_declared), maxlen=0)
        done = above
        while block := self._stream.read(_BLOCK) + self._stream.readline():
            cells = None
            if self._is_large and width <= _WIDEST_IN_BULK:
                cells = read_regular(block, self.delimiter, width, positions)
            for batch in self._with_care(block, width, done) if cells is None else [cells]:
                done += len(batch)
                yield batch

    def _with_care(self, block: str, width: int, done: int) -> Iterator[Batch]:
        lines = list(io.StringIO(block, newline=""))
        reader = self._reader(chain(lines, self._stream))  # a cell may run on past the block
        try:
            while (lines_read := reader.line_num) < len(lines):
                batch = list(islice(reader, 1 + CELLS_A_BATCH // width))
                has_line_breaks = reader.line_num > lines_read + len(batch)
                # A mark left open in the file's last row swallows no further line.
                for at in range(0 if has_line_breaks else len(batch) - 1, len(batch)):
                    self._refuse_open_quote(batch[at], done + at + 1, width)
                done += len(batch)
                yield batch
        except csv.Error:
            raise InputError(_ENDLESS.format(f"in or soon after row {done + 1:,}")) from None

    def _reader(self, lines: Iterable[str]) -> Any:
        return csv.reader(self._tidy(lines), delimiter=self.delimiter, skipinitialspace=True)

    def _tidy(self, lines: Iterable[str]) -> Iterable[str]:
        """Lines without the NULs and the end mark that old systems leave."""
        if not self._has_padding:
            return lines
        return (line.replace("\0", " ").replace("\x1a", " ") for line in lines)

    def _refuse_open_quote(self, row: list[str], number: int, width: int) -> None:
        """A stray quotation mark swallows the following rows into one cell."""
        for cell in row:
            if "\n" in cell or "\r" in cell:
                pieces = re.split(f"[\r\n{re.escape(self.delimiter)}]", cell)
                lost = len(row) < width or cell.count(self.delimiter) >= width - 1
                if lost and any(map(is_value, pieces[:100])):
                    raise InputError(
                        f"Row {number:,} opens a quotation mark at {quote(pieces[0])} and does "
                        "not close it. Close it or remove it."
                    )


def _refuse_other_content(sample: str) -> None:
    if len(_NOT_TEXT.findall(sample)) > max(2, len(sample) / 100):
        raise InputError("The file is not text. Save the table as CSV or xlsx.")
    if _MARKUP.match(sample):
        raise InputError("The file holds HTML, XML or JSON. Save the table as CSV or xlsx.")


def _delimiter(lines: list[str], given: str | None) -> str:
    """The delimiter that turns the most text into numbers and dates, then the most regular one.

    ``csv.Sniffer`` goes by regularity alone, and so splits rows at their decimal commas.
    """
    sample = "".join(line.rstrip("\r\n") + "\n" for line in lines)
    if given is not None and given in sample:
        return given

    def merit(delimiter: str) -> tuple[int, int]:
        reader = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True)
        rows = [row for row in reader if len(row) > 1]
        in_values = sum(len(cell) for row in rows for cell in row if is_value(cell))
        return in_values, max(Counter(map(len, rows)).values(), default=0)

    best = max((d for d in _DELIMITERS if d in sample), key=merit, default=",")
    # One option serves two files, so it gives way in a file that plainly has another delimiter.
    return best if given is None or best in sample.partition("\n")[0] else given
