"""The options for reading files, which every command shares."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    import pandas as pd


def _option(help: str, metavar: str) -> Any:
    return typer.Option(
        help=help, metavar=metavar, show_default=False, rich_help_panel="Reading files"
    )


@dataclass(frozen=True)
class ReadingOptions:
    """How to read a file, where that does not follow from the file itself."""

    period: Annotated[
        str | None, _option("Sum the history by day, week, month, quarter or year.", "PERIOD")
    ] = None
    start: Annotated[
        str | None, _option("The first day of the history, like 2024-01-01.", "DATE")
    ] = None
    end: Annotated[str | None, _option("The last day of the history.", "DATE")] = None
    layout: Annotated[
        str | None,
        _option("wide (a column a product), across (a row a product) or long.", "LAYOUT"),
    ] = None
    date_column: Annotated[str | None, _option("The column of dates or periods.", "NAME")] = None
    item_column: Annotated[str | None, _option("The history's column of products.", "NAME")] = None
    quantity_column: Annotated[str | None, _option("The column of units sold.", "NAME")] = None
    year_column: Annotated[str | None, _option("The column of years.", "NAME")] = None
    month_column: Annotated[str | None, _option("The column of months.", "NAME")] = None
    date_order: Annotated[
        str | None, _option("dmy, mdy or ymd, for dates like 01/02/03.", "ORDER")
    ] = None
    sheet: Annotated[str | None, _option("The history's sheet in a workbook.", "NAME")] = None
    items_sheet: Annotated[str | None, _option("The items' sheet in a workbook.", "NAME")] = None
    header_row: Annotated[
        int | None, _option("The row that names the history's columns, from 1.", "ROW")
    ] = None
    decimal: Annotated[str | None, _option("point or comma, for numbers like 1,234.", "MARK")] = (
        None
    )
    delimiter: Annotated[str | None, _option("What separates the columns.", "CHAR")] = None
    encoding: Annotated[
        str | None, _option("The code page of text that is not Unicode, like cp1250.", "NAME")
    ] = None

    def history(self, path: str | Path) -> pd.DataFrame:
        """The history in the file at ``path``."""
        from lotwise.tables import read_history

        options = asdict(self)
        del options["items_sheet"]
        return read_history(path, **options)

    def items_options(self) -> dict[str, Any]:
        """The keyword arguments for ``read_items``."""
        return {
            "sheet": self.items_sheet,
            "encoding": self.encoding,
            "delimiter": self.delimiter,
            "decimal": self.decimal,
        }
