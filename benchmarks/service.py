"""Do plans deliver the fill rate that they promise on real demand, and with how much stock?

Run: python benchmarks/service.py [folder with hospital.csv, yaz.csv, carparts.csv, jewelry.csv]

The last 360 periods at most are used, and the products with no blanks and some demand in the first
two thirds. The last third is replayed from a stock of r + Q, with stock checked once a period, a
fill rate target of 95% and a new plan every 3 periods. Lots are fixed at a multiple of the mean
demand of the first two thirds. Stock is mean stock on hand over mean demand.
"""

from __future__ import annotations

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import lotwise as lw

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
LONGEST_HISTORY = 360


@dataclass(frozen=True)
class Case:
    data: str
    lead_time: int
    lot_in_periods: int
    least_fill_rate: float
    most_fill_rate: float
    most_stock: float


CASES = (
    Case("hospital", 1, 2, 0.94, 0.965, 0.78),
    Case("yaz", 2, 3, 0.94, 0.965, 1.8),
    Case("carparts", 1, 3, 0.93, 0.97, 14),
    Case("jewelry", 2, 4, 0.88, 1, 6.1),
)


def run_case(case: Case, folder: Path = DATA, **options: Any) -> lw.Backtest:
    """The protocol on one file. ``options`` go to ``lw.backtest``."""
    history = lw.read_history(folder / f"{case.data}.csv").tail(LONGEST_HISTORY)
    start = 2 * len(history) // 3
    history = history.loc[:, history.notna().all() & (history.iloc[:start].sum() > 0)]
    lots = (case.lot_in_periods * history.iloc[:start].mean()).round().clip(lower=1)
    # With the lot fixed and a service target, the costs do not change the plan.
    return lw.backtest(
        history,
        pd.DataFrame({"item": history.columns, "order_quantity": lots.to_numpy()}),
        lead_time=case.lead_time,
        holding_cost=1,
        order_cost=0,
        fill_rate=0.95,
        review_period=1,
        replay_from=start,
        replan_every=3,
        **options,
    )


def measure(folder: Path = DATA) -> list[dict[str, Any]]:
    """One row a data set: the work, its target, what was measured and whether that meets it."""
    rows = []
    for case in CASES:
        totals = run_case(case, folder).totals
        fill_rate, stock = totals["fill_rate"], totals["stock_in_periods"]
        band = f"{case.least_fill_rate:.0%} to {case.most_fill_rate:.1%}"
        if case.most_fill_rate == 1:
            band = f"at least {case.least_fill_rate:.0%}"
        rows.append(
            {
                "work": f"backtest of {case.data}.csv for a 95% fill rate",
                "target": f"fill rate {band}, stock at most {case.most_stock:g} periods",
                "measured": "; ".join(
                    f"{policy} {fill_rate[policy]:.1%} with {stock[policy]:.2f}"
                    for policy in totals.index
                ),
                "met": bool(
                    case.least_fill_rate <= fill_rate["lotwise"] <= case.most_fill_rate
                    and stock["lotwise"] <= case.most_stock
                ),
            }
        )
    return rows


if __name__ == "__main__":
    results = measure(Path(sys.argv[1]) if len(sys.argv) > 1 else DATA)
    for row in results:
        print(f"{row['work']}: {'met' if row['met'] else 'MISSED'}")
        print(f"  target    {row['target']}\n  measured  {row['measured']}")
    sys.exit(not all(row["met"] for row in results))
