"""What the ``lotwise compare`` commands share: lists in options, and the ways out for a table."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lotwise.cli.console import exit_on_error, print_json, print_table, progress_bar, say, warn
from lotwise.cli.options import InputOptions, WorkerOptions
from lotwise.cli.report import ReportFile, check_report, save_report
from lotwise.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# These hold a sequence in each cell, which a spreadsheet cannot.
_NESTED_COLUMNS = ["trace", "held_out_blocks"]


def study_option(help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel="Study")


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set, so that the others keep the library's defaults."""
    return {name: value for name, value in options.items() if value is not None}


def values_of(flag: str, texts: list[str] | None, kind: type = str) -> list[Any] | None:
    """The values of an option that may be repeated, or hold several with commas between."""
    if not texts:
        return None
    parts = [part.strip() for text in texts for part in text.split(",")]
    try:
        return [kind(part) for part in parts if part]
    except ValueError:
        what = "whole numbers" if kind is int else "numbers"
        raise InputError(
            f"{flag} takes {what} with commas between them; got {','.join(parts)!r}."
        ) from None


@dataclass(frozen=True)
class OutputOptions:
    out: Annotated[
        Path | None, typer.Option(help="Write the whole table as CSV or xlsx.", metavar="FILE")
    ] = None
    report: ReportFile = None
    as_json: Annotated[bool, typer.Option("--json", help="Print the study as JSON.")] = False

    def deliver(
        self, tables: Mapping[str, pd.DataFrame], notes: Sequence[str], show: Callable[[], None]
    ) -> None:
        """Write and print a study. Its own table comes first, and then its views."""
        from lotwise.reports.files import write_table

        if self.out is not None:
            flat = {k: v.drop(columns=_NESTED_COLUMNS, errors="ignore") for k, v in tables.items()}
            with exit_on_error():
                write_table(flat.pop(next(iter(flat))), self.out, sheets=flat)
            warn(f"Wrote {self.out}.")
        with exit_on_error():
            save_report(self.report, next(iter(tables.values())), notes)
        if self.as_json:
            records = {name: table.to_dict("records") for name, table in tables.items()}
            print_json(records | {"notes": list(notes)})
            return
        show()
        if notes:
            say("\nNotes", style="bold")
        for note in notes:
            say(f"- {note}")


@contextmanager
def running(
    source: InputOptions, spread: WorkerOptions, output: OutputOptions
) -> Iterator[dict[str, Any]]:
    """A study's ``workers`` and ``progress``, once its output file is known to be writable."""
    from lotwise.reports.files import check_output

    with exit_on_error():
        check_report(output.report, source)
        if output.out is not None:
            check_output(output.out, inputs=source.files)
        with progress_bar() as progress, spread.open() as workers:
            yield {"workers": workers, "progress": progress}


def figure(value: Any, form: str) -> str:
    """``value`` in a format such as ``,.2f``, or a dash where it is unknown."""
    return "-" if isinstance(value, float) and math.isnan(value) else format(value, form)


def print_columns(table: pd.DataFrame, columns: Mapping[str, tuple[str, str]]) -> None:
    """Print some columns, each under its (header, format). An empty format is text."""
    forms = [form for _, form in columns.values()]
    print_table(
        [header for header, _ in columns.values()],
        (list(map(figure, row, forms)) for row in table[list(columns)].itertuples(index=False)),
        text_columns=[position for position, form in enumerate(forms) if not form],
    )
