"""The input and the options that ``plan``, ``compare`` and ``backtest`` share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from lotwise.cli.reading import ReadingOptions
from lotwise.errors import InputError


def _in_panel(panel: str, help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel)


def _column(help: str) -> Any:
    return _in_panel("Item columns, given once for all products", help, "N")


def _model(help: str, metavar: str | None = None, *names: str) -> Any:
    return _in_panel("Model", help, metavar, *names)


@dataclass(frozen=True)
class Tables:
    """What a command works on. ``options`` holds the keyword arguments for ``lw.plan``."""

    history: Any
    items: Any
    options: dict[str, Any]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class ItemOptions:
    lead_time: Annotated[float | None, _column("In periods.")] = None
    lead_time_low: Annotated[float | None, _column("The shortest lead time.")] = None
    lead_time_mode: Annotated[float | None, _column("The likeliest lead time.")] = None
    lead_time_high: Annotated[float | None, _column("The longest lead time.")] = None
    holding_cost: Annotated[float | None, _column("For a unit held for a year.")] = None
    order_cost: Annotated[float | None, _column("For each lot ordered.")] = None
    shortage_cost: Annotated[float | None, _column("For each unit short.")] = None
    backorder_cost: Annotated[float | None, _column("For a unit backordered for a year.")] = None
    unit_cost: Annotated[float | None, _column("What a unit takes from the budget.")] = None
    fill_rate: Annotated[float | None, _column("The least share of units served.")] = None
    cycle_service: Annotated[float | None, _column("The least share of cycles served.")] = None
    pack_size: Annotated[float | None, _column("Q is a multiple of this.")] = None
    min_order: Annotated[float | None, _column("The least Q.")] = None
    order_quantity: Annotated[float | None, _column("A fixed Q.")] = None
    whole_units: Annotated[bool | None, _column("Whole Q and r; by default if sales are.")] = None
    demand: Annotated[float | None, _column("Mean demand a period, without history.")] = None
    demand_sd: Annotated[float | None, _column("Its standard deviation.")] = None
    demand_low: Annotated[float | None, _column("The lowest demand, without history.")] = None
    demand_mode: Annotated[float | None, _column("The likeliest demand.")] = None
    demand_high: Annotated[float | None, _column("The highest demand.")] = None


@dataclass(frozen=True)
class ModelOptions:
    budget: Annotated[float | None, _model("The most that all lots may cost together.", "N")] = None
    periods_per_year: Annotated[float | None, _model("By default from the dates.", "N")] = None
    demand_model: Annotated[
        str | None, _model("auto (default), gamma, normal, kernel, arma and others.", "NAME")
    ] = None
    scenarios: Annotated[int | None, _model("Demand levels that r adapts to.", "N")] = None
    scenario_method: Annotated[
        str | None, _model("equal (default), distortion, random, paths or joint.", "NAME")
    ] = None
    noise: Annotated[float | None, _model("A scenario's added sd, over its level.", "SHARE")] = None
    review_period: Annotated[int | None, _model("Check stock every N periods.", "N")] = None
    costing: Annotated[str | None, _model("classic (default) or exact.", "NAME")] = None
    horizon: Annotated[int | None, _model("Periods for which the plan will stand.", "N")] = None
    resources: Annotated[
        list[str] | None, _model("A limit on the column uses_NAME; repeat for more.", "NAME=LIMIT")
    ] = None
    budget_covers_safety_stock: Annotated[
        bool, _model("Pay for safety stock from the budget.", None, "--budget-covers-safety-stock")
    ] = False
    tail_share: Annotated[
        float | None, _model("Also weigh the costliest SHARE of futures (CVaR).", "SHARE")
    ] = None
    risk_weight: Annotated[float | None, _model("Their weight; 0.5 by default.", "SHARE")] = None
    seed: Annotated[int | None, _model("For every random step; 0 by default.", "N")] = None

    def keywords(self) -> dict[str, Any]:
        """The keyword arguments that were given."""
        from lotwise.models.risk import CVaR

        given = {key: v for key, v in asdict(self).items() if v is not None and v is not False}
        if self.resources:
            given["resources"] = dict(map(_resource, self.resources))
        if self.tail_share is not None:
            weight = given.pop("risk_weight", CVaR.weight)
            given["risk"] = CVaR(tail_share=given.pop("tail_share"), weight=weight)
        elif self.risk_weight is not None:
            raise InputError("--risk-weight needs --tail-share, such as 0.1 for the costliest 10%.")
        return given


def _resource(text: str) -> tuple[str, float]:
    name, _, limit = text.partition("=")
    try:
        return name.strip(), float(limit)
    except ValueError:
        raise InputError(f"--resources takes NAME=LIMIT, like shelf=800; got {text!r}.") from None


@dataclass(frozen=True)
class InputOptions:
    history: Annotated[
        Path | None, typer.Argument(help="Sales: CSV, TSV, xlsx or Parquet.", show_default=False)
    ] = None
    items: Annotated[
        Path | None, typer.Option(help="Costs and lead times, a row a product.", metavar="FILE")
    ] = None
    example: Annotated[bool, typer.Option("--example", help="Use the bundled pharmacy.")] = False

    @property
    def files(self) -> list[Path]:
        """The files that must never be overwritten."""
        return [path for path in (self.history, self.items) if path is not None]

    def load(self, reading: ReadingOptions, model: ModelOptions, columns: ItemOptions) -> Tables:
        from lotwise.planning import example
        from lotwise.planning.catalogue import ItemsFile, faults_of_items_alone

        given = {name: value for name, value in asdict(columns).items() if value is not None}
        options = model.keywords() | given
        if self.example:
            if self.files:
                raise InputError(
                    "--example brings its own tables; leave out either it or the files."
                )
            options = {"budget": example.EXAMPLE_BUDGET} | options
            return Tables(*example.example_tables(), options, (example.EXAMPLE_NOTE,))
        if not self.files:
            raise InputError("Give a history file, or --items for new products, or try --example.")
        items = None if self.items is None else ItemsFile(self.items, reading.items_options())
        try:
            history = None if self.history is None else reading.history(self.history)
        except InputError as error:
            error.problems += faults_of_items_alone(items, "budget" in options, given)
            raise
        return Tables(history, items, options)


@dataclass(frozen=True)
class SolverOptions:
    solver: Annotated[
        str, _in_panel("Solver", "auto, bisection, highs, lshaped, evolution or iteration.", "NAME")
    ] = "auto"
    gap: Annotated[float, _in_panel("Solver", "The relative gap to prove.", "SHARE")] = 1e-4
    time_limit: Annotated[float | None, _in_panel("Solver", "In seconds.", "N")] = None


@dataclass(frozen=True)
class WorkerOptions:
    workers: Annotated[int | None, _in_panel("Workers", "Processes; -1 is one a core.", "N")] = None
    cluster: Annotated[str | None, _in_panel("Workers", "A Dask scheduler.", "ADDRESS")] = None

    @contextmanager
    def open(self) -> Iterator[Any]:
        """The value for ``workers=``."""
        from lotwise.planning.workers import cluster_executor

        if self.cluster is None:
            yield self.workers
        elif self.workers is not None:
            raise InputError("Give --workers or --cluster, not both.")
        else:
            with cluster_executor(self.cluster) as executor:
                yield executor
