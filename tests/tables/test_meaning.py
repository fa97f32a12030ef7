import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from lotwise.tables import read_history

NAN = np.nan


def notes(history):
    return " ".join(history.attrs["notes"])


def daily(first, last, frequency="D"):
    return pd.DataFrame({"date": pd.date_range(first, last, freq=frequency), "item": "A", "qty": 1})


def test_in_long_rows_no_row_is_zero_and_a_blank_is_missing(read):
    history = read("month,item,qty | 2024-01,A,1 | 2024-04,A, | 2024-03,B,2")
    assert_array_equal(history.T, [[1, 0, 0, NAN], [0, 0, 2, 0]])
    assert "zero demand" in notes(history)
    assert "missing, not zero" in notes(history)


def test_in_a_wide_table_blanks_and_absent_rows_are_missing(read):
    history = read("month,A,B | 2024-01,1, | 2024-02,n/a,0 | 2024-04,2,3")
    assert_array_equal(history.T, [[1, NAN, NAN, 2], [NAN, 0, NAN, 3]])
    assert "not yet sold: 1 product ('B')" in notes(history)
    assert "1 month (2024-03)" in notes(history)


def test_returns_are_netted_within_the_period_and_floored(read):
    lines = "date,item,qty | 2024-01-01 09:00,A,5 | 2024-01-01 10:00,A,-2 | 2024-01-02 09:00,A,-1"
    assert read(lines)["A"].tolist() == [3, 0]
    assert "adds 1 units to the net total of 2" in notes(read(lines))
    assert read(lines, period="week", end="2024-01-07")["A"].tolist() == [2]


def test_partial_first_and_last_periods_are_left_out():
    history = read_history(daily("2024-01-15", "2024-04-10"), period="month")
    assert history["A"].tolist() == [29, 31]
    assert "2024-01, 2024-04" in notes(history)


@pytest.mark.parametrize("wide", [False, True])
def test_a_business_closed_at_weekends_has_whole_weeks(wide):
    lines = daily("2024-01-01", "2024-01-26", "B")
    table = lines.pivot(index="date", columns="item", values="qty") if wide else lines
    assert read_history(table, period="week")["A"].tolist() == [5] * 4
    assert read_history(table)["A"].tolist()[:8] == [1, 1, 1, 1, 1, 0, 0, 1]


def test_a_sum_over_a_missing_day_is_missing():
    days = daily("2024-01-01", "2024-02-04").set_index("date")["qty"].astype(float)
    days.iloc[8] = NAN
    assert_array_equal(
        read_history(days.drop(days.index[16]), period="week").T, [[7, NAN, NAN, 7, 7]]
    )


@pytest.mark.parametrize(
    ("lines", "period"),
    [
        ("month,A | 2024-01,1 | 2024-02,1", "week"),
        ("week,A | 2024-W01,1 | 2024-W02,1", "month"),
        ("week,A | 1,1 | 2,1", "month"),
        ("date,A | 2024-01-02,1 | 2024-01-03,1", "month"),
    ],
)
def test_periods_that_the_labels_cannot_make_are_refused(refusal, lines, period):
    assert "--period" in refusal(lines, period=period)


@pytest.mark.parametrize(
    ("name", "shape", "first", "units"),
    [
        ("as-saved/supermarket", (730, 10), "2023-01-02", 1_927_492),
        ("as-saved/champagne", (105, 1), "1964-01", 499_921),
        ("as-saved/cars", (121, 89), "2007-01", 696_443),
    ],
)
def test_real_exports(shared_data, name, shape, first, units):
    history = read_history(shared_data / f"{name}.csv")
    assert (history.shape, str(history.index[0]), history.sum().sum()) == (shape, first, units)


def test_real_invoices_agree_with_pandas(shared_data):
    path = shared_data / "as-saved" / "invoices.csv"
    history = read_history(path)
    assert history.shape[1] == 114
    assert "368 returns" in notes(history)
    assert "net total of 158,992" in notes(history)
    lines = pd.read_csv(path, dtype={"StockCode": str}, parse_dates=["InvoiceDate"])
    weeks = lines["InvoiceDate"].dt.to_period("W")
    sums = lines.groupby([weeks, "StockCode"])["Quantity"].sum().unstack(fill_value=0)
    weekly = read_history(path, period="week")
    assert (weekly.index[0], weekly.index[-1]) == (sums.index[1], sums.index[-2])
    assert_array_equal(weekly, sums.reindex(weekly.index, fill_value=0)[weekly.columns].clip(0))


@pytest.mark.parametrize("name", ["carparts", "jewelry", "yaz", "paper-textbooks"])
def test_clean_files_agree_with_pandas(shared_data, name):
    plain = pd.read_csv(shared_data / f"{name}.csv", index_col=0)
    history = read_history(shared_data / f"{name}.csv")
    assert list(history) == list(plain)
    assert_array_equal(history, plain)
