import datetime

import numpy as np
import pandas as pd
import pytest

from lotwise.tables import periods_per_year, read_history


def dated(labels, name="date"):
    return " | ".join([f"{name};A", *(f"{label};{n}" for n, label in enumerate(labels.split("~")))])


@pytest.mark.parametrize(
    ("labels", "first", "per_year"),
    [
        ("2024-01-31~2024-02-01", "2024-01-31", 365),
        ("31/01/2024~01/02/2024", "2024-01-31", 365),
        ("1/31/24 1:05 PM~2/1/24 12:00 AM", "2024-01-31", 365),
        ("01.02.2024~02.02.2024", "2024-02-01", 365),
        ("24-01-30~24-01-31~24-02-01", "2024-01-30", 365),
        ("20240131~20240201", "2024-01-31", 365),
        ("45322~45323,75", "2024-01-31", 365),
        ("31-Jan-24~1-Feb-24", "2024-01-31", 365),
        ("Wednesday, January 31st, 2024~Thursday, February 1st, 2024", "2024-01-31", 365),
        ("31 de janeiro de 2024~1 févr. 2024", "2024-01-31", 365),
        ("2024年1月31日~2024年2月1日", "2024-01-31", 365),
        ("2024-01-31T23:30:00-05:00~2024-02-01T00:30:00+09:00", "2024-01-31", 365),
        ("2020-W52~2020-W53~2021-W01", "2020-12-21/2020-12-27", 52),
        ("KW 5/2024~KW 6/2024", "2024-01-29/2024-02-04", 52),
        ("202412~202413~202414", "2024-03-18/2024-03-24", 52),
        ("2024-01-05~2024-01-12~2024-01-18~2024-01-26", "2024-01-01/2024-01-07", 52),
        ("202412~202501", "2024-12", 12),
        ("Dec-64~Jan-65", "1964-12", 12),
        ("12/2023~2024M01", "2023-12", 12),
        ("01/11/2023~01/12/2023~01/01/2024", "2023-11", 12),
        ("2024-01-31~2024-02-29", "2024-01", 12),
        ("2024-02-29~2024-03-28~2024-04-30~2024-05-31", "2024-02", 12),
        ("Q4 2023~2024Q1", "2023Q4", 4),
        ("2023-10-01~2024-01-01", "2023Q4", 4),
        ("2023~2024", "2023", 1),
        ("Week 9~Week 10", "9", None),
        ("Nov~Dec~Jan", "1", None),
        ("2024-01-01~2024-01-15~2024-01-29~2024-02-12", "1", None),
    ],
)
def test_labels_become_consecutive_periods(read, labels, first, per_year):
    history = read(dated(labels))
    assert str(history.index[0]) == first
    assert history["A"].tolist() == list(range(labels.count("~") + 1))
    assert periods_per_year(history) == per_year


def test_an_unclear_order_needs_the_option(read, refusal):
    lines = dated("01/01/2024~01/02/2024~01/03/2024")
    assert "1 February 2024 or 2 January 2024" in refusal(lines)
    assert "--date-order" in refusal(lines)
    assert periods_per_year(read(lines, date_order="dmy")) == 12
    assert periods_per_year(read(lines, date_order="mdy")) == 365


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ("13/01/2024~01/14/2024~15/01/2024", "Row 3: '01/14/2024'"),
        ("2024-02-28~2024-02-30~2024-03-01", "Row 3: '2024-02-30'"),
        ("2024-11~2024-12~2024-13", "Row 4: '2024-13'"),
        ("13/01/2024~01/14/2024", "Row 3: '01/14/2024'"),
        ("2020-W51~2020-W5211~2020-W53", "Row 3: '2020-W5211'"),
        ("10-Jan~11-Jan~12-Jan", "no year"),
        ("2024-11-01~2024-12-01~13/01/2024~14/01/2024", "swapped day and month"),
        ("2024-01~2024-02~2024-01", "repeats"),
        ("2024-01-01~2024-01-16~2024-02-01~2024-02-16", "--period"),
    ],
)
def test_doubtful_labels_are_refused(refusal, labels, cause):
    assert cause in refusal(dated(labels))


@pytest.mark.parametrize("year", ["0224", "2014", "2025", "2204", "9024"])
def test_a_mistyped_year_is_named_and_a_window_leaves_it_out(read, refusal, year):
    days = [f"{day:%Y-%m-%d},A,1" for day in pd.date_range("2024-01-01", "2024-06-30")]
    lines = " | ".join(["date,item,qty", f"{year}-01-05,A,1", *days])
    assert f"'{year}-01-05' in row 2" in refusal(lines)
    assert read(lines, start="2024-01", end="2024-06")["A"].tolist() == [1] * 182


def test_a_calendar_of_52_weeks_gains_no_empty_week(read):
    history = read(dated("2020-W51~2020-W52~2021-W01"))
    assert history["A"].tolist() == [0, 1, 2]
    assert history.index[-1].start_time == pd.Timestamp("2021-01-04")


def test_many_distinct_times_in_a_frame():
    times = pd.date_range("2024-01-01", periods=21 * 1440, freq="min")
    for labels in (times.astype(str), times.to_pydatetime()):
        lines = pd.DataFrame({"time": pd.Series(labels, dtype=object), "item": "A", "qty": 1})
        assert read_history(lines)["A"].tolist() == [1440] * 21


def test_start_may_be_a_date(read):
    history = read("date,item,qty | 2024-01-03,A,1", start=datetime.date(2024, 1, 1))
    np.testing.assert_array_equal(history["A"], [0, 0, 1])
