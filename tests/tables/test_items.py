import numpy as np
import pandas as pd
import pytest

from lotwise import InputError
from lotwise.tables import match_names, read_items

CLEAN = pd.DataFrame(
    {"unit_cost": [1250.5, 2], "fill_rate": [0.95, np.nan], "whole_units": [1.0, 0.0]},
    index=pd.Index(["007", "NA"], name="item"),
)


@pytest.mark.parametrize(
    "lines",
    [
        "item,unit_cost,fill_rate,whole_units | 007,1250.5,0.95,1 | NA,2,,0",
        "SKU;Unit Cost (€);FILL-RATE;WholeUnits | 007;1.250,50 €;95 %;Yes | NA;2;-;no",
        'Costs |  | item,unit cost,fill rate (%),whole units | 007,"$1,250.50",95,TRUE'
        " | NA,2,,FALSE",
        "item,unit_cost,fill_rate,whole_units | ,EUR,share,y/n | 007,1250.5,.95,y | NA,2,n/a,n"
        " | Total,1252.5,, |  | Made up for a test",
        "supplier,item,unit_cost,unit_cost_old,fill_rate,whole_units | x,007,1250.5,1,0.95,1"
        " | y,NA,2,1,,0",
    ],
)
def test_forms_of_one_table(file, lines):
    pd.testing.assert_frame_equal(read_items(file(lines)), CLEAN)


@pytest.mark.parametrize("frame", [CLEAN, CLEAN.reset_index(), CLEAN.rename_axis(None)])
def test_dataframes(frame):
    pd.testing.assert_frame_equal(read_items(frame), CLEAN)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("holdng_cost", "holding_cost"),
        ("Ordering Cost", "order_cost"),
        ("lead_time_hgh", "lead_time_high"),
        ("lead_time_max", "lead_time_high"),
        ("MOQ", "min_order"),
        ("use_shelf", "uses_shelf"),
    ],
)
def test_a_misspelt_column_gets_the_nearest_name(file, written, meant):
    with pytest.raises(InputError, match=f"'{written}'. Did you mean '{meant}'"):
        read_items(file(f"item,{written} | A,1"))


def test_unrelated_columns_are_noted(file):
    items = read_items(file("item,Description,unit_price,Uses Shelf | A,a nut,3,0.5"))
    assert items.to_dict("list") == {"uses_shelf": [0.5]}
    assert "'Description', 'unit_price'" in items.attrs["notes"][0]


def test_every_fault_is_collected(file):
    lines = "item,order_cost,whole_units,holding_cost | A,x,maybe,1 | B,5%,no,20% | A,1,no,1 | ,1,,"
    problems = []
    items = read_items(file(lines), problems=problems)
    assert items.attrs["bad_cells"] == [
        ("A", "order_cost"),
        ("A", "whole_units"),
        ("B", "order_cost"),
        ("B", "holding_cost"),
    ]
    np.testing.assert_array_equal(items, [[np.nan, np.nan, 1], [np.nan, 0, np.nan]])
    assert len(problems) == 6
    with pytest.raises(InputError) as caught:
        read_items(file(lines))
    assert caught.value.problems == problems


def test_a_product_without_figures_stays(file):
    assert list(read_items(file("item,lead_time | A, | B,2 |  | C,")).index) == ["A", "B", "C"]


def test_units_in_a_header_are_honoured(file):
    lines = "item,Lead time (days),holding cost per month | A,14,0.5"
    assert read_items(file(lines), periods_per_year=52).loc["A"].tolist() == [2, 6]
    assert "must be the history's period" in read_items(file(lines)).attrs["notes"][0]
    with pytest.raises(InputError, match="Give it per week"):
        read_items(file("item,demand per year | A,520"), periods_per_year=52)


def test_names_are_matched_only_where_there_is_one_partner():
    history = ["123", "nut ", "7", "07", "45.0", "Bolt", "BOLT"]
    renames, notes = match_names(history, ["00123", "Nut", "007", "45", "Bolt"])
    assert renames == {"123": "00123", "nut ": "Nut", "45.0": "45"}
    assert "'7', '07'" in notes[1]
