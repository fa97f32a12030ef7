import dataclasses
import inspect

from lotwise.cli.reading import ReadingOptions
from lotwise.tables import read_history, read_items


def test_every_keyword_of_read_history_is_a_flag():
    flags = {field.name for field in dataclasses.fields(ReadingOptions)}
    assert flags - {"items_sheet"} == set(inspect.signature(read_history).parameters) - {"source"}


def test_each_table_gets_its_own_sheet(tmp_path, workbook):
    path = tmp_path / "all.xlsx"
    sales, costs = [["month", "A"], ["2024-01", 5]], [["item", "unit_cost"], ["A", 2]]
    path.write_bytes(workbook(One=costs, Two=sales).getvalue())
    options = ReadingOptions(sheet="Two", items_sheet="One")
    assert options.history(path).to_dict("list") == {"A": [5]}
    assert read_items(path, **options.items_options()).to_dict("list") == {"unit_cost": [2]}
