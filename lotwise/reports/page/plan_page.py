"""The report of a plan."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from lotwise.models.item_notes import SEPARATOR
from lotwise.models.plan import Plan
from lotwise.planning.building import assumptions
from lotwise.reports.number_text import figure, gap_text, percent
from lotwise.reports.page.attention import footnotes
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
from lotwise.reports.plots import plot_cost_surface, plot_costs, plot_tree
from lotwise.tables.wording import count

_POLICY = {
    "order_quantity": Column("Order\u00a0Q", each(exact), "units"),
    "reorder_point": Column("Reorder at\u00a0r", each(exact), "units"),
    "safety_stock": Column("Safety stock", amounts, "units"),
    "fill_rate": Column("Fill rate", each(percent)),
}
_PRODUCTS = "Products"
_LOW_FILL_RATE = 0.9
_MOST_WARNINGS = 10
# A browser slows down beyond this many further rows.
_MOST_SCENARIO_ROWS = 12_000
_TERMS = (
    "Stock position: units on hand, plus those on order, minus backorders.",
    "Safety stock: r minus the demand expected during the lead time.",
    "Fill rate: the share of units served straight from stock.",
    "Cycle service: the share of orders that arrive before any shortage.",
    "Cost: ordering, holding and shortages for a year, without the price of the goods.",
    "Spend: the unit cost times Q. A budget limits its sum over the products.",
    "Gap: the most by which any other plan could be cheaper, if demand follows the models.",
)


def plan_page(plan: Plan, notes: Sequence[str]) -> Page:
    rows = plan.items.assign(note=_with_low_service(plan)).reset_index()
    rows = _with_scenario_range(plan, rows).sort_values(
        "annual_cost", ascending=False, kind="stable"
    )
    noted = footnotes(rows, _PRODUCTS)
    flagged = sum(map(bool, noted.marks))
    attention = "No product has a warning or a note."
    if flagged:
        attention = (
            f"Products with a note: {flagged:,} of {len(rows):,}, marked in the table below."
        )
    stated = list(notes) if plan.notes else [*notes, *_basis(plan)]
    products = Section(
        _PRODUCTS,
        "When a product's stock position is at or below r, order as many lots of Q as lift it "
        "above r. The costliest products come first.",
        table=table_of(rows.assign(marks=noted.marks), _product_columns(plan)),
    )
    sections = [
        Section("Needs attention", attention, table=noted.table),
        Section("Assumptions", points=[*stated, *_settings(plan)]),
        products,
        Section("Costs", charts=_charts(plan)),
        _scenarios(plan),
        Section("Terms", points=_TERMS),
    ]
    lead = f"How much to order, and when, for {count(len(rows), 'product')}. {_proof(plan)}"
    return Page("Inventory plan", lead, _headlines(plan), sections, _warnings(plan))


def _proof(plan: Plan) -> str:
    if plan.violations:
        return "This policy breaks the rules below and cannot be followed as it is."
    if plan.lower_bound is None:
        return "It keeps every rule, but nothing proves how close to the best plan it is."
    # Rounded up, a bound would claim more than was proven.
    cents = 1 if plan.lower_bound >= 1000 else 100
    bound = np.floor(plan.lower_bound * cents) / cents
    blend = "" if plan.problem.risk is None else ", with the worst futures weighted more"
    return f"Under the assumptions below, no plan can cost less than {money(bound)} a year{blend}."


def _warnings(plan: Plan) -> list[str]:
    warnings = list(plan.violations[:_MOST_WARNINGS])
    if (more := len(plan.violations) - _MOST_WARNINGS) > 0:
        warnings.append(f"There are {more:,} more; plan.violations lists them all.")
    if plan.status == "time_limit":
        warnings.append("The solver stopped at its time limit. More time may give a cheaper plan.")
    return warnings


def _headlines(plan: Plan) -> list[Headline]:
    problem, items, cells = plan.problem, plan.items, plan.scenarios
    parts = ", ".join(
        f"{part} {money(items[f'annual_{part}'].sum(), plan.expected_cost)}"
        for part in ("ordering", "holding", "shortage")
    )
    headlines = [Headline("Expected cost a year", money(plan.expected_cost), parts)]
    if problem.risk is not None:
        worst = f"Cost in the worst {100 * problem.risk.tail_share:g}% of futures"
        headlines.append(
            Headline(worst, money(plan.cvar), f"the weighted cost is {money(plan.cost)}")
        )
    if problem.budget is not None:
        detail = f"of {money(problem.budget)}"
        if plan.shadow_price:
            detail += f"; one more unit would save {figure(plan.shadow_price)} a year"
        headlines.append(Headline("Budget used", money(plan.budget_used), detail))
    elif plan.budget_used is not None:
        headlines.append(
            Headline("Spend", money(plan.budget_used), "on one lot of each product; no budget")
        )
    for name, used in plan.resources_used.items():
        headlines.append(
            Headline(f"Used: {name}", money(used), f"of {money(problem.resources[name])}")
        )
    if (units := cells.probability * cells.annual_demand).sum() > 0:
        fill_rate = percent(units @ cells.fill_rate / units.sum())
        lowest = percent(items.fill_rate[problem.arrays.active].min())
        # With trees, a product's figure is a mean over scenarios, and not comparable.
        detail = "of all units" + f"; the lowest product has {lowest}" * (not _has_trees(plan))
        headlines.append(Headline("Expected fill rate", fill_rate, detail))
    gap = "no bound proven" if plan.gap is None else f"gap {gap_text(plan.gap)}"
    status = plan.status.replace("_", " ").capitalize()
    return [*headlines, Headline("Status", status, f"{gap}; solver: {plan.solver}")]


def _basis(plan: Plan) -> Sequence[str]:
    """A plan from tables states its assumptions itself; one from ``lw.solve`` does not."""
    problem = plan.problem
    if problem.periods_per_year and all(item.demand is not None for item in problem.items):
        return assumptions(problem)
    return [
        f"Stock is watched continuously, and costing is {problem.costing}.",
        "Unmet demand is backordered.",
    ]


def _settings(plan: Plan) -> list[str]:
    covers = plan.problem.budget_covers_safety_stock
    return ["The budget also pays for the safety stock, in every future."] * covers


def _with_low_service(plan: Plan) -> list[str]:
    """A target that the planner chose is no surprise, however low."""
    chosen = np.array([item.fill_rate is not None for item in plan.problem.items])
    low = (plan.items.fill_rate < _LOW_FILL_RATE) & ~chosen
    words = f"the expected fill rate is below {_LOW_FILL_RATE:.0%}"
    return [
        note + (SEPARATOR + words) * flag for note, flag in zip(plan.items.note, low, strict=True)
    ]


def _has_trees(plan: Plan) -> bool:
    return len(plan.scenarios) > len(plan.items)


def _with_scenario_range(plan: Plan, rows: pd.DataFrame) -> pd.DataFrame:
    if not _has_trees(plan):
        return rows
    points, first = plan.verdict.reorder_point, plan.problem.arrays.first_cell
    return rows.assign(
        lowest=np.minimum.reduceat(points, first), highest=np.maximum.reduceat(points, first)
    )


def _product_columns(plan: Plan) -> dict[str, Column]:
    point = (
        Column("Mean\u00a0r", amounts, "units") if _has_trees(plan) else _POLICY["reorder_point"]
    )
    columns = {
        "item": Column("Product"),
        "marks": Column("Notes"),
        "order_quantity": _POLICY["order_quantity"],
        "reorder_point": point,
        "lowest": Column("Lowest\u00a0r", each(exact), "units"),
        "highest": Column("Highest\u00a0r", each(exact), "units"),
        "safety_stock": _POLICY["safety_stock"],
        "fill_rate": _POLICY["fill_rate"],
        "cycle_service": Column("Cycle service", each(percent)),
        "annual_ordering": yearly("Ordering"),
        "annual_holding": yearly("Holding"),
        "annual_shortage": yearly("Shortage"),
        "annual_cost": yearly("Cost"),
        "spend": Column("Spend", amounts, "on one lot"),
        "demand_model": Column("Demand model"),
    }
    if plan.budget_used is None:
        del columns["spend"]
    return columns


def _charts(plan: Plan) -> list[Chart]:
    if not plan.expected_cost > 0:
        return []
    return [
        Chart(partial(plot_costs, plan), "Where the cost lies."),
        Chart(
            partial(plot_cost_surface, plan),
            "The costliest product's cost at other values of Q and r. A shared limit or a rule on "
            "lot sizes can keep the plan from the cheapest point.",
        ),
    ]


def _scenarios(plan: Plan) -> Section:
    if not _has_trees(plan):
        return Section("Scenarios")
    with_tree = plan.items.annual_cost[plan.problem.arrays.cell_count > 1]
    chart = Chart(
        partial(plot_tree, plan, with_tree.idxmax()), "One product's futures and its r in each."
    )
    text = "Q holds in every scenario. Use the r of the one that demand turns out to follow."
    if len(plan.scenarios) > _MOST_SCENARIO_ROWS:
        text += (
            f" The {len(plan.scenarios):,} reorder points are too many for this page, which gives "
            "each product's range; plan.scenarios holds them all."
        )
        return Section("Scenarios", text, charts=[chart])
    columns = {
        "item": Column("Product"),
        "scenario": Column("Scenario"),
        "probability": Column("Probability", each(percent)),
        "demand_rate": Column("Demand", each(figure), "units a period"),
        **_POLICY,
        "annual_cost": yearly("Cost"),
    }
    table = table_of(plan.scenarios.reset_index(), columns)
    return Section("Scenarios", text, table=table, charts=[chart])
