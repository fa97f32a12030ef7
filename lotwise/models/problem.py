"""The products to plan together, and the limits that they share."""

from __future__ import annotations

import math
import numbers
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from lotwise.errors import InputError
from lotwise.models.arrays import ProblemArrays
from lotwise.models.item import Item
from lotwise.models.risk import CVaR
from lotwise.scenarios.tree import Scenarios
from lotwise.tables.limits import MAX_CELLS

_LONGEST_REVIEW_PERIOD = 400


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Choose Q for each item now, and r for each of its scenarios once that is known.

    Parameters
    ----------
    items : list of Item
    periods_per_year : float
        365, 52, 12 and so on. Not needed if every item gives its ``annual_demand``.
    budget : float, optional
        The most that ``unit_cost`` × Q may sum to.
    costing : {"classic", "exact"}
        The textbook formula, which keeps r at or above mean lead-time demand, or the exact
        long-run cost. The default is classic, unless there is a ``review_period``.
    review_period : int, optional
        Stock is checked every so many periods, and not continuously.
    resources : mapping of name to float, optional
        Further limits, on the sum of each item's ``uses[name]`` × Q.
    budget_covers_safety_stock : bool
        The budget also pays for the safety stock, in every future.
    risk : CVaR, optional
        Weigh the costliest futures more.
    """

    items: Sequence[Item]
    _: KW_ONLY
    periods_per_year: float | None = None
    budget: float | None = None
    costing: str | None = None
    review_period: int | None = None
    resources: Mapping[str, float] = field(default_factory=dict)
    budget_covers_safety_stock: bool = False
    risk: CVaR | None = None

    def __post_init__(self) -> None:
        items = tuple(self.items) if isinstance(self.items, Iterable) else (self.items,)
        if not items or not all(isinstance(item, Item) for item in items):
            raise InputError("Problem: items must be a list of at least one lw.Item.")
        if not isinstance(self.resources or {}, Mapping):
            raise InputError('Problem: resources must map names to limits, as in {"shelf": 80}.')
        object.__setattr__(self, "items", items)
        object.__setattr__(self, "resources", dict(self.resources or {}))
        if self.costing is None:
            object.__setattr__(self, "costing", "exact" if self.review_period else "classic")
        if faults := self._setting_faults() + self._item_faults():
            raise InputError(faults)
        if self.review_period is not None:
            object.__setattr__(self, "review_period", int(self.review_period))
            object.__setattr__(self, "costing", "exact")

    def __repr__(self) -> str:
        return f"Problem({len(self.items):,} items, budget={self.budget}, costing={self.costing!r})"

    @property
    def arrays(self) -> ProblemArrays:
        """The problem as arrays, which is how solvers read it."""
        return self.prepare()

    def prepare(self, progress: Callable[[str, int, int], None] | None = None) -> ProblemArrays:
        """Compute every lead-time demand, once; solving does this when it has not been done."""
        if "_arrays" not in self.__dict__:
            object.__setattr__(self, "_arrays", ProblemArrays(self, progress))
        return self.__dict__["_arrays"]

    def _setting_faults(self) -> list[str]:
        faults = []
        if self.periods_per_year is None:
            if any(item.annual_demand is None for item in self.items):
                faults.append(
                    "periods_per_year is missing; give 365 for days, 52 for weeks or 12 for months."
                )
        elif not (_is_amount(self.periods_per_year) and self.periods_per_year > 0):
            faults.append(f"periods_per_year must be above 0; got {self.periods_per_year!r}.")
        if self.budget is not None and not _is_amount(self.budget):
            faults.append(f"budget must be a number of at least 0, or None; got {self.budget!r}.")
        if self.costing not in ("classic", "exact"):
            faults.append(f'costing must be "classic" or "exact"; got {self.costing!r}.')
        if self.review_period is not None and self.review_period not in range(
            1, _LONGEST_REVIEW_PERIOD + 1
        ):
            faults.append(
                f"review_period must be a whole number of periods from 1 to "
                f"{_LONGEST_REVIEW_PERIOD}, or None for continuous review; "
                f"got {self.review_period!r}."
            )
        if self.budget_covers_safety_stock and self.budget is None:
            faults.append("budget_covers_safety_stock needs a budget; give one.")
        if self.risk is not None and not isinstance(self.risk, CVaR):
            faults.append(f"risk must be like lw.CVaR(tail_share=0.1); got {self.risk!r}.")
        for name, limit in self.resources.items():
            if name == "budget":
                faults.append('A resource cannot be named "budget"; use budget= or another name.')
            elif not _is_amount(limit):
                faults.append(f"The limit on {name} must be at least 0; got {limit!r}.")
            elif not any(name in item.uses for item in self.items):
                faults.append(
                    f"No item uses the resource {name}; give each item's uses "
                    f"(in a table, a column uses_{name})."
                )
        return faults

    def _item_faults(self) -> list[str]:
        counts = Counter(item.name for item in self.items)
        faults = [
            f"{name}: {count} items have this name; give each its own."
            for name, count in counts.items()
            if count > 1
        ]
        classic = self.costing == "classic" and self.review_period is None
        cells = 0
        for item in self.items:
            cells += len(item.demand) if isinstance(item.demand, Scenarios) else 1
            if self.budget is not None and item.unit_cost is None:
                faults.append(f"{item.name}: unit_cost is missing, and the budget needs it.")
            if classic and item.backorder_cost:
                faults.append(f'{item.name}: backorder_cost needs costing="exact".')
            if self.review_period and item.demand is None:
                faults.append(
                    f"{item.name}: a review_period needs demand and lead_time, "
                    "not lead_time_demand."
                )
        if cells > MAX_CELLS:
            faults.append(
                f"Items × scenarios can be at most {MAX_CELLS:,}; got {cells:,}. "
                "Use fewer scenarios."
            )
        return faults


def with_budget(problem: Problem, budget: float | None) -> Problem:
    """The copy shares ``problem``'s lead-time demand, which takes longer than most solves."""
    covers = problem.budget_covers_safety_stock and budget is not None
    changed = replace(problem, budget=budget, budget_covers_safety_stock=covers)
    object.__setattr__(changed, "_arrays", problem.arrays.under_limits_of(changed))
    return changed


def _is_amount(value: Any) -> bool:
    return isinstance(value, numbers.Real) and 0 <= float(value) < math.inf
