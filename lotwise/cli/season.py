"""``lotwise season``: replay a selling season, or say what to ship now."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from lotwise.cli import season_output
from lotwise.cli.console import exit_on_error, progress_bar, warn
from lotwise.cli.groups import with_option_groups
from lotwise.cli.reading import ReadingOptions
from lotwise.cli.season_options import NowOptions, PolicyOptions, TermsOptions, parse_vary
from lotwise.errors import InputError


@with_option_groups
def season_command(
    sales: Annotated[
        Path | None,
        typer.Argument(help="Sales: a row a period, a column a retailer.", show_default=False),
    ] = None,
    *,
    example: Annotated[
        bool, typer.Option("--example", help="Use the textbooks of Rodríguez and Vidal (2009).")
    ] = False,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help="rule, single, heuristic, multiple or dynamic. Repeat it to compare several.",
            metavar="NAME",
            show_default=False,
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            help="Replay for each value of a term, like shipment-cost=0,30,60. May be repeated.",
            metavar="TERM=VALUES",
            show_default=False,
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="Write the result as .csv, .tsv or .xlsx.", show_default=False),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
    terms: TermsOptions,
    planning: PolicyOptions,
    now: NowOptions,
    reading: ReadingOptions,
) -> None:
    """Plan shipments to many retailers over one selling season.

    Replays a finished season under each policy. With --stock or --shipments the season is under
    way, and it says what to ship now.
    """
    with exit_on_error():
        import lotwise.models.season as models
        from lotwise.reports.files import check_output

        if example and sales:
            raise InputError("Give a sales file or --example, not both.")
        if not (example or sales or now.stock):
            raise InputError("Give a sales file, or try: lotwise season --example")
        is_running = bool(now.stock or now.shipments)
        _check_use(is_running, example, policy, vary, planning, now)
        inputs = [sales, planning.past, planning.forecast, now.stock, now.shipments, now.sold_out]
        if out:
            check_output(out, inputs=inputs)
        output = season_output.Output(json, out, inputs)

        def read(path: Path, **changes: Any) -> Any:
            history = replace(reading, **changes).history(path)
            warn(f"{path.name}: {history.attrs['notes'][0]}")
            return history

        case = models.textbook_case() if example else None
        if case:
            warn("Rodríguez and Vidal (2009): 34 retailers, 12 weeks, their triangle and forecast.")
        season = terms.season(case.season if case else None)
        table = case.sales if case else sales and read(sales)
        options = planning.arguments(read)
        if case and options["demand"] is None:
            options["demand"] = case.demand
            options.setdefault("expected_sales", case.sales.sum().mean())
        if case and not planning.past:
            options.setdefault("forecast", case.forecast)
        if policy:
            options["policy" if is_running else "policies"] = policy[0] if is_running else policy

        with progress_bar() as progress:
            result: Any
            if is_running:
                state = now.arguments(read, reading)
                result = models.ship_now(season, table, **options, **state, progress=progress)
            elif vary:
                grid = parse_vary(vary)
                result = models.season_sensitivity(
                    season, table, grid, **options, progress=progress
                )
            else:
                result = models.compare_season(season, table, **options, progress=progress)
        if is_running:
            output.advice(result)
        elif vary:
            output.sensitivity(result)
        else:
            output.comparison(result)


def _check_use(
    is_running: bool,
    example: bool,
    policy: list[str] | None,
    vary: list[str] | None,
    planning: PolicyOptions,
    now: NowOptions,
) -> None:
    if not is_running:
        if now.sold_out:
            raise InputError("--sold-out describes a season under way; give --stock with it.")
        return
    for_replays = {
        "--example": example,
        "--vary": vary,
        "--lost-sales-seen": planning.lost_sales_seen,
        "A second --policy": len(policy or ()) > 1,
    }
    if given := [flag for flag, value in for_replays.items() if value]:
        raise InputError(
            f"{flag} is for a finished season; leave it out, or leave out --stock and --shipments."
            for flag in given
        )
