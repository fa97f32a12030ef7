"""How a backtest was run, and what limits what it shows, in a few sentences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from lotwise.evaluation.backtesting.knowledge import Records
from lotwise.evaluation.backtesting.policies import LOTWISE, TEXTBOOK, Decision
from lotwise.evaluation.backtesting.schedule import Schedule
from lotwise.tables.timeline import label
from lotwise.tables.wording import count, some


def backtest_notes(
    records: Records,
    schedule: Schedule,
    decisions: Sequence[dict[str, Decision]],
    building: Mapping[str, Any],
    lost_sales: bool,
) -> tuple[str, ...]:
    """The tables' notes, then those on the replay, then those on single products."""
    periods = records.catalogue.history.index
    seen = "all earlier periods"
    if schedule.window is not None:
        seen = f"at most the last {count(schedule.window, 'period')}"
    notes = [
        *records.catalogue.notes,
        f"The replay runs from {label(periods[schedule.start])} to {label(periods[-1])} and starts "
        "with r + Q on hand. "
        f"It has {count(len(decisions), 'plan')}, each made from {seen} and kept for "
        f"{count(min(schedule.replan_every, schedule.end - schedule.start), 'period')}.",
        "Unmet demand is lost, though the plans take it to be backordered."
        if lost_sales
        else "Unmet demand is backordered.",
    ]
    if building["review_period"] is None:
        notes.append(
            "The plans take stock to be watched continuously, but the replay can only check it "
            "once a period, which delivers less. Set review_period to 1 to plan for that."
        )
    if building["scenarios"] > 1:
        notes.append(
            "On each date, a product takes the reorder point of the scenario nearest to its mean "
            f"demand in the {count(building['horizon'], 'period')} before."
        )
    if building["budget_covers_safety_stock"] and TEXTBOOK in decisions[0]:
        notes.append("The baselines' budget pays for their lots only, and not for safety stock.")
    if unproven := sum(day[LOTWISE].status != "optimal" for day in decisions):
        notes.append(f"Plans not proven optimal: {unproven:,} of {len(decisions):,}.")
    return (*notes, *_product_notes(records, schedule, decisions))


def _product_notes(
    records: Records, schedule: Schedule, decisions: Sequence[dict[str, Decision]]
) -> list[str]:
    history = records.catalogue.history
    replayed = history.iloc[schedule.start :]
    unstocked = decisions[0][LOTWISE].table["order_quantity"][history.columns] == 0
    products = {
        "Planned, but with no sales to replay, so left out of the results": [
            item.name for item in records.catalogue.items if item.name not in history.columns
        ],
        "Blank periods are replayed as no demand": list(history.columns[replayed.isna().any()]),
        "No sale before the replay, so not stocked until a plan has seen one": list(
            history.columns[unstocked & (replayed > 0).any()]
        ),
    }
    return [f"{text}: {some(names)}." for text, names in products.items() if names]
