"""``lw.backtest``: plan again and again on the past, and replay the demand that followed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lotwise.errors import InfeasibleError
from lotwise.estimation.arguments import whole_number
from lotwise.evaluation.backtesting.knowledge import Records, read_records
from lotwise.evaluation.backtesting.notes import backtest_notes
from lotwise.evaluation.backtesting.policies import Decision, decide
from lotwise.evaluation.backtesting.replaying import Stage, draw_lead_times, figures, run_policy
from lotwise.evaluation.backtesting.result import Backtest
from lotwise.evaluation.backtesting.schedule import Schedule, make_schedule
from lotwise.models.risk import CVaR
from lotwise.planning.workers import Progress, Workers, run_tasks
from lotwise.tables.timeline import label

#: With fewer plans than this, workers share each plan's products instead of the plans.
_FEWEST_PLANS_TO_SHARE = 4


def backtest(
    history: Any,
    items: Any = None,
    budget: float | None = None,
    periods_per_year: float | None = None,
    demand_model: str = "auto",
    scenarios: int = 1,
    solver: Any = "auto",
    review_period: int | None = None,
    horizon: int | None = None,
    seed: int = 0,
    *,
    replay_from: Any = None,
    replan_every: int | None = None,
    window: int | None = None,
    lost_sales: bool = False,
    baselines: bool = True,
    costing: str | None = None,
    scenario_method: str | None = None,
    noise: float | None = None,
    resources: Mapping[str, float] | None = None,
    budget_covers_safety_stock: bool = False,
    risk: CVaR | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    workers: Workers = None,
    progress: Progress = None,
    **columns: Any,
) -> Backtest:
    """See what ``lw.plan`` would have delivered, had it been followed in the past.

    Each plan sees only the periods before it. The replay starts with r + Q on hand, and carries
    the stock and the open orders from one plan to the next. The arguments that are not listed
    here are those of ``lw.plan``.

    Parameters
    ----------
    replay_from : int or date, optional
        The number of periods before the replay (negative counts from the end), or its first
        date. By default the last third is replayed.
    replan_every : int, optional
        Periods between plans: by default ``horizon``, or else a quarter of a year.
    horizon : int, optional
        The periods that each forecast covers: by default ``replan_every``.
    window : int, optional
        Each plan sees at most this many periods. By default it sees the whole past.
    review_period : int, optional
        A history has one total a period, so a plan for continuous review is replayed with the
        stock checked once a period. Give 1 to plan for that.
    scenarios : int
        On each date a product takes the r of the scenario nearest to its latest ``horizon``.
    lost_sales : bool
        Unmet demand is lost in the replay. The plans still take it to be backordered.
    baselines : bool
        Also replay the textbook normal formula, without and with the review period.
    seed : int
        Also draws the random lead times, which are the same for every policy.
    time_limit : float, optional
        For each plan.

    Raises
    ------
    InputError
        With every fault in the tables, or if ``replay_from`` leaves no past or no future.
    InfeasibleError
        If on some date the minimum orders alone break a limit.

    Examples
    --------
    >>> import lotwise as lw
    >>> history, items = lw.example_tables()
    >>> result = lw.backtest(history, items, review_period=1, replan_every=6)
    >>> list(result.totals.index), result.demand.shape
    (['lotwise', 'textbook', 'textbook+review'], (18, 2))
    """
    seed = whole_number("seed", seed, least=0, most=None)
    records = read_records(
        history,
        items,
        periods_per_year=periods_per_year,
        needs_unit_cost=budget is not None,
        **columns,
    )
    schedule = make_schedule(
        records.catalogue.history.index,
        records.catalogue.periods_per_year,
        start=replay_from,
        replan_every=replan_every,
        window=window,
        horizon=horizon,
    )
    by_plan = len(schedule.dates) >= _FEWEST_PLANS_TO_SHARE
    building = {
        "budget": budget,
        "demand_model": demand_model,
        "scenarios": scenarios,
        "review_period": review_period,
        "horizon": schedule.horizon,
        "seed": seed,
        "costing": costing,
        "scenario_method": scenario_method,
        "noise": noise,
        "resources": resources or {},
        "budget_covers_safety_stock": budget_covers_safety_stock,
        "risk": risk,
        "workers": None if by_plan else workers,
    }
    solving = {"solver": solver, "gap": gap, "time_limit": time_limit, "seed": seed}
    task = partial(
        _decide_on, records, schedule, building=building, solving=solving, baselines=baselines
    )
    if progress is not None:
        progress("Planning", 0, len(schedule.dates))
    decisions = run_tasks(
        task,
        schedule.dates,
        workers=workers if by_plan else None,
        progress=progress,
        stage="Planning",
    )
    notes = backtest_notes(records, schedule, decisions, building, lost_sales)
    return _replayed(records, schedule, decisions, int(review_period or 1), lost_sales, seed, notes)


def _decide_on(
    records: Records, schedule: Schedule, date: int, **options: Any
) -> dict[str, Decision]:
    try:
        return decide(records.known_from(schedule.past(date)), **options)
    except InfeasibleError as error:
        period = label(records.catalogue.history.index[date])
        raise InfeasibleError(f"The plan for period {period}: {error}") from None


def _replayed(
    records: Records,
    schedule: Schedule,
    decisions: Sequence[dict[str, Decision]],
    review_period: int,
    lost_sales: bool,
    seed: int,
    notes: tuple[str, ...],
) -> Backtest:
    catalogue = records.catalogue
    demand = catalogue.history.iloc[schedule.start :].fillna(0)
    demand = demand.rename_axis(index="period", columns="item")
    items = [item for item in catalogue.items if item.name in demand.columns]
    stage = Stage(
        items,
        demand.to_numpy(dtype=float),
        draw_lead_times(items, len(demand), seed),
        catalogue.periods_per_year,
        schedule.replan_every,
        review_period,
        lost_sales,
    )
    dates = demand.index[:: schedule.replan_every]
    plans = {policy: [day[policy].table for day in decisions] for policy in decisions[0]}
    runs = {
        policy: run_policy(stage, [table.loc[demand.columns] for table in tables])
        for policy, tables in plans.items()
    }

    def path(name: str) -> pd.DataFrame:
        values = np.hstack([getattr(run, name) for run in runs.values()])
        labels = pd.MultiIndex.from_product([list(runs), demand.columns], names=["policy", "item"])
        return pd.DataFrame(values, index=demand.index, columns=labels)

    sums = pd.concat({policy: run.sums for policy, run in runs.items()}, names=["policy"])
    totals = figures(sums.groupby("policy", sort=False).sum())
    in_periods = (totals["stock"] * len(demand) / totals["demand"]).fillna(0)
    totals.insert(list(totals).index("stock") + 1, "stock_in_periods", in_periods)
    by_date = {policy: pd.concat(tables, keys=dates) for policy, tables in plans.items()}
    return Backtest(
        totals=totals,
        items=figures(sums),
        decisions=pd.concat(by_date, names=["policy", "period", "item"]),
        demand=demand,
        stock=path("stock"),
        short=path("short"),
        ordered=path("ordered"),
        notes=notes,
    )
