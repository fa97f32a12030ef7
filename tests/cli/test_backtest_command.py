import json

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import lotwise as lw
from lotwise.cli.backtest import backtest_command


def invoke(*arguments):
    app = typer.Typer()
    app.command()(backtest_command)
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def test_the_example_prints_every_policy():
    result = invoke("--example")
    assert result.exit_code == 0
    assert all(word in result.stdout for word in ("lotwise", "textbook+review", "made up"))


def test_json_is_what_python_returns(tmp_path):
    history = lw.example_tables()[0].reset_index(drop=True)
    history.to_csv(tmp_path / "sales.csv", index_label="period")
    options = {"lead_time": 2, "holding_cost": 1, "order_cost": 5, "shortage_cost": 3}
    options |= {"periods_per_year": 52, "replay_from": -8, "replan_every": 4, "window": 20}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    document = json.loads(invoke(tmp_path / "sales.csv", *flags, "--lost-sales", "--json").stdout)
    expected = lw.backtest(history, lost_sales=True, **options).to_dict()
    assert document["totals"] == expected["totals"] and len(document["planned_on"]) == 2
    assert any("Set review_period to 1" in note for note in document["notes"])


@pytest.mark.parametrize(("name", "read"), [("a.csv", pd.read_csv), ("a.xlsx", pd.read_excel)])
def test_out_has_a_row_for_each_policy_and_product(tmp_path, name, read):
    assert invoke("--example", "--out", tmp_path / name).exit_code == 0
    table = read(tmp_path / name)
    assert len(table) == 6 and {"policy", "item", "fill_rate"} <= set(table)


def test_a_bad_start_is_bad_input():
    result = invoke("--example", "--replay-from", "1999-01-01")
    assert result.exit_code == 2 and "replay_from must leave" in result.stderr
