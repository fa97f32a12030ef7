import json

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import lotwise as lw
from lotwise.cli.season import season_command

PRICES = "--price 45 --cost 20 --salvage 10 --shipment-cost 20"


def run(arguments):
    app = typer.Typer()
    app.command()(season_command)
    return CliRunner().invoke(app, arguments.split())


@pytest.fixture(autouse=True)
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = lw.textbook_case()
    case.sales.iloc[:, :2].to_csv("sales.csv")
    case.sales.iloc[:4, :2].to_csv("so-far.csv")
    case.sales.iloc[:, 2:].to_csv("past.csv")
    (tmp_path / "stock.csv").write_text("Shop;Stock;In transit\nretailer_2;10;5\nretailer_1;0;\n")
    return case


def test_the_example_prints_the_papers_figures():
    result = run("--example --policy rule --policy single")
    assert result.exit_code == 0
    assert "20,360" in result.stdout and "15,080" in result.stdout


def test_a_replay_as_json_and_as_a_file(case):
    document = json.loads(run(f"sales.csv --past past.csv {PRICES} --json --out out.csv").stdout)
    expected = lw.compare_season(case.season, "sales.csv", past="past.csv").table
    assert {row["policy"]: row["cost"] for row in document["policies"]} == dict(expected["cost"])
    assert dict(pd.read_csv("out.csv").groupby("policy")["shipped"].sum()) == dict(expected.shipped)
    assert sum(row["shipped"] for row in document["shipments"]) == expected["shipped"].sum()


def test_what_to_ship_now(case):
    arguments = f"so-far.csv --past past.csv --stock stock.csv {PRICES}"
    document = json.loads(run(f"{arguments} --json").stdout)
    advice = lw.ship_now(
        case.season, "so-far.csv", past="past.csv", stock=[0, 10], in_transit=[0, 5]
    )
    assert [row["ship"] for row in document["retailers"]] == advice.shipments.tolist()
    assert "Before period 5, ship 30 units" in run(f"{arguments} --warehouse 30").stdout


def test_the_opening_shipment_needs_no_sales():
    triangle = "--demand-low 143 --demand-mode 189 --demand-high 311"
    result = run(f"--stock stock.csv {PRICES} {triangle} --policy single --out now.xlsx")
    assert result.exit_code == 0
    assert pd.read_excel("now.xlsx")["ship"].tolist() == [219, 234]


def test_sensitivity():
    result = run("--example --salvage 15 --vary price=65,45 --vary shipment-cost=0,30 --json")
    costs = [row["single"] for row in json.loads(result.stdout)["sensitivity"]]
    assert costs == [11335, 12355, 9105, 10125]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "try: lotwise season --example"),
        ("sales.csv", "Give --price and --cost"),
        ("--example --salvage 20", "must be below cost"),
        ("--example --demand-low 3", "Give all of"),
        ("--example --vary colour=1", "Vary one or more of"),
        ("--example --vary price=dear", "must be a finite number"),
        (f"sales.csv {PRICES} --out sales.csv", "never overwritten"),
        (f"missing.csv {PRICES}", "no file"),
        (f"so-far.csv --past past.csv {PRICES}", "--stock"),
        (f"so-far.csv --stock past.csv {PRICES}", "lacks stock"),
        (f"so-far.csv --stock stock.csv {PRICES} --vary price=50", "for a finished season"),
    ],
)
def test_bad_input_exits_with_a_message(arguments, message):
    result = run(arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
