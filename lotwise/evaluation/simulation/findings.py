"""Run the batches of a simulation, and gather their estimates, paths and notes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats
from lotwise.evaluation.matching import listed
from lotwise.evaluation.simulation.estimates import Intervals, Strata, freedom, one_shortage, tally
from lotwise.evaluation.simulation.periodic import Records
from lotwise.evaluation.simulation.products import Product
from lotwise.evaluation.simulation.streams import Settings, run_streams

_PATH_COLUMNS = ("demand", "short", "ordered", "stock")
_FEW_CYCLES = 30


class Findings:
    """Runs one batch at a time, and keeps only its estimates and its share of the totals."""

    def __init__(
        self, products: list[Product], settings: Settings, confidence: float, paths: int
    ) -> None:
        self._products, self._settings, self._confidence = products, settings, confidence
        self._another = one_shortage(products, settings.periods, settings.lost_sales)
        self._doubts: dict[str, Floats] = defaultdict(lambda: np.zeros(1))
        self.by_item: dict[str, Floats] = defaultdict(lambda: np.zeros(len(products)))
        self._totals: dict[str, Floats] = defaultdict(lambda: np.zeros((1, settings.replications)))
        self._paths = np.empty((len(_PATH_COLUMNS), len(products), paths, settings.periods))
        self._returns, self._least_lead_time = np.zeros((2, len(products)))

    def add(self, batch: Sequence[Product]) -> None:
        rows = [product.position for product in batch]
        every, width = range(self._settings.replications), self._settings.streams_at_once
        parts = [
            tally(self._runs(batch, every[start : start + width]), batch)
            for start in every[::width]
        ]
        sums = {name: np.hstack([part[name] for part in parts]) for name in parts[0]}
        strata = Strata.of(batch)
        evened = {name: strata.evened(values) for name, values in sums.items()}
        degrees = {}
        for name, values in evened.items():
            doubt = strata.doubt(values)
            degrees[name] = freedom(values, doubt)
            self._totals[name] += values.sum(axis=0)
            self._doubts[name] += doubt.sum()
        intervals = Intervals(self._confidence, strata, degrees)
        another = {name: values[rows] for name, values in self._another.items()}
        for name, estimate in intervals.measures(sums, another).items():
            for suffix, values in zip(("", "_low", "_high"), estimate, strict=True):
                self.by_item[name + suffix][rows] = values
        self.by_item["cycles"][rows] = sums["cycles"].sum(axis=1)
        waits = Strata.pooled(len(rows), len(every)).ratios(evened["waited"], evened["orders"])
        lead_time = intervals.mean(waits, "waited")
        self.by_item["lead_time"][rows], self._least_lead_time[rows] = lead_time[:2]
        self._returns[rows] = evened["returns"].mean(axis=1)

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
        pooled = Strata.pooled(1, self._settings.replications)
        degrees = {name: freedom(self._totals[name], doubt) for name, doubt in self._doubts.items()}
        largest = {name: values.max(keepdims=True) for name, values in self._another.items()}
        measures = Intervals(self._confidence, pooled, degrees).measures(self._totals, largest)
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
            "Stock is whole, so r acts as if rounded down (plan with whole_units)": [
                product.wastes_a_fraction for product in products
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
