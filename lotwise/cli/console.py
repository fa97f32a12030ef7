"""Printing that every command shares: tables, notes, JSON, progress and errors.

Text is never read as Rich markup, because product names come from users' files.
"""

from __future__ import annotations

import json
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

from lotwise.errors import InfeasibleError, InputError

if TYPE_CHECKING:
    from rich.console import Console

BAD_INPUT = 2
INFEASIBLE = 3
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def _console(*, stderr: bool = False) -> Console:
    from rich.console import Console

    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    width = 200 if piped else None
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def _plain(text: object) -> str:
    return _CONTROL_CHARACTERS.sub("?", str(text))


def say(text: str = "", *, style: str | None = None) -> None:
    """Print a line of the result on standard output."""
    _console().print(_plain(text), style=style, soft_wrap=True)


def warn(text: str) -> None:
    """Print a note or an error on standard error."""
    _console(stderr=True).print(_plain(text), soft_wrap=True)


def number(value: float | None) -> str:
    """A number for reading: thousands separated, with decimals only where they matter."""
    if value is None or math.isnan(value):
        return "-"
    if abs(value) >= 1000 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:.1f}" if abs(value) >= 10 else f"{value:.3g}"


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: Sequence[int] = (0,)
) -> None:
    """Print a table whose ``text_columns`` are left-aligned and whose others are figures."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for position, header in enumerate(headers):
        is_text = position in text_columns
        table.add_column(
            Text(_plain(header)),
            justify="left" if is_text else "right",
            no_wrap=not is_text,
            overflow="fold",
        )
    for row in rows:
        table.add_row(*(Text(_plain(cell)) for cell in row))
    _console().print(table)


def print_json(document: Any) -> None:
    """Print one strict JSON document: what is unknown is null, never NaN."""
    print(json.dumps(_jsonable(document), indent=2, allow_nan=False))


def _jsonable(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _jsonable(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(entry) for entry in value]
    if hasattr(value, "tolist"):
        return _jsonable(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """A ``progress(stage, done, total)`` callback that draws on a terminal's standard error."""
    from rich.progress import Progress

    console = _console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda stage, done, total: bar.update(
            task, description=stage, completed=done, total=total
        )


@contextmanager
def exit_on_error() -> Iterator[None]:
    """Turn lotwise's errors into a message and the documented exit status."""
    try:
        yield
    except InputError as error:
        warn(f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None
    except InfeasibleError as error:
        warn(f"Infeasible: {error}")
        raise typer.Exit(INFEASIBLE) from None
