"""Notes on products, said once and referred to by number."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import pandas as pd

from lotwise.models.item_notes import SEPARATOR
from lotwise.reports.number_text import percent
from lotwise.reports.page.parts import Column, Table, each, exact, table_of
from lotwise.tables.wording import some


@dataclass(frozen=True)
class Footnotes:
    """One row a note, and for each row of the products its marks, such as "[1] [3]"."""

    table: Table | None
    marks: list[str]


def footnotes(rows: pd.DataFrame, section: str) -> Footnotes:
    """From ``item``, ``note`` and ``annual_cost``. Notes that touch more cost come first."""
    positions = defaultdict(list)
    for position, text in enumerate(rows.note.fillna("")):
        for note in filter(None, text.split(SEPARATOR)):
            positions[note].append(position)
    costs, names = rows.annual_cost.fillna(0).to_numpy(), rows["item"].to_numpy()
    marks: list[list[str]] = [[] for _ in range(len(rows))]
    listed = []
    for number, note in enumerate(sorted(positions, key=lambda n: -costs[positions[n]].sum()), 1):
        own = sorted(positions[note], key=lambda position: -costs[position])
        for position in own:
            marks[position].append(f"[{number}]")
        products = dict.fromkeys(names[own])
        share = costs[own].sum() / (costs.sum() or 1)
        sentence = note[0].upper() + note[1:] if note[:2].islower() and note[1] != " " else note
        listed.append((f"[{number}]", sentence, len(products), share, some(products, most=3)))
    columns = {
        "mark": Column("Note"),
        "note": Column("What to know"),
        "products": Column("Products", each(exact)),
        "share": Column("Share of cost", each(percent)),
        "names": Column("The costliest"),
    }
    table = table_of(pd.DataFrame(listed, columns=list(columns)), columns, section)
    return Footnotes(table if listed else None, [" ".join(own) for own in marks])
