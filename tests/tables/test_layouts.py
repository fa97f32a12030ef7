import numpy as np
import pandas as pd
import pytest

from lotwise import InputError
from lotwise.tables import read_history

SOLD = {"007": [1.0, 2.0], "Nut": [3.0, 4.0]}


@pytest.mark.parametrize(
    "lines",
    [
        "month,007,Nut | 2024-01,1,3 | 2024-02,2,4",
        " MONTH ,007 , Nut | 2024-02,2,4 | 2024-01,1,3",
        ",007,Nut | 2024-01,1,3 | 2024-02,2,4",
        "007,Nut,when | 1,3,2024-01 | 2,4,2024-02",
        ",month,007,Nut | 0,2024-01,1,3 | 1,2024-02,2,4",
        "Year,Month,007,Nut | 2024,Jan,1,3 | 2024,Feb,2,4 | Total,,3,7",
        "date,year,007,Nut,price,weather | 2024-01-01,2024,1,3,9,rain | 2024-02-01,2024,2,4,9,sun",
        "Sales report |  | Exported:,2024-05-01 | month,007,Nut | 2024-01,1,3 | 2024-02,2,4",
        ",Parts,Parts | month,007,Nut | ,(pcs),(pcs) | 2024-01,1,3 | ,, | 2024-02,2,4",
        "month,007,Nut,Total | 2024-01,1,3,4 | 2024-02,2,4,6 | Q1 total,3,7,10 | ,3,7,10",
        "month,All items,007,Nut,Average | 2024-01,4,1,3,2 | 2024-02,6,2,4,3",
        "month,007,Nut, | 2024-01,1,3, | 2024-02,2,4, |  | Source: ERP, plant A, hall B, shelf C",
        "month,007,Nut | 2024-01,1,3 | month,007,Nut | 2024-02,2,4 | Rows,2",
        "sku,2024-01,2024-02 | 007,1,2 | Nut,3,4",
        ",Jan-24,Feb-24 | 007,1,2 | Nut,3,4 | ,4,6",
        "sku,Sales 2024-01,Sales 2024-02 | 007,1,2 | Nut,3,4",
        "Row Labels,Jan 2024,Feb 2024,Q1 2024,Total | 007,1,2,3,3 | Nut,3,4,7,7 | Total,4,6,10,10",
        "sku,launch date,2024-01,2024-02 | 007,2020-01-05,1,2 | Nut,2021-03-07,3,4",
        "sku,store,2024-01,2024-02 | 007,a,1,2 | Nut,a,1,1 | Nut,b,2,3",
        "date,item,qty | 2024-02,007,2 | 2024-01,Nut,3 | 2024-01,007,1 | 2024-02,Nut,4 | Total,,10",
        "n,what,when | 1,007,2024-01 | 3,Nut,2024-01 | 3,Nut,2024-02 | 2,007,2024-02"
        " | 1,Nut,2024-02",
        "ano,mes,CD_PRODUTO,QTD | 24,1,007,1 | 24,2,007,2 | 24,1,Nut,3 | 24,2,Nut,4",
    ],
)
def test_every_layout_gives_the_same_history(read, lines):
    history = read(lines)
    assert history.to_dict("list") == SOLD
    assert history.index.equals(pd.period_range("2024-01", "2024-02", freq="M"))


def test_options_name_unusual_columns(read):
    lines = "a,b,c,d,e | 2024,1,007,1,9 | 2024,2,007,2,9 | 2024,1,Nut,3,9 | 2024,2,Nut,4,9"
    history = read(lines, year_column="A", month_column="b", item_column="c", quantity_column="d")
    assert history.to_dict("list") == SOLD


def test_naming_the_month_as_the_date_does_not_merge_years(read):
    lines = "year,month,item,qty | 2023,12,A,1 | 2024,12,A,2"
    assert len(read(lines, date_column="month")) == 13


@pytest.mark.parametrize(
    ("lines", "way_out"),
    [
        ("order date,ship date,item,qty | 2024-01-01,2024-01-03,A,1", "--date-column"),
        ("date,item,qty ordered,qty sent | 2024-01-01,A,1,1", "--quantity-column"),
        ("date,item,revenue | 2024-01-01,A,1.5", "--quantity-column"),
        ("date,x,y,qty | 2024-01-01,a,b,1 | 2024-01-01,c,d,1", "--item-column"),
        ("date,x,z | 2024-01-01,11,5 | 2024-01-01,12,5", "--item-column"),
        ("date,weather,A | 2024-01-01,rain,5 | 2024-01-02,sun,5", "--layout wide"),
        ("Year,Jan,Feb,Mar,Apr,May,Jun | 2023,1,2,3,4,5,6 | 2024,1,2,3,4,5,6", "--layout wide"),
        ("2024-01,5 | 2024-02,6", "--header-row"),
        ("month,A,A | 2024-01,1,2", "More than one column is called 'A'"),
        ("month,A, | 2024-01,1,2 | 2024-02,1,2", "column 3"),
        ("month,A | 2024-01,1 | ,2 | 2024-03,1", "Row 3 has a quantity but no date"),
        ("date,item,qty | 2024-01-01,A,1 | 2024-01-01,,1", "blank in 1 row, first row 3"),
        ("date,item,qty | 2024-01-01,7.89123E+12,1", "rounded"),
        ("sku,2024-01,2024-O2,2024-03 | A,1,2,3", "'2024-O2'"),
        ("month,A | ", "no rows"),
        ("", "empty"),
    ],
)
def test_what_is_unclear_is_refused_with_the_way_out(refusal, lines, way_out):
    assert way_out in refusal(lines)


def test_a_mistyped_option_gets_the_nearest_column(refusal):
    assert "Did you mean 'When'?" in refusal("When,A | 2024-01,1", date_column="whn")
    message = refusal("month,A | 2024-01,1", period="hour", encoding="latin-99", delimiter="ab")
    assert all(flag in message for flag in ("--period", "--encoding", "--delimiter"))


def test_products_may_be_named_like_other_things(read):
    history = read("month,Total Care,Soma,Average,NA,Model | 2024-01,1,2,3,4,9 | 2024-02,5,1,1,2,7")
    assert list(history) == ["Total Care", "Soma", "Average", "NA", "Model"]
    assert list(read("Exported:,2024-05-01 | month,NA | 2024-01,1")) == ["NA"]
    assert list(read("sku,2024-01,2024-02 | NA,1,2")) == ["NA"]
    assert list(read("month,store,Bolt 100 pcs,Nut | 2024-01,x,1,2")) == ["Bolt 100 pcs", "Nut"]
    assert list(read("month,Total | 2024-01,1")) == ["Total"]
    assert list(read("month,Time,Vogue | 2024-01,1,2", layout="wide")) == ["Time", "Vogue"]


def test_an_unnamed_sum_is_kept_and_pointed_out(read):
    history = read("week,A,B,Kit | 1,1,2,3 | 2,2,2,4 | 3,5,1,6")
    assert "'Kit' equals the sum" in history.attrs["notes"][-1]


def test_header_row_settles_what_detection_would_refuse(read):
    assert read("101,102 | 5,6 | 7,9", header_row=1).to_dict("list") == {
        "101": [5, 7],
        "102": [6, 9],
    }


MONTHS = pd.period_range("2024-01", periods=2, freq="M")
WIDE = pd.DataFrame(SOLD, index=MONTHS)
LONG = WIDE.rename_axis(index="month", columns="item").stack().rename("qty")


@pytest.mark.parametrize(
    "frame",
    [
        WIDE,
        WIDE.T,
        WIDE.astype("Int64"),
        WIDE.astype(str).reset_index(),
        WIDE.to_timestamp().tz_localize("Pacific/Auckland"),
        LONG,
        LONG.reset_index().astype({"item": "category"}),
        LONG.reset_index().pivot_table(index="month", columns="item", values=["qty"]),
    ],
)
def test_dataframes_are_read_and_left_unchanged(frame):
    before = frame.copy()
    history = read_history(frame)
    assert history.to_dict("list") == SOLD
    assert history.index.equals(MONTHS)
    assert frame.equals(before)
    assert not frame.attrs


def test_a_frame_without_periods_keeps_every_column():
    frame = pd.DataFrame({"a": [1, 2, 3, 4], 7: [2, 0, 4, 5]})
    assert read_history(frame).to_dict("list") == {"a": [1, 2, 3, 4], "7": [2, 0, 4, 5]}
    assert read_history(pd.Series([1, 2])).to_dict("list") == {"demand": [1, 2]}


@pytest.mark.parametrize("frequency", ["W-SAT", "Q-MAR"])
def test_a_frame_keeps_its_own_calendar(frequency):
    index = pd.period_range("2024-01-01", periods=3, freq=frequency)
    assert read_history(pd.Series([1, 2, 3], index=index)).index.equals(index)


@pytest.mark.parametrize(
    "source", [None, 3, pd.DataFrame(), {"a": [[1], [2]]}, {"a": [1, np.inf]}, {"a": ["x", "y"]}]
)
def test_what_is_no_history_is_refused(source):
    with pytest.raises(InputError):
        read_history(source)


def test_reading_a_result_again_changes_nothing(read):
    options = {"item_column": "x", "period": "month"}
    history = read("date,x,qty | 2024-01-01,Date,1 | 2024-02-29,Price,2", **options)
    again = read_history(history, **options)
    pd.testing.assert_frame_equal(again, history)
    assert again.attrs == history.attrs
    assert read_history(history[["Price"]]).attrs["notes"][0].startswith("Read 1 product ")
