"""What a planner knew on each date. Every decision of a backtest goes through here."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lotwise import tables
from lotwise.errors import InputError
from lotwise.models.item import Item
from lotwise.planning.catalogue import Catalogue, read_catalogue


@dataclass(frozen=True, eq=False)
class Records:
    """The whole catalogue, and the items table's own demand estimates that sales later replace."""

    catalogue: Catalogue
    estimated: dict[str, Item]

    def known_from(self, periods: slice) -> Catalogue:
        """The catalogue of someone who has seen only these periods.

        A product that has not sold in them is planned from its estimate, or else not stocked.
        """
        past = self.catalogue.history.iloc[periods]
        unsold = set(past.columns[~(past > 0).any()])
        guessed = {name: item for name, item in self.estimated.items() if name in unsold}
        fitted = past.notna().any().to_numpy() & ~past.columns.isin(list(guessed))
        items = tuple(guessed.get(item.name, item) for item in self.catalogue.items)
        return dataclasses.replace(self.catalogue, history=past.loc[:, fitted], items=items)


def read_records(history: Any, items: Any, **options: Any) -> Records:
    """Read and check both tables. ``options`` are those of `read_catalogue`."""
    if history is None:
        raise InputError("A backtest replays real demand, so it needs a sales history; give one.")
    sales = tables.read_history(history)
    catalogue = read_catalogue(sales, items, **options)
    if catalogue.history.columns.empty:
        raise InputError("No product has sales to replay; give a history in which some has sold.")
    # Reading again as if nothing had sold brings out the estimates.
    nothing = pd.DataFrame(0.0, index=sales.index, columns=sales.columns)
    nothing.attrs = {"notes": []}
    unsold = read_catalogue(nothing, items, **options)
    replaced = set(catalogue.history.columns) - set(unsold.history.columns)
    return Records(catalogue, {item.name: item for item in unsold.items if item.name in replaced})
