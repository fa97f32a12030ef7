"""Choose and fit ARMA models: for one series, or for a whole history at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd

from lotwise.distributions.base import Seed
from lotwise.errors import InputError
from lotwise.estimation.arma.batch import Settings, fit_batch
from lotwise.estimation.arma.innovations import INNOVATIONS
from lotwise.estimation.arma.inputs import (
    Covariates,
    as_covariates,
    as_numbers,
    as_order,
    history_table,
    one_of,
    series_problem,
    whole_number,
)
from lotwise.estimation.arma.model import ArmaModel
from lotwise.estimation.fitted import FittedModel

_SERIES_AT_ONCE = 256


def fit_arma(
    values: Any,
    *,
    order: tuple[int, int] | None = None,
    covariates: Any = None,
    future_covariates: Any = None,
    horizon: int | None = None,
    max_order: tuple[int, int] = (2, 2),
    criterion: str = "aicc",
    innovations: str = "auto",
    refine: bool = False,
    seed: Seed = 0,
) -> ArmaModel:
    """Fit a regression with ARMA errors by exact Gaussian quasi-likelihood (Rojas, 2017).

    A constant or very short history gives a model without memory, and a note.

    Parameters
    ----------
    values : Series or list
        Demand a period, oldest first; NaN where missing.
    order : (p, q), optional
        By default the order up to ``max_order`` with the lowest ``criterion``.
    covariates : DataFrame, Series or array, optional
        One row for each period of ``values``, matched by position.
    future_covariates : DataFrame, Series or array, optional
        Their values in the periods that follow. Without them, they stay at their past mean.
    horizon : int, optional
        Periods for which the plan will stand. ``rate`` and lead-time demand are then conditional
        on the latest history. None is the long run.
    criterion : {"aicc", "aic"}
    innovations : {"auto", "triangular", "normal", "kernel"}
        ``auto`` is triangular where a triangle fits the residuals, else normal, else kernel.
    refine : bool
        Go on to maximise the triangular likelihood, by a random search that uses ``seed``.

    Examples
    --------
    >>> sales = [82, 142, 125, 133, 106, 105, 141, 206, 170, 177, 158, 105,
    ...          155, 49, 133, 168, 210, 188, 165, 207, 205, 175, 225, 205]
    >>> model = fit_arma(sales, horizon=3)
    >>> model.name, round(model.mean), round(model.rate)
    ('arma(1,0)', 155, 169)
    """
    settings = _settings(order, max_order, criterion, innovations, refine, horizon, seed)
    history = as_numbers("The history", values)
    if history.ndim == 2 and history.shape[1] == 1:
        history = history[:, 0]
    if problem := series_problem("The history", history):
        raise InputError(problem)
    regressors = as_covariates(covariates, future_covariates, history)
    return fit_batch(history[:, None], regressors, settings)[0]


def fit_arma_all(
    history: pd.DataFrame,
    *,
    order: tuple[int, int] | None = None,
    horizon: int | None = None,
    max_order: tuple[int, int] = (2, 2),
    criterion: str = "aicc",
    innovations: str = "auto",
    refine: bool = False,
    seed: Seed = 0,
    progress: Callable[[str, int, int], None] | None = None,
) -> dict[str, FittedModel]:
    """`fit_arma` for every column of a wide history, many times faster than one at a time.

    ``progress`` is called with the stage, the products done and their total.
    """
    settings = _settings(order, max_order, criterion, innovations, refine, horizon, seed)
    table, names = history_table(history), list(history.columns)
    models: list[ArmaModel] = []
    batch = 1 if refine else _SERIES_AT_ONCE
    for first in range(0, len(names), batch):
        models += fit_batch(table[:, first : first + batch], Covariates.none(len(table)), settings)
        if progress:
            progress("Fitting ARMA models", len(models), len(names))
    return dict(zip(names, models, strict=True))


def _settings(
    order: Any,
    max_order: Any,
    criterion: str,
    innovations: str,
    refine: bool,
    horizon: Any,
    seed: Seed,
) -> Settings:
    if refine and innovations in ("normal", "kernel"):
        raise InputError(
            f"refine=True fits triangular innovations, not {innovations} ones; drop one of the two."
        )
    return Settings(
        order=as_order("max_order", max_order) if order is None else as_order("order", order),
        fixed=order is not None,
        criterion=one_of("criterion", criterion, ("aicc", "aic")),
        innovations=one_of("innovations", innovations, INNOVATIONS),
        refine=bool(refine),
        horizon=None if horizon is None else whole_number("horizon", horizon),
        seed=seed,
    )
