"""A plan: the policy, what it costs and delivers, and how close to optimal it is proven to be."""

from __future__ import annotations

import html
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.models.item_notes import item_notes
from lotwise.models.judge import Verdict
from lotwise.models.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The result of solving a `Problem`.

    Attributes
    ----------
    status : str
        "optimal" only when the gap asked for is proven; otherwise "feasible" or "time_limit".
        A given policy that breaks a rule is "infeasible", and ``violations`` says how.
    cost : float
        For a year. With ``risk`` it is the blend of ``expected_cost`` and ``cvar``.
    lower_bound, gap : float or None
        No plan costs less than the bound; the gap is (cost − bound) / cost.
    shadow_price : float or None
        The yearly cost that one more unit of budget would save.
    items : DataFrame
        One row an item. With several scenarios, values are weighted by their probabilities.
    scenarios : DataFrame
        One row for each item and scenario.
    trace : DataFrame
        The best cost and bound against seconds, as the solver went.
    notes : tuple of str
        The assumptions made and anything else that concerns the whole plan.
    """

    problem: Problem
    verdict: Verdict
    status: str
    solver: str
    lower_bound: float | None = None
    shadow_price: float | None = None
    seconds: float = 0.0
    #: Rows of (seconds, cost, lower bound), with None for what was not yet known.
    history: tuple[tuple[float, float | None, float | None], ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def cost(self) -> float:
        return self.verdict.cost

    @property
    def expected_cost(self) -> float:
        return self.verdict.expected_cost

    @property
    def cvar(self) -> float | None:
        return self.verdict.cvar

    @property
    def violations(self) -> tuple[str, ...]:
        return self.verdict.violations

    @property
    def gap(self) -> float | None:
        if self.lower_bound is None:
            return None
        return (self.cost - self.lower_bound) / self.cost if self.cost > 0 else 0.0

    @property
    def budget_used(self) -> float | None:
        """What the lots cost to buy, or None if an item has no ``unit_cost``."""
        if self.problem.budget is not None:
            return self.verdict.used["budget"]
        if any(item.unit_cost is None for item in self.problem.items):
            return None
        return float(self.problem.arrays.unit_cost @ self.verdict.order_quantity)

    @property
    def resources_used(self) -> dict[str, float]:
        return {name: self.verdict.used[name] for name in self.problem.resources}

    @cached_property
    def _by_cell(self) -> dict[str, Floats]:
        arrays, outcome, point = (
            self.problem.arrays,
            self.verdict.outcome,
            self.verdict.reorder_point,
        )
        lot = np.where(arrays.active, self.verdict.order_quantity, 1)[arrays.item_of]
        return {
            "reorder_point": point,
            "safety_stock": point - arrays.cells.mean,
            "expected_shortage": outcome.unfilled * lot,
            "fill_rate": np.clip(1 - outcome.unfilled, 0, 1),
            "cycle_service": np.clip(1 - arrays.cells.stockout_risk(lot, point), 0, 1),
            "stock_on_hand": outcome.on_hand,
            "annual_ordering": outcome.ordering,
            "annual_holding": outcome.holding,
            "annual_shortage": outcome.shortage,
            "annual_cost": outcome.cost,
        }

    @cached_property
    def items(self) -> pd.DataFrame:
        import pandas as pd

        arrays, items = self.problem.arrays, self.problem.items
        quantity = self.verdict.order_quantity
        columns: dict[str, Any] = {"order_quantity": quantity}
        for name, values in self._by_cell.items():
            # Rounding must not take a mean outside its values, as in a fill rate above 1.
            ends = (pick.reduceat(values, arrays.first_cell) for pick in (np.minimum, np.maximum))
            columns[name] = np.clip(arrays.expected(values), *ends)
        columns["spend"] = arrays.unit_cost * quantity
        columns["demand_model"] = [
            (item.lead_time_demand if item.demand is None else item.demand).name for item in items
        ]
        columns["note"] = item_notes(self.problem, quantity, self.verdict.reorder_point)
        names = pd.Index([item.name for item in items], name="item", tupleize_cols=False)
        return pd.DataFrame(columns, index=names)

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """``demand_rate`` is mean demand a period; ``annual_demand`` is for a year."""
        import pandas as pd

        arrays = self.problem.arrays
        names = pd.Index([item.name for item in self.problem.items], tupleize_cols=False)
        index = pd.MultiIndex.from_arrays(
            [names[arrays.item_of], pd.Index(arrays.scenario_names, tupleize_cols=False)],
            names=["item", "scenario"],
        )
        columns = {
            "probability": arrays.probability,
            "demand_rate": arrays.cells.annual_demand / (self.problem.periods_per_year or 1),
            "annual_demand": arrays.cells.annual_demand,
            "lead_time_demand": arrays.cells.mean,
            "order_quantity": self.verdict.order_quantity[arrays.item_of],
        }
        return pd.DataFrame(columns | self._by_cell, index=index)

    @property
    def trace(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.history, columns=["seconds", "cost", "lower_bound"], dtype=float)

    def to_dict(self) -> dict[str, Any]:
        """The whole plan in plain Python types, ready for JSON."""
        totals = ("status", "solver", "cost", "expected_cost", "cvar", "lower_bound", "gap")
        limits = ("budget_used", "shadow_price", "resources_used", "seconds")
        return {
            **{name: getattr(self, name) for name in totals},
            "budget": self.problem.budget,
            **{name: getattr(self, name) for name in limits},
            "notes": list(self.notes),
            "items": self.items.reset_index().to_dict("records"),
            "scenarios": self.scenarios.reset_index().to_dict("records"),
        }

    def summary(self) -> str:
        """The totals, in a sentence."""
        count = len(self.problem.items)
        parts = [f"{count:,} item{'s' * (count != 1)}", f"cost {self.cost:,.2f} a year"]
        if self.problem.budget is not None:
            parts.append(f"budget used {self.budget_used:,.2f} of {self.problem.budget:,.2f}")
        parts.append("no bound proven" if self.gap is None else f"gap {self.gap:.4%}")
        return f"{self.status}: {', '.join(parts)}"

    def __repr__(self) -> str:
        return f"Plan({self.summary()})"

    def _repr_html_(self) -> str:
        shown = self.items
        caption = self.summary()
        if len(shown) > _ROWS_SHOWN:
            shown = shown.nlargest(_ROWS_SHOWN, "annual_cost")
            caption += f". The {_ROWS_SHOWN} costliest:"
        formats: dict[Any, Any] = dict.fromkeys(("fill_rate", "cycle_service"), "{:.2%}".format)
        table = shown.to_html(formatters=formats, float_format=_figure)
        remarks = (*self.violations[:_ROWS_SHOWN], *self.notes)
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in remarks)
        return f"<p><strong>{html.escape(caption)}</strong></p>{table}<ul>{notes}</ul>"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value == round(value) else f"{value:,.{2 + (abs(value) < 1)}f}"
