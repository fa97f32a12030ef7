"""Views of the table from ``lw.compare_distributions``. Each also takes some of its rows."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats
from lotwise.errors import InputError
from lotwise.evaluation.studies.arguments import as_share, check_study, one_or_more

_SOURCE = "compare_distributions"
_REGRET = "regret_"
# With fewer, the products are too few to be a sample of anything.
_FEWEST_PRODUCTS_AS_A_SAMPLE = 10


def side_by_side(
    study: pd.DataFrame,
    columns: str | Sequence[str] = ("order_quantity", "reorder_point", "annual_cost"),
) -> pd.DataFrame:
    """One row a product, and under each of ``columns`` one column a model."""
    shown = one_or_more("columns", columns)
    check_study(study, _SOURCE, ["item", "model", *shown])
    wide = study.pivot(index="item", columns="model", values=shown)
    order = pd.MultiIndex.from_product([shown, study.model.unique()], names=[None, "model"])
    return wide.reindex(index=pd.Index(study.item.unique(), name="item"), columns=order)


def regret_matrix(study: pd.DataFrame, *, relative: bool = False) -> pd.DataFrame:
    """The regret of each model's plan (rows) if each model is right (columns), over all products.

    In cost a year or, if ``relative``, as a share of the optimum of the column's model. That
    leaves out the columns whose model has no rows, such as ``truth``.
    """
    check_study(study, _SOURCE, ["model", "annual_cost"])
    columns = [name for name in study.columns if name.startswith(_REGRET)]
    totals = study.groupby("model", sort=False)[["annual_cost", *columns]].sum()
    matrix = totals[columns].rename(columns=lambda name: name.removeprefix(_REGRET))
    if relative:
        optimum = totals.annual_cost.mask(totals.annual_cost == 0, 1)
        matrix = matrix[totals.index] / optimum
    return matrix.rename_axis(index="plan", columns="under")


def model_ranking(study: pd.DataFrame, *, confidence: float = 0.95) -> pd.DataFrame:
    """The models by their total cost on held-out history, cheapest first.

    Each is compared with the winner on the same demand, by a paired t interval over the
    stretches of held-out time or, from ten products on, over the products if that is wider. The
    intervals hold together at ``confidence`` (Bonferroni). They are approximate, as shortages are
    rare and costly, and they cannot speak for a kind of demand that the held-out periods lack.

    Returns
    -------
    DataFrame
        ``model``, ``held_out_cost``, ``held_out_fill_rate`` (over all units), the ``excess`` over
        the winner from ``excess_low`` to ``excess_high``, the ``products_won`` (a tie counts for
        each), and a ``verdict``: "winner", "worse", or "not told apart" from the winner.
    """
    needed = ["held_out_cost", "held_out_fill_rate", "held_out_demand", "held_out_blocks"]
    check_study(study, _SOURCE, ["item", "model", *needed])
    confidence = as_share("confidence", confidence)
    costs = side_by_side(study, "held_out_cost")["held_out_cost"].dropna()
    if costs.empty:
        raise InputError("No product was replayed on held-out history; give a holdout above 0.")
    rows = study[study.item.isin(costs.index)]
    totals = costs.sum().sort_values(kind="stable")
    models = [rows[rows.model == model] for model in totals.index]
    by_block = np.array([np.sum(own.held_out_blocks.tolist(), axis=0) for own in models])
    by_product = costs[totals.index].to_numpy().T * len(costs)
    # The same data picked the winner, so any pair of models could have been one of those shown.
    tail = (1 - confidence) / 2 / max(math.comb(len(totals), 2), 1)
    margin = _margins(by_block, tail)
    if len(costs) >= _FEWEST_PRODUCTS_AS_A_SAMPLE:
        over_products = _margins(by_product, tail)
        margin = np.where(np.isinf(margin), over_products, np.maximum(margin, over_products))
    excess = totals.to_numpy() - totals.iloc[0]
    verdicts = np.where(excess > margin + 1e-9 * totals.iloc[0], "worse", "not told apart")
    won = costs.le(costs.min(axis=1) * (1 + 1e-9), axis=0).sum()
    return pd.DataFrame(
        {
            "model": totals.index,
            "held_out_cost": totals.to_numpy(),
            "held_out_fill_rate": [_fill_rate(own) for own in models],
            "excess": excess,
            "excess_low": excess - margin,
            "excess_high": excess + margin,
            "products_won": won[totals.index].to_numpy(),
            "verdict": ["winner", *verdicts[1:].tolist()],
        }
    )


def _margins(samples: Floats, tail: float) -> Floats:
    """Half the t interval of each row's mean difference from the first row."""
    from scipy.special import stdtrit

    count = samples.shape[1]
    if count < 2:
        return np.where(np.arange(len(samples)) == 0, 0, np.inf)
    return stdtrit(count - 1, 1 - tail) * (samples - samples[0]).std(axis=1, ddof=1) / count**0.5


def _fill_rate(rows: pd.DataFrame) -> float:
    demand = rows.held_out_demand.sum()
    return float(rows.held_out_fill_rate @ rows.held_out_demand / demand) if demand else 1.0
