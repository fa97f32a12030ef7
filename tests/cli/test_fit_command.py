import json
from importlib.resources import files

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from lotwise.cli.fit import fit_command

DATA = files("lotwise.planning") / "data"
PHARMACY = DATA / "paper-pharmacy.csv"


def run(*arguments):
    app = typer.Typer()
    app.command()(fit_command)
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def test_a_few_products_get_the_choice_the_ranking_and_diagnostics():
    result = run(PHARMACY, "--family", "parametric")
    assert result.exit_code == 0
    for text in ("losartan: gamma", "lowest AIC", "birnbaum_saunders", "0.753", "Ljung–Box"):
        assert text in result.stdout


def test_json_is_one_document():
    (product,) = json.loads(run(PHARMACY, "--item", "losartan", "--json").stdout)["products"]
    assert (product["periods"], product["zeros"]) == (52, 13)
    assert product["reason"]
    assert product["ranking"][0]["family"] == "gamma"
    assert 0 <= product["diagnostics"]["ljung_box_p"] <= 1


def test_arma_with_a_covariate_gives_the_papers_estimates():
    options = ["--order", "1,0", "--covariates", "related_drug", "--json"]
    (product,) = json.loads(run(DATA / "paper-arma.csv", *options).stdout)["products"]
    expected = {"estimate": 0.4095, "standard_error": 0.210}
    assert product["parameters"]["ar1"] == pytest.approx(expected, abs=1e-3)


@pytest.fixture
def awkward(tmp_path):
    columns = {"a": [1, 2, 5], "[b]": 0, "c": 4, "d": [None, 3, None], "e": [0, 0, 2.5]}
    pd.DataFrame({"week": [1, 2, 3], **columns}).to_csv(tmp_path / "sales.csv", index=False)
    return tmp_path / "sales.csv"


def test_many_products_get_a_line_each(awkward):
    lines = run(awkward, "--family", "kernel", "--bandwidth", "0.5").stdout.splitlines()
    assert [line.split()[0] for line in lines if " kernel " in line] == ["a", "[b]", "c", "d", "e"]


@pytest.mark.parametrize("item", ["[b]", "c", "d", "e"])
def test_awkward_products_in_detail(awkward, item):
    result = run(awkward, "--item", item)
    assert result.exit_code == 0
    assert "nan" not in result.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--item", "losartn"], "it has 'losartan'"),
        (["--family", "gama"], "Did you mean 'gamma'"),
        (["--family", "gamma", "--order", "1,0"], "does not take order"),
        (["--family", "arma", "--order", "one"], "pair"),
        (["--covariates", "losartan", "--covariates", "acetylsalicylic_acid"], "No product"),
    ],
)
def test_bad_input_exits_with_2(options, message):
    result = run(PHARMACY, *options)
    assert (result.exit_code, result.stdout.strip()) == (2, "")
    assert message in result.stderr
