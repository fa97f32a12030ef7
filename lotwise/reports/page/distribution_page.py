"""The report of ``lw.compare_distributions``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from lotwise.evaluation.studies.distribution_views import model_ranking, regret_matrix, side_by_side
from lotwise.reports.number_text import percent
from lotwise.reports.page.attention import footnotes
from lotwise.reports.page.parts import (
    Chart,
    Column,
    Headline,
    Page,
    Section,
    amounts,
    each,
    exact,
    money,
    table_of,
    yearly,
)
from lotwise.reports.plots import plot_model_ranking, plot_regret
from lotwise.tables.wording import count

_PLANS = "Plans side by side"
_RANKING = {
    "model": Column("Model"),
    "verdict": Column("Verdict"),
    "held_out_cost": yearly("Held-out cost"),
    "excess": yearly("Above the winner"),
    "excess_low": Column("At least", amounts, "95% interval"),
    "excess_high": Column("At most", amounts, "95% interval"),
    "held_out_fill_rate": Column("Held-out fill rate", each(percent)),
    "products_won": Column("Products won", each(exact)),
}


def distribution_page(study: pd.DataFrame, notes: Sequence[str]) -> Page:
    noted = footnotes(study, _PLANS)
    marks = pd.Series(noted.marks).groupby(study["item"], sort=False).agg(_each_once)
    regret = regret_matrix(study)
    charts = [
        Chart(
            partial(plot_regret, study),
            "What a plan (row) loses if another model (column) is right.",
        )
    ]
    products = count(study["item"].nunique(), "product")
    lead = f"{products} planned under {count(len(regret), 'demand model')}."
    headlines, sections = [], []
    if (ranking := _ranking(study)) is None:
        lead += " No product was replayed on held-out history, so no model wins."
    else:
        winner, tied = ranking.iloc[0], ranking.model[ranking.verdict == "not told apart"]
        lead += f" The {winner.model} plans cost the least on history that no fit had seen"
        lead += f", but these may be as good: {', '.join(tied)}." if len(tied) else "."
        doubt = (
            f"not told apart from {count(len(tied), 'other')}"
            if len(tied)
            else "on held-out history"
        )
        served = f"with a fill rate of {percent(winner.held_out_fill_rate)}"
        headlines.append(Headline("Cheapest model", winner.model, doubt))
        headlines.append(Headline("Its held-out cost a year", money(winner.held_out_cost), served))
        text = "Only held-out history picks the winner, never a model's estimate of its own cost."
        sections.append(Section("Ranking", text, table=table_of(ranking, _RANKING)))
        words = "A model whose interval reaches zero may be as good as the winner."
        charts.insert(0, Chart(partial(plot_model_ranking, study), words))
    if regret.shape[1] > 1:
        worst = regret.max(axis=1)
        detail = f"loses at most {money(worst.min())} a year, whichever of the models is right"
        headlines.append(Headline("Safest model by regret", worst.idxmin(), detail))
    sections += [
        Section("Assumptions", points=notes),
        Section("Held-out cost and regret" if ranking is not None else "Regret", charts=charts),
        Section(
            "Notes on products",
            "Each holds under at least one model." * bool(noted.table),
            table=noted.table,
        ),
        _plans(study, marks),
        _costs(study),
    ]
    return Page("Demand model comparison", lead, headlines, sections)


def _ranking(study: pd.DataFrame) -> pd.DataFrame | None:
    return model_ranking(study) if study.held_out_cost.notna().any() else None


def _each_once(marks: pd.Series) -> str:
    return " ".join(sorted(set(" ".join(marks).split()), key=lambda mark: (len(mark), mark)))


def _wide(
    study: pd.DataFrame, figures: dict[str, Column]
) -> tuple[pd.DataFrame, dict[str, Column]]:
    """One row a product, and for each figure a column a model."""
    wide = side_by_side(study, list(figures))
    columns = {f"{name} {model}": replace(figures[name], unit=str(model)) for name, model in wide}
    return wide.set_axis(list(columns), axis=1).reset_index(), {
        "item": Column("Product"),
        **columns,
    }


def _plans(study: pd.DataFrame, marks: pd.Series) -> Section:
    figures = {
        "order_quantity": Column("Q", each(exact)),
        "reorder_point": Column("r", each(exact)),
    }
    rows, columns = _wide(study, figures)
    table = table_of(rows.assign(marks=marks.to_numpy()), columns | {"marks": Column("Notes")})
    return Section(_PLANS, "The order quantity Q and the reorder point r, in units.", table=table)


def _costs(study: pd.DataFrame) -> Section:
    figures = {
        "held_out_cost": Column("Held out", amounts),
        "annual_cost": Column("Expected", amounts),
    }
    text = "Each plan's cost a year on held-out history, and what its own model expected."
    return Section("Costs side by side", text, table=table_of(*_wide(study, figures)))
