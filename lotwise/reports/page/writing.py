"""``lw.write_report``: one self-contained page for a plan, a backtest or a study."""

from __future__ import annotations

import base64
import hashlib
import os
from collections.abc import Iterable
from dataclasses import replace
from importlib import resources

import pandas as pd

from lotwise import __version__
from lotwise.errors import InputError
from lotwise.evaluation.backtesting.result import Backtest
from lotwise.models.plan import Plan
from lotwise.reports.files import check_output, write_text
from lotwise.reports.page import curve_pages
from lotwise.reports.page.backtest_page import backtest_page
from lotwise.reports.page.charts import data_address
from lotwise.reports.page.distribution_page import distribution_page
from lotwise.reports.page.parts import Page
from lotwise.reports.page.plan_page import plan_page
from lotwise.reports.page.solver_page import solver_page

REPORT_SUFFIXES = (".html", ".htm")

# A study is a plain DataFrame, known by the columns that its page reads.
_STUDIES = {
    "solver problem seed status feasible cost gap seconds best_bound trace": solver_page,
    "item model order_quantity reorder_point annual_cost held_out_cost": distribution_page,
    "budget cost shadow_price": curve_pages.budget_page,
    "measure target cost": curve_pages.service_page,
    "method scenarios tree_cost true_cost optimum gap": curve_pages.scenario_page,
    "draws confidence cost gap_high relative_gap_high": curve_pages.gap_page,
}


def write_report(
    result: Plan | Backtest | pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    notes: Iterable[str] = (),
    inputs: Iterable[object] = (),
) -> None:
    """Write one HTML page that needs no other file and no network.

    It is written whole or not at all, and the same result gives the same page.

    Parameters
    ----------
    result : Plan, Backtest or DataFrame
        A DataFrame is that of ``lw.compare_solvers``, ``lw.compare_distributions``,
        ``lw.budget_curve``, ``lw.service_curve``, ``lw.scenario_curve`` or ``lw.gap_interval``.
    path
        Ends in .html or .htm.
    title : str, optional
    notes : list of str
        Remarks to show before the result's own.
    inputs
        The files that were read, which are never overwritten.
    """
    inputs = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    check_output(path, inputs=inputs, suffixes=REPORT_SUFFIXES)
    page = _page(result, [notes] if isinstance(notes, str) else [str(note) for note in notes])
    write_text(_html(replace(page, title=title or page.title)), path, inputs=inputs)


def _page(result: object, notes: list[str]) -> Page:
    if isinstance(result, Plan):
        return plan_page(result, _joined(notes, result.notes))
    if isinstance(result, Backtest):
        return backtest_page(result, _joined(notes, result.notes))
    if isinstance(result, pd.DataFrame):
        for columns, build in _STUDIES.items():
            if set(columns.split()) <= set(result.columns):
                if result.empty:
                    raise InputError("This study has no rows left to report; keep at least one.")
                own = result.attrs.get("notes", ())
                return build(result.reset_index(drop=True), _joined(notes, own))
    given = "another table" if isinstance(result, pd.DataFrame) else type(result).__name__
    raise InputError(
        "write_report takes a Plan, a Backtest, or the table of compare_solvers, "
        "compare_distributions, budget_curve, service_curve, scenario_curve or gap_interval "
        f"with all its columns; got {given}."
    )


def _joined(notes: Iterable[str], own: Iterable[str]) -> list[str]:
    return [note for note in dict.fromkeys([*notes, *own]) if note]


def _html(page: Page) -> str:
    import jinja2

    template, style, script = (
        resources.files(__package__).joinpath(f"report.{kind}").read_text(encoding="utf-8")
        for kind in ("html.jinja", "css", "js")
    )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["data_address"] = data_address
    return environment.from_string(template).render(
        page=page,
        sections=[
            part for part in page.sections if part.text or part.points or part.table or part.charts
        ],
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    )
