"""``lotwise compare budgets``, ``service``, ``scenarios`` and ``gap``."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any

from lotwise.cli.compare_shared import (
    OutputOptions,
    given,
    print_columns,
    running,
    study_option,
    values_of,
)
from lotwise.cli.console import say
from lotwise.cli.groups import with_option_groups
from lotwise.cli.options import (
    InputOptions,
    ItemOptions,
    ModelOptions,
    SolverOptions,
    Tables,
    WorkerOptions,
)
from lotwise.cli.reading import ReadingOptions
from lotwise.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from lotwise.models.problem import Problem

_TREE_OPTIONS = ("scenarios", "scenario_method", "noise")
_COST = {"cost": ("Cost a year", ",.2f")}
_SERVICE = {"fill_rate": ("Fill rate", ".2%"), "status": ("Status", "")}


def _problem(tables: Tables, shared: dict[str, Any], without: tuple[str, ...] = ()) -> Problem:
    from lotwise.planning import build_problem

    options = {name: value for name, value in tables.options.items() if name not in without}
    return build_problem(tables.history, tables.items, **options, **shared)


def _print_curve(curve: pd.DataFrame, columns: dict[str, tuple[str, str]]) -> None:
    print_columns(curve, columns)
    for note in curve.note[curve.status == "infeasible"].tail(1):
        say(note)


@with_option_groups
def budgets_command(
    source: InputOptions,
    model: ModelOptions,
    columns: ItemOptions,
    solving: SolverOptions,
    reading: ReadingOptions,
    spread: WorkerOptions,
    output: OutputOptions,
    budgets: Annotated[
        list[str] | None, study_option("By default 20% to 110% of the best spend.", "N,...")
    ] = None,
    points: Annotated[int | None, study_option("How many of those; 10 by default.", "N")] = None,
) -> None:
    """Cost and shadow price against the budget."""
    from lotwise.evaluation.studies import budget_curve

    with running(source, spread, output) as shared:
        options = given(budgets=values_of("--budgets", budgets, float), points=points)
        options |= given(seed=model.seed) | asdict(solving) | shared
        tables = source.load(reading, model, columns)
        curve = budget_curve(_problem(tables, shared), **options)
    shown = {"budget": ("Budget", ",.2f"), "budget_used": ("Used", ",.2f")} | _COST
    shown |= {"shadow_price": ("1 more saves", ".3g")} | _SERVICE
    output.deliver({"curve": curve}, tables.notes, lambda: _print_curve(curve, shown))


@with_option_groups
def service_command(
    source: InputOptions,
    model: ModelOptions,
    columns: ItemOptions,
    solving: SolverOptions,
    reading: ReadingOptions,
    spread: WorkerOptions,
    output: OutputOptions,
    targets: Annotated[
        list[str] | None, study_option("By default from 0.8 to 0.999.", "SHARE,...")
    ] = None,
    measure: Annotated[str, study_option("fill_rate or cycle_service.", "NAME")] = "fill_rate",
    keep_shortage_cost: Annotated[
        bool, study_option("Charge for shortages too.", None, "--keep-shortage-cost")
    ] = False,
) -> None:
    """Cost against the service level that every product must reach."""
    from lotwise.evaluation.studies import service_curve

    with running(source, spread, output) as shared:
        options = given(targets=values_of("--targets", targets, float), seed=model.seed)
        options |= {"measure": measure, "keep_shortage_cost": keep_shortage_cost}
        tables = source.load(reading, model, columns)
        # An item needs some reason to hold stock. The curve replaces this one with its own.
        if "fill_rate" not in tables.options:
            tables = replace(tables, options=tables.options | {"fill_rate": 0.5})
        curve = service_curve(_problem(tables, shared), **options, **asdict(solving), **shared)
    shown = {"target": ("Target", ".1%")} | _COST
    shown |= {"annual_holding": ("Holding", ",.2f"), "cycle_service": ("Cycle service", ".2%")}
    output.deliver({"curve": curve}, tables.notes, lambda: _print_curve(curve, shown | _SERVICE))


@with_option_groups
def scenarios_command(
    source: InputOptions,
    model: ModelOptions,
    columns: ItemOptions,
    solving: SolverOptions,
    reading: ReadingOptions,
    spread: WorkerOptions,
    output: OutputOptions,
    methods: Annotated[
        list[str] | None,
        study_option("equal, distortion and sample by default; also random, paths.", "NAME,..."),
    ] = None,
    replications: Annotated[int | None, study_option("Of each random tree.", "N")] = None,
    reference: Annotated[int | None, study_option("Scenarios in the fine tree.", "N")] = None,
) -> None:
    """Cost against the number of scenarios, which doubles up to --scenarios (32 by default)."""
    from lotwise.evaluation.studies import scenario_curve

    with running(source, spread, output) as shared:
        options = given(replications=replications, reference=reference, noise=model.noise)
        options |= given(methods=values_of("--methods", methods) or model.scenario_method)
        if (most := model.scenarios) is not None:
            options["scenarios"] = [2**power for power in range((most - 1).bit_length())] + [most]
        options |= given(seed=model.seed) | asdict(solving) | shared
        tables = source.load(reading, model, columns)
        curve = scenario_curve(_problem(tables, shared, _TREE_OPTIONS), **options)

    def show() -> None:
        means = curve.groupby(["method", "scenarios"], sort=False).mean(numeric_only=True)
        shown = {"method": ("Method", ""), "scenarios": ("Scenarios", ",")}
        shown |= {"tree_cost": ("On its own tree", ",.2f")}
        shown |= {"true_cost": ("On the fine tree", ",.2f"), "gap": ("Gap", ".4%")}
        print_columns(means.reset_index(), shown)
        say("Costs are for a year, and means over the trees where those are random.")
        if (curve.gap == 1).any():
            say("A cost of inf: a sample missed all of a product's demand, so it is never ordered.")

    output.deliver({"curve": curve}, tables.notes, show)


@with_option_groups
def gap_command(
    source: InputOptions,
    model: ModelOptions,
    columns: ItemOptions,
    solving: SolverOptions,
    reading: ReadingOptions,
    spread: WorkerOptions,
    output: OutputOptions,
    draws: Annotated[
        list[str] | None, study_option("Scenarios in each replication; 30 by default.", "N,...")
    ] = None,
    replications: Annotated[int | None, study_option("30 by default.", "N")] = None,
    confidence: Annotated[float | None, study_option("0.95 by default.", "SHARE")] = None,
    stratified: Annotated[
        bool, study_option("One draw from each equal slice of probability.", None, "--stratified")
    ] = False,
) -> None:
    """A confidence interval on what planning with only --scenarios levels loses."""
    from lotwise.evaluation.studies import gap_interval
    from lotwise.solvers import solve

    with running(source, spread, output) as shared:
        if model.scenarios is None:
            raise InputError("Give the size of the tree to test, such as --scenarios 12.")
        if model.scenario_method == "paths":
            raise InputError(
                "The interval is for trees of lasting levels. For paths, run "
                "lotwise compare scenarios --methods paths."
            )
        options = given(draws=values_of("--draws", draws, int), replications=replications)
        options |= given(confidence=confidence, noise=model.noise, stratified=stratified)
        effort = given(seed=model.seed) | asdict(solving)
        tables = source.load(reading, model, columns)
        plan = solve(_problem(tables, shared, ("noise",) * (model.scenarios == 1)), **effort)
        uncut = _problem(tables, shared, _TREE_OPTIONS)
        interval = gap_interval(plan, uncut, **options, **effort, **shared)

    def show() -> None:
        say(f"On its own tree the plan costs {plan.cost:,.2f} a year.")
        for row in interval.itertuples():
            say(
                f"From {row.replications:,} replications of {row.draws:,} draws, its lots cost "
                f"{row.cost:,.2f} (standard error {row.cost_error:,.2f}). With "
                f"{row.confidence * 100:g}% confidence no others save more than "
                f"{row.gap_high:,.2f} a year, or {row.relative_gap_high:.3%}."
            )

    output.deliver({"interval": interval}, tables.notes, show)
