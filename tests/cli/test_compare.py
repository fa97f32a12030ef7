import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from lotwise.cli.compare import compare_app

TERMS = ["--lead-time", "1", "--holding-cost", "1", "--order-cost", "20", "--unit-cost", "2"]
COSTS = [*TERMS, "--shortage-cost", "6", "--periods-per-year", "12"]


def run(*arguments):
    return CliRunner().invoke(compare_app, list(map(str, arguments)))


@pytest.fixture
def sales(tmp_path):
    path = tmp_path / "sales.csv"
    rows = [f"{2023 + k // 12}-{k % 12 + 1:02},{20 + k * 7 % 11},{k % 3 * 5}" for k in range(24)]
    path.write_text("\n".join(["month,[bold]nuts,bolts", *rows]))
    return path


def test_solvers_on_made_up_problems_in_json_and_a_file(tmp_path):
    out = tmp_path / "runs.csv"
    made_up = ["--products", "2,3", "--scenarios", 2, "--seeds", 2]
    result = run("solvers", *made_up, "--solvers", "bisection,iteration", "--json", "--out", out)
    document = json.loads(result.stdout)
    assert [row["products"] for row in document["runs"]] == [2] * 4 + [3] * 4
    assert document["runs"][1]["lower_bound"] is None
    assert pd.read_csv(out).cost.tolist() == pytest.approx([r["cost"] for r in document["runs"]])
    assert [row["optimal"] for row in document["summary"]] == [2, 0, 2, 0]


def test_solvers_on_a_file_say_why_one_refuses(sales):
    result = run("solvers", sales, *COSTS, "--review-period", 1, "--solvers", "bisection,highs")
    assert result.exit_code == 0
    for text in ("sales.csv", "optimal", "refused", "highs cannot take"):
        assert text in result.stdout


def test_distributions_on_the_example_name_a_winner_and_the_doubt():
    result = run("distributions", "--example")
    assert result.exit_code == 0
    for text in ("losartan", "kernel", "Regret", "95% interval", "cost the least", "first 35"):
        assert text in result.stdout


def test_distributions_write_every_view_to_a_workbook(sales, tmp_path):
    out = tmp_path / "models.xlsx"
    result = run("distributions", sales, *COSTS, "--models", "normal,gamma", "--json", "--out", out)
    document, sheets = json.loads(result.stdout), pd.read_excel(out, sheet_name=None)
    assert list(sheets) == ["models", "regret", "ranking"]
    assert sheets["models"].item.tolist() == ["[bold]nuts"] * 2 + ["bolts"] * 2
    totals = sheets["models"].groupby("model").held_out_cost.sum()
    assert document["ranking"][0]["model"] == totals.idxmin()


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["distributions", *COSTS, "--holdout", 0, "--models", "gamma"], "no model wins"),
        (["budgets", *COSTS, "--budgets", "1,100"], "would do"),
        (["service", *TERMS, "--targets", "0.9,0.99"], "99.0%"),
        (["scenarios", *COSTS, "--scenarios", 3, "--methods", "equal", "--reference", 8], "equal"),
        (["gap", *COSTS, "--scenarios", 2, "--draws", 4, "--replications", 3], "95% confidence"),
    ],
)
def test_each_study_prints(sales, arguments, text):
    result = run(*arguments, sales)
    assert result.exit_code == 0 and text in result.stdout


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        (["solvers"], 2, "--example"),
        (["solvers", "--products", "3", "--example"], 2, "makes up its own"),
        (["solvers", "--products", "three"], 2, "whole numbers"),
        (["solvers", "--packs"], 2, "need --products"),
        (["solvers", "--example", "--budget", 1, "--solvers", "bisection"], 3, "would do"),
        (["distributions", "--example", "--models", "gama"], 2, "gamma"),
        (["distributions", "--example", "--out", "study.pdf"], 2, ".csv"),
        (["gap", "--example"], 2, "--scenarios 12"),
    ],
)
def test_bad_input_has_its_status_and_prints_no_result(arguments, status, text):
    result = run(*arguments, "--json")
    assert (result.exit_code, result.stdout) == (status, "") and text in result.stderr
