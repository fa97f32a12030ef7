"""Check the options of a simulation, and choose those that were left out."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any

from lotwise.errors import InputError
from lotwise.evaluation.simulation.products import Product
from lotwise.models.problem import Problem
from lotwise.scenarios.tree import Scenarios

_RANGES = {
    "periods": (1, 1_000_000),
    "replications": (2, 100_000),
    "warm_up": (0, 1_000_000),
    "review_period": (1, 1_000_000),
    "steps": (1, 4096),
    "paths": (0, 100_000),
    "seed": (0, 2**63),
}
_OPTIONAL = ("periods", "replications", "warm_up", "review_period", "steps")
_USUAL_PERIODS = 500
_USUAL_REPLICATIONS, _USUAL_A_SCENARIO = 50, 8
_SETTLING_CYCLES, _LONGEST_SETTLING = 2, 1000


def checked_options(confidence: Any, lost_sales: Any, **counts: Any) -> dict[str, Any]:
    """The ``counts`` as integers: 1e5 periods will do."""
    faults = []
    for name, value in counts.items():
        least, most = _RANGES[name]
        number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if number and least <= value <= most and value % 1 == 0:
            counts[name] = int(value)
        elif not (value is None and name in _OPTIONAL):
            faults.append(f"{name} must be a whole number from {least} to {most:,}; got {value!r}.")
    if not (isinstance(confidence, numbers.Real) and 0 < float(confidence) < 1):
        faults.append(f"confidence must lie between 0 and 1, such as 0.95; got {confidence!r}.")
    if lost_sales not in (True, False):
        faults.append(f"lost_sales must be True or False; got {lost_sales!r}.")
    if faults:
        raise InputError(faults)
    return counts


def enough_replications(asked: int | None, problem: Problem) -> int:
    """A scenario that is left out biases the mean, and one that runs once shows no variance."""
    trees = [item.demand for item in problem.items if isinstance(item.demand, Scenarios)]
    most = max(map(len, trees), default=1)
    return max(asked, 2 * most) if asked else max(_USUAL_REPLICATIONS, _USUAL_A_SCENARIO * most)


def usual_periods(review_period: int | None) -> int:
    return _whole_reviews(_USUAL_PERIODS, review_period)


def usual_warm_up(products: Sequence[Product], review_period: int | None, lost_sales: bool) -> int:
    """Long enough to fill the pipeline. Lost sales then need a few cycles to settle."""
    if products[0].starting_stock is not None:
        return 0
    laws = {product.lead_time for product in products}
    periods = max(law.mean + 4 * law.sd for law in laws) + 1
    if lost_sales:
        settling = [_settling(product, periods + (review_period or 0)) for product in products]
        periods += min(max(settling), _LONGEST_SETTLING)
    return _whole_reviews(min(periods, _RANGES["warm_up"][1]), review_period)


def _settling(product: Product, exposure: float) -> float:
    """Orders that start in a bunch spread out slowly, the more so the more are on their way."""
    rates = [demand.rate for demand in product.demands if demand.rate > 0]
    if not (rates and product.order_quantity):
        return 0
    on_the_way = product.lead_time.mean * max(rates) / product.order_quantity
    rounds = _SETTLING_CYCLES + min(on_the_way, 20) // 2
    return rounds * (exposure + product.order_quantity / min(rates))


def _whole_reviews(periods: float, review_period: int | None) -> int:
    return math.ceil(periods / (review_period or 1)) * (review_period or 1)
