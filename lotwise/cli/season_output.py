"""What ``lotwise season`` prints and writes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lotwise.cli.console import number, print_json, print_table, say, warn

if TYPE_CHECKING:
    import pandas as pd

    from lotwise.models.season import SeasonComparison, ShippingAdvice

_MOST_ROWS = 60


@dataclass(frozen=True)
class Output:
    """Where a result goes."""

    json: bool
    out: Path | None
    inputs: list[Path | None]

    def comparison(self, comparison: SeasonComparison) -> None:
        import pandas as pd

        table, runs = comparison.table, comparison.runs
        retailers = pd.concat({name: run.retailers for name, run in runs.items()}, names=["policy"])
        periods = pd.concat({name: run.by_period for name, run in runs.items()}, names=["policy"])
        self._finish(comparison.notes, periods, policies=table, retailers=retailers)
        if self.json:
            print_json(
                {
                    "season": asdict(next(iter(runs.values())).season),
                    "policies": _records(table),
                    "retailers": _records(retailers),
                    "shipments": _records(periods.loc[periods["shipped"] > 0, ["shipped"]]),
                    "notes": comparison.notes,
                }
            )
            return
        _print(table.rename(columns={"shipment_count": "shipments"}))
        costs = table["cost"]
        if costs.min() < costs.max():
            saving = 1 - costs.min() / costs.max()
            say(f"Cheapest: {costs.idxmin()}, {saving:.0%} below {costs.idxmax()}.")

    def sensitivity(self, table: pd.DataFrame) -> None:
        self._finish(table.attrs["notes"], table)
        if self.json:
            print_json({"sensitivity": _records(table), "notes": table.attrs["notes"]})
        else:
            _print(table)

    def advice(self, advice: ShippingAdvice) -> None:
        table = advice.retailers
        self._finish(advice.notes, table)
        if self.json:
            print_json({**vars(advice), "retailers": _records(table)})
            return
        due = table[table["ship"] > 0]
        shown = table if len(table) <= _MOST_ROWS else due.nlargest(_MOST_ROWS, "ship")
        _print(shown)
        if len(shown) < len(table):
            say("Only the largest shipments are shown; --out writes every retailer.")
        say(
            f"Before period {advice.period}, ship {number(due['ship'].sum())} units to "
            f"{len(due):,} of {len(table):,} retailers ({advice.policy} policy)."
        )
        if advice.warehouse_left is not None:
            say(f"{number(advice.warehouse_left)} units stay in the warehouse.")

    def _finish(self, notes: Iterable[str], table: pd.DataFrame, **sheets: pd.DataFrame) -> None:
        from lotwise.reports.files import write_table

        for note in notes:
            warn(f"Note: {note}")
        if self.out:
            write_table(table, self.out, inputs=self.inputs, sheets=sheets)
            warn(f"Wrote {self.out}.")


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.reset_index().to_dict("records")


def _print(table: pd.DataFrame) -> None:
    flat = table.reset_index()
    text = [place for place, dtype in enumerate(flat.dtypes) if dtype.kind not in "iuf"]
    rows = (
        [cell if place in text else number(cell) for place, cell in enumerate(row)]
        for row in flat.itertuples(index=False)
    )
    print_table([name.replace("_", " ") for name in flat.columns], rows, text_columns=text)
