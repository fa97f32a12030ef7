import datetime
import io

import numpy as np
import pandas as pd
import pytest

from lotwise import InputError
from lotwise.tables import delimited, read_history, read_items


def column(cells, delimiter=";"):
    rows = (f'{n}{delimiter}"{cell}"' for n, cell in enumerate(cells, start=1))
    return " | ".join([f"week{delimiter}A", *rows])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1\u202f234,5", "2\xa0000"], [1234.5, 2000]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["$1,200.00", "3.5 €", "R$ 4", "CHF 5"], [1200, 3.5, 4, 5]),
        (["1,5E+03", "１２", "+3"], [1500, 12, 3]),
        (["(3)", "4-", "−5", "-$6"], [0, 0, 0, 0]),
        ([" -   ", "2"], [0, 2]),
        (["-", "0", "#N/A"], [np.nan, 0, np.nan]),
    ],
)
def test_numbers(read, cells, values):
    np.testing.assert_array_equal(read(column(cells))["A"], values)


def test_an_unclear_decimal_mark_needs_the_option(read, refusal):
    lines = column(["1.234", "987"])
    assert "--decimal" in refusal(lines)
    assert read(lines, decimal=",")["A"].tolist() == [1234, 987]
    assert read(lines, decimal="point")["A"].tolist() == [1.234, 987]


def test_the_rest_of_the_file_may_settle_the_mark(read):
    assert read("date;item;qty;price | 2024-01;A;1.200;2,55")["A"].tolist() == [1200]
    history = read(column(["1,234"], ","))
    assert history["A"].tolist() == [1234]
    assert "--decimal comma" in history.attrs["notes"][-1]


@pytest.mark.parametrize("delimiter", ",;")
@pytest.mark.parametrize(
    "cell", ["about 3", "3 pcs", "#DIV/0!", "inf", "1e999", "5%", "2,5", "1,23,4", "1_0", "1 2"]
)
def test_a_cell_that_is_no_quantity_is_named(refusal, cell, delimiter):
    assert f"row 3: {cell!r}" in refusal(column(["1.5", cell, "2.5"], delimiter))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *((code, ["Größe ½", "螺母"]) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("cp1252", ["Größe ½", "“Café” – 5µm", "Maçã"]),
        ("cp1251", ["Молоко пастеризованное", "Хлеб белый", "Сахар песок"]),
        ("cp1250", ["Šroub čtyřhranný", "Těsnění"]),
        ("gbk", ["不锈钢螺丝", "电动工具"]),
        ("cp932", ["ボールペン", "消しゴム"]),
        ("cp850", ["Größe", "Käse"]),
        ("mac_roman", ["Größe", "Käse"]),
    ],
)
def test_names_are_decoded_rightly_or_the_code_page_is_asked_for(file, encoding, names):
    lines = " | ".join(["month,item,qty", *(f"2024-01,{name},1" for name in names)])
    try:
        assert list(read_history(file(lines, encoding))) == names
    except InputError as error:
        assert "--encoding" in str(error)
        assert not encoding.startswith(("utf", "cp1252"))
    assert list(read_history(file(lines, encoding), encoding=encoding)) == names


def test_options_for_one_file_do_not_spoil_the_other(file):
    options = {"encoding": "cp1250", "delimiter": ";", "decimal": "comma"}
    items = read_items(file("item,unit_cost | Café,0.25"), **options)
    assert items.to_dict() == {"unit_cost": {"Café": 0.25}}


def test_a_stray_byte_leaves_the_other_names_whole():
    data = "month,Größe,Maçã,Caf".encode() + b"\xe9\n2024-01,1,2,4"
    assert list(read_history(io.BytesIO(data))) == ["Größe", "Maçã", "Café"]


def test_one_name_in_many_disguises(read):
    names = ["Café 1", " Cafe\u0301\xa01 ", '"Café\n1"', "Café 1\0", "\u200bCafé 1", '="Café 1"']
    history = read(" | ".join(["month,item,qty", *(f"2024-01,{name},1" for name in names)]))
    assert history.to_dict("list") == {"Café 1": [6]}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-01-02,Nut, big,1", "Row 3 has 4 cells"),
        ("2024-01-02,Nut,1,5", "Row 3 has 4 cells"),
        ('2024-01-02,"Nut,1', "Row 3 opens a quotation mark"),
    ],
)
@pytest.mark.parametrize("below", ["", ' | 2024-01-03,"B",1'])
def test_cells_that_have_slipped_are_refused(refusal, row, cause, below):
    assert cause in refusal(f"date,item,qty | 2024-01-01,A,1 | {row} |{below[2:] or ' '}")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_large_files_read_in_blocks_like_small_ones(monkeypatch, encoding, end):
    odd = {40: '12" pipe', 90: '"two\nlines"', 91: '"a;b"', 170: '"say ""no"""', 200: " NA"}
    rows = [f"{1 + n % 28}.01.2024 08:{n % 60:02};{odd.get(n, n % 7)};x;{n},5" for n in range(300)]
    rows[120] = ""
    lines = ["sep=;", "Report", "date;item;note;qty", *rows, "Total;;;1"]

    def read_lines():
        return read_history(io.BytesIO(end.join(lines).encode(encoding)))

    whole = read_lines()
    assert whole.sum().sum() == sum(n + 0.5 for n in range(300) if n != 120)
    monkeypatch.setattr(delimited, "_BLOCK", 300)
    pd.testing.assert_frame_equal(read_lines(), whole)
    assert read_lines().attrs == whole.attrs
    lines[250] += ";5"
    with pytest.raises(InputError, match="Row 251 has 5 cells"):
        read_lines()


SALES = [["Sales"], [], ["Date", "Code", "Qty"], [datetime.datetime(2024, 1, 1, 9), 7, 1.234]]
COSTS = [["item", "unit_cost", "holding_cost", "fill_rate"], [7, 10, 0.2, 0.95]]


def test_a_workbook_holds_both_tables(workbook):
    sheets = {"About": [["Made up"]], "Sales": SALES, "Items": COSTS}
    assert read_history(workbook(**sheets)).to_dict("list") == {"7": [1.234]}
    items = read_items(workbook({"A2": "000", "C2": "0%", "D2": "0.0%"}, **sheets))
    assert items.loc["007"].tolist() == [10, 2, 0.95]


def test_like_sheets_need_a_choice(workbook):
    sheets = {"North": SALES, "South": [*SALES[:3], ["2024-01-01", "B", 5]]}
    with pytest.raises(InputError, match=r"'North', 'South'.*--sheet"):
        read_history(workbook(**sheets))
    with pytest.raises(InputError, match="no sheet 'West'"):
        read_history(workbook(**sheets), sheet="West")
    for sheet in ("south", 2):
        assert list(read_history(workbook(**sheets), sheet=sheet)) == ["B"]


def test_a_formula_without_a_result_is_not_a_blank(workbook):
    with pytest.raises(InputError, match="formula without a result"):
        read_items(workbook(Items=[["item", "unit_cost", "min_order"], ["A", 2, "=B2*5"]]))


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    days = [datetime.date(2024, 1, 1), datetime.date(2024, 1, 3)]
    pd.DataFrame({"date": days, "sku": "007", "qty": [1, 2]}).to_parquet(tmp_path / "a.parquet")
    assert read_history(tmp_path / "a.parquet").to_dict("list") == {"007": [1, 0, 2]}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls"),
        (b"<html><table>", "HTML"),
        (bytes(range(1, 128)), "not text"),
        (b"PK\x03\x04 and no more", "damaged"),
        (None, "no file"),
    ],
)
def test_other_files_are_told_apart(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "sales.csv").write_bytes(content)
    with pytest.raises(InputError, match=f"^sales.csv: .*{cause}"):
        read_history(tmp_path / "sales.csv")
