"""Products that look like totals or periods, and other things that look like products or sales."""

import numpy as np
import pandas as pd
import pytest

from lotwise import InputError
from lotwise.tables import read_history, read_items

MONTHS = pd.period_range("2024-01", periods=3, freq="M")
FIGURES = {"Nut": [5, 6, 9], "Bolt": [7, 9, 1]}


def layouts(columns):
    wide = pd.DataFrame(columns, index=MONTHS)
    long = wide.rename_axis(index="month", columns="item").stack().rename("qty").reset_index()
    return wide, wide.T, long


@pytest.mark.parametrize(
    ("extra", "products"),
    [
        ({"Total": [1, 2, 3]}, ["Total"]),
        ({"Sum": [30, 2, 30]}, ["Sum"]),
        ({"=SUM(A1)": [50, 60, 70]}, ["=SUM(A1)"]),
        ({"Total": [12, 15, 10]}, []),
        ({"Total": [12, 15, 3]}, []),
        ({"Total sales": [30.5, 70.2, 9.9]}, []),
        ({"All Bran": [1, 2, 3], "All goods": [13, 17, 13]}, ["All Bran"]),
        ({"Total": [1, 2, 3], "Grand total": [13, 17, 13]}, ["Total"]),
        ({"Parts total": [12, 15, 10], "Tea": [1, 1, 2], "Drinks total": [1, 1, 2]}, ["Tea"]),
    ],
)
def test_the_figures_tell_totals_from_products(extra, products):
    for table in layouts(FIGURES | extra):
        assert list(read_history(table)) == [*FIGURES, *products]


def test_slow_movers_that_are_equal_by_chance_are_kept(read):
    assert len(read("month,Nut,Colgate Total | 2024-01,1,1 | 2024-02,0,0").columns) == 2


@pytest.mark.parametrize(
    ("last", "is_product"),
    [("Total,3,4", True), ("Printed mug,,", True), ("Total,,50", False), ("Total,3,50", False)],
)
def test_the_last_item_may_look_like_a_footer(file, last, is_product):
    items = read_items(file(f"item,lead_time,unit_cost | Nut,1,20 | Bolt,2,30 | {last}"))
    assert len(items) == 2 + is_product


@pytest.mark.parametrize(
    "codes", [["P1", "P2"], [45001, 45002], ["10-20", "10-21"], ["M8-20", "M9-20"]]
)
@pytest.mark.parametrize("periods", [MONTHS, ["W1", "W2", "W3"], ["Jan", "Feb", "Mar"]])
def test_codes_that_look_like_periods_are_products(file, codes, periods):
    wide = pd.DataFrame(dict(zip(codes, FIGURES.values(), strict=True)), index=periods)
    expected = dict(zip(map(str, codes), FIGURES.values(), strict=True))
    for table in (wide, file(wide.to_csv()), file(wide.T.to_csv())):
        assert read_history(table).to_dict("list") == expected


@pytest.mark.parametrize(
    ("lines", "products"),
    [
        ("week,Date,Fig | 1,2,3 | 2,5,7", ["Date", "Fig"]),
        ("month,Wall units,Model,Bolt | 2024-01,1,2,4", ["Wall units", "Model", "Bolt"]),
        ("date,item,value | 2024-01-01,101,5 | 2024-01-02,102,2", ["101", "102"]),
        ("Date,Name,Product/Service,Qty | 2024-01-01,Acme,Nut,5", ["Nut"]),
        ("Name,Created at,Lineitem quantity,Lineitem sku | #1001,2024-01-01,2,N1", ["N1"]),
        ("week,retailer,region,sales | 1,a,north,1 | 1,b,north,2", ["a", "b"]),
    ],
)
def test_columns_are_not_taken_by_a_likeness_of_name(read, lines, products):
    assert list(read(lines)) == products


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (",W1,W2 | W1,1,2 | W2,3,4", "--layout"),
        ("date,store,family,sales | 2024-01-01,1,Milk,5 | 2024-01-01,1,Tea,2", "--item-column"),
        ("date,Item,Material,qty | 2024-01-01,10,Nut,5 | 2024-01-02,10,Bolt,2", "--item-column"),
        ("date,id,qty | 2024-01-01,101,5 | 2024-01-02,102,2", "--item-column"),
        ("month,Wall units,Nut,season | 2024-01,1,2,cold | 2024-02,2,5,cold", "--layout wide"),
        ("Nut,Date | 1,2 | 4,5 | 2,19", "--date-column"),
        ("date,A | 03/01/2024,1 | 10/01/2024,2", "--date-order"),
        ("date,item,qty | ,All Bran,7 | 2024-01-01,All Bran,5", "Row 2 has a quantity but no"),
        ("month,A | 2024-01,8 | 2024-02,9 | ,7", "Row 4 has a quantity but no date"),
        ("sku,what,2024-01,2024-02 | A,Sales,1,2 | A,Forecast,3,3", "'Forecast'"),
        ("date,item,type,qty | 2024-01-01,A,Sale,1 | 2024-01-01,A,Purchase,9", "'Purchase'"),
        ("date,item,qty" + " | 2024-01-01,A,-1" * 10, "stock ledger"),
    ],
)
def test_what_may_be_read_in_two_ways_is_refused(refusal, lines, cause):
    assert cause in refusal(lines)


def test_an_option_does_not_find_a_column_in_another_unit(read, refusal):
    lines = "date,item,Out (kg) | 2024-01-01,A,1"
    assert read(lines, quantity_column="out")["A"].tolist() == [1]
    assert "There is no column" in refusal(lines, quantity_column="Out (pcs)")


@pytest.mark.parametrize("returned", [2, -2])
def test_rows_marked_as_returns_are_netted(read, returned):
    lines = f"date,item,qty,Doc type | 2024-01-01,A,5,Invoice | 2024-01-01,A,{returned},Return"
    assert read(lines)["A"].tolist() == [3]


@pytest.mark.parametrize("labels", ["51 52 1 2", "W52 W53 W1 W2", "11 12 1 2", "Nov Dec Jan Feb"])
def test_periods_without_a_year_keep_their_order_over_new_year(read, labels):
    rows = [f"{label},A,{units}" for units, label in enumerate(labels.split())]
    assert read(" | ".join(["period,item,qty", *rows]))["A"].tolist() == [0, 1, 2, 3]


def test_sparse_long_rows_do_not_make_longer_periods(read):
    rows = [f"2024-0{month},A,1" for month in (1, 3, 5, 7)]
    assert read(" | ".join(["month,item,qty", *rows]))["A"].tolist() == [1, 0, 1, 0, 1, 0, 1]
    mondays = pd.date_range("2024-01-01 09:00", periods=10, freq="10081min")
    lines = pd.DataFrame({"date": mondays, "item": "A", "qty": 1})
    assert read_history(lines, period="month")["A"].tolist() == [5, 4]


@pytest.mark.parametrize(
    "index", [[202311, 202312, 202401], [20240131, 20240201, 20240202], [0, 7, 14]]
)
def test_an_index_of_whole_numbers_gains_no_empty_periods(index):
    assert read_history(pd.DataFrame(FIGURES, index=index)).to_dict("list") == FIGURES


@pytest.mark.parametrize("periods", [MONTHS, [202401, 202402, 202403], ["01/24", "02/24", "03/24"]])
def test_numeric_codes_beside_periods_need_no_heading(file, periods):
    across = pd.DataFrame(list(FIGURES.values()), index=[1001, 1002], columns=periods)
    assert list(read_history(file(across.to_csv()))) == ["1001", "1002"]
    assert list(read_history(across.set_axis(MONTHS, axis=1))) == ["1001", "1002"]


def test_a_frame_may_count_its_periods_in_a_column():
    assert list(read_history(pd.DataFrame({"t": range(5), "Nut": 3}))) == ["Nut"]


@pytest.mark.parametrize(
    ("lines", "days"),
    [
        ("item,Lead time (wks) | A,2", 14),
        ("item,Lead time [Tage] | A,2", 2),
        ("item,Lead time (hours) | A,48", 2),
        ("item,Lead time in working days | A,10", 14),
        ("item,Lead time | ,weeks | A,2", 14),
    ],
)
def test_a_stated_unit_of_time_is_honoured(file, lines, days):
    items = read_items(file(lines), periods_per_year=52)
    np.testing.assert_allclose(items["lead_time"], days / 7)


@pytest.mark.parametrize("header", ["Lead time (max)", "Demand (annual)", "Unit cost (per 100)"])
def test_brackets_that_change_a_column_are_not_ignored(file, header):
    with pytest.raises(InputError):
        read_items(file(f"item,{header} | A,2"), periods_per_year=52)


def test_items_may_be_named_by_an_index_without_a_name():
    assert list(read_items(pd.DataFrame({"lead_time": 1}, index=[101, 102])).index) == [
        "101",
        "102",
    ]
    assert list(read_items(pd.DataFrame({"lead_time": 1, "name": "x"}, index=["a"])).index) == ["a"]
