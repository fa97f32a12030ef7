"""Rodríguez and Vidal (2009), Tables 3 to 5."""

import numpy as np
import pytest

import lotwise as lw
from lotwise.models.season.heuristic import ManyShipments

SHIPMENT_COSTS = [0, 30, 60, 90, 120, 150]
# (price, salvage): Q*, the single shipment's cost with free shipments, Q₀, the heuristic's costs.
TABLE_4 = {
    (65, 15): (
        266,
        11335,
        [143, 199, 223, 241, 256, 269],
        [7985, 8975, 12445, 14395, 15415, 16435],
    ),
    (65, 5): (
        239,
        23355,
        [143, 174, 187, 197, 205, 212],
        [14115, 14970, 21030, 23145, 27060, 28455],
    ),
    (45, 15): (253, 9105, [143, 198, 221, 238, 253, 266], [5965, 8165, 11145, 12165, 13185, 14205]),
    (45, 5): (
        223,
        17775,
        [143, 173, 185, 195, 203, 210],
        [11060, 13510, 18175, 20835, 21855, 22875],
    ),
    (25, 15): (210, 4745, [143, 193, 214, 230, 243, 255], [2920, 5765, 6785, 7805, 8825, 9845]),
    (25, 5): (187, 7115, [143, 170, 182, 190, 198, 204], [5615, 8135, 9155, 10175, 11195, 12215]),
}
# (overstock cost, understock cost): the single shipment's cost.
TABLE_5 = {
    (1, 1): 1629, (1, 15): 3241, (1, 30): 3660, (1, 44): 3843,
    (15, 1): 2707, (15, 15): 14915, (15, 30): 20150,
    (30, 1): 2697, (30, 15): 19340,
    (44, 1): 2703,
}  # fmt: skip


@pytest.fixture(scope="module")
def case():
    return lw.textbook_case()


def as_in_the_paper(case):
    return {"demand": case.demand, "forecast": case.forecast, "lost_sales_seen": True}


def totals(run):
    return run.cost, run.shipped, run.returns, run.shortages


def test_the_firms_rule_and_the_single_shipment(case):
    assert totals(lw.replay_season(case.season, case.sales, "rule")) == (20360, 9044, 1853, 46)
    single = lw.replay_season(case.season, case.sales, "single", demand=case.demand)
    assert totals(single) == (15080, 7956, 925, 206)


@pytest.mark.parametrize("lost_sales_seen", [True, False])
def test_the_heuristic_is_near_the_printed_cost(case, lost_sales_seen):
    options = as_in_the_paper(case) | {"lost_sales_seen": lost_sales_seen}
    run = lw.replay_season(case.season, case.sales, "heuristic", **options)
    assert run.cost == pytest.approx(9630, rel=0.03)


def test_the_other_reading_of_equation_9(case, monkeypatch):
    """Spreading a return's cost over all 12 weeks gives an independent rebuild's figures."""
    monkeypatch.setattr(ManyShipments, "holding_cost", lambda self, elapsed: 10 / 12)
    run = lw.replay_season(case.season, case.sales, "heuristic", **as_in_the_paper(case))
    assert totals(run) == (10145, 7945, 747, 39)


@pytest.mark.parametrize(("price", "salvage"), TABLE_4)
def test_table_4(case, price, salvage):
    quantity, single, first, heuristic = TABLE_4[price, salvage]
    singles = single + 34 * np.array(SHIPMENT_COSTS)
    vary = {"price": [price], "salvage": [salvage], "shipment_cost": SHIPMENT_COSTS}
    table = lw.season_sensitivity(case.season, case.sales, vary, **as_in_the_paper(case))
    assert (table["single_quantity"] == quantity).all()
    assert table["first_shipment"].tolist() == first
    assert table["single"].tolist() == singles.tolist()
    assert table["heuristic"].tolist() == pytest.approx(heuristic, rel=0.06)
    # The threshold switches to one shipment in the same cells.
    assert (table["heuristic"] == table["single"]).tolist() == (heuristic == singles).tolist()


def test_table_5(case):
    vary = {"overstock_cost": [1, 15, 30, 44], "understock_cost": [1, 15, 30, 44]}
    table = lw.season_sensitivity(case.season, case.sales, vary, ["single"], demand=case.demand)
    assert {cell: table.loc[cell, "single"] for cell in TABLE_5} == TABLE_5


def test_the_dynamic_policy_beats_the_heuristic_learnt_the_same_way(case):
    costs = lw.compare_season(case.season, case.sales, ["heuristic", "dynamic"]).table["cost"]
    assert costs["dynamic"] < min(8600, costs["heuristic"])
