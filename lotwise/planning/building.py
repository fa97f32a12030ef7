"""From a catalogue to a `Problem`: fit each product's demand and cut it into scenarios."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Mapping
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
from lotwise.scenarios import Scenarios, joint_scenarios, path_scenarios, quantile_scenarios
from lotwise.tables.limits import MAX_CELLS, MAX_SCENARIOS

# Fixed, so that the same products are fitted together with any number of workers.
_PRODUCTS_A_TASK = 128
_SCENARIO_METHODS = ("equal", "distortion", "random", "paths", "joint")


def problem_from(
    catalogue: Catalogue,
    *,
    demand_model: str = "auto",
    scenarios: int = 1,
    scenario_method: str | None = None,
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

    # Risk is about products being costly together, so it needs their joint futures.
    method = scenario_method or ("equal" if problem.risk is None else "joint")
    if method not in _SCENARIO_METHODS:
        raise InputError(
            f"scenario_method must be one of {', '.join(_SCENARIO_METHODS)}; got {method!r}."
        )
    if noise is not None and method == "paths":
        raise InputError("Scenarios from paths keep their own variation; leave noise out.")

    history = catalogue.history
    cut = partial(_cut, scenarios=scenarios, method=method, noise=noise, seed=seed)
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
    demands |= {item.name: cut(item.demand) for item in catalogue.items if item.name not in demands}
    if method == "joint" and scenarios > 1:
        demands |= _joined(demands, history, scenarios, noise, seed)
    values = history.to_numpy(dtype=float)
    whole = set(history.columns[~(values % 1 > 0).any(axis=0)]) & catalogue.whole_by_history
    items = [
        dataclasses.replace(
            item,
            demand=demands[item.name],
            whole_units=item.whole_units or (item.name in whole and _has_whole_lots(item)),
        )
        for item in catalogue.items
    ]
    return dataclasses.replace(problem, items=items)


def _demands_of(history: pd.DataFrame, fit: Any, cut: Any) -> dict[str, Any]:
    return {name: cut(model) for name, model in fit(history).items()}


def _cut(model: Any, scenarios: int, method: str, noise: float | None, seed: int) -> Any:
    if scenarios == 1 or model.sd == 0 or method == "joint" or isinstance(model, Scenarios):
        return model
    if method == "paths":
        return path_scenarios(model, scenarios, seed=seed)
    return quantile_scenarios(model, scenarios, method=method, noise=noise, seed=seed)


def _joined(
    models: dict[str, Any], history: pd.DataFrame, scenarios: int, noise: float | None, seed: int
) -> Mapping[str, Any]:
    """One tree for all: products are correlated as their sales were, and new ones not at all."""
    varying = {
        name: model
        for name, model in models.items()
        if model.sd > 0 and not isinstance(model, Scenarios)
    }
    if not varying:
        return {}
    correlation = None
    if not all(name in history for name in varying):
        sales = history.reindex(columns=list(varying))
        centred = (sales - sales.mean()).fillna(0).to_numpy()
        size = np.linalg.norm(centred, axis=0)
        factors = centred / np.where(size > 0, size, np.inf)
        correlation = np.where(np.eye(len(varying), dtype=bool), 1, factors.T @ factors)
    return joint_scenarios(varying, scenarios, correlation=correlation, noise=noise, seed=seed)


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
    sources = (getattr(item.demand, "source", None) or item.demand for item in items)
    if horizons := {getattr(source, "horizon", None) or 0 for source in sources} - {0}:
        notes.append(
            f"Forecasts cover the next {max(horizons):,} periods (the horizon); plan again by then."
        )
    if whole := sum(item.whole_units for item in items):
        notes.append(f"Q and r are whole numbers for {whole:,} of {len(items):,} products.")
    if len(problem.arrays.item_of) > len(items):
        notes.append(
            "Q is fixed now and r is set once the scenario is known; a product's r is shown as "
            "the mean over its scenarios."
        )
    return tuple(notes)
