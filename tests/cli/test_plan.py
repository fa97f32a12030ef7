import json
import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

from lotwise.cli.app import app

COSTS = ["--lead-time", "2", "--holding-cost", "1", "--order-cost", "20", "--shortage-cost", "6"]


def run(*arguments):
    return CliRunner().invoke(app, ["plan", *map(str, arguments)])


@pytest.fixture
def sales(tmp_path):
    path = tmp_path / "sales.csv"
    rows = [f"2024-{month:02},{20 + month * 7 % 11},{month % 3 * 5}" for month in range(1, 13)]
    path.write_text("\n".join(["month,[bold]nuts,=1+1", *rows]))
    return path


def test_the_example_prints_a_plan_with_its_proof():
    result = run("--example")
    assert result.exit_code == 0
    for text in ("losartan", "Budget used", "Gap", "optimal", "Assumptions", "made up"):
        assert text in result.stdout


def test_json_is_alone_on_standard_output_and_agrees_with_the_files(sales, tmp_path):
    out, by_scenario = tmp_path / "plan.csv", tmp_path / "scenarios.csv"
    result = run(
        sales, *COSTS, "--scenarios", 3, "--json", "--out", out, "--scenarios-out", by_scenario
    )
    document = json.loads(result.stdout)
    assert [row["item"] for row in document["items"]] == ["[bold]nuts", "=1+1"]
    assert pd.read_csv(out).annual_cost.sum() == pytest.approx(document["cost"])
    assert len(pd.read_csv(by_scenario)) == len(document["scenarios"]) == 6


def test_a_name_like_markup_stays_text_and_long_lists_are_cut(sales):
    assert "[bold]nuts" in run(sales, *COSTS).stdout
    assert "The 1 costliest of 2 products" in run(sales, *COSTS, "--top", 1).stdout


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--holding-cost", "-1"], 2, "holding_cost must be"),
        (["--budget", "10"], 2, "unit_cost is missing"),
        (["--budget", "10", "--unit-cost", "3", "--min-order", "50"], 3, "300.00 would do"),
        (["--demand-model", "gama"], 2, "gamma"),
        (["--scenarios", "0"], 2, "scenarios must be"),
        (["--resources", "shelf"], 2, "NAME=LIMIT"),
        (["--example"], 2, "its own tables"),
    ],
)
def test_bad_input_has_its_message_and_exit_status(sales, arguments, status, message):
    result = run(sales, *COSTS, *arguments, "--json")
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr


def test_an_input_is_never_overwritten(sales):
    before = sales.read_bytes()
    assert run(sales, *COSTS, "--out", sales).exit_code == 2
    assert sales.read_bytes() == before


def test_help_and_import_load_no_numerical_library():
    code = (
        "import sys, lotwise.cli.app as cli\n"
        "cli.app(['--help'], standalone_mode=False)\n"
        "sys.exit(bool({'numpy', 'pandas', 'scipy'} & set(sys.modules)))"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.returncode == 0 and "plan" in result.stdout


def test_faults_in_both_files_come_together(sales, tmp_path):
    sales.write_text(sales.read_text().replace("2024-03,30", "2024-03,lots"))
    items = tmp_path / "items.csv"
    items.write_text("item,unit_cost\n[bold]nuts,-4\n=1+1,2\n")
    result = run(sales, "--items", items, *COSTS)
    assert result.exit_code == 2
    assert "'lots'" in result.stderr and "unit_cost must be" in result.stderr
