"""What a backtest found."""

from __future__ import annotations

import html
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lotwise.evaluation.backtesting.policies import LOTWISE
from lotwise.tables.timeline import label
from lotwise.tables.wording import count


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Promised against delivered service, cost and stock, for lotwise and the baselines.

    The policies are "lotwise", "textbook" (the normal formula over the lead time) and
    "textbook+review" (the same over the lead time plus the review period).

    Attributes
    ----------
    totals : DataFrame
        One row a policy. ``fill_rate`` is over all units and ``cycle_service`` over all orders
        that arrived; either is 1 where there were none. ``stock`` is mean units on hand at the
        end of a period, and ``stock_in_periods`` that over mean demand. Costs are for a year.
        Columns that start with ``promised_`` hold what the plans expected.
    items : DataFrame
        The same by policy and item, without ``stock_in_periods``.
    decisions : DataFrame
        By policy, the period from which a plan stood, and item: ``order_quantity``,
        ``reorder_point``, the ``forecast`` a period, the plan's promises and ``demand_model``.
    demand : DataFrame
        The replayed periods, one column a product.
    stock, short, ordered : DataFrame
        By period, with a column for each policy and item: closing stock (negative for
        backorders), units not served from stock, and units ordered.
    notes : tuple of str
        How the replay was run, and anything that limits what it shows.
    """

    totals: pd.DataFrame
    items: pd.DataFrame
    decisions: pd.DataFrame
    demand: pd.DataFrame
    stock: pd.DataFrame
    short: pd.DataFrame
    ordered: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def fill_rate(self) -> float:
        """The share of all units that lotwise's plans served from stock."""
        return float(self.totals["fill_rate"][LOTWISE])

    @property
    def promised_fill_rate(self) -> float:
        """The share that they expected to serve."""
        return float(self.totals["promised_fill_rate"][LOTWISE])

    def summary(self) -> str:
        """The result, in a sentence."""
        periods, products = self.demand.shape
        return (
            f"{count(products, 'product')} over {count(periods, 'period')}: promised a fill rate "
            f"of {self.promised_fill_rate:.1%} and delivered {self.fill_rate:.1%}, with "
            f"{self.totals['stock_in_periods'][LOTWISE]:,.2f} periods of stock"
        )

    def to_dict(self) -> dict[str, Any]:
        """The totals and each product's figures in plain Python types, ready for JSON."""
        return {
            "first_period": label(self.demand.index[0]),
            "last_period": label(self.demand.index[-1]),
            "periods": len(self.demand),
            "planned_on": [label(date) for date in self.decisions.index.unique("period")],
            "notes": list(self.notes),
            "totals": self.totals.reset_index().to_dict("records"),
            "items": self.items.reset_index().to_dict("records"),
        }

    def __repr__(self) -> str:
        return f"Backtest({self.summary()})"

    def _repr_html_(self) -> str:
        formats = {
            **dict.fromkeys(("promised_fill_rate", "fill_rate"), "{:.1%}".format),
            **dict.fromkeys(("promised_stock", "stock", "stock_in_periods"), "{:,.2f}".format),
            **dict.fromkeys(("promised_annual_cost", "annual_cost"), "{:,.2f}".format),
        }
        table = self.totals[list(formats)].to_html(formatters=list(formats.values()))
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        return f"<p><strong>{html.escape(self.summary())}</strong></p>{table}<ul>{notes}</ul>"
