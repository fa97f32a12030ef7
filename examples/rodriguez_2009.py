"""Rodríguez and Vidal (2009): one textbook at 34 retailers, with their figures beside ours."""

import pandas as pd

import lotwise as lw

case = lw.textbook_case()
season, sales = case.season, case.sales
# The paper's heuristic is told the demand that it lost.
paper = {"demand": case.demand, "forecast": case.forecast, "lost_sales_seen": True}


def show(title: str, table: pd.DataFrame) -> None:
    print(f"{title}\n{table.to_string(float_format='{:,.0f}'.format)}\n")


published = pd.DataFrame(
    [[20360, 9044, 1853, 46], [15080, 7956, 925, 206], [9630, 7841, 680, 46]],
    index=["rule", "single", "heuristic"],
    columns=["cost", "shipped", "returns", "shortages"],
    dtype=float,
)
ours = lw.compare_season(
    season, sales, list(published.index), expected_sales=sales.sum().mean(), **paper
).table
show("Table 3", pd.concat({"published": published, "ours": ours[published.columns]}, axis=1))

vary = {"price": [65, 45, 25], "salvage": [15, 5], "shipment_cost": [0, 30, 60, 90, 120, 150]}
table = lw.season_sensitivity(season, sales, vary, **paper)
single = [
    [11335, 12355, 13375, 14395, 15415, 16435],
    [23355, 24375, 25395, 26415, 27435, 28455],
    [9105, 10125, 11145, 12165, 13185, 14205],
    [17775, 18795, 19815, 20835, 21855, 22875],
    [4745, 5765, 6785, 7805, 8825, 9845],
    [7115, 8135, 9155, 10175, 11195, 12215],
]
heuristic = [
    [7985, 8975, 12445, 14395, 15415, 16435],
    [14115, 14970, 21030, 23145, 27060, 28455],
    [5965, 8165, 11145, 12165, 13185, 14205],
    [11060, 13510, 18175, 20835, 21855, 22875],
    [2920, 5765, 6785, 7805, 8825, 9845],
    [5615, 8135, 9155, 10175, 11195, 12215],
]
published = pd.DataFrame(
    {
        "single": [cost for row in single for cost in row],
        "heuristic": [cost for row in heuristic for cost in row],
    },
    index=table.index,
    dtype=float,
)
show("Table 4", pd.concat({"published": published, "ours": table[published.columns]}, axis=1))
gaps = (table[published.columns] / published - 1).abs().max()
print(f"Largest gaps: single {gaps['single']:.1%}, heuristic {gaps['heuristic']:.1%}\n")

vary = {"overstock_cost": [1, 15, 30, 44], "understock_cost": [1, 15, 30, 44]}
table = lw.season_sensitivity(season, sales, vary, ["single", "multiple"], **paper)
# The paper leaves out the cells where the salvage value would be negative.
table = table.query("overstock_cost + understock_cost <= 45")
published = pd.DataFrame(
    {
        "single": [1629, 3241, 3660, 3843, 2707, 14915, 20150, 2697, 19340, 2703],
        "multiple": [2384, 3527, 3632, 3814, 4592, 12895, 12690, 6826, 17245, 8644],
    },
    index=table.index,
    dtype=float,
)
show("Table 5", pd.concat({"published": published, "ours": table[published.columns]}, axis=1))

show(
    "Beyond the paper: each retailer planned from the other 33, lost sales unseen",
    lw.compare_season(season, sales, ["single", "heuristic", "dynamic"]).table,
)
