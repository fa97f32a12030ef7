"""The rows of a CSV or TSV file."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from lotwise.errors import InputError
from lotwise.tables.decoding import open_text
from lotwise.tables.labels import is_value
from lotwise.tables.options import Options
from lotwise.tables.wording import quote

# In order of preference: a comma may be a decimal mark or part of a name.
_DELIMITERS = ("\t", ";", "|", ",")
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE | re.DOTALL)
_SAMPLE_LINES, _SAMPLE_WIDTH = 60, 400
_NOT_TEXT = re.compile(r"[\x01-\x08\x0e-\x19]")
_MARKUP = re.compile(r'\s*(<\?xml|<!doctype|<html|<table|\[?\s*\{\s*")', re.IGNORECASE)


class DelimitedRows:
    """An iterable of lists of cells, with the ``delimiter`` that separates them."""

    def __init__(self, data: bytes, options: Options, notes: list[str]) -> None:
        stream = open_text(data, options.encoding, notes)
        head = list(islice(stream, _SAMPLE_LINES))
        sample = [line[:_SAMPLE_WIDTH].replace("\0", " ") for line in head]
        _refuse_other_content("".join(sample))
        declared = _DECLARED.fullmatch(head[0]) if head else None
        if declared:
            head[0] = "\n"
        self.delimiter = declared[1] if declared else _delimiter(sample, options.delimiter)
        lines: Iterable[str] = chain(head, stream)
        if b"\0" in data or b"\x1a" in data[-4:]:  # padding, and the end mark of old systems
            lines = (line.replace("\0", " ").replace("\x1a", " ") for line in lines)
        self._reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)

    def __iter__(self) -> Iterator[list[str]]:
        reader, number, lines_read, width = self._reader, 0, 0, 0
        try:
            for number, row in enumerate(reader, start=1):
                lines_read += 1
                if reader.line_num != lines_read or len(row) != width:
                    self._refuse_open_quote(row, number, width)
                    lines_read, width = reader.line_num, max(width, len(row))
                yield row
        except csv.Error:
            raise InputError(
                f"Row {number + 1:,} has a cell that does not end. Is a quotation mark not closed?"
            ) from None

    def _refuse_open_quote(self, row: list[str], number: int, width: int) -> None:
        """A stray quotation mark swallows the following rows into one cell."""
        for cell in row:
            if "\n" in cell or "\r" in cell:
                pieces = re.split(f"[\r\n{re.escape(self.delimiter)}]", cell)
                lost = len(row) < width or cell.count(self.delimiter) >= max(width, len(row)) - 1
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
