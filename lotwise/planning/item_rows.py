"""One row of the items table as an `Item`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from numbers import Real
from typing import Any

from lotwise.distributions.base import Law, finite_number
from lotwise.distributions.closed_form import Gamma
from lotwise.distributions.piecewise import Constant, Triangular
from lotwise.errors import InputError
from lotwise.models.item import NUMBER_RULES, Item

#: The quantities that may be given as three points, and those points' columns.
ESTIMATES = {
    quantity: (f"{quantity}_low", f"{quantity}_mode", f"{quantity}_high")
    for quantity in ("lead_time", "demand")
}
_TO_BE_FITTED = Constant(0)


def item_from_row(name: str, row: Mapping[str, Any], fitted: bool, needs_unit_cost: bool) -> Item:
    """The item of a row's filled cells. If its demand is to be ``fitted``, that is left at 0."""
    faults: list[str] = []
    lead_time = _law_of("lead_time", row, faults)
    demand = _law_of("demand", row, faults) if not fitted or has_estimate(row) else None
    if "demand_sd" in row and not isinstance(row.get("demand"), Real):
        faults.append("demand_sd needs a number for demand beside it; add that, or leave it blank.")
    if needs_unit_cost and "unit_cost" not in row:
        faults.append("unit_cost is missing, and the budget needs it.")
    uses = {key.removeprefix("uses_"): row[key] for key in row if key.startswith("uses_")}
    whole = row.get("whole_units", False)
    try:
        item = Item(
            name,
            _TO_BE_FITTED if fitted or demand is None else demand,
            0 if lead_time is None else lead_time,
            whole_units=bool(whole) if whole in (0, 1) else whole,
            uses=uses,
            **{column: row[column] for column in NUMBER_RULES if column in row},
        )
    except InputError as error:
        raise InputError([*(f"{name}: {fault}" for fault in faults), *error.problems]) from None
    if faults:
        raise InputError(f"{name}: {fault}" for fault in faults)
    return item


def has_estimate(row: Mapping[str, Any]) -> bool:
    """Whether the row says what demand to expect."""
    return any(column in row for column in ("demand", *ESTIMATES["demand"]))


def _law_of(quantity: str, row: Mapping[str, Any], faults: list[str]) -> Any:
    """The row's demand or lead time; None, and a fault, if it has none that can be used."""
    columns = ESTIMATES[quantity]
    given = [column for column in columns if column in row]
    listed = f"{columns[0]}, {columns[1]} and {columns[2]}"
    if given and quantity in row:
        faults.append(f"{quantity} is given twice; keep either it or {listed}.")
    elif quantity in row:
        return _single(quantity, row, faults)
    elif not given:
        faults.append(
            f"lead_time is missing; give it in periods, or give {listed}."
            if quantity == "lead_time"
            else f"it has no history and no estimate; add its sales, or give {listed}."
        )
    elif len(given) < len(columns):
        faults += [
            f"{name} is missing; an estimate needs {listed}." for name in columns if name not in row
        ]
    else:
        return _three_points(columns, row, faults)
    return None


def _single(quantity: str, row: Mapping[str, Any], faults: list[str]) -> Any:
    value = row[quantity]
    if not isinstance(value, Real):
        return value
    names = [quantity, *(["demand_sd"] if quantity == "demand" and "demand_sd" in row else [])]
    if (numbers := _not_negative(names, row, faults)) is None:
        return None
    if len(numbers) == 1:
        return _constant(numbers[0])
    if numbers[0] == 0 and numbers[1] > 0:
        faults.append("demand must be above 0 where there is a demand_sd.")
        return None
    return Gamma(mean=numbers[0], sd=numbers[1])


def _three_points(
    columns: tuple[str, ...], row: Mapping[str, Any], faults: list[str]
) -> Law | None:
    if (points := _not_negative(list(columns), row, faults)) is None:
        return None
    disorder = [
        f"{columns[k]} ({points[k]:g}) is above {columns[k + 1]} ({points[k + 1]:g}); "
        "the order must be low ≤ mode ≤ high."
        for k in (0, 1)
        if points[k] > points[k + 1]
    ]
    faults += disorder
    return None if disorder else _triangular(*points)


def _not_negative(
    names: list[str], row: Mapping[str, Any], faults: list[str]
) -> list[float] | None:
    numbers = []
    for name in names:
        try:
            numbers.append(finite_number("", name, row[name], least=0))
        except InputError as error:
            faults.append(str(error).removeprefix(": "))
    return numbers if len(numbers) == len(names) else None


# Products that share a lead time share its law, and with it the work of convolving.
@lru_cache(maxsize=1024)
def _triangular(low: float, mode: float, high: float) -> Law:
    return Triangular(low=low, mode=mode, high=high)


@lru_cache(maxsize=1024)
def _constant(value: float) -> Law:
    return Constant(value)
