"""Notes on products, said once and referred to by number."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import pandas as pd

from lotwise.models.item_notes import SEPARATOR
from lotwise.reports.number_text import percent
from lotwise.reports.page.parts import Column, Table, each, exact, table_of
from lotwise.reports.plots.canvas import shortened
from lotwise.tables.wording import some

_LONGEST_NAME = 50


@dataclass(frozen=True)
class Footnotes:
    """One row a note, and for each row of the products its marks, such as "[1] [3]"."""

    table: Table | None
    marks: list[str]


def _quoted(name: object) -> str:
    return f"“{shortened(name, _LONGEST_NAME)}”"


def footnotes(rows: pd.DataFrame, section: str) -> Footnotes:
    """From ``item``, ``note`` and ``annual_cost``. Notes that touch more cost come first."""
    positions = defaultdict(list)
    for position, text in enumerate(rows.note.fillna("")):
        for note in filter(None, text.split(SEPARATOR)):
            positions[note].append(position)
    names = rows["item"].to_numpy()
    costs = rows.groupby("item", sort=False).annual_cost.sum().to_dict()
    total = sum(costs.values()) or 1
    products = {
        note: sorted(dict.fromkeys(names[own]), key=lambda name: -costs[name])
        for note, own in positions.items()
    }
    shares = {note: sum(costs[name] for name in own) / total for note, own in products.items()}
    marks: list[list[str]] = [[] for _ in range(len(rows))]
    listed = []
    for number, note in enumerate(sorted(shares, key=lambda note: -shares[note]), 1):
        for position in positions[note]:
            marks[position].append(f"[{number}]")
        own = products[note]
        listed.append(
            (f"[{number}]", note, len(own), shares[note], some(own, most=3, show=_quoted))
        )
    columns = {
        "mark": Column("Note"),
        "note": Column("What to know"),
        "products": Column("Products", each(exact)),
        "share": Column("Share of cost", each(percent)),
        "names": Column("The costliest"),
    }
    table = table_of(pd.DataFrame(listed, columns=list(columns)), columns, section)
    return Footnotes(table if listed else None, [" ".join(own) for own in marks])
