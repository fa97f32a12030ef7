"""One product: its demand, its lead time, its costs and the rules on its lots."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from lotwise.distributions.lead_time import as_lead_time
from lotwise.distributions.scipy_law import as_demand_model, as_law
from lotwise.errors import InputError
from lotwise.scenarios.tree import Scenarios

# Beyond this, products of costs and quantities would overflow.
_LARGEST = 1e18
_AT_LEAST_ZERO = ("a number of at least 0", lambda value: 0 <= value < _LARGEST)
_ABOVE_ZERO = ("a number above 0", lambda value: 1 / _LARGEST < value < _LARGEST)
_SHARE = ("a share between 0 and 1, such as 0.95", lambda value: 0 < value < 1)

#: What each number of an item must be: the rule in words, and its test.
NUMBER_RULES: dict[str, tuple[str, Callable[[float], bool]]] = {
    "holding_cost": _ABOVE_ZERO,
    "order_cost": _AT_LEAST_ZERO,
    "shortage_cost": _AT_LEAST_ZERO,
    "backorder_cost": _AT_LEAST_ZERO,
    "unit_cost": _AT_LEAST_ZERO,
    "annual_demand": _AT_LEAST_ZERO,
    "pack_size": _ABOVE_ZERO,
    "min_order": _AT_LEAST_ZERO,
    "order_quantity": _ABOVE_ZERO,
    "fill_rate": _SHARE,
    "cycle_service": _SHARE,
}
_REQUIRED = ("holding_cost", "order_cost")
_REASONS_TO_HOLD_STOCK = ("shortage_cost", "backorder_cost", "fill_rate", "cycle_service")


@dataclass(frozen=True, eq=False)
class Item:
    """A product to plan.

    Give ``demand`` and ``lead_time``, or, as textbooks do, ``lead_time_demand`` and
    ``annual_demand``. Give at least one of ``shortage_cost``, ``backorder_cost``, ``fill_rate``
    and ``cycle_service``.

    Parameters
    ----------
    name : str
    demand : number, law, fitted model or Scenarios
        Units a period.
    lead_time : number or law
        In periods.
    holding_cost : float
        For a unit held for a year.
    order_cost : float
        For each lot ordered.
    shortage_cost : float, optional
        For each unit that is not served from stock.
    backorder_cost : float, optional
        For a unit backordered for a year. Needs exact costing.
    unit_cost : float, optional
        What a unit takes from the budget.
    pack_size, min_order : float, optional
        Q is a multiple of the first and at least the second.
    whole_units : bool
        Q and r are whole numbers.
    order_quantity : float, optional
        A fixed Q, which leaves only r to choose.
    fill_rate : float, optional
        The least share of units to serve from stock, in every scenario.
    cycle_service : float, optional
        The least share of order cycles without a shortage, in every scenario.
    uses : mapping of resource name to float, optional
        What a unit takes from each of the problem's ``resources``.
    notes : tuple of str
        Remarks to carry into the plan.
    """

    name: Any
    demand: Any = None
    lead_time: Any = None
    _: KW_ONLY
    holding_cost: float = None  # type: ignore[assignment]
    order_cost: float = None  # type: ignore[assignment]
    shortage_cost: float | None = None
    backorder_cost: float | None = None
    unit_cost: float | None = None
    lead_time_demand: Any = None
    annual_demand: float | None = None
    pack_size: float | None = None
    min_order: float | None = None
    whole_units: bool = False
    order_quantity: float | None = None
    fill_rate: float | None = None
    cycle_service: float | None = None
    uses: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        faults = self._read_numbers()
        faults = faults or self._lot_faults()
        faults += self._read_demand()
        if isinstance(self.notes, str):
            object.__setattr__(self, "notes", (self.notes,))
        if faults:
            raise InputError(f"{self.name}: {fault}" for fault in faults)

    def _read_numbers(self) -> list[str]:
        faults = []
        for name, (rule, holds) in NUMBER_RULES.items():
            given = getattr(self, name)
            if given is None:
                faults += [f"{name} is missing; give {rule}."] if name in _REQUIRED else []
            elif holds(number := _as_float(given)):
                object.__setattr__(self, name, number)
            else:
                faults.append(f"{name} must be {rule}; got {_shown(given)}.")
        if all(getattr(self, name) is None for name in _REASONS_TO_HOLD_STOCK):
            faults.append(
                "shortage_cost is missing; give it, a fill_rate, cycle_service or backorder_cost."
            )
        if self.whole_units not in (True, False):
            faults.append(f"whole_units must be True or False; got {self.whole_units!r}.")
        if not isinstance(self.uses, Mapping):
            return [*faults, 'uses must map resources to amounts, such as {"shelf": 0.2}.']
        object.__setattr__(self, "uses", dict(self.uses))
        rule, holds = _AT_LEAST_ZERO
        return faults + [
            f"its use of {resource} must be {rule}; got {_shown(amount)}."
            for resource, amount in self.uses.items()
            if not holds(_as_float(amount))
        ]

    def _lot_faults(self) -> list[str]:
        faults = [
            f"{name} is {size:g}, but whole_units needs a whole number; change one of them."
            for name, size in (
                ("pack_size", self.pack_size),
                ("order_quantity", self.order_quantity),
            )
            if self.whole_units and size and not size.is_integer()
        ]
        if (lot := self.order_quantity) is None:
            return faults
        if self.min_order and lot < self.min_order:
            faults.append(
                f"order_quantity {lot:g} is below min_order {self.min_order:g}; raise it."
            )
        if self.pack_size and not math.isclose(lot / self.pack_size, round(lot / self.pack_size)):
            faults.append(
                f"order_quantity {lot:g} must be a multiple of pack_size {self.pack_size:g}."
            )
        return faults

    def _read_demand(self) -> list[str]:
        direct = self.lead_time_demand is not None or self.annual_demand is not None
        if direct and (self.demand is not None or self.lead_time is not None):
            return ["give demand and lead_time, or lead_time_demand and annual_demand; not both."]
        readers: dict[str, Callable[[Any], Any]] = (
            {"lead_time_demand": _as_demand_law, "annual_demand": lambda number: number}
            if direct
            else {"demand": _as_demand, "lead_time": as_lead_time}
        )
        faults = []
        for name, read in readers.items():
            if getattr(self, name) is None:
                faults.append(f"{name} is missing; give {' and '.join(readers)}.")
                continue
            try:
                object.__setattr__(self, name, read(getattr(self, name)))
            except InputError as error:
                faults.append(f"{name}: {error}")
        return faults


def _as_demand(value: Any) -> Any:
    return _not_negative(value if isinstance(value, Scenarios) else as_demand_model(value))


def _as_demand_law(value: Any) -> Any:
    return _not_negative(as_law(value))


def _not_negative(demand: Any) -> Any:
    if demand.mean < 0:
        raise InputError(f"its mean cannot be negative; got {demand.mean:g}.")
    return demand


def _as_float(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else repr(value)
