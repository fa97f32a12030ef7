import os

import numpy as np
import openpyxl
import pandas as pd
import pytest

from lotwise import InputError
from lotwise.reports.files import check_output, write_table, write_text
from lotwise.tables import read_items

NAMES = ["007", "=1+1", "-5 mm", "@home", "+A", "Café, 螺母", "#N/A"]
TABLE = pd.DataFrame(
    {"unit_cost": [0.1, -2.5, 1e-9, np.nan, 3, 4, 5]}, index=pd.Index(NAMES, name="item")
)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".XLSX"])
def test_a_table_reads_back_equal(tmp_path, suffix):
    write_table(TABLE, tmp_path / f"plan{suffix}")
    pd.testing.assert_frame_equal(read_items(tmp_path / f"plan{suffix}"), TABLE)
    assert len(list(tmp_path.iterdir())) == 1


def test_no_text_in_a_csv_file_starts_like_a_formula(tmp_path):
    write_table(TABLE.assign(**{"=note": "a\r=b"}), tmp_path / "plan.csv")
    saved = pd.read_csv(tmp_path / "plan.csv", dtype={"item": str})
    assert list(saved) == ["item", "unit_cost", "'=note"]
    assert saved["item"].tolist()[:5] == ["007", "'=1+1", "'-5 mm", "'@home", "'+A"]
    assert saved["unit_cost"][1] == -2.5


def test_a_workbook_keeps_text_as_text_and_has_every_sheet(tmp_path):
    odd = pd.DataFrame(
        {
            "=A1": ["bell\a"],
            "cost": [np.inf],
            "month": pd.period_range("2024-01", periods=1, freq="M"),
        }
    )
    write_table(TABLE, tmp_path / "odd.xlsx", sheets={"odd": odd, "a/b": TABLE})
    book = openpyxl.load_workbook(tmp_path / "odd.xlsx")
    assert book.sheetnames == ["main", "odd", "a_b"]
    assert [(cell.value, cell.data_type) for cell in book["main"]["A"][1:]] == [
        (n, "s") for n in NAMES
    ]
    assert list(book["odd"].values) == [("=A1", "cost", "month"), ("bell?", "inf", "2024-01")]


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_an_input_is_never_overwritten_under_any_name(tmp_path, link):
    source = target = tmp_path / "sales.csv"
    source.write_text("old")
    if link:
        link(source, target := tmp_path / "plan.csv")
    for write, content in ((write_table, TABLE), (write_text, "new")):
        with pytest.raises(InputError, match="is an input"):
            write(content, target, inputs=[None, TABLE, str(source)])
    assert source.read_text() == "old"


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), InputError)],
)
def test_a_failed_run_leaves_the_old_file(tmp_path, monkeypatch, name, failure, seen):
    def fail(_):
        raise failure

    (tmp_path / name).write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(seen):
        write_table(TABLE, tmp_path / name)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "old")]


def test_a_replaced_file_keeps_its_permissions(tmp_path):
    (tmp_path / "report.html").touch(mode=0o600)
    write_text("é", tmp_path / "report.html")
    assert (tmp_path / "report.html").read_bytes() == "é".encode()
    assert (tmp_path / "report.html").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("name", "cause"),
    [("plan.pdf", "must end in"), ("no/plan.csv", "does not exist"), ("in.csv", "not an ordinary")],
)
def test_a_hopeless_path_is_refused_beforehand(tmp_path, name, cause):
    (tmp_path / "in.csv").mkdir()
    with pytest.raises(InputError, match=cause):
        check_output(tmp_path / name)


def test_two_outputs_cannot_share_a_new_file(tmp_path):
    with pytest.raises(InputError, match="given twice"):
        write_table(pd.DataFrame({"a": [1]}), tmp_path / "a.csv", inputs=[tmp_path / "a.csv"])
