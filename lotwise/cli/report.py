"""The ``--report`` option."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from lotwise.cli.console import warn
from lotwise.cli.options import InputOptions

ReportFile = Annotated[
    Path | None, typer.Option(help="Write one HTML page to send on.", metavar="FILE.html")
]


def check_report(path: Path | None, source: InputOptions) -> None:
    """Refuse a report that cannot be written, before the long work."""
    if path is not None:
        from lotwise.reports.files import check_output
        from lotwise.reports.page.writing import REPORT_SUFFIXES

        check_output(path, inputs=source.files, suffixes=REPORT_SUFFIXES)


def save_report(path: Path | None, result: Any, notes: Sequence[str] = ()) -> None:
    if path is not None:
        from lotwise.reports.page.writing import write_report

        write_report(result, path, notes=notes)
        warn(f"Wrote {path}.")
