"""The report of a backtest."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import pandas as pd

from lotwise.evaluation.backtesting.policies import LOTWISE
from lotwise.evaluation.backtesting.result import Backtest
from lotwise.reports.number_text import figure, percent
from lotwise.reports.page.parts import (
    Chart,
    Column,
    Headline,
    Page,
    Section,
    amounts,
    each,
    money,
    table_of,
    yearly,
)
from lotwise.reports.plots import plot_service, plot_stock
from lotwise.tables.wording import count

_MOST_TO_ATTEND_TO = 8
_TOLERATED_SHORTFALL = 0.02
_SERVICE = {
    "promised_fill_rate": Column("Fill rate", each(percent), "promised"),
    "fill_rate": Column("Fill rate", each(percent), "delivered"),
}
_DEMAND = {
    "forecast_demand": Column("Forecast", amounts, "units"),
    "demand": Column("Demand", amounts, "units"),
    "short": Column("Short", amounts, "units"),
}
_FIGURES = {
    **_SERVICE,
    "promised_cycle_service": Column("Cycle service", each(percent), "promised"),
    "cycle_service": Column("Cycle service", each(percent), "delivered"),
    "promised_stock": Column("Mean stock", amounts, "units promised"),
    "stock": Column("Mean stock", amounts, "units held"),
    "promised_annual_cost": Column("Cost a year", amounts, "promised"),
    "annual_cost": Column("Cost a year", amounts, "incurred"),
}


def backtest_page(result: Backtest, notes: Sequence[str]) -> Page:
    rows = result.items.loc[LOTWISE].copy()
    rows["excess"] = rows.demand * (rows.promised_fill_rate - rows.fill_rate)
    baselines = {}
    for policy in result.totals.index.drop(LOTWISE):
        rows[policy] = result.items.loc[policy].annual_cost
        baselines[policy] = yearly(f"Cost of {policy}")
    rows = rows.sort_values("annual_cost", ascending=False, kind="stable").reset_index()
    missed = rows[rows.excess > _TOLERATED_SHORTFALL * rows.demand]
    missed = missed.sort_values("excess", ascending=False, kind="stable")
    policies = (
        "Every policy met the same demand and lead times. The textbook policy is the normal "
        "formula over the lead time; textbook+review adds the review period to that."
    )
    sections = [
        Section(
            "Policies",
            policies if baselines else "",
            table=table_of(result.totals.reset_index(), {"policy": Column("Policy"), **_FIGURES}),
        ),
        _attention(missed, len(rows)),
        Section("Assumptions", points=notes),
        Section("Service and stock", charts=_charts(result, rows, missed)),
        Section(
            "Products",
            "Under lotwise's plans, the costliest first. Units are totals over the replay.",
            table=table_of(rows, {"item": Column("Product"), **_DEMAND, **_FIGURES, **baselines}),
        ),
    ]
    lead = (
        f"What the plans would have delivered for {count(len(rows), 'product')} over "
        f"{count(len(result.demand), 'period')}, each made from earlier periods alone."
    )
    return Page("Backtest", lead, _headlines(result), sections)


def _headlines(result: Backtest) -> list[Headline]:
    own, others = result.totals.loc[LOTWISE], result.totals.drop(LOTWISE)
    headlines = [
        Headline(
            "Fill rate", percent(own.fill_rate), f"promised {percent(own.promised_fill_rate)}"
        ),
        Headline(
            "Cycle service",
            percent(own.cycle_service),
            f"promised {percent(own.promised_cycle_service)}",
        ),
        Headline(
            "Cost a year", money(own.annual_cost), f"promised {money(own.promised_annual_cost)}"
        ),
        Headline(
            "Mean stock, in units",
            figure(own.stock),
            f"{figure(own.stock_in_periods)} periods of demand",
        ),
    ]
    if len(others):
        best = others.loc[others.annual_cost.idxmin()]
        detail = f"{best.name}, with a fill rate of {percent(best.fill_rate)}"
        headlines.append(Headline("Cheapest baseline, a year", money(best.annual_cost), detail))
    return headlines


def _attention(missed: pd.DataFrame, products: int) -> Section:
    below = f"more than {100 * _TOLERATED_SHORTFALL:g} points below the promised fill rate"
    if missed.empty:
        return Section("Needs attention", f"No product fell {below}.")
    text = (
        f"{len(missed):,} of {count(products, 'product')} fell {below}. Some will by chance, as a "
        "promise is a long-run mean. These were short by the most units beyond it."
    )
    columns = {"item": Column("Product"), **_SERVICE, **_DEMAND}
    return Section(
        "Needs attention", text, table=table_of(missed.head(_MOST_TO_ATTEND_TO), columns)
    )


def _charts(result: Backtest, rows: pd.DataFrame, missed: pd.DataFrame) -> list[Chart]:
    examples = {rows["item"].iloc[0]: "The costliest product."}
    if len(missed):
        examples[missed["item"].iloc[0]] = "The product that fell furthest short, in units."
    return [
        Chart(partial(plot_service, result), "A dot left of its ring is a promise not kept."),
        Chart(
            partial(plot_service, result, by_product=True),
            "Products below the line fell short. A larger dot has more demand.",
        ),
        *(Chart(partial(plot_stock, result, item), words) for item, words in examples.items()),
    ]
