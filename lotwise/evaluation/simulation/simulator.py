"""``lw.simulate``: run a policy on random demand, and measure what it costs and delivers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats
from lotwise.errors import InputError
from lotwise.evaluation.matching import listed, match_policy
from lotwise.evaluation.simulation.estimates import Intervals, tally
from lotwise.evaluation.simulation.options import check_options, usual_periods, usual_warm_up
from lotwise.evaluation.simulation.periodic import Records
from lotwise.evaluation.simulation.products import Product, products_of
from lotwise.evaluation.simulation.result import Simulation
from lotwise.evaluation.simulation.streams import Settings, run_streams
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem

# A batch bounds the memory; so many streams also keep one period's arrays in the cache.
_BATCH_PERIODS, _BATCH_STREAMS = 2**21, 8192
_MOST_PATH_ROWS = 20_000_000
_PATH_COLUMNS = ("demand", "short", "ordered", "stock")
_FEW_CYCLES = 30


def simulate(
    policy: Plan | pd.DataFrame,
    problem: Problem | None = None,
    *,
    periods: int | None = None,
    replications: int = 50,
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
    replications : int
        Independent runs. Each draws one scenario of every tree, the same for shared trees.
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
            raise InputError("simulate takes a Plan, or a table of Q and r and then a Problem.")
        problem = policy.problem
    counts = {"periods": periods, "replications": replications, "warm_up": warm_up, "steps": steps}
    check_options(
        confidence, lost_sales, review_period=review_period, paths=paths, seed=seed, **counts
    )
    given = match_policy(policy, problem)
    review_period = review_period or problem.review_period
    if review_period and (direct := [item.name for item in problem.items if item.demand is None]):
        raise InputError(f"{listed(direct)}: a review_period needs demand and lead_time.")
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

    findings, done = _Findings(products, settings, Intervals(confidence), paths), 0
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


def _streams_at_once(settings: Settings) -> int:
    return min(max(_BATCH_PERIODS // (settings.warm_up + settings.periods), 2), _BATCH_STREAMS)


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
    size = max(_streams_at_once(settings) // settings.replications, 1)
    for group in groups.values():
        yield from (group[start : start + size] for start in range(0, len(group), size))


class _Findings:
    """Runs one batch at a time, and keeps only its estimates and its share of the totals."""

    def __init__(
        self, products: list[Product], settings: Settings, intervals: Intervals, paths: int
    ) -> None:
        self._products, self._settings, self._intervals = products, settings, intervals
        self.by_item: dict[str, Floats] = defaultdict(lambda: np.zeros(len(products)))
        self._totals: dict[str, Floats] = defaultdict(lambda: np.zeros((1, settings.replications)))
        self._paths = np.empty((len(_PATH_COLUMNS), len(products), paths, settings.periods))
        self._returns, self._least_lead_time = np.zeros((2, len(products)))

    def add(self, batch: Sequence[Product]) -> None:
        rows = [product.position for product in batch]
        every, width = range(self._settings.replications), _streams_at_once(self._settings)
        parts = [
            tally(self._runs(batch, every[start : start + width]), batch)
            for start in every[::width]
        ]
        sums = {name: np.hstack([part[name] for part in parts]) for name in parts[0]}
        for name, values in sums.items():
            self._totals[name] += values.sum(axis=0)
        scenario = np.array([product.scenario for product in batch])
        for name, estimate in self._intervals.measures(sums, scenario).items():
            for suffix, values in zip(("", "_low", "_high"), estimate, strict=True):
                self.by_item[name + suffix][rows] = values
        self.by_item["cycles"][rows] = sums["cycles"].sum(axis=1)
        lead_time = self._intervals.ratio(sums["waited"], sums["orders"])
        self.by_item["lead_time"][rows], self._least_lead_time[rows] = lead_time[:2]
        self._returns[rows] = sums["returns"].mean(axis=1)

    def _runs(self, batch: Sequence[Product], some: range) -> Iterator[Records]:
        """Run ``some`` replications, copying out the paths that are wanted on the way."""
        rows, first = [product.position for product in batch], 0
        kept = range(self._paths.shape[2])[some.start : some.stop]
        for run in run_streams(batch, some, self._settings):
            periods = slice(first, first := first + len(run.demand))
            for table, name in zip(self._paths, _PATH_COLUMNS, strict=True) if kept else ():
                values = getattr(run, name).T.reshape(len(batch), len(some), -1)
                table[rows, kept.start : kept.stop, periods] = values[:, : len(kept)]
            yield run

    def total(self) -> pd.DataFrame:
        pooled = np.zeros((1, self._settings.replications), dtype=np.intp)
        measures = self._intervals.measures(self._totals, pooled)
        rows = {name: estimate[:, 0] for name, estimate in measures.items()}
        return pd.DataFrame.from_dict(rows, "index", columns=["mean", "low", "high"])

    def paths(self, names: pd.Index) -> pd.DataFrame:
        index = pd.MultiIndex.from_product(
            [names, *map(range, self._paths.shape[2:])], names=["item", "replication", "period"]
        )
        return pd.DataFrame(self._paths.reshape(len(_PATH_COLUMNS), -1).T, index, _PATH_COLUMNS)

    def notes(self) -> tuple[str, ...]:
        products, settings = self._products, self._settings
        demanded = np.array([product.has_demand for product in products])
        stated = np.array([product.lead_time.mean for product in products])
        flags = {
            "Orders wait behind earlier ones, which lengthens the lead time": (
                self._least_lead_time > 1.02 * stated + 1e-6
            ),
            "Over 1% of periods have negative demand, which counts as returns,": (
                self._returns > 0.01
            ),
            f"Fewer than {_FEW_CYCLES} orders arrived, too few to measure service by,": demanded
            & (self.by_item["cycles"] < _FEW_CYCLES),
            "The run outlasts the forecast that r was set by (set periods to its horizon)": [
                settings.periods > product.horizon for product in products
            ],
            "Demand can jump past r, so service is lower than continuous-review formulas say,": [
                not settings.review_period and product.overshoots for product in products
            ],
            "The steps are long beside the lead time or the order cycle (raise steps)": [
                not (settings.review_period or product.counts_units)
                and product.steps_needed > 4 * settings.steps_for(product)
                for product in products
            ],
        }
        return tuple(
            f"{text} for {listed([products[row].item.name for row in rows])}."
            for text, flagged in flags.items()
            if len(rows := np.flatnonzero(flagged))
        )
