import base64
import hashlib
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lotwise as lw
from lotwise.reports.number_text import figure, gap_text, percent


class Report(HTMLParser):
    """A page as a reader without script sees it."""

    def __init__(self, source):
        super().__init__()
        self.source, self.text, self.tags, self.tables = source, "", [], {}
        self._inside = None
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "section":
            self._rows = self.tables.setdefault(dict(attributes)["id"], [])
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("th", "td"):
            self._rows[-1].append("")
        if tag in ("th", "td", "style", "script"):
            self._inside = tag

    def handle_endtag(self, tag):
        if tag == self._inside:
            self._inside = None

    def handle_data(self, data):
        if self._inside in ("th", "td"):
            self._rows[-1][-1] += data.replace("\xa0", " ")
        if self._inside not in ("style", "script"):
            self.text += data

    def table(self, section):
        header, *rows = self.tables[section]
        return pd.DataFrame(rows, columns=header).set_index(header[0])


def numbers(texts):
    return [float(re.sub("[,%]", "", text)) for text in texts]


@pytest.fixture
def report(tmp_path):
    def write(result, **options):
        lw.write_report(result, tmp_path / "report.html", **options)
        page = Report((tmp_path / "report.html").read_text(encoding="utf-8"))
        assert_self_contained(page)
        return page

    return write


def assert_self_contained(page):
    assert [tag for tag, _ in page.tags].count("script") == 1
    assert not re.search(r"https?:|url\(|@import", page.source)
    assert not re.search(r"\b(nan|None|inf)\b", page.text)
    for tag, attributes in page.tags:
        assert attributes.get("href", "#").startswith(("#", "data:"))
        if tag == "img":
            kind, _, data = attributes["src"].partition(",")
            assert kind == "data:image/svg+xml;base64" and attributes["alt"]
            assert ElementTree.fromstring(base64.b64decode(data)).tag.endswith("svg")
    script = re.search("<script>(.*)</script>", page.source, re.DOTALL)[1]
    allowed = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    assert any(allowed in attributes.get("content", "") for _, attributes in page.tags)


def test_a_plan_has_every_product_as_text_with_its_policy(report, small_plan, awkward_names):
    page = report(small_plan, title="<i>March</i>", notes="Prices are <u>old</u>.")
    rows = page.table("products")
    assert list(rows.index) == awkward_names
    for header, column in (("Order Q", "order_quantity"), ("Reorder at r", "reorder_point")):
        shown = numbers(rows[f"{header} units"])
        assert shown == pytest.approx(small_plan.items[column].tolist(), abs=0.005)
    assert not {"b", "i", "u"} & {tag for tag, _ in page.tags}
    for words in ("<i>March</i>", "<u>old</u>", f"{small_plan.cost:,.0f}", "of 9,000", "Optimal"):
        assert words in page.text
    bound = numbers(re.findall(r"less than ([\d,]+)", page.text))[0]
    assert small_plan.lower_bound - 1 < bound <= small_plan.lower_bound


def test_scenarios_give_every_reorder_point(report, tree_plan):
    page = report(tree_plan)
    points = tree_plan.scenarios.reorder_point
    shown = numbers(page.table("scenarios")["Reorder at r units"])
    assert shown == pytest.approx(points.tolist(), abs=0.005)
    assert page.table("products")["Highest r units"]["a"] == f"{points['a'].max():,.2f}"


def test_five_thousand_products_share_their_notes(report, small_problem):
    item = small_problem.items[0]
    items = [replace(item, name=k, notes=("check the price",) * (k % 2)) for k in range(4999)]
    items.append(replace(item, name="idle", demand=0))
    page = report(lw.solve(replace(small_problem, items=items)))
    rows, notes = page.table("products"), page.table("needs-attention")
    assert len(rows) == 5000 and len(page.source) < 1_500_000
    assert notes["Products"].tolist() == ["2,499", "1"]
    assert rows["Notes"][["0", "1", "idle"]].tolist() == ["", "[1]", "[2]"]


def test_a_plan_claims_only_what_was_proven(report, small_plan):
    policy = small_plan.items[["order_quantity", "reorder_point"]] * 2
    page = report(lw.evaluate(policy, small_plan.problem))
    assert "Infeasible" in page.text and "of the budget's 9,000.00" in page.text
    page = report(replace(small_plan, status="time_limit", lower_bound=None))
    assert "stopped at its time limit" in page.text and "nothing proves" in page.text
    assert "Optimal" not in page.text


def test_a_plan_without_demand_and_a_textbook_item(report, small_problem):
    idle = replace(small_problem, items=[replace(small_problem.items[0], demand=0)])
    assert "no demand, so no order" in report(lw.solve(idle)).text
    costs = {"holding_cost": 2, "order_cost": 50, "shortage_cost": 25, "annual_demand": 200}
    item = lw.Item(("a", 1), lead_time_demand=lw.Normal(mean=100, sd=25), **costs)
    rows = report(lw.solve(lw.Problem([item]))).table("products")
    assert list(rows.index) == ["('a', 1)"] and "Spend on one lot" not in rows


def test_a_backtest(report, backtested):
    page = report(backtested)
    delivered = numbers(page.table("policies")["Fill rate delivered"])
    assert delivered == pytest.approx((100 * backtested.totals.fill_rate).tolist(), abs=0.1)
    assert set(page.table("products").index) == set(backtested.demand.columns)
    assert all(note in page.text for note in backtested.notes)


def test_a_solver_study_leads_with_its_failures(report, studies):
    page = report(studies["solvers"])
    assert "broken gave no feasible plan in 2 runs" in page.text and "out of <order>" in page.text
    assert len(page.table("runs")) == 6
    page = report(studies["solvers"].query("solver == 'broken'"))
    assert "fastest" not in page.text


def test_a_model_study_names_a_winner_only_on_held_out_history(report, studies):
    study = studies["distributions"]
    page = report(study)
    assert f"The {study.groupby('model').held_out_cost.sum().idxmin()} plans" in page.text
    rows = page.table("plans-side-by-side")
    lots = study.query("model == 'gamma'").order_quantity.tolist()
    assert list(rows.index) == list(study["item"].unique())
    assert numbers(rows["Q gamma"]) == pytest.approx(lots, abs=0.005)
    assert "no model wins" in report(study.assign(held_out_cost=float("nan"))).text


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("budget", "No plan is possible at a budget of 100.00"),
        ("service", "At a target of 99.9%"),
        ("scenarios", "Worst gap: sample"),
        ("gap", "with 95% confidence"),
    ],
)
def test_curves(report, studies, name, words):
    page = report(studies[name])
    assert words in page.text and len(page.table("figures")) == len(studies[name])


def test_the_page_ignores_and_keeps_the_callers_style(report, studies):
    plain = report(studies["service"]).source
    with matplotlib.rc_context({"text.color": "white", "svg.fonttype": "path"}):
        assert report(studies["service"]).source == plain
        assert matplotlib.rcParams["text.color"] == "white"


def test_a_report_never_loads_pyplot(tmp_path):
    script = """
import sys, lotwise as lw
write = lw.write_report
assert not {"matplotlib", "jinja2"} & set(sys.modules)
write(lw.solve(lw.ProblemFamily(products=2, scenarios=2).draw()), sys.argv[1])
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "plan.html"], check=True, timeout=120)
    assert (tmp_path / "plan.html").exists()


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on the PATH")
def test_a_browser_sorts_by_value_and_filters_by_note(report, small_problem, tmp_path):
    item = small_problem.items[0]
    items = [
        replace(item, name=f"p{k}", order_quantity=3**k, notes=("odd",) * (k % 2))
        for k in range(10)
    ]
    clicks = """<script>
    const press = (words) => [...document.querySelectorAll("button")]
        .find((button) => button.textContent.includes(words)).click();
    press("Order");
    const note = [...document.querySelectorAll("td")].find((cell) => cell.textContent === "odd");
    press(note.previousSibling.textContent);
    document.querySelectorAll("tr[hidden]").forEach((row) => row.remove());
    </script>"""
    # The page's own policy would refuse the script that stands in for the reader.
    source = report(lw.solve(replace(small_problem, items=items))).source
    page = tmp_path / "clicked.html"
    page.write_text(source.replace("Content-Security-Policy", "") + clicks, encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    seen = Report(subprocess.run(command, capture_output=True, timeout=120).stdout.decode())
    assert list(seen.table("products").index) == ["p9", "p7", "p5", "p3", "p1"]
    assert "5 of 10 rows" in seen.text


def test_refusals_leave_files_alone(tmp_path, small_plan, studies):
    path = tmp_path / "old.html"
    path.write_text("old")
    for result, target, options, words in [
        (small_plan, path, {"inputs": path}, "is an input"),
        (small_plan, tmp_path / "plan.csv", {}, "must end in .html"),
        (small_plan.items, path, {}, "got another table"),
        (studies["budget"][:0], path, {}, "no rows"),
        (studies["budget"].drop(columns="cost"), path, {}, "all its columns"),
    ]:
        with pytest.raises(lw.InputError, match=words):
            lw.write_report(result, target, **options)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@given(st.floats(-1e12, 1e12, allow_subnormal=False))
def test_a_figure_keeps_three_digits(value):
    assert numbers([figure(value)])[0] == pytest.approx(value, rel=0.0051, abs=0)


def test_rounding_promises_nothing():
    assert [percent(share) for share in (0.99999, 1, -1e-9)] == ["99.9%", "100.0%", "0.0%"]
    assert [gap_text(gap) for gap in (0, 1e-9, 1.5e-6, None)] == ["0%", "<0.0001%", "0.00015%", "–"]
