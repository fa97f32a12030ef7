"""Choose and fit a demand model for every product of a history."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from lotwise.estimation.auto.choice import choose_models
from lotwise.estimation.auto.preparing import Product, prepare
from lotwise.estimation.auto.seasons import cycles_of
from lotwise.estimation.fitted import FittedModel

#: Older periods count towards ``mean``, ``sd`` and ``law``, but not towards the forecast.
_LONGEST_HISTORY = 2200
_PRODUCTS_A_BATCH = 256
_HORIZON_WITHOUT_CALENDAR = 12


def default_horizon(periods_per_year: float | None) -> int:
    """A quarter of a year, or 12 periods where their length is unknown."""
    if periods_per_year is None:
        return _HORIZON_WITHOUT_CALENDAR
    return max(round(periods_per_year / 4), 1)


def fit_auto(
    history: pd.DataFrame,
    *,
    periods_per_year: float | None = None,
    horizon: int | None = None,
    seed: int = 0,
    progress: Callable[[str, int, int], None] | None = None,
) -> dict[str, FittedModel]:
    """Pick each product's model by how well it forecasts that product's own past.

    Parameters
    ----------
    history : DataFrame
        One row a period and one column a product; NaN is a missing period.
    periods_per_year : float, optional
        Tells which seasons to look for. Without it, cycles of 7 and 12 periods are tried.
    horizon : int, optional
        The periods for which the plan will stand: by default a quarter of a year, or 12 periods.
    seed : int
        Taken as by every family; this fit has no random step.
    progress : callable, optional
        Called with the stage, the products done and their total.

    Returns
    -------
    dict
        A model for each product, whose ``reason`` says why it was chosen.

    Examples
    --------
    >>> history = pd.DataFrame({"new": range(10, 58, 2), "spare": [0, 0, 3, 0, 0, 1] * 4})
    >>> [model.name for model in fit_auto(history, periods_per_year=52).values()]
    ['trend', 'intermittent']
    """
    cycles, horizon = cycles_of(periods_per_year), horizon or default_horizon(periods_per_year)
    names, rows = list(history.columns), np.ascontiguousarray(history.to_numpy(dtype=float).T)
    models: dict[str, FittedModel] = {}
    for start in range(0, len(names), _PRODUCTS_A_BATCH):
        batch = [prepare(row, _LONGEST_HISTORY) for row in rows[start : start + _PRODUCTS_A_BATCH]]
        products = [each for each in batch if isinstance(each, Product)]
        chosen = iter(choose_models(products, cycles, horizon) if products else ())
        for name, each in zip(names[start:], batch, strict=False):
            models[name] = next(chosen) if isinstance(each, Product) else each
        if progress:
            progress("Fitting demand", len(models), len(names))
    return models
