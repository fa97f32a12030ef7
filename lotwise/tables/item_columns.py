"""The columns of the items table, and what a header's spelling says about each."""

from __future__ import annotations

import difflib
from dataclasses import dataclass

from lotwise.tables.cells import key, words
from lotwise.tables.wording import quote, some

ITEM_COLUMNS = (
    "lead_time", "lead_time_low", "lead_time_mode", "lead_time_high",
    "demand", "demand_sd", "demand_low", "demand_mode", "demand_high",
    "holding_cost", "order_cost", "shortage_cost", "backorder_cost", "unit_cost",
    "pack_size", "min_order", "order_quantity", "fill_rate", "cycle_service", "whole_units",
)  # fmt: skip

_BY_KEY = {key(name): name for name in ITEM_COLUMNS}
# Other words for a column. Ignoring one as unrelated would change the plan, and taking it for
# granted could be wrong, so it is reported like a misspelling.
_OTHER_WORDS = {
    "min_order": "moq minimumorder minorderqty minorderquantity minimumorderquantity minqty",
    "pack_size": "pack casepack casesize ordermultiple",
    "order_quantity": "orderqty lotsize",
    "order_cost": "setupcost",
    "holding_cost": "carryingcost",
    "shortage_cost": "stockoutcost",
    "cycle_service": "servicelevel",
    "demand": "demandmean meandemand",
    "demand_sd": "demandstd demandstdev",
    **{f"{name}_low": f"{key(name)}min" for name in ("lead_time", "demand")},
    **{f"{name}_high": f"{key(name)}max" for name in ("lead_time", "demand")},
}
_NEAR = _BY_KEY | {word: name for name, others in _OTHER_WORDS.items() for word in others.split()}
_TIME_UNITS = {
    spelling: unit
    for unit in ("day", "week", "month", "quarter", "year")
    for spelling in (unit, f"{unit}s")
}
_CURRENCIES = {"usd", "eur", "gbp"}
_CLOSE_ENOUGH = 0.8


@dataclass(frozen=True)
class ItemColumn:
    """A column that lotwise uses, with the units that its header states."""

    position: int
    time_unit: str | None = None
    in_percent: bool = False


def column_name(header: str) -> str | None:
    """The name of the column that a header means, whatever its case, spacing and stated unit.

    >>> column_name("Lead Time (weeks)"), column_name("Uses shelf"), column_name("Supplier")
    ('lead_time', 'uses_shelf', None)
    """
    parts = words(header)
    if len(parts) > 1 and parts[0] == "uses":
        return "_".join(parts)
    units = {*_TIME_UNITS, *_CURRENCIES, "in", "per", "unit", "pct"}
    for length in range(len(parts), 0, -1):
        if (name := _BY_KEY.get("".join(parts[:length]))) and units.issuperset(parts[length:]):
            return name
    return None


def find_columns(
    header: list[str], item: int, problems: list[str], notes: list[str]
) -> dict[str, ItemColumn]:
    """The columns to read. A misspelt one is reported, and read so that its cells are checked."""
    columns: dict[str, ItemColumn] = {}
    unknown = []
    for at, written in enumerate(header):
        if at == item or not written:
            continue
        name = column_name(written)
        if name is None:
            unknown.append(at)
        elif name in columns:
            first = quote(header[columns[name].position])
            problems.append(f"The columns {first} and {quote(written)} both give {name}. Keep one.")
        else:
            stated = [_TIME_UNITS[w] for w in words(written, asides=True) if w in _TIME_UNITS]
            in_percent = "%" in written or "pct" in words(written, asides=True)
            columns[name] = ItemColumn(at, stated[0] if stated else None, in_percent)
    ignored = []
    for at in unknown:
        nearest = _nearest(header[at])
        if nearest is None or nearest in columns:
            ignored.append(header[at])
        else:
            problems.append(f"Unknown column {quote(header[at])}. Did you mean {nearest!r}?")
            columns[nearest] = ItemColumn(at)
    if ignored:
        notes.append(f"Columns of the items table that are not used: {some(ignored, most=8)}.")
    return columns


def _nearest(header: str) -> str | None:
    parts = words(header)
    if len(parts) > 1 and parts[0] in ("use", "usess", "usse"):
        return "_".join(["uses", *parts[1:]]) if parts[1] != "by" else None
    spelling = key(header)
    if spelling in _NEAR:
        return _NEAR[spelling]
    close = difflib.get_close_matches(spelling, _BY_KEY, n=1, cutoff=_CLOSE_ENOUGH)
    return _BY_KEY[close[0]] if close else None
