"""Which layout a history has, and which of its columns hold periods, products and quantities."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lotwise.errors import InputError
from lotwise.tables import orientation, vocabulary
from lotwise.tables.cells import key, text
from lotwise.tables.columns import Columns
from lotwise.tables.labels import MONTH_NAME, NUMBER, SURE, YEAR_MONTH, is_date, readings
from lotwise.tables.numbers import is_number
from lotwise.tables.options import Options
from lotwise.tables.table import Table
from lotwise.tables.wording import option

_PART_SETS = (("month", "day"), ("week",), ("month",), ("quarter",))


@dataclass(frozen=True)
class Layout:
    """'wide', 'across' or 'long', with the positions of the columns that have a role."""

    kind: str
    periods: dict[str, int] = field(default_factory=dict)
    """{'date': 0}, or parts like {'year': 0, 'month': 1}; empty if rows are simply in order."""
    item: int | None = None
    quantity: int | None = None


def recognise(table: Table, options: Options) -> Layout:
    """The layout that the options, the column names and the first rows point to."""
    columns = Columns(table)
    item, quantity = (
        None if (name := getattr(options, role)) is None else table.find(name, role)
        for role in ("item_column", "quantity_column")
    )
    may_be_across = options.layout is None and set(options.column_names) <= {options.item_column}
    if options.layout == "across" or (
        may_be_across and orientation.has_dates_beside_products(columns)
    ):
        return Layout("across", item=orientation.product_column(columns, item, required=True))
    others = [at for at in columns.positions if at not in (item, quantity)]
    periods = _named_periods(columns, others, options)
    if may_be_across:
        product = orientation.products_beside_periods(columns, item, has_periods=bool(periods))
        if product is not None:
            return Layout("across", item=product)
    periods = periods or _unnamed_periods(columns, others)
    if options.layout == "wide":
        return Layout("wide", periods)
    others = [at for at in others if at not in periods.values()]
    return _long_or_wide(columns, others, Layout(options.layout or "", periods, item, quantity))


def _is_calendar_label(cell: Any) -> bool:
    found = readings(cell)
    is_year = NUMBER in found and SURE in found and found[SURE].grain == "year"
    return bool(found.keys() - {NUMBER, MONTH_NAME}) and not is_year


def _named_periods(columns: Columns, among: list[int], options: Options) -> dict[str, int]:
    table = columns.table
    given = {
        role: table.find(name, f"{role}_column")
        for role in ("date", "year", "month")
        if (name := getattr(options, f"{role}_column")) is not None
    }
    named = [at for at in among if vocabulary.date_rank(columns.names[at]) is not None]
    if "date" in given and columns.mostly(given["date"], _is_calendar_label):
        return {"date": given["date"]}
    if not given:
        dated = [at for at in named if columns.mostly(at, _is_calendar_label)]
        if (date := columns.best(dated, vocabulary.date_rank, "date")) is not None:
            return {"date": date}
    counted = [at for at in named if columns.mostly(at, readings)]
    parts = {vocabulary.calendar_part(columns.names[at]) or "date": at for at in reversed(counted)}
    if "period" in parts and "year" in parts:
        parts.setdefault("month", parts["period"])
    parts |= given
    for names in _PART_SETS:
        chosen = {name: parts[name] for name in ("year", *names) if name in parts}
        if len(chosen) == 1 + len(names) and set(given.values()) <= set(chosen.values()):
            return chosen
    if "year" in given and "month" in given:
        return {"year": given["year"], "month": given["month"]}
    if given:
        return {"date": next(iter(given.values()))}
    if any(columns.mostly(at, is_date) for at in among):
        return {}
    # Beside weeks that count up, a column of numbers called 'Date' is a fruit.
    counted = [at for at in counted if _counts(columns.cells(at), fewest=2)] or counted
    date = columns.best(counted, vocabulary.date_rank, "date")
    return {} if date is None else {"date": date}


def _unnamed_periods(columns: Columns, among: list[int]) -> dict[str, int]:
    """A column that shows by its cells that it holds the periods."""
    table = columns.table
    unclaimed = [at for at in among if vocabulary.item_rank(columns.names[at]) is None]
    dated = [at for at in unclaimed if columns.mostly(at, is_date)]
    if len(dated) > 1 and dated[0] >= table.index_columns:
        raise columns.unclear("date", dated)
    if dated:
        return {"date": dated[0]}
    for at in unclaimed:
        if key(columns.names[at]) == "date":  # its faults are then reported cell by cell
            return {"date": at}
    first = next((at for at in among if columns.cells(at)), None)
    if first not in unclaimed or first is None or not columns.mostly(first, readings):
        return {}
    is_label = first < table.index_columns or not columns.names[first] or columns.is_text(first)
    may_count = table.frame is None or vocabulary.is_counter(columns.names[first])
    if is_label or (may_count and len(among) > 1 and _counts(columns.cells(first))):
        return {"date": first}
    return {}


def _counts(cells: list[Any], fewest: int = 4) -> bool:
    """Whether numbers go up like periods: by one, or as dates by a week or a month."""
    found = [options for options in map(readings, cells) if options]
    for form, steps in ((NUMBER, {1}), (SURE, {1, 7, *range(28, 32)}), (YEAR_MONTH, range(28, 32))):
        if len(found) >= fewest and all(form in options for options in found):
            gaps = np.abs(np.diff([options[form].day for options in found]))
            if np.isin(gaps, list(steps)).all():
                return True
    return False


def _long_or_wide(columns: Columns, others: list[int], known: Layout) -> Layout:
    names, item, quantity = columns.names, known.item, known.quantity
    plain = [at for at in others if not vocabulary.is_side_column(names[at])]
    texts = [at for at in plain if columns.is_text(at)]
    numeric = [at for at in plain if names[at] and columns.mostly(at, is_number)]
    sold = [at for at in plain if vocabulary.quantity_rank(names[at]) is not None]
    rows = columns.table.sample.iloc[:, list(known.periods.values())].itertuples(index=False)
    labels = [tuple(map(text, row)) for row in rows if row and all(map(readings, row))]
    repeats = len(set(labels)) < 0.8 * len(labels)
    is_long = known.kind == "long" or item is not None or quantity is not None
    if item is None:
        # Where each date has one row, a column of numbers called 'model' is a product's demand.
        may_name = plain
        if not (is_long or repeats or any(vocabulary.is_quantity(names[at]) for at in sold)):
            may_name = [
                at
                for at in plain
                if vocabulary.is_code(names[at])
                or (at in texts and (not vocabulary.is_outlet(names[at]) or len(numeric) == 1))
            ]
        item = columns.best(may_name, vocabulary.item_rank, "item")
        if item is not None and (rivals := _rivals(columns, item, plain, texts)):
            raise columns.unclear("item", sorted([item, *rivals]))
    if item is None:
        full = [at for at in texts if len(columns.cells(at)) >= 0.8 * len(labels)]
        if not full and sold and not is_long:
            full = [at for at in numeric if key(names[at]) == "id"]
        if len(full) == 1 and (repeats or is_long or sold or len(numeric) == 1):
            item = full[0]
            varies = len(set(map(text, columns.cells(item)))) > 1
            if not is_long and (item in numeric or (not repeats and (varies or len(numeric) > 1))):
                raise InputError(
                    f"It is unclear whether {columns.table.name(item)} names products or is a "
                    f"remark. Give {option('item_column')} in the first case, or --layout wide."
                )
        elif full and (repeats or is_long or sold):
            raise columns.unclear("item", full)
    if item is None and not is_long and not (repeats and sold and len(numeric) == 1):
        return Layout("wide", known.periods)
    if not known.periods:
        if item is None:
            return Layout("wide", quantity=quantity)
        raise columns.unclear("date", [])
    numeric = [at for at in numeric if at != item and not vocabulary.is_money(names[at])]
    if quantity is None:
        quantity = columns.best(set(sold) - {item}, vocabulary.quantity_rank, "quantity")
    if quantity is None:
        numeric = [at for at in numeric if vocabulary.item_rank(names[at]) is None]
        if len(numeric) != 1:
            raise columns.unclear("quantity", numeric)
        quantity = numeric[0]
    if item is None and known.kind != "long" and not repeats:
        return Layout("wide", known.periods, quantity=quantity)
    if item is None and known.quantity is not None and set(numeric) - {quantity} and not sold:
        raise columns.unclear("item", [at for at in numeric if at != quantity])
    return Layout("long", known.periods, item, quantity)


def _rivals(columns: Columns, item: int, plain: list[int], texts: list[int]) -> list[int]:
    """Columns that may hold the products, where 'Name' is a customer or 'Item' a line number."""
    names = columns.names
    others: list[int] = []
    if key(names[item]) == "name" or vocabulary.is_outlet(names[item]):
        others = texts
    elif key(names[item]) == "item" and columns.mostly(item, is_number):
        others = [at for at in plain if vocabulary.item_rank(names[at]) in (1, 2, 3)]
    return [at for at in others if columns.varies_within(at, item)]
