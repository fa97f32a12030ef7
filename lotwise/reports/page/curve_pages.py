"""The reports of the budget, service and scenario curves, and of the gap interval."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import pandas as pd

from lotwise.reports.number_text import figure, gap_text, percent
from lotwise.reports.page.parts import (
    Chart,
    Column,
    Headline,
    Page,
    Section,
    amounts,
    each,
    exact,
    money,
    table_of,
    yearly,
)
from lotwise.reports.plots import plot_budget_curve, plot_scenario_curve, plot_service_curve
from lotwise.reports.plots.replays import SERVICE_MEASURES
from lotwise.tables.wording import count

_POINT = {
    "status": Column("Status"),
    "cost": yearly("Cost"),
    "annual_ordering": yearly("Ordering"),
    "annual_holding": yearly("Holding"),
    "annual_shortage": yearly("Shortage"),
    "fill_rate": Column("Fill rate", each(percent)),
    "cycle_service": Column("Cycle service", each(percent)),
    "budget_used": Column("Spend", amounts),
    "shadow_price": Column("Shadow price", each(figure)),
    "gap": Column("Gap", each(gap_text)),
    "note": Column("Note"),
}


def budget_page(curve: pd.DataFrame, notes: Sequence[str]) -> Page:
    lead = (
        f"The cheapest plan at {count(len(curve), 'budget')}. The shadow price is what one more "
        "unit of budget would save a year."
    )
    chart = Chart(
        partial(plot_budget_curve, curve), "Where the curve is flat, the budget no longer binds."
    )
    return _curve_page("Cost against budget", lead, curve, "budget", money, chart, notes)


def service_page(curve: pd.DataFrame, notes: Sequence[str]) -> Page:
    measure = SERVICE_MEASURES[curve.measure.iloc[0]]
    lead = f"The cheapest plan in which every product reaches each target {measure}."
    chart = Chart(
        partial(plot_service_curve, curve), "Where the curve is flat, the target is met at no cost."
    )
    return _curve_page("Cost against service level", lead, curve, "target", _share, chart, notes)


def _share(share: float) -> str:
    return f"{100 * share:.8g}%"


def _curve_page(
    title: str,
    lead: str,
    curve: pd.DataFrame,
    along: str,
    show: Callable[[float], str],
    chart: Chart,
    notes: Sequence[str],
) -> Page:
    planned = curve.dropna(subset="cost").sort_values(along)
    ends = planned[planned[along].isin(planned[along].agg(["min", "max"]))]
    headlines = [
        Headline(f"At a {along} of {show(value)}", money(cost), "cost a year")
        for value, cost in zip(ends[along], ends.cost, strict=True)
    ]
    missing = curve[along][curve.cost.isna()]
    warnings = [f"No plan is possible at a {along} of {show(value)}." for value in missing]
    sections = [
        Section("Curve", charts=[chart] if len(planned) else []),
        Section(
            "Figures",
            table=table_of(curve, {along: Column(along.capitalize(), each(show)), **_POINT}),
        ),
        Section("Assumptions", points=notes),
    ]
    return Page(title, lead, headlines, sections, warnings)


def scenario_page(curve: pd.DataFrame, notes: Sequence[str]) -> Page:
    lead = (
        "Plans made on trees of several sizes, each with its order quantities costed on one much "
        "finer tree. The gap is the share of that cost which the fine tree's own plan would save."
    )
    largest = curve[curve.scenarios == curve.scenarios.max()]
    size = count(int(curve.scenarios.max()), "scenario")
    headlines = [
        Headline(f"Worst gap: {method}", gap_text(gap), f"with {size}")
        for method, gap in largest.groupby("method", sort=False).gap.max().items()
    ]
    charts = [
        Chart(
            partial(plot_scenario_curve, curve),
            "What the plans really cost. Shade spans the replications.",
        ),
        Chart(
            partial(plot_scenario_curve, curve, measure="tree_cost"),
            "What their own trees say that they cost.",
        ),
    ]
    columns = {
        "method": Column("Method"),
        "scenarios": Column("Scenarios", each(exact)),
        "replication": Column("Replication", each(exact)),
        "tree_cost": yearly("Cost on its own tree"),
        "true_cost": yearly("Cost on the fine tree"),
        "optimum": yearly("Optimum"),
        "gap": _POINT["gap"],
        "status": _POINT["status"],
    }
    sections = [
        Section("Curve", charts=charts),
        Section("Figures", table=table_of(curve, columns)),
        Section("Assumptions", points=notes),
    ]
    return Page("Cost against the number of scenarios", lead, headlines, sections)


def gap_page(interval: pd.DataFrame, notes: Sequence[str]) -> Page:
    lead = (
        "How much cheaper the best order quantities could be than this plan's, judged on freshly "
        "sampled trees (Mak, Morton and Wood, 1999)."
    )
    # Taking the narrowest of several intervals would overstate the confidence.
    row = interval.loc[interval.draws.idxmax()]
    detail = f"{money(row.gap_high)} a year, with {_share(row.confidence)} confidence"
    headlines = [
        Headline("The gap is at most", gap_text(row.relative_gap_high), detail),
        Headline(
            "Estimated cost a year",
            money(row.cost),
            f"on trees of {count(int(row.draws), 'scenario')}",
        ),
    ]
    columns = {
        "draws": Column("Scenarios drawn", each(exact)),
        "replications": Column("Replications", each(exact)),
        "cost": yearly("Cost"),
        "cost_error": yearly("Its standard error"),
        "gap_mean": Column("Mean gap", each(figure), "a year"),
        "gap_high": Column("Gap at most", each(figure), "a year"),
        "relative_gap_high": Column("Gap at most", each(gap_text), "of the cost"),
    }
    sections = [
        Section("Figures", table=table_of(interval, columns)),
        Section("Assumptions", points=notes),
    ]
    return Page("Optimality gap", lead, headlines, sections)
