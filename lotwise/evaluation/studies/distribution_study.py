"""``lw.compare_distributions``: plan under each demand model, and judge the plans alike."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats
from lotwise.errors import InputError
from lotwise.estimation.arguments import whole_number
from lotwise.estimation.fit import fit_all
from lotwise.evaluation.backtesting.knowledge import Records, read_records
from lotwise.evaluation.studies.arguments import as_seed, check_effort, one_or_more
from lotwise.evaluation.studies.held_out_tables import PERIODS_THAT_SHOW_THE_LEVEL, held_out_tables
from lotwise.evaluation.studies.regret import regrets, shortage_prices
from lotwise.models.item_notes import SEPARATOR
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem
from lotwise.planning.building import problem_from
from lotwise.planning.catalogue import Catalogue
from lotwise.planning.workers import Progress, Workers, check_workers, run_tasks
from lotwise.solvers.solve import solve
from lotwise.tables.wording import option, some

MODELS = ("normal", "gamma", "triangular", "kernel", "arma")
_SETTINGS = (
    *("budget", "resources", "costing", "review_period", "horizon"),
    *("scenarios", "scenario_method", "noise"),
)
_OTHER_NAMES_FOR_MODELS = {"demand_model", "demand_models", "family", "families", "distributions"}
_FROM_THE_PLAN = ["order_quantity", "reorder_point", "safety_stock", "fill_rate", "annual_cost"]
_FEWEST_PERIODS_TO_FIT = 3
_NEEDS_HISTORY = (
    f"Comparing demand models needs a history of more than {_FEWEST_PERIODS_TO_FIT} periods; "
    "give one."
)


def compare_distributions(
    history: Any,
    items: Any = None,
    models: Any = MODELS,
    *,
    holdout: int | None = None,
    truth: Any = None,
    periods_per_year: float | None = None,
    solver: Any = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    seed: int = 0,
    workers: Workers = None,
    progress: Progress = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit each demand model to the earlier history, plan, and replay the later history.

    `model_ranking` names the winner and says how sure that is. `side_by_side` and
    `regret_matrix` give the other usual views.

    Parameters
    ----------
    history, items, **options
        As in ``lw.plan``, except ``risk`` and ``budget_covers_safety_stock``.
    models : list of str
        Families of ``lw.fit``, which may include "auto".
    holdout : int, optional
        The last periods, which no fit sees: by default a third. With 0, every period is fitted
        and nothing is replayed.
    truth : demand model, or mapping of product to one, optional
        The real demand, where the history is simulated. It adds the column ``regret_truth``.

    Returns
    -------
    DataFrame
        One row for each ``item`` and ``model``, with costs a year:

        - ``demand_model`` (what was fitted), ``order_quantity``, ``reorder_point``,
          ``safety_stock``, and the model's own ``fill_rate`` and ``annual_cost``;
        - ``regret_<other>`` for each model: the plan's cost if that model is right, less that
          model's own. Under a budget one product's regret can be negative, but not the sum;
        - ``held_out_cost``, ``held_out_fill_rate``, ``held_out_stock`` (mean units on hand) and
          ``held_out_demand`` (units in all), which are NaN where nothing was replayed;
        - ``held_out_blocks``: the same cost in each of up to ten successive stretches;
        - ``shortage_price``, charged for a unit short; the plan's ``status``; and a ``note``.

        ``attrs["notes"]`` holds the remarks on the whole study.

    Examples
    --------
    >>> import lotwise as lw
    >>> study = compare_distributions(*lw.example_tables(), models=["normal", "gamma"])
    >>> study.query("item == 'losartan'").model.tolist()
    ['normal', 'gamma']
    """
    names, seed = _checked_models(models, options), as_seed(seed)
    check_effort(gap, time_limit)
    check_workers(workers)
    settings = {name: options.pop(name) for name in _SETTINGS if name in options}
    budgeted = settings.get("budget") is not None
    if history is None:
        raise InputError(_NEEDS_HISTORY)
    records = read_records(
        history, items, periods_per_year=periods_per_year, needs_unit_cost=budgeted, **options
    )
    known, future = _split(records, holdout)
    spread: dict[str, Any] = {"workers": workers, "progress": progress}
    problems = [
        problem_from(known, demand_model=name, seed=seed, **settings, **spread) for name in names
    ]
    if truth is not None:
        problems.append(_true_problem(problems[0], truth, known.history))
    solved = partial(solve, solver=solver, gap=gap, time_limit=time_limit, seed=seed)
    optima = run_tasks(solved, problems, stage="Solving", **spread)
    plans = optima[: len(names)]
    prices = shortage_prices(plans)
    replayed = held_out_tables(plans, known.history, future, prices, seed=seed, **spread)
    judges = dict(zip([*names, "truth"], optima, strict=False))
    tables = []
    for name, plan, held_out in zip(names, plans, replayed, strict=True):
        table = plan.items[["demand_model", *_FROM_THE_PLAN]].assign(
            **{f"regret_{other}": regrets(plan, best, prices) for other, best in judges.items()}
        )
        table.insert(0, "model", name)
        table = table.join(held_out)
        tables.append(table.assign(shortage_price=prices, status=plan.status, note=plan.items.note))
    study = _by_item(tables, records.catalogue, known, replays=len(future) > 0)
    study.attrs["notes"] = records.catalogue.notes + _notes(plans, known, len(future), prices)
    return study


def _checked_models(models: Any, options: dict[str, Any]) -> list[str]:
    if options.keys() & _OTHER_NAMES_FOR_MODELS:
        raise InputError(f"Name the demand models to compare with {option('models')}.")
    if options.pop("risk", None) or options.pop("budget_covers_safety_stock", False):
        raise InputError(
            "Under risk or budget_covers_safety_stock, one model's plan has no regret of its own "
            "under another. Compare the models without them."
        )
    names = one_or_more("models", MODELS if models is None else models)
    for name in names:
        fit_all(pd.DataFrame({"any": [1.0, 3.0, 2.0]}), name)
    return names


def _split(records: Records, holdout: Any) -> tuple[Catalogue, pd.DataFrame]:
    """All that the fits may know, and the periods that follow."""
    history = records.catalogue.history
    most = len(history) - _FEWEST_PERIODS_TO_FIT
    if most < 1:
        raise InputError(_NEEDS_HISTORY)
    held = min(len(history) // 3, most) if holdout is None else holdout
    cut = len(history) - whole_number("holdout", held, least=0, most=most)
    known = records.known_from(slice(cut))
    if known.history.empty:
        raise InputError("No product has any history before the held-out periods; hold out fewer.")
    unknown = set(history.columns) - set(known.history.columns) - set(records.estimated)
    items = tuple(item for item in known.items if item.name not in unknown)
    return replace(known, items=items), history.iloc[cut:][known.history.columns]


def _true_problem(problem: Problem, truth: Any, history: pd.DataFrame) -> Problem:
    by_product = isinstance(truth, Mapping | pd.Series)
    laws = truth if by_product else dict.fromkeys(history.columns, truth)
    if missing := [name for name in history.columns if name not in laws]:
        raise InputError(f"truth has no demand for {some(missing)}; give one for each product.")
    items = [replace(item, demand=laws.get(item.name, item.demand)) for item in problem.items]
    return replace(problem, items=items)


def _by_item(
    tables: list[pd.DataFrame], catalogue: Catalogue, known: Catalogue, replays: bool
) -> pd.DataFrame:
    """The models' rows under each product, with the reason for every blank."""
    every = pd.MultiIndex.from_product(
        [[item.name for item in catalogue.items], [table.model.iloc[0] for table in tables]],
        names=["item", "model"],
    )
    study = pd.concat(tables).set_index("model", append=True).reindex(every).reset_index()
    unplanned = study.status.isna()
    reasons = np.select(
        [unplanned, ~study.item.isin(known.history.columns), study.held_out_cost.isna()],
        [
            "left out: it has no history before the held-out periods",
            "it has no history to fit, so its demand is the same under every model",
            "not replayed: its held-out periods are blank" if replays else "",
        ],
        "",
    )
    notes = zip(reasons.tolist(), study.note.fillna(""), strict=True)
    return study.assign(
        status=study.status.mask(unplanned, "left_out"),
        note=[SEPARATOR.join(filter(None, parts)) for parts in notes],
        held_out_blocks=[cell if isinstance(cell, tuple) else () for cell in study.held_out_blocks],
    )


def _notes(plans: list[Plan], known: Catalogue, held: int, prices: Floats) -> tuple[str, ...]:
    problem, fitted = plans[0].problem, len(known.history)
    review = problem.review_period
    checked = "watched continuously" if review is None else f"checked every {review} period(s)"
    notes = [
        f"The models are fitted on the first {fitted:,} periods. Their plans stand through the "
        f"last {held:,}, with stock {checked} and unmet demand backordered."
        if held
        else f"All {fitted:,} periods are fitted and none is held out, so no model wins."
    ]
    if held and any(plan.problem.arrays.cell_count.max() > 1 for plan in plans):
        notes.append(
            "The replay uses the r of the scenario nearest the mean of the last "
            f"{PERIODS_THAT_SHOW_THE_LEVEL} periods fitted."
        )
    if (prices > [item.shortage_cost or 0 for item in problem.items]).any():
        notes.append(
            "Under a service target, a unit short is charged the price that the target implies "
            "(shortage_price), the same for every model."
        )
    if any(plan.status != "optimal" for plan in plans):
        notes.append("Not every plan is proven optimal (see status), so a regret may be negative.")
    return tuple(notes)
