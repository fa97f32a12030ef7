"""From a catalogue to a `Problem`: fit each product's demand and cut it into scenarios."""

from __future__ import annotations

import dataclasses
from collections import Counter
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lotwise.errors import InputError
from lotwise.estimation.fit import fit_all
from lotwise.models.item import Item
from lotwise.models.problem import Problem
from lotwise.planning.catalogue import Catalogue
from lotwise.planning.workers import Progress, Workers, run_tasks
from lotwise.scenarios.quantiles import quantile_scenarios
from lotwise.tables.limits import MAX_CELLS, MAX_SCENARIOS

# Fixed, so that the same products are fitted together with any number of workers.
_PRODUCTS_A_TASK = 128


def problem_from(
    catalogue: Catalogue,
    *,
    demand_model: str = "auto",
    scenarios: int = 1,
    noise: float | None = None,
    horizon: int | None = None,
    seed: int = 0,
    workers: Workers = None,
    progress: Progress = None,
    **settings: Any,
) -> Problem:
    """The problem of a catalogue. ``settings`` are those of `Problem`, such as ``budget``."""
    # The settings and sizes are checked before the long work.
    problem = Problem(catalogue.items, periods_per_year=catalogue.periods_per_year, **settings)
    most = min(MAX_SCENARIOS, MAX_CELLS // len(catalogue.items))
    if not isinstance(scenarios, int | np.integer) or not 1 <= scenarios <= most:
        raise InputError(f"scenarios must be a whole number from 1 to {most:,}; got {scenarios!r}.")
    if noise is not None and scenarios == 1:
        raise InputError("noise is added to scenarios; give more than one, or leave it out.")

    history = catalogue.history
    cut = partial(_cut, scenarios=scenarios, noise=noise)
    fit = partial(
        fit_all,
        family=demand_model,
        periods_per_year=catalogue.periods_per_year,
        horizon=horizon,
        seed=seed,
    )
    chunks = [
        history.iloc[:, start : start + _PRODUCTS_A_TASK]
        for start in range(0, history.shape[1], _PRODUCTS_A_TASK)
    ]
    task = partial(_demands_of, fit=fit, cut=cut)
    demands: dict[str, Any] = {}
    for found in run_tasks(
        task, chunks, workers=workers, progress=progress, stage="Fitting demand"
    ):
        demands |= found
    values = history.to_numpy(dtype=float)
    whole = set(history.columns[~(values % 1 > 0).any(axis=0)]) & catalogue.whole_by_history
    items = [
        dataclasses.replace(
            item,
            demand=demands[item.name] if item.name in demands else cut(item.demand),
            whole_units=item.whole_units or (item.name in whole and _has_whole_lots(item)),
        )
        for item in catalogue.items
    ]
    return dataclasses.replace(problem, items=items)


def _demands_of(history: pd.DataFrame, fit: Any, cut: Any) -> dict[str, Any]:
    return {name: cut(model) for name, model in fit(history).items()}


def _cut(model: Any, scenarios: int, noise: float | None) -> Any:
    if scenarios == 1 or model.sd == 0:
        return model
    return quantile_scenarios(model, scenarios, noise=noise)


def _has_whole_lots(item: Item) -> bool:
    return all(float(size or 0).is_integer() for size in (item.pack_size, item.order_quantity))


def assumptions(problem: Problem) -> tuple[str, ...]:
    """What the plan of a problem built from tables takes for granted, in a few sentences."""
    items = problem.items
    if problem.review_period is not None:
        every = "period" if problem.review_period == 1 else f"{problem.review_period} periods"
        review = f"Stock is checked every {every}, and costs are exact."
    elif problem.costing == "exact":
        review = "Stock is watched continuously, and costs are exact."
    else:
        review = (
            "Stock is watched continuously, and costs follow the classic formula. "
            "If it is only checked once a period, set review_period to 1."
        )
    models = Counter(item.demand.name for item in items).most_common()
    notes = [
        f"A year has {problem.periods_per_year:g} periods. Unmet demand is backordered.",
        review,
        f"Demand models: {', '.join(f'{name} ({number:,})' for name, number in models)}.",
    ]
    if whole := sum(item.whole_units for item in items):
        notes.append(f"Q and r are whole numbers for {whole:,} of {len(items):,} products.")
    if len(problem.arrays.item_of) > len(items):
        notes.append(
            "Q is fixed now and r is set once the scenario is known; a product's r is shown as "
            "the mean over its scenarios."
        )
    return tuple(notes)
