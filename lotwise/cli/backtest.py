"""``lotwise backtest``."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lotwise.cli.console import (
    exit_on_error,
    number,
    print_json,
    print_table,
    progress_bar,
    say,
    warn,
)
from lotwise.cli.groups import with_option_groups
from lotwise.cli.options import (
    InputOptions,
    ItemOptions,
    ModelOptions,
    SolverOptions,
    WorkerOptions,
)
from lotwise.cli.reading import ReadingOptions
from lotwise.cli.report import ReportFile, check_report, save_report

if TYPE_CHECKING:
    import pandas as pd

    from lotwise.evaluation.backtesting import Backtest

_HEADERS = ["Fill\npromised", "Fill\ndelivered", "Stock\npromised", "Stock\nheld"]
_HEADERS += ["Cost/year\npromised", "Cost/year\nincurred"]


def _replay(help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel="Replay")


@dataclass(frozen=True)
class ReplayOptions:
    replay_from: Annotated[
        str | None,
        _replay("First date, or periods before it; by default two thirds.", "DATE|N"),
    ] = None
    replan_every: Annotated[
        int | None, _replay("Periods between plans; by default a quarter of a year.", "N")
    ] = None
    window: Annotated[int | None, _replay("Periods that each plan sees; by default all.", "N")] = (
        None
    )
    lost_sales: Annotated[bool, _replay("Unmet demand is lost.", None, "--lost-sales")] = False
    baselines: Annotated[bool, _replay("Replay the textbook formulas too.")] = True

    def keywords(self) -> dict[str, Any]:
        given = dataclasses.asdict(self)
        if self.replay_from is not None and self.replay_from.removeprefix("-").isdecimal():
            given["replay_from"] = int(self.replay_from)
        return given


@with_option_groups
def backtest_command(
    source: InputOptions,
    replay: ReplayOptions,
    model: ModelOptions,
    columns: ItemOptions,
    solving: SolverOptions,
    reading: ReadingOptions,
    spread: WorkerOptions,
    out: Annotated[
        Path | None, typer.Option(help="Write each product's result: CSV or xlsx.", metavar="FILE")
    ] = None,
    report: ReportFile = None,
    top: Annotated[int, typer.Option(min=1, help="Products to print.", metavar="N")] = 10,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Replay past demand under past plans: was the promised service delivered?"""
    from lotwise.evaluation.backtesting import backtest
    from lotwise.reports.files import check_output

    with exit_on_error():
        check_report(report, source)
        if out is not None:
            check_output(out, inputs=source.files)
        with progress_bar() as progress, spread.open() as workers:
            tables = source.load(reading, model, columns)
            options = tables.options | dataclasses.asdict(solving) | replay.keywords()
            if source.example:
                options.setdefault("review_period", 1)
            result = backtest(
                tables.history, tables.items, workers=workers, progress=progress, **options
            )
        result = dataclasses.replace(result, notes=tables.notes + result.notes)
        if out is not None:
            _write(result, out)
        save_report(report, result)
    if as_json:
        print_json(result.to_dict())
    else:
        _print(result, top)


def _write(result: Backtest, out: Path) -> None:
    from lotwise.reports.files import write_table
    from lotwise.tables.timeline import label

    sheets = None
    if out.suffix.lower() == ".xlsx":
        decisions = result.decisions.loc["lotwise"].rename(index=label, level="period")
        sheets = {"totals": result.totals, "decisions": decisions}
    write_table(result.items, out, sheets=sheets)
    warn(f"Wrote {out}.")


def _print(result: Backtest, top: int) -> None:
    say(f"{result.summary()}.")
    print_table(["Policy", *_HEADERS], _rows(result.totals))
    items = result.items.loc["lotwise"]
    if len(items) > top:
        say(f"The {top} of {len(items):,} products with the most units short (--out writes all):")
        items = items.nlargest(top, "short")
    print_table(["Product", *_HEADERS], _rows(items))
    say("Assumptions", style="bold")
    if len(result.totals) > 1:
        say(
            "- textbook is the normal formula over the lead time; textbook+review adds the "
            "review period to it."
        )
    for note in result.notes:
        say(f"- {note}")


def _rows(table: pd.DataFrame) -> list[list[str]]:
    return [
        [
            row.Index,
            f"{row.promised_fill_rate:.1%}",
            f"{row.fill_rate:.1%}",
            number(row.promised_stock),
            number(row.stock),
            number(row.promised_annual_cost),
            number(row.annual_cost),
        ]
        for row in table.itertuples()
    ]
