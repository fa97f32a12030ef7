"""From each replication's sums to means with confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats, Indices
from lotwise.evaluation.simulation.periodic import Records
from lotwise.evaluation.simulation.products import Product

MEANS = (
    "annual_cost",
    "annual_ordering",
    "annual_holding",
    "annual_shortage",
    "stock_on_hand",
    "backorders",
)
#: Each is one minus the first sum over the second.
SERVICES = {"fill_rate": ("short", "demand"), "cycle_service": ("short_cycles", "cycles")}


def tally(runs: Iterable[Records], products: Sequence[Product]) -> dict[str, Floats]:
    """What each stream gave over successive ``runs``, as arrays of products × replications."""
    periods, sums = 0, dict[str, Floats]()
    for run in runs:
        periods += len(run.demand)
        for name, values in _sums_of(run).items():
            sums[name] = sums.get(name, 0.0) + values
    for name in ("stock_on_hand", "backorders", "returns"):
        sums[name] /= periods
    sums = {name: values.reshape(len(products), -1) for name, values in sums.items()}

    def price(name: str) -> Floats:
        return np.array([[getattr(product.item, name) or 0.0] for product in products])

    years = periods / np.array([[product.periods_per_year] for product in products])
    costs = {
        "annual_ordering": price("order_cost") * sums["lots"] / years,
        "annual_holding": price("holding_cost") * sums["stock_on_hand"],
        "annual_shortage": price("shortage_cost") * sums["short"] / years
        + price("backorder_cost") * sums["backorders"],
    }
    return sums | costs | {"annual_cost": np.sum(list(costs.values()), axis=0)}


def _sums_of(run: Records) -> dict[str, Floats]:
    return {
        "demand": run.demand.sum(axis=0),
        "short": run.short.sum(axis=0),
        "lots": run.lots.sum(axis=0),
        "stock_on_hand": run.on_hand.sum(axis=0),
        "backorders": run.backorders.sum(axis=0),
        "returns": (run.demand < 0).sum(axis=0, dtype=np.int32),
        "cycles": run.cycles,
        "short_cycles": run.short_cycles,
        "orders": run.orders,
        "waited": run.waited,
    }


def one_shortage(products: Sequence[Product], periods: int, lost_sales: bool) -> dict[str, Floats]:
    """By product, what one more shortage of the usual size would add to a replication's sums."""
    rows = []
    for product in products:
        item, lumps, chances = product.item, product.lumps, product.probabilities
        # It could come in any scenario, whose replications each stand for this many.
        weights = chances * len(product.scenario) / np.bincount(product.scenario)
        short = (weights * lumps).max() / periods
        owed = 0 if lost_sales else short
        cost = (item.shortage_cost or 0) * product.periods_per_year * short
        cost += (item.backorder_cost or 0) * owed
        rows.append((chances @ lumps, product.has_demand, owed, cost))
    names = ("short", "short_cycles", "backorders", "annual_shortage")
    return dict(zip(names, np.array(rows, dtype=float).T, strict=True))


class Strata:
    """Replications grouped by their scenario. All arrays are rows × replications."""

    def __init__(self, scenario: Indices, probability: Floats) -> None:
        count, kinds = scenario.shape[1], scenario.max(axis=1).astype(np.intp) + 1
        self._cell = scenario + (np.cumsum(kinds) - kinds)[:, None]
        self._size = size = np.bincount(self._cell.ravel())[self._cell]
        self._weight = probability / size
        self._spread = probability * np.sqrt(count * (count - 1) / (size * (size - 1)))

    @classmethod
    def of(cls, products: Sequence[Product]) -> Strata:
        return cls(
            np.array([product.scenario for product in products]),
            np.array([product.probabilities[product.scenario] for product in products]),
        )

    @classmethod
    def pooled(cls, rows: int, replications: int) -> Strata:
        return cls(np.zeros((rows, replications), dtype=np.intp), np.ones((rows, replications)))

    def evened(self, values: Floats) -> Floats:
        """Values whose plain mean and standard error are the stratified ones of ``values``."""
        mean = (self._weight * values).sum(axis=1, keepdims=True)
        return mean + self._spread * (values - self._within(values))

    def ratios(self, above: Floats, below: Floats) -> Floats:
        """The same for each scenario's Σ ``above`` / Σ ``below``, by the delta method."""
        scale = self._within(below)
        scale = np.where(scale > 0, scale, np.inf)
        ratio = self._within(above) / scale
        return self.evened(ratio + (above - ratio * below) / scale)

    def doubt(self, evened: Floats) -> Floats:
        """By row, how uncertain the variance is: the divisor in `freedom`. Items' doubts add."""
        squares = self._within((evened - evened.mean(axis=1, keepdims=True)) ** 2)
        return (squares**2 * self._size / (self._size - 1)).sum(axis=1)

    def _within(self, values: Floats) -> Floats:
        return np.bincount(self._cell.ravel(), values.ravel())[self._cell] / self._size


def freedom(evened: Floats, doubt: Floats) -> Floats:
    """Satterthwaite's degrees of freedom, few if one scenario has most of the variance."""
    count = evened.shape[1]
    degrees = (count * evened.var(axis=1)) ** 2 / np.where(doubt > 0, doubt, np.inf)
    return np.clip(degrees, 1, count - 1)


@dataclass(frozen=True, eq=False)
class Intervals:
    """Student's t intervals. Each estimate is three rows: itself, and its low and high end."""

    confidence: float
    strata: Strata
    #: By the name of each sum.
    freedom: dict[str, Floats]

    def measures(self, sums: dict[str, Floats], another: dict[str, Floats]) -> dict[str, Floats]:
        """Service is averaged over the scenarios by probability, as a plan's is, not by volume.

        ``another`` is as `one_shortage` returns it.
        """
        strata, count = self.strata, sums["demand"].shape[1]
        evened = {name: strata.evened(sums[name]) for name in MEANS}
        found = {name: self.mean(values, name) for name, values in evened.items()}
        unseen = {
            name: self._unseen(evened[name], another[name] / count, found[name][2])
            for name in ("backorders", "annual_shortage")
        }
        for name, more in (*unseen.items(), ("annual_cost", unseen["annual_shortage"])):
            found[name][2] += more
        for name, (failed, tried) in SERVICES.items():
            shares = strata.ratios(sums[failed], sums[tried])
            share, trials = self.mean(shares, failed), strata.evened(sums[tried]).sum(axis=1)
            share[2] += self._unseen(
                shares, another[failed] / np.where(trials > 0, trials, 1), share[2]
            )
            found[name] = np.minimum(1 - share[[0, 2, 1]], 1)
        return {name: np.maximum(estimate, 0) for name, estimate in found.items()}

    def mean(self, values: Floats, name: str) -> Floats:
        reach = special.stdtrit(self.freedom[name], (1 + self.confidence) / 2)
        margin = reach * values.std(axis=1, ddof=1) / math.sqrt(values.shape[1])
        return values.mean(axis=1) + np.array([[0], [-1], [1]]) * margin

    def _unseen(self, values: Floats, step: Floats, high: Floats) -> Floats:
        """How far past ``high`` a mean of rare events may lie, if one more adds ``step``.

        A run that met few shortages shows a low mean and a low variance too. This is the upper
        end of Fay and Feuer's (1997) gamma interval, which is exact for a Poisson count.
        """
        mean = np.maximum(values.mean(axis=1), 0) + step
        variance = values.var(axis=1, ddof=1) / values.shape[1] + step**2
        varies = (step > 0) & (variance > 0)
        scale = np.where(varies, variance, 1) / np.where(varies, mean, 1)
        upper = scale * special.gammaincinv(mean / scale, (1 + self.confidence) / 2)
        return np.where(varies, np.maximum(upper - high, 0), 0)
