import io

import openpyxl
import pytest

from lotwise import InputError
from lotwise.tables import read_history


def _file(lines, encoding="utf-8"):
    return io.BytesIO(lines.replace(" | ", "\n").encode(encoding))


@pytest.fixture(scope="session")
def file():
    """A text file in memory, from lines written one after another with ' | ' between them."""
    return _file


@pytest.fixture(scope="session")
def read():
    return lambda lines, **options: read_history(_file(lines), **options)


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which a history is refused."""

    def message(lines, **options):
        with pytest.raises(InputError) as caught:
            read(lines, **options)
        return str(caught.value)

    return message


@pytest.fixture(scope="session")
def workbook():
    """A workbook in memory from sheets of rows. ``formats`` maps a cell to its number format."""

    def make(formats=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
            for cell, shown in (formats or {}).items():
                sheet[cell].number_format = shown
        saved = io.BytesIO()
        book.save(saved)
        saved.seek(0)
        return saved

    return make
