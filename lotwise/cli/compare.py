"""``lotwise compare``: which solver, and which demand model."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lotwise.cli.compare_curves import (
    budgets_command,
    gap_command,
    scenarios_command,
    service_command,
)
from lotwise.cli.compare_shared import (
    OutputOptions,
    figure,
    given,
    print_columns,
    running,
    study_option,
    values_of,
)
from lotwise.cli.console import number, print_table, say
from lotwise.cli.groups import with_option_groups
from lotwise.cli.options import (
    InputOptions,
    ItemOptions,
    ModelOptions,
    SolverOptions,
    WorkerOptions,
)
from lotwise.cli.reading import ReadingOptions
from lotwise.errors import InfeasibleError, InputError

if TYPE_CHECKING:
    import pandas as pd

_MOST_REASONS = 8


def _made_up(help: str, metavar: str | None = None, *names: str) -> Any:
    panel = "Made-up problems, in place of files"
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel)


@dataclasses.dataclass(frozen=True)
class FamilyOptions:
    products: Annotated[list[str] | None, _made_up("Sizes, such as 3,30,300.", "N,...")] = None
    tightness: Annotated[
        list[str] | None, _made_up("What the budget takes away; 0.4 by default.", "SHARE,...")
    ] = None
    law: Annotated[
        list[str] | None,
        _made_up("gamma (default), normal, lognormal, triangular or two_peaks.", "NAME,..."),
    ] = None
    packs: Annotated[bool, _made_up("Lots come in packs.", None, "--packs")] = False

    def families(self, source: InputOptions, model: ModelOptions, columns: ItemOptions) -> Any:
        from lotwise.evaluation.studies import problem_families

        if not self.products:
            raise InputError("--tightness, --law and --packs need --products, such as 3,30.")
        others = model.keywords() | given(**dataclasses.asdict(columns))
        if source.example or source.files or others.keys() - {"scenarios", "seed"}:
            raise InputError(
                "--products makes up its own problems: leave out the files, --example, the item "
                "columns and the model's options other than --scenarios and --seed."
            )
        settings = given(
            products=values_of("--products", self.products, int),
            scenarios=model.scenarios,
            tightness=values_of("--tightness", self.tightness, float),
            law=values_of("--law", self.law),
        )
        return problem_families(**settings, packs=self.packs)


@with_option_groups
def solvers_command(
    source: InputOptions,
    model: ModelOptions,
    columns: ItemOptions,
    made_up: FamilyOptions,
    reading: ReadingOptions,
    spread: WorkerOptions,
    output: OutputOptions,
    solvers: Annotated[
        list[str] | None,
        study_option("By default bisection, iteration, evolution, highs, lshaped.", "NAME,..."),
    ] = None,
    seeds: Annotated[int, study_option("Runs of each solver on each problem.", "N")] = 1,
    gap: Annotated[float, study_option("The relative gap to prove.", "SHARE")] = 1e-4,
    time_limit: Annotated[float | None, study_option("Seconds for each solve.", "N")] = None,
) -> None:
    """Run several solvers on your problem, or on made-up ones."""
    from lotwise.evaluation.studies import compare_solvers, solver_summary
    from lotwise.planning import build_problem

    with running(source, spread, output) as shared:
        notes: tuple[str, ...]
        if made_up != FamilyOptions():
            problems = made_up.families(source, model, columns)
            notes = ("The problems are made up: products × scenarios, drawn anew for each seed.",)
        else:
            tables = source.load(reading, model, columns)
            name = source.files[0].name if source.files else "example"
            problem = build_problem(tables.history, tables.items, **tables.options, **shared)
            problems, notes = {name: problem}, tables.notes
        effort = given(gap=gap, time_limit=time_limit, seed=model.seed)
        study = compare_solvers(
            problems, values_of("--solvers", solvers), seeds, **effort, **shared
        )
        if (study.status == "infeasible").any() and study.cost.isna().all():
            raise InfeasibleError(study.note[study.status == "infeasible"].iloc[0])
    summary = solver_summary(study)
    output.deliver({"runs": study, "summary": summary}, notes, lambda: _solvers(study, summary))


def _solvers(study: pd.DataFrame, summary: pd.DataFrame) -> None:
    columns = {
        "solver": ("Solver", ""),
        "status": ("Status", ""),
        "mean_cost": ("Cost a year", ",.2f"),
        "worst_gap": ("Worst gap", ".4%"),
        "median_seconds": ("Seconds", ".3f"),
        "median_cpu_seconds": ("CPU seconds", ".3f"),
    }
    statuses = study.groupby(["problem", "solver"], sort=False).status.agg(_tally)
    for problem, rows in summary.assign(status=statuses.to_numpy()).groupby("problem", sort=False):
        say(str(problem), style="bold")
        print_columns(rows, columns)
    say("The gap is to the best bound that any solver proved.")
    if study.seed.nunique() > 1:
        say("Costs are means over the seeds, and seconds are medians.")
    reasons = study.loc[~study.feasible, ["solver", "note"]].drop_duplicates()
    for solver, note in reasons.head(_MOST_REASONS).itertuples(index=False):
        say(f"- {note}" if note.startswith(solver) else f"- {solver}: {note}")


def _tally(statuses: pd.Series) -> str:
    if len(statuses) == 1:
        return statuses.item()
    return ", ".join(f"{count} {status}" for status, count in statuses.value_counts().items())


@with_option_groups
def distributions_command(
    source: InputOptions,
    model: ModelOptions,
    columns: ItemOptions,
    solving: SolverOptions,
    reading: ReadingOptions,
    spread: WorkerOptions,
    output: OutputOptions,
    models: Annotated[
        list[str] | None,
        study_option("By default normal, gamma, triangular, kernel, arma.", "NAME,..."),
    ] = None,
    holdout: Annotated[
        int | None, study_option("The last periods, kept from the fits; a third by default.", "N")
    ] = None,
    top: Annotated[int, typer.Option(min=1, help="Products to print.", metavar="N")] = 5,
) -> None:
    """Plan under several demand models, and replay each plan on held-out history."""
    from lotwise.evaluation.studies import compare_distributions, model_ranking, regret_matrix

    with running(source, spread, output) as shared:
        tables = source.load(reading, model, columns)
        options = tables.options | dataclasses.asdict(solving) | shared
        options |= given(models=values_of("--models", models), holdout=holdout)
        study = compare_distributions(tables.history, tables.items, **options)
    views = {"plans": study, "regret": regret_matrix(study).reset_index()}
    if study.held_out_cost.notna().any():
        views["ranking"] = model_ranking(study)

    def show() -> None:
        _plans(study, top)
        _regret(regret_matrix(study, relative=True))
        if "ranking" in views:
            _ranking(views["ranking"])

    output.deliver(views, tables.notes + study.attrs["notes"], show)


def _plans(study: pd.DataFrame, top: int) -> None:
    costs = study.groupby("item", sort=False)[["held_out_cost", "annual_cost"]].mean()
    replayed = costs.dropna() if costs.held_out_cost.notna().any() else costs
    names = replayed.annual_cost.nlargest(top).index
    if len(names) < len(costs):
        say(f"{len(names):,} of {len(costs):,} products (--out writes them all):")
    print_table(
        ["Product", "Model", "Order Q", "Reorder r", "Own cost", "Held-out cost", "Held-out fill"],
        (
            [
                "" if position else name,
                row.model,
                number(row.order_quantity),
                number(row.reorder_point),
                figure(row.annual_cost, ",.2f"),
                figure(row.held_out_cost, ",.2f"),
                figure(row.held_out_fill_rate, ".2%"),
            ]
            for name in names
            for position, row in enumerate(study[study.item == name].itertuples())
        ),
        text_columns=(0, 1),
    )


def _regret(matrix: pd.DataFrame) -> None:
    say("Regret: how much more each plan costs if the column's model is right", style="bold")
    columns = {"plan": ("Plan", "")} | {name: (name, "z.2%") for name in matrix.columns}
    print_columns(matrix.reset_index(), columns)


def _ranking(ranking: pd.DataFrame) -> None:
    say("Cost a year on held-out history", style="bold")
    ends = zip(ranking.excess_low[1:], ranking.excess_high[1:], strict=True)
    intervals = ["", *(f"{low:,.2f} to {high:,.2f}" for low, high in ends)]
    columns = {
        "model": ("Model", ""),
        "held_out_cost": ("Cost", ",.2f"),
        "held_out_fill_rate": ("Fill rate", ".2%"),
        "excess": ("Over the best", ",.2f"),
        "interval": ("95% interval", "s"),
        "products_won": ("Products won", ","),
    }
    print_columns(ranking.assign(interval=intervals), columns)
    winner, close = ranking.model[0], ranking.model[ranking.verdict == "not told apart"]
    if len(close):
        say(f"{winner} cost the least, but this history cannot tell it from {', '.join(close)}.")
    elif len(ranking) > 1:
        say(f"{winner} cost the least, by more than chance would explain.")


compare_app = typer.Typer(
    help="Compare solvers, demand models, budgets, service levels or scenario trees.",
    no_args_is_help=True,
)
compare_app.command("solvers")(solvers_command)
compare_app.command("distributions")(distributions_command)
compare_app.command("budgets")(budgets_command)
compare_app.command("service")(service_command)
compare_app.command("scenarios")(scenarios_command)
compare_app.command("gap")(gap_command)
