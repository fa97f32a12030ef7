"""The columns of the items table, and what a header's spelling says about each."""

from __future__ import annotations

import difflib
import re
from dataclasses import dataclass

from lotwise.tables.cells import key, words
from lotwise.tables.vocabulary import CALENDAR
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
    "holding_cost": "carryingcost annualholdingcost",
    "fill_rate": "targetfillrate fillratetarget",
    "shortage_cost": "stockoutcost",
    "cycle_service": "servicelevel targetservicelevel serviceleveltarget cycleservicelevel",
    "demand": "demandmean meandemand",
    "demand_sd": "demandstd demandstdev",
    **{f"{name}_low": f"{key(name)}min" for name in ("lead_time", "demand")},
    **{f"{name}_high": f"{key(name)}max" for name in ("lead_time", "demand")},
}
_NEAR = _BY_KEY | {word: name for name, others in _OTHER_WORDS.items() for word in others.split()}
_TIME_UNITS = {
    spelling: unit
    for unit, others in {
        "hour": "h hr hrs hourly",
        "day": "d daily tage tagen dias jours giorni dagen",
        "week": "w wks weekly wochen semanas semaines settimane weken",
        "month": "mo mos mths monthly monate monaten meses mesi maanden",
        "quarter": "quarterly",
        "year": "yrs yearly annual annum jahre anos",
    }.items()
    for spelling in (unit, f"{unit}s", *others.split(), *CALENDAR.get(unit, ()))
} | dict.fromkeys(("workdays", "weekdays", "werktage", "arbeitstage"), "working day")
_WORKING = {"working", "business", "work"}
_POINTS = {"low", "mode", "high", "sd", "min", "max", "std", "stdev"}
_PER_LOT = re.compile(r"(per|/) ?(10+|1[,.]000|dozen|case|box|pack|pallet)\b", re.IGNORECASE)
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
    parts = _name_words(header)
    if len(parts) > 1 and parts[0] == "uses":
        return "_".join(parts)
    units = {
        *_TIME_UNITS,
        *_WORKING,
        *_CURRENCIES,
        "calendar",
        "periods",
        "in",
        "per",
        "unit",
        "pct",
    }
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
            in_percent = "%" in written or "pct" in words(written, asides=True)
            columns[name] = ItemColumn(at, _time_unit(written), in_percent)
            if name.endswith("_cost") and name != "order_cost" and _PER_LOT.search(written):
                problems.append(f"The column {quote(written)} must give the cost of one unit.")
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


def _name_words(header: str) -> list[str]:
    """A header's words. Brackets hold units, except as in 'Lead time (high)'."""
    parts = words(header)
    if parts[:1] in (["lead"], ["leadtime"], ["demand"]):
        parts += [w for w in words(header, asides=True) if w in _POINTS and w not in parts]
    return parts


def _time_unit(header: str) -> str | None:
    parts = words(header, asides=True)
    stated = next((_TIME_UNITS[word] for word in parts if word in _TIME_UNITS), None)
    return "working day" if stated == "day" and _WORKING.intersection(parts) else stated


def _nearest(header: str) -> str | None:
    parts = _name_words(header)
    if len(parts) > 1 and parts[0] in ("use", "usess", "usse"):
        return "_".join(["uses", *parts[1:]]) if parts[1] != "by" else None
    spelling = "".join(parts)
    if spelling in _NEAR:
        return _NEAR[spelling]
    close = difflib.get_close_matches(spelling, _BY_KEY, n=1, cutoff=_CLOSE_ENOUGH)
    return _BY_KEY[close[0]] if close else None
