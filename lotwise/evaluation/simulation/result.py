"""What a simulation found."""

from __future__ import annotations

import html
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Simulated cost, service and stock. Costs are for a year.

    Attributes
    ----------
    items : DataFrame
        One row an item: ``annual_cost`` and its three parts, ``stock_on_hand``, ``backorders``,
        ``fill_rate`` and ``cycle_service``, each with its confidence interval (``_low`` and
        ``_high``); then the number of ``cycles`` seen and the mean ``lead_time`` of the orders.
    total : DataFrame
        The same measures in rows, for all items together: ``mean``, ``low`` and ``high``. Its
        fill rate is over all units, and its cycle service over all cycles.
    paths : DataFrame or None
        If asked for, by item, replication and period: ``demand``, the units ``short`` and
        ``ordered``, and the closing ``stock``, which is below zero with backorders.
    notes : tuple of str
        What to bear in mind when comparing these figures with a plan's.
    """

    items: pd.DataFrame
    total: pd.DataFrame
    paths: pd.DataFrame | None
    periods: int
    replications: int
    warm_up: int
    review_period: int | None
    lost_sales: bool
    confidence: float
    notes: tuple[str, ...]

    @property
    def cost(self) -> float:
        return float(self.total["mean"]["annual_cost"])

    @property
    def fill_rate(self) -> float:
        return float(self.total["mean"]["fill_rate"])

    @property
    def cycle_service(self) -> float:
        return float(self.total["mean"]["cycle_service"])

    @property
    def stock_on_hand(self) -> float:
        return float(self.total["mean"]["stock_on_hand"])

    def to_dict(self) -> dict[str, Any]:
        """Everything but the paths in plain Python types, ready for JSON."""
        run = ("periods", "replications", "warm_up", "review_period", "lost_sales", "confidence")
        return {
            **{name: getattr(self, name) for name in run},
            "notes": list(self.notes),
            "total": self.total.to_dict("index"),
            "items": self.items.reset_index().to_dict("records"),
        }

    def summary(self) -> str:
        """The totals, in a sentence."""
        margin, count = self.total["high"] - self.total["mean"], len(self.items)
        return (
            f"{count:,} item{'s' * (count != 1)}, "
            f"cost {self.cost:,.2f} ± {margin['annual_cost']:,.2f} a year, "
            f"fill rate {self.fill_rate:.2%}, cycle service {self.cycle_service:.2%}"
        )

    def __repr__(self) -> str:
        return f"Simulation({self.summary()})"

    def _repr_html_(self) -> str:
        table = self.total.to_html(float_format=lambda v: f"{v:,.{2 + 2 * (abs(v) <= 1)}f}")
        return f"<p><strong>{html.escape(self.summary())}</strong></p>{table}"
