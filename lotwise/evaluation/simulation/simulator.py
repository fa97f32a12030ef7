"""``lw.simulate``: run a policy on random demand, and measure what it costs and delivers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from lotwise.errors import InputError
from lotwise.evaluation.matching import listed, match_policy
from lotwise.evaluation.simulation.findings import Findings
from lotwise.evaluation.simulation.options import (
    checked_options,
    enough_replications,
    usual_periods,
    usual_warm_up,
)
from lotwise.evaluation.simulation.products import Product, products_of
from lotwise.evaluation.simulation.result import Simulation
from lotwise.evaluation.simulation.streams import Settings
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem

_MOST_PATH_ROWS = 20_000_000


def simulate(
    policy: Plan | pd.DataFrame,
    problem: Problem | None = None,
    *,
    periods: int | None = None,
    replications: int | None = None,
    warm_up: int | None = None,
    review_period: int | None = None,
    lost_sales: bool = False,
    starting_stock: float | Mapping[Any, float] | pd.Series | None = None,
    steps: int | None = None,
    paths: int = 0,
    confidence: float = 0.95,
    seed: int = 0,
    progress: Callable[[str, int, int], None] | None = None,
) -> Simulation:
    """Simulate a policy, using none of the cost formulas.

    Parameters
    ----------
    policy : Plan or DataFrame
        Matched to the problem's items and scenarios as in `evaluate`.
    problem : Problem, optional
        Gives demand, lead times and costs. The default is the plan's own.
    periods : int, optional
        Measured in each replication: by default 500, rounded up to whole review periods.
    replications : int, optional
        Independent runs: by default 50, or 8 a scenario, and never under 2 a scenario. Each has
        one scenario of every tree, the same for shared trees.
    warm_up : int, optional
        Periods run before those. The default fills the pipeline, or is 0 with ``starting_stock``.
    review_period : int, optional
        Check the stock every so many periods, whatever the problem says.
    lost_sales : bool
        Demand that finds no stock is lost, at ``shortage_cost`` a unit, and not backordered.
    starting_stock : number, or mapping of item name to number, optional
        Below zero for backorders; nothing is on order. The default is random from r to r + Q.
    steps : int, optional
        Under continuous review, the steps of a period through which demand flows evenly. The
        default gives a lead time at least 32, up to 64 a period. Small whole demand needs none:
        it arrives unit by unit.
    paths : int
        Keep the period-by-period record of this many replications.
    confidence : float
        Of each interval.

    Examples
    --------
    >>> import lotwise as lw
    >>> costs = dict(holding_cost=2, order_cost=40, order_quantity=300, fill_rate=0.95)
    >>> item = lw.Item("a", lw.Gamma(mean=100, sd=30), lead_time=2, **costs)
    >>> plan = lw.solve(lw.Problem([item], periods_per_year=52, review_period=1))
    >>> round(lw.simulate(plan).fill_rate, 2)
    0.95
    """
    if problem is None:
        if not isinstance(policy, Plan):
            raise InputError(
                "simulate takes a Plan, as from lw.solve(problem), or a table of Q and r and then "
                "a Problem."
            )
        problem = policy.problem
    periods, replications, warm_up, review_period, steps, paths, seed = checked_options(
        confidence,
        lost_sales,
        periods=periods,
        replications=replications,
        warm_up=warm_up,
        review_period=review_period,
        steps=steps,
        paths=paths,
        seed=seed,
    ).values()
    given = match_policy(policy, problem)
    review_period = review_period or problem.review_period
    if review_period and (direct := [item.name for item in problem.items if item.demand is None]):
        raise InputError(f"{listed(direct)}: a review_period needs demand and lead_time.")
    replications = enough_replications(replications, problem)
    products = products_of(problem, given, starting_stock, replications, seed)
    periods, paths = periods or usual_periods(review_period), min(paths, replications)
    if len(products) * paths * periods > _MOST_PATH_ROWS:
        raise InputError(
            f"Items × paths × periods can be at most {_MOST_PATH_ROWS:,}; keep fewer paths, or "
            "simulate a problem with only the items to plot."
        )
    if warm_up is None:
        warm_up = usual_warm_up(products, review_period, lost_sales)
    settings = Settings(periods, replications, warm_up, review_period, lost_sales, steps, seed)

    findings, done = Findings(products, settings, confidence, paths), 0
    for batch in _batches(products, settings):
        findings.add(batch)
        done += len(batch)
        if progress:
            progress("Simulating", done, len(products))
    names = pd.Index([item.name for item in problem.items], name="item", tupleize_cols=False)
    return Simulation(
        pd.DataFrame(findings.by_item, index=names),
        findings.total(),
        findings.paths(names) if paths else None,
        periods,
        replications,
        warm_up,
        review_period,
        lost_sales,
        confidence,
        given.notes + findings.notes(),
    )


def _batches(products: list[Product], settings: Settings) -> Iterator[list[Product]]:
    """Products that take the same kind and number of steps run together."""
    groups: dict[Any, list[Product]] = defaultdict(list)
    for product in products:
        if settings.review_period:
            groups[product.lead_time.sd > 0, product.whole_lead_time].append(product)
        elif product.counts_units:
            groups["units", product.most_units].append(product)
        else:
            groups["flow", settings.steps_for(product)].append(product)
    size = max(settings.streams_at_once // settings.replications, 1)
    for group in groups.values():
        yield from (group[start : start + size] for start in range(0, len(group), size))
