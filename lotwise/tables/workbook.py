"""The rows of one sheet of an xlsx workbook."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from lotwise.errors import InputError
from lotwise.tables.cells import Percentage, text, words
from lotwise.tables.labels import is_value
from lotwise.tables.limits import MAX_TABLE_CELLS, MAX_UNPACKED_BYTES
from lotwise.tables.wording import option, some

_SHEET_NAMES = {
    "history": {"history", "sales", "demand", "data", "invoices", "orders"},
    "items": {"items", "item", "products", "costs", "parts", "master"},
}
_LAST_ROW = 1_048_576
_NO_RESULT = re.compile(rb"(?:</f>|<f[^>]*/>)(?:<v ?/>|<v></v>)?</c>")
_LITERAL = re.compile(r'"[^"]*"|\\.')


def sheet_rows(
    data: bytes, sheet: str | int | None, purpose: str, notes: list[str]
) -> Iterator[list[Any]]:
    """The rows of the named sheet, or of the one that holds the 'history' or the 'items'."""
    from openpyxl import load_workbook

    with _explained():
        formulas_lack_results = _inspect(data)
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        chosen = _choose(book.worksheets, sheet, purpose)
        if len(book.worksheets) > 1:
            notes.append(f"Used the sheet {chosen.title!r}.")
        rows = _rows(chosen)
        if formulas_lack_results:
            formulas = load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
            rows = map(_with_formulas, rows, _rows(formulas[chosen.title]))
    cells = 0
    for _ in range(0, _LAST_ROW + 200, 100):
        # In batches, so that the warning filter is never left on while the caller works.
        with _explained():
            batch = [[_value(cell) for cell in row] for row in islice(rows, 100)]
        if not batch:
            return
        cells += sum(map(len, batch))
        if cells > MAX_TABLE_CELLS:
            raise InputError(f"The sheet has more than {MAX_TABLE_CELLS:,} cells, the limit.")
        yield from batch
    raise InputError("The sheet has more rows than a workbook can hold. Save it again.")


@contextmanager
def _explained() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:  # zip, XML and openpyxl each fail in many ways of their own
        raise InputError(
            "The file is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from error


def _inspect(data: bytes) -> bool:
    """Check the unpacked size, and say whether some formula may have no stored result."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise InputError(
                f"The workbook unpacks to {size / 2**20:,.0f} MiB; the limit is "
                f"{MAX_UNPACKED_BYTES / 2**20:,.0f} MiB. Save the sheet as CSV."
            )
        for member in archive.infolist():
            if "worksheets/" in member.filename:
                with archive.open(member) as part:
                    block = b""
                    for _ in range(0, member.file_size, 2**20):
                        block = block[-200:] + part.read(2**20)
                        if _NO_RESULT.search(block):
                            return True
    return False


def _choose(sheets: list[Any], wanted: str | int | None, purpose: str) -> Any:
    titles = [sheet.title for sheet in sheets]
    if wanted is not None:
        spellings = [text(title).casefold() for title in titles]
        numbers = [str(number) for number in range(1, len(sheets) + 1)]
        for names in (spellings, numbers):
            if text(wanted).casefold() in names:
                return sheets[names.index(text(wanted).casefold())]
        raise InputError(f"There is no sheet {wanted!r}. The sheets are {some(titles, most=12)}.")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    tables = [sheet for sheet in visible if _holds_table(sheet)] or visible[:1]
    named = [sheet for sheet in tables if _SHEET_NAMES[purpose].intersection(words(sheet.title))]
    other = _SHEET_NAMES["items" if purpose == "history" else "history"]
    rest = [sheet for sheet in tables if text(sheet.title).casefold() not in other]
    for candidates in (tables, named, rest):
        if len(candidates) == 1:
            return candidates[0]
    flag = option("sheet") if purpose == "history" else "--items-sheet (in read_items, sheet=)"
    listed = some((sheet.title for sheet in tables), most=12)
    raise InputError(f"Several sheets hold a table: {listed}. Choose the {purpose} with {flag}.")


def _holds_table(sheet: Any) -> bool:
    rows = [[cell.value for cell in row[:30]] for row in islice(_rows(sheet), 50)]
    filled = [row for row in rows if sum(value is not None for value in row) > 1]
    return len(filled) > 1 and any(is_value(value) for row in filled for value in row)


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state them wrongly
    return iter(sheet.iter_rows())


def _with_formulas(results: Any, formulas: Any) -> list[Any]:
    """Put back each formula that was never calculated, so that it is not taken for a blank."""
    return [
        formula if result.value is None and result.data_type == "n" else result
        for result, formula in zip(results, formulas, strict=True)
    ]


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, int | float) and (shown := cell.number_format) != "General":
        if "%" in _LITERAL.sub("", shown):
            return Percentage(value)
        if isinstance(value, int) and set(shown) == {"0"} and len(shown) > len(str(value)):
            return str(value).zfill(len(shown))
    return value
