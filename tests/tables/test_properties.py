"""Random tables in random dialects read back equal, and damaged files only give InputError."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lotwise import InputError
from lotwise.tables import read_history, read_items

NAMES = ["007", "7010", "Café crème", "Nut, big", '12" pipe', "a;b", "NA", "=A1", "[red]", "X-1"]
LABELS = {
    "D": ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y", "%b %d, %Y", "%Y%m%d"],
    "W": ["%G-W%V", "%Y-%m-%d", "%d/%m/%Y 00:00"],
    "M": ["%Y-%m", "%b-%y", "%B %Y", "%m/%Y", "%d/%m/%Y", "%m/%d/%Y"],
}


@st.composite
def dialects(draw):
    """A function that writes a number, and one that saves a header and rows."""
    delimiter = draw(st.sampled_from(",;\t"))
    marks = draw(st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ",")]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    above = draw(st.sampled_from([[], [["Report, made up"], []], [["Exported:", "2024-05-01"]]]))
    below = draw(st.sampled_from([[], [[]], [[], ["Source: a test"]]]))
    extra = draw(st.sampled_from([[], [""]]))

    def number(value):
        written = f"{value:,.2f}".removesuffix(".00")
        return "" if np.isnan(value) else written.translate({44: marks[0], 46: marks[1]})

    def save(header, rows):
        text = io.StringIO(newline="")
        writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=end)
        writer.writerows([*above, *([*row, *extra] for row in [header, *rows]), *below])
        return io.BytesIO(text.getvalue().encode(encoding))

    return number, save


@st.composite
def figures(draw, rows, columns):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    values = random.integers(0, 4 * 10 ** draw(st.integers(1, 7)), (rows, columns)) / 4
    values[random.random(values.shape) < 0.2] = np.nan
    values[0], values[-1] = 1234.25, 2.0  # these show the decimal mark and the last period
    return values


@settings(max_examples=80)
@given(st.data(), dialects(), st.sampled_from("DWM"), st.sampled_from(["wide", "across", "long"]))
def test_histories_read_back_equal(data, dialect, frequency, layout):
    number, save = dialect
    names = data.draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=5, unique=True))
    first = data.draw(st.dates(pd.Timestamp("1995").date(), pd.Timestamp("2030").date()))
    index = pd.period_range(first, periods=data.draw(st.integers(24, 40)), freq=frequency)
    values = data.draw(figures(len(index), len(names)))
    labels = index.start_time.strftime(data.draw(st.sampled_from(LABELS[frequency])))
    if layout == "wide":
        header = ["Date ", *names]
        rows = [[label, *map(number, row)] for label, row in zip(labels, values, strict=True)]
    elif layout == "across":
        header = ["SKU", *labels]
        rows = [[name, *map(number, row)] for name, row in zip(names, values.T, strict=True)]
    else:
        header = ["product", "Date", "QTY"]
        values = np.nan_to_num(values)
        rows = [[names[j], labels[i], number(v)] for (i, j), v in np.ndenumerate(values) if v]
    data.draw(st.randoms(use_true_random=True)).shuffle(rows)

    history = read_history(save(header, rows))

    assert history.index.equals(index)
    assert sorted(history) == sorted(names)
    np.testing.assert_array_equal(history[names], values)


@settings(max_examples=50)
@given(st.data(), dialects(), st.lists(st.sampled_from(NAMES), min_size=3, unique=True))
def test_items_read_back_equal(data, dialect, names):
    number, save = dialect
    values = data.draw(figures(len(names), 3))
    rows = [[name, *map(number, row)] for name, row in zip(names, values, strict=True)]
    items = read_items(save(["Item", "Lead Time", "unit_cost ", "ORDER COST"], rows))
    assert list(items.index) == names
    np.testing.assert_array_equal(items[["lead_time", "unit_cost", "order_cost"]], values)


TEXTS = [
    "Report\nmonth,A,Café,Total\n2024-01,1,2.5,3.5\n2024-02,,3,3\n2024-03,1,1,2\nTotal,2,6.5,8.5\n",
    'sku;Jan-24;Feb-24;Mar-24\n007;1,5;2;-\n"B";1.200,5;;4\n',
    "date,item,qty\n31/01/24 08:45,A,5\n01/02/24 09:00,B,-1\n03/02/24 09:00,A,2\n",
    "Year\tWeek\titem\tqty\n2020\t52\tA\t1\n2021\t1\tB\t2\n",
    "item,lead_time,holding_cost,unit_cost,whole_units\nA,1,20%,$5,yes\nB,2,0.5,,no\n",
]
PIECES = [b"", *(bytes([byte]) for byte in b'0199,,;\t\n\n\r"-/.:%W \x00\x1a\xff\xe9'), b"9" * 30]


def damaged(content, random):
    content = bytearray(content)
    for _ in range(random.integers(1, 5)):
        at = random.integers(len(content) + 1)
        content[at : at + random.choice([0, 1, 1, 1, 3, 10, 10**6])] = random.choice(
            np.array(PIECES, dtype=object)
        )
    return bytes(content)


@pytest.mark.parametrize("kind", ["utf-8", "utf-16", "xlsx", "parquet"])
def test_damaged_files_only_give_input_errors(workbook, kind, runs=80):
    random = np.random.default_rng(0)
    if kind == "xlsx":
        samples = [workbook(Sales=[["month", "item", "demand"], ["2024-01", "A", 1]]).getvalue()]
    elif kind == "parquet":
        pytest.importorskip("pyarrow")
        samples = [pd.DataFrame({"month": ["2024-01"], "item": "A", "demand": 1}).to_parquet()]
    else:
        samples = [text.encode(kind) for text in TEXTS]
    refused = 0
    for run in range(runs):
        content = damaged(samples[run % len(samples)], random)
        for reader in (read_history, read_items):
            try:
                table = reader(io.BytesIO(content))
            except InputError:
                refused += 1
            else:
                assert len(table)
                assert not np.isinf(table.to_numpy(float)).any()
    assert refused
