import zipfile

import pandas as pd
import pytest

from lotwise import InputError
from lotwise.tables import limits, read_history, read_items

LONG = "date,item,qty | 2024-01-01,A,1 | 2024-01-02,B,1 | 2024-01-09,C,1"


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="1,024 MiB"):
        read_history(tmp_path / "huge.csv")


def test_a_workbook_is_measured_before_it_is_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "")
        archive.infolist()[0].file_size = limits.MAX_UNPACKED_BYTES + 2**20
    with pytest.raises(InputError, match="unpacks to 1,025 MiB"):
        read_history(tmp_path / "big.xlsx")


def test_too_many_periods(refusal):
    assert "limit is 20,000" in refusal(LONG, start="1900-01-01")


def test_periods_times_products_are_counted_before_they_are_laid_out():
    lines = pd.DataFrame({"date": "2024-01-01", "item": range(6000), "qty": 1})
    with pytest.raises(InputError, match="6,000 products exceed"):
        read_history(lines, start="1975-01-01")


@pytest.mark.parametrize(
    "limit", ["rows.MAX_PRODUCTS", "loading.MAX_TABLE_CELLS", "sources.MAX_FILE_BYTES"]
)
def test_limits_hold_for_both_tables(monkeypatch, file, refusal, limit):
    monkeypatch.setattr(f"lotwise.tables.{limit}", 2)
    assert "limit" in refusal(LONG)
    with pytest.raises(InputError, match="limit"):
        read_items(file("item,lead_time | A,1 | B,1 | C,1"))


def test_a_format_in_the_last_row_of_a_sheet_is_within_the_limit(workbook, monkeypatch):
    monkeypatch.setattr("lotwise.tables.workbook._LAST_ROW", 276)
    saved = workbook({"A276": "0.0"}, sales=[["month", "A"], ["2024-01", 1]])
    assert read_history(saved)["A"].tolist() == [1]
