"""``lotwise plan``."""

from __future__ import annotations

import dataclasses
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
    from lotwise.models.plan import Plan

_MOST_NOTES = 8


@with_option_groups
def plan_command(
    source: InputOptions,
    model: ModelOptions,
    columns: ItemOptions,
    solving: SolverOptions,
    reading: ReadingOptions,
    spread: WorkerOptions,
    out: Annotated[
        Path | None, typer.Option(help="Write the plan as CSV or xlsx.", metavar="FILE")
    ] = None,
    scenarios_out: Annotated[
        Path | None, typer.Option(help="Write each scenario's reorder point.", metavar="FILE")
    ] = None,
    report: ReportFile = None,
    top: Annotated[int, typer.Option(min=1, help="Products to print.", metavar="N")] = 20,
    as_json: Annotated[bool, typer.Option("--json", help="Print the plan as JSON.")] = False,
) -> None:
    """Find each product's order quantity Q and reorder point r."""
    from lotwise.planning.main_job import plan as make_plan
    from lotwise.reports.files import check_output

    with exit_on_error():
        check_report(report, source)
        taken = list(source.files)
        for path in filter(None, (out, scenarios_out)):
            taken.append(check_output(path, inputs=taken))
        with progress_bar() as progress, spread.open() as workers:
            tables = source.load(reading, model, columns)
            options = tables.options | dataclasses.asdict(solving)
            plan = make_plan(
                tables.history, tables.items, workers=workers, progress=progress, **options
            )
        plan = dataclasses.replace(plan, notes=tables.notes + plan.notes)
        _write(plan, out, scenarios_out)
        save_report(report, plan)
    if as_json:
        print_json(plan.to_dict())
    else:
        _print(plan, top)
    if plan.status != "optimal":
        warn(f"Warning: the plan is not proven optimal (status: {plan.status}).")


def _write(plan: Plan, out: Path | None, scenarios_out: Path | None) -> None:
    from lotwise.reports.files import write_table

    several = len(plan.scenarios) > len(plan.items)
    if out is not None:
        workbook = out.suffix.lower() == ".xlsx"
        write_table(plan.items, out, sheets={"scenarios": plan.scenarios} if workbook else None)
        warn(f"Wrote {out}.")
        if several and not workbook and scenarios_out is None:
            warn("Its r is the mean over scenarios; --scenarios-out writes each scenario's own.")
    if scenarios_out is not None:
        write_table(plan.scenarios, scenarios_out)
        warn(f"Wrote {scenarios_out}.")


def _print(plan: Plan, top: int) -> None:
    items = plan.items
    shown = items if len(items) <= top else items.nlargest(top, "annual_cost")
    if len(shown) < len(items):
        say(f"The {len(shown)} costliest of {len(items):,} products (--out writes them all):")
    priced = plan.budget_used is not None
    print_table(
        ["Product", "Order Q", "Reorder r", "Safety", "Fill rate", "Cost a year", "Spend"][
            : 6 + priced
        ],
        (
            [
                row.Index,
                number(row.order_quantity),
                number(row.reorder_point),
                number(row.safety_stock),
                f"{row.fill_rate:.2%}",
                f"{row.annual_cost:,.2f}",
                f"{row.spend:,.2f}",
            ][: 6 + priced]
            for row in shown.itertuples()
        ),
    )
    for label, text in _totals(plan):
        say(f"{label:<13}{text}")
    say("\nAssumptions", style="bold")
    for note in plan.notes:
        say(f"- {note}")
    _print_item_notes(plan)


def _totals(plan: Plan) -> list[tuple[str, str]]:
    parts = ", ".join(
        f"{name} {plan.items[f'annual_{name}'].sum():,.2f}"
        for name in ("ordering", "holding", "shortage")
    )
    lines = [("Cost a year", f"{plan.expected_cost:,.2f} ({parts})")]
    if (risk := plan.problem.risk) is not None:
        tail = f"{plan.cvar:,.2f} in the costliest {risk.tail_share:.0%} of futures"
        lines.append(("Risk", f"{tail}; the blend minimised is {plan.cost:,.2f}"))
    if plan.problem.budget is not None:
        text = f"{plan.budget_used:,.2f} of {plan.problem.budget:,.2f}"
        if plan.shadow_price:
            text += f" (1 more would save {plan.shadow_price:.3g} a year)"
        lines.append(("Budget used", text))
    for name, used in plan.resources_used.items():
        lines.append(("Resource", f"{name}: {used:,.2f} of {plan.problem.resources[name]:,.2f}"))
    proof = "none proven"
    if plan.gap is not None:
        proof = f"{plan.gap:.4%}: no plan costs less than {plan.lower_bound:,.2f}"
    return [
        *lines,
        ("Gap", proof),
        ("Status", f"{plan.status} ({plan.solver}, {plan.seconds:.2f} s)"),
    ]


def _print_item_notes(plan: Plan) -> None:
    from lotwise.models.item_notes import SEPARATOR
    from lotwise.tables.wording import some

    products: dict[str, list[str]] = {}
    for name, text in plan.items["note"].items():
        for note in filter(None, text.split(SEPARATOR)):
            products.setdefault(note, []).append(name)
    if products:
        say("\nNotes on products", style="bold")
    counts = Counter({note: len(names) for note, names in products.items()})
    for note, _ in counts.most_common(_MOST_NOTES):
        say(f"- {some(products[note], most=3, show=str)}: {note}")
    if len(counts) > _MOST_NOTES:
        say(f"- and {len(counts) - _MOST_NOTES:,} more, in the note column that --out writes")
