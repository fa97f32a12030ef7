"""Phrases that the notes and errors about tables share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

_LONGEST_QUOTE = 60


def quote(value: object) -> str:
    """A cell or a name in quotation marks, cut short if it is long."""
    text = str(value)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 1] + "…")


def some(values: Iterable[Any], *, most: int = 4, show: Callable[[Any], str] = quote) -> str:
    """The first few values, and how many more there are."""
    listed = list(values)
    shown = ", ".join(show(value) for value in listed[:most])
    return f"{shown} and {len(listed) - most:,} more" if len(listed) > most else shown


def count(number: int, noun: str) -> str:
    """'1 row' or '1,200 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def amount(number: float) -> str:
    """A quantity, with decimals only where it has them."""
    return f"{number:,.3f}".rstrip("0").rstrip(".")


def option(name: str, value: str | None = None) -> str:
    """An option as the command and as Python spell it."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return f"{flag} (in Python, {name}=)"
    return f"{flag} {value} (in Python, {name}={value!r})"
