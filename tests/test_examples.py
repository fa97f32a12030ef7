"""Every script in examples/ runs, and prints the figures that the papers and the docs rest on."""

import contextlib
import functools
import io
import itertools
import re
import runpy
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from pytest import approx

import lotwise as lw

ROOT = Path(__file__).resolve().parents[1]
SCRIPTS = sorted(path.stem for path in (ROOT / "examples").glob("*.py"))
NUMBER = re.compile(r"-?\d[\d,]*(\.\d+)?")
CASES = [f"case {number}" for number in range(1, 10)]


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    """What a script prints. Each runs once, in an empty folder and in this process."""

    @functools.cache
    def run(name):
        script, printed = str(ROOT / "examples" / f"{name}.py"), io.StringIO()
        with (
            contextlib.chdir(tmp_path_factory.mktemp(name)),
            contextlib.redirect_stdout(printed),
            mock.patch("sys.argv", [script]),
        ):
            runpy.run_path(script, run_name="__main__")
        return printed.getvalue()

    return run


def table(text, title, labels):
    """The numbers of the first row with each label, in the paragraph that starts with ``title``."""
    (paragraph,) = (part for part in text.split("\n\n") if part.startswith(title))
    rows = []
    for label in labels:
        line = next(line for line in paragraph.splitlines() if line.startswith(f"{label} "))
        words = line.removeprefix(label).split()
        rows.append([float(word.replace(",", "")) for word in words if NUMBER.fullmatch(word)])
    return np.array(rows)


@pytest.mark.parametrize("name", SCRIPTS)
def test_script_runs_and_is_listed(output, name):
    assert output(name).strip()
    assert not re.search(r"\b(nan|inf)\b", output(name), re.IGNORECASE)
    assert f"{name}.py" in (ROOT / "examples" / "README.md").read_text(encoding="utf-8")


def test_the_papers_page_names_real_functions():
    names = set(re.findall(r"`lw\.(\w+)", (ROOT / "docs/papers.md").read_text(encoding="utf-8")))
    assert names
    assert names <= set(dir(lw))


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("Table I:", [5.07892, 4.05006, 30_644.900]),
        ("Table II:", [7.61026, 17.28673, 44_484.976]),
        ("Table III:", [4.46410, 1.59497, 25_295.380]),
    ],
)
def test_tyworth_tables(output, title, expected):
    labels = ["order_quantity", "reorder_point", "annual_cost"]
    for column in table(output("tyworth_2000"), title, labels).T:
        assert column == approx(expected, abs=0.006)


def test_tyworth_equation_5(output):
    sds = table(output("tyworth_2000"), "Equation 5", ["published", "ours"])[:, 0]
    assert sds == approx(np.sqrt([81 * 144 + 400, 9 * 144 + 400]), abs=0.006)


def test_wanke_nine_cases(output):
    """Both sets of costs are from plain simulation, of at least 500,000 lead times a case."""
    rows = table(output("wanke_2016"), "Table 3", CASES)
    printed_policies = [2095, 2308, 2765, 2204, 2477, 3794, 2359, 3322, 3083]
    optima = [1689, 1877, 2061, 1734, 1933, 2129, 1791, 2002, 2210]
    assert rows[:, 2] == approx(printed_policies, rel=0.005)
    assert rows[:, 6] == approx(optima, rel=0.005)


def test_wanke_equation_18_explains_five_printed_policies(output):
    rows = table(output("wanke_2016"), "Equation 18", [f"case {n}" for n in (1, 2, 4, 5, 9)])
    assert rows[:, 2:] == approx(rows[:, :2], rel=0.065)


def test_wanke_route(output):
    extra = table(output("wanke_2016"), "The paper's route", CASES)[:, [3, 7]]
    assert np.all((extra >= 0) & (extra <= [1, 2]))
    divergences = table(output("wanke_2016"), "Kullback", CASES)
    assert np.all(divergences[:, 2:] <= divergences[:, :2])


def test_wanke_losartan(output):
    text = output("wanke_2016")
    lot, point, shortage, cost = table(text, "Table 7: policies", ["proposed"])[0, 4:]
    assert (lot, point, cost) == approx((1_105_100, 83_050, 251_990), rel=0.001)
    assert "241,122" in text
    indicators = table(text, "Table 7: the other", ["weeks_on_hand", "turnover", "fill_rate"])
    weekly = 55_000 / 3
    assert indicators[:, 3] == approx(
        [lot / weekly, 52 * weekly / lot, 1 - shortage / lot], abs=1e-4
    )
    costs = table(text, "Beyond the paper", ["proposed", "standard", "equivalent"])[:, [0, 2]]
    assert costs.min() == costs[1, 1]


@pytest.mark.parametrize(("ar", "ma"), list(itertools.product([-0.5, 0, 0.5], repeat=2)))
def test_rojas_arma_simulation(output, ar, ma):
    (row,) = table(output("rojas_2017_arma"), "Table 2", [f"ar {ar:4.1f}, ma {ma:4.1f}"])
    mean, sd = 16 / 3, (61 / 18) ** 0.5
    widening = ((1 + 2 * ar * ma + ma**2) / (1 - ar**2)) ** 0.5
    assert row[2:6] == approx([mean * (1 + ma) / (1 - ar), sd * widening, mean, sd], rel=0.015)


def test_rojas_arma_application(output):
    text = output("rojas_2017_arma")
    assert "9 orders: arma(1,0)" in text
    fit = table(text, "Table 4", ["ar1", "intercept", "slope", "se of slope", "AIC", "MASE"])
    assert fit[:, 1] == approx(fit[:, 0], rel=0.003)
    plans = table(text, "Table 5", ["order_quantity", "reorder_point", "annual_cost"])
    assert plans[:, 2] == approx([288.7, 183.80, 14.944], rel=5e-4)
    assert plans[:, 3] == approx([291.3, 197.15, 15.611], rel=5e-4)
    assert plans[:, [3, 2]] == approx(plans[:, :2], rel=0.002)  # the paper's columns are swapped


def test_rojas_kernel_budget_binds(output):
    rows = table(output("rojas_2017_kernel"), "First stage", ["normal", "gamma", "kernel"])
    assert rows[:, :2] @ [2, 1.5] == approx([10_000] * 3, abs=2)


def test_rojas_kernel_each_law_prefers_its_own_policy(output):
    text, families = output("rojas_2017_kernel"), ["normal", "gamma", "kernel"]
    own = table(text, "First stage", families)[:, -1]
    cases = [f"{family} {centile}%" for centile in (5, 95) for family in families]
    judged = table(text, "Beyond the paper: each policy", families + cases)[:, :3]
    assert judged.argmin(axis=0).tolist() == [0, 1, 2]
    assert judged.diagonal() == approx(own)
    low, high = table(text, "Table 4", cases)[:, -1].reshape(2, 3)
    assert np.all((low < own) & (own < high))


def test_rojas_kernel_scenarios_do_not_suit_independent_weeks(output):
    labels = ["12 scenarios", "1 scenario"]
    twelve, one = table(output("rojas_2017_kernel"), "Beyond the paper: the kernel", labels)
    assert twelve[0] < one[0]
    assert twelve[1] > one[1]


def test_rojas_kernel_solvers_agree(output):
    solvers = ["bisection", "lshaped", "evolution", "iteration"]
    costs = table(output("rojas_2017_kernel"), "Solvers", solvers)[:, 0]
    assert costs == approx([costs[0]] * 4, rel=1e-4)


def test_rodriguez_table_3(output):
    rule, single, heuristic = table(
        output("rodriguez_2009"), "Table 3", ["rule", "single", "heuristic"]
    )
    assert rule[4:].tolist() == [20_360, 9_044, 1_853, 46]
    assert single[4:].tolist() == [15_080, 7_956, 925, 206]
    assert heuristic[4] == approx(9_630, rel=0.06)


def test_solver_study_proves_only_what_it_can(output):
    """The study has a time limit, so its gaps and times are not the same in every run."""
    rows = re.findall(r"(\w+) +(\d+) +(\d+) +[\d.]+% ", output("solver_study").split("\n\n")[0])
    proven = {(solver, int(optimal)) for solver, runs, optimal in rows if runs == "2"}
    assert ("bisection", 2) in proven
    assert {count for solver, count in proven if solver in ("iteration", "evolution")} == {0}
