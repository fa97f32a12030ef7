"""The options of ``lotwise season``, and the arguments that they stand for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lotwise.cli.reading import ReadingOptions
from lotwise.errors import InputError

if TYPE_CHECKING:
    from lotwise.models.season import Season


def _panel(title: str) -> Callable[..., Any]:
    def option(help: str, metavar: str | None = None, *flags: str) -> Any:
        return typer.Option(
            *flags, help=help, metavar=metavar, show_default=False, rich_help_panel=title
        )

    return option


_term, _policy, _now = _panel("The season"), _panel("Policies"), _panel("A season under way")


@dataclass(frozen=True)
class TermsOptions:
    """The arguments of `Season`."""

    price: Annotated[float | None, _term("What a unit sells for.", "MONEY")] = None
    cost: Annotated[float | None, _term("What a unit costs on the shelf.", "MONEY")] = None
    salvage: Annotated[float | None, _term("What an unsold unit brings back (0).", "MONEY")] = None
    shipment_cost: Annotated[float | None, _term("The cost of a shipment (0).", "MONEY")] = None
    lead_time: Annotated[int | None, _term("Periods that a shipment travels (0).", "N")] = None
    review_period: Annotated[int | None, _term("Periods between shipments (1).", "N")] = None
    periods: Annotated[int | None, _term("Stretch past seasons to this length.", "N")] = None
    whole_units: Annotated[bool, _term("Ship whole numbers only (the default).")] = True

    def season(self, example: Season | None) -> Season:
        """The season, with the example's terms wherever no option is given."""
        from lotwise.models.season import Season

        given = {name: value for name, value in asdict(self).items() if value is not None}
        if example:
            return replace(example, **given)
        if missing := [f"--{name}" for name in ("price", "cost") if name not in given]:
            raise InputError(f"Give {' and '.join(missing)}, per unit.")
        return Season(**given)


@dataclass(frozen=True)
class PolicyOptions:
    """What the policies know."""

    past: Annotated[Path | None, _policy("Earlier seasons, laid out like the sales.", "FILE")] = (
        None
    )
    demand_low: Annotated[float | None, _policy("A retailer's least season.", "UNITS")] = None
    demand_mode: Annotated[float | None, _policy("Its likeliest season.", "UNITS")] = None
    demand_high: Annotated[float | None, _policy("Its greatest season.", "UNITS")] = None
    forecast: Annotated[Path | None, _policy("The heuristic's regressions.", "FILE")] = None
    warehouse: Annotated[float | None, _policy("Units left to ship in all.", "UNITS")] = None
    threshold: Annotated[
        float | None, _policy("The heuristic ships once from this Q0/Q* on (0.87).", "RATIO")
    ] = None
    markup: Annotated[
        float | None, _policy("The rule ships this multiple of expected sales (1.25).", "RATIO")
    ] = None
    expected_sales: Annotated[
        float | None, _policy("The rule's expected sales at one retailer.", "UNITS")
    ] = None
    lost_sales_seen: Annotated[
        bool, _policy("In a replay, tell policies the demand lost.", None, "--lost-sales-seen")
    ] = False

    def arguments(self, read: Callable[..., Any]) -> dict[str, Any]:
        from lotwise.distributions import Triangular

        given = asdict(self)
        given["lost_sales_seen"] = self.lost_sales_seen or None
        corners = {name: given.pop(f"demand_{name}") for name in ("low", "mode", "high")}
        if 0 < sum(value is None for value in corners.values()) < len(corners):
            raise InputError("Give all of --demand-low, --demand-mode and --demand-high, or none.")
        return {
            **{name: value for name, value in given.items() if value is not None},
            # The dates of this season do not bound earlier ones.
            "past": read(self.past, start=None, end=None) if self.past else None,
            "demand": None if self.demand_low is None else Triangular(**corners),
        }


@dataclass(frozen=True)
class NowOptions:
    """Where a running season stands."""

    stock: Annotated[
        Path | None, _now("A table of retailer, stock and, if any, in_transit.", "FILE")
    ] = None
    sold_out: Annotated[
        Path | None, _now("Like the sales: 1 where a period ended with no stock.", "FILE")
    ] = None
    shipments: Annotated[
        Path | None, _now("Like the sales: units sent so far. Replaces --stock.", "FILE")
    ] = None

    def arguments(self, read: Callable[[Path], Any], reading: ReadingOptions) -> dict[str, Any]:
        from lotwise.models.season.side_tables import read_stock

        tables = {"sold_out": self.sold_out, "shipments": self.shipments}
        arguments = {name: read(path) for name, path in tables.items() if path}
        if self.stock:
            arguments |= dict(read_stock(self.stock, **reading.items_options()).items())
        return arguments


def parse_vary(entries: list[str]) -> dict[str, Any]:
    """``["shipment-cost=0,30"]`` as ``{"shipment_cost": ["0", "30"]}``."""
    grid: dict[str, list[str]] = {}
    for entry in entries:
        name, equals, values = entry.partition("=")
        if not equals:
            raise InputError(f"--vary takes a term and values, like salvage=5,15; got {entry!r}.")
        grid.setdefault(name.strip().replace("-", "_"), []).extend(values.split(","))
    return grid
