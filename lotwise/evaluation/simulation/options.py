"""Check the options of a simulation, and choose those that were left out."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any

from lotwise.errors import InputError
from lotwise.evaluation.simulation.products import Product

_RANGES = {
    "periods": (1, 1_000_000),
    "replications": (2, 100_000),
    "warm_up": (0, 1_000_000),
    "review_period": (1, 1_000_000),
    "steps": (1, 4096),
    "paths": (0, 100_000),
    "seed": (0, 2**63),
}
_OPTIONAL = ("periods", "warm_up", "review_period", "steps")
_USUAL_PERIODS = 500
_SETTLING_CYCLES, _LONGEST_SETTLING = 2, 1000


def check_options(confidence: Any, lost_sales: Any, **counts: Any) -> None:
    faults = []
    for name, value in counts.items():
        least, most = _RANGES[name]
        whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        if not ((whole and least <= value <= most) or (value is None and name in _OPTIONAL)):
            faults.append(f"{name} must be a whole number from {least} to {most:,}; got {value!r}.")
    if not (isinstance(confidence, numbers.Real) and 0 < float(confidence) < 1):
        faults.append(f"confidence must lie between 0 and 1, such as 0.95; got {confidence!r}.")
    if lost_sales not in (True, False):
        faults.append(f"lost_sales must be True or False; got {lost_sales!r}.")
    if faults:
        raise InputError(faults)


def usual_periods(review_period: int | None) -> int:
    return _whole_reviews(_USUAL_PERIODS, review_period)


def usual_warm_up(products: Sequence[Product], review_period: int | None, lost_sales: bool) -> int:
    """Long enough to fill the pipeline. Lost sales then need a few cycles to settle."""
    if products[0].starting_stock is not None:
        return 0
    laws = {product.lead_time for product in products}
    periods = max(law.mean + 4 * law.sd for law in laws) + 1
    if lost_sales:
        cycles = [
            product.order_quantity / demand.rate
            for product in products
            for demand in product.demands
            if demand.rate > 0
        ]
        settling = _SETTLING_CYCLES * (periods + max(cycles, default=0) + (review_period or 0))
        periods += min(settling, _LONGEST_SETTLING)
    return _whole_reviews(min(periods, _RANGES["warm_up"][1]), review_period)


def _whole_reviews(periods: float, review_period: int | None) -> int:
    return math.ceil(periods / (review_period or 1)) * (review_period or 1)
