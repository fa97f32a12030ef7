"""The options that settle what a file leaves open."""

from __future__ import annotations

import re
from dataclasses import dataclass

from lotwise.errors import InputError
from lotwise.tables.wording import option

PERIODS = ("day", "week", "month", "quarter", "year")

# The values of each option, with other spellings of them.
_CHOICES: dict[str, dict[str, tuple[str, ...]]] = {
    "layout": {"wide": (), "across": (), "long": ("invoices",)},
    "period": {
        "day": ("d", "days", "daily"),
        **{name: (name[0], f"{name}s", f"{name}ly") for name in PERIODS[1:]},
    },
    "date_order": {"dmy": ("day-first",), "mdy": ("month-first",), "ymd": ("year-first",)},
    "decimal": {"point": (".", "dot"), "comma": (",",)},
}
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


@dataclass
class Options:
    """The arguments of ``read_history``, checked and in one spelling. None means: find out."""

    layout: str | None = None
    period: str | None = None
    start: object = None
    end: object = None
    date_column: str | None = None
    item_column: str | None = None
    quantity_column: str | None = None
    year_column: str | None = None
    month_column: str | None = None
    date_order: str | None = None
    sheet: str | int | None = None
    header_row: int | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        problems = []
        for name, choices in _CHOICES.items():
            if (given := getattr(self, name)) is None:
                continue
            spelling = str(given).strip().lower()
            meant = [value for value, others in choices.items() if spelling in (value, *others)]
            if meant:
                setattr(self, name, meant[0])
            else:
                listed = ", ".join(choices)
                problems.append(f"{option(name)} must be one of {listed}, not {given!r}.")
        if self.delimiter is not None:
            self.delimiter = _DELIMITER_NAMES.get(str(self.delimiter), str(self.delimiter))
            if not re.fullmatch(r'[^"\r\n]', self.delimiter):
                problems.append(
                    f"{option('delimiter')} must be one character or 'tab', not {self.delimiter!r}."
                )
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                problems.append(
                    f"{option('encoding')} must name a code page like cp1252 or shift_jis, "
                    f"not {self.encoding!r}."
                )
        row = self.header_row
        if row is not None and not (isinstance(row, int) and row >= 1):
            problems.append(f"{option('header_row')} counts rows from 1, so it cannot be {row!r}.")
        if problems:
            raise InputError(problems)

    @property
    def column_names(self) -> list[str]:
        """The columns that the caller has named."""
        names = (
            self.date_column,
            self.item_column,
            self.quantity_column,
            self.year_column,
            self.month_column,
        )
        return [str(name) for name in names if name is not None]
