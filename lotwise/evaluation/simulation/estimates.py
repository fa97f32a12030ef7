"""From each replication's sums to means with confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats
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


@dataclass(frozen=True)
class Intervals:
    """Student's t intervals over independent replications, which lie along the last axis.

    Each method returns three rows: the estimate, and the low and high end of its interval.
    """

    confidence: float

    def measures(self, sums: dict[str, Floats], scenario: np.ndarray) -> dict[str, Floats]:
        """Service is averaged over ``scenario`` by probability, as a plan's is, not by volume."""
        found = {name: np.maximum(self.mean(sums[name]), 0) for name in MEANS}
        for name, (failed, tried) in SERVICES.items():
            share = self.ratio(*_per_scenario(sums[failed], sums[tried], scenario))
            # Seeing no shortage in n cycles only bounds their share (the "rule of three").
            unseen = (sums[failed].sum(axis=1) == 0) & (sums["demand"].sum(axis=1) > 0)
            bound = -math.log((1 - self.confidence) / 2) / np.maximum(sums["cycles"].sum(axis=1), 1)
            share[2, unseen] = bound[unseen]
            found[name] = np.clip(1 - share[[0, 2, 1]], 0, 1)
        return found

    def mean(self, values: Floats) -> Floats:
        count = values.shape[-1]
        reach = special.stdtrit(count - 1, (1 + self.confidence) / 2) / math.sqrt(count)
        margin = reach * values.std(axis=-1, ddof=1)
        return values.mean(axis=-1) + np.array([[0], [-1], [1]]) * margin

    def ratio(self, above: Floats, below: Floats) -> Floats:
        """Σ ``above`` / Σ ``below``, by the delta method; 0 where there is nothing below."""
        scale = below.mean(axis=-1, keepdims=True)
        scale = np.where(scale > 0, scale, np.inf)
        ratio = above.mean(axis=-1, keepdims=True) / scale
        return self.mean(ratio + (above - ratio * below) / scale)


def _per_scenario(failed: Floats, tried: Floats, scenario: np.ndarray) -> tuple[Floats, Floats]:
    """Both sums over the mean of ``tried`` in their scenario. One with none has no failures."""
    cell = scenario + (int(scenario.max()) + 1) * np.arange(len(scenario))[:, None]
    usual = np.bincount(cell.ravel(), tried.ravel())[cell] / np.bincount(cell.ravel())[cell]
    scale = np.where(usual > 0, usual, np.inf)
    return failed / scale, np.where(usual > 0, tried / scale, 1)
