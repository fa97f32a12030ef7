"""Choose and fit an ARMA model for every product of a history."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd

from lotwise.errors import InputError
from lotwise.estimation.arguments import one_of
from lotwise.estimation.arma.batch import Settings, fit_batch
from lotwise.estimation.arma.innovations import INNOVATIONS
from lotwise.estimation.arma.inputs import as_covariates, as_order
from lotwise.estimation.fitted import FittedModel
from lotwise.tables.limits import MAX_PERIODS

_SERIES_AT_ONCE = 256


def fit_arma(
    history: pd.DataFrame,
    *,
    order: tuple[int, int] | None = None,
    covariates: Any = None,
    future_covariates: Any = None,
    max_order: tuple[int, int] = (2, 2),
    criterion: str = "aicc",
    innovations: str = "auto",
    refine: bool = False,
    horizon: int | None = None,
    seed: int = 0,
    progress: Callable[[str, int, int], None] | None = None,
) -> dict[str, FittedModel]:
    """A regression with ARMA errors for each column of a checked history. See `lw.fit`."""
    if len(history) > MAX_PERIODS:
        raise InputError(f"ARMA takes at most {MAX_PERIODS:,} periods; got {len(history):,}.")
    if refine and innovations in ("normal", "kernel"):
        raise InputError(
            f"refine=True fits triangular innovations, not {innovations} ones; drop one of the two."
        )
    settings = Settings(
        order=as_order("max_order", max_order) if order is None else as_order("order", order),
        fixed=order is not None,
        criterion=one_of("criterion", criterion, ("aicc", "aic")),
        innovations=one_of("innovations", innovations, INNOVATIONS),
        refine=bool(refine),
        horizon=horizon,
        seed=seed,
    )
    table, names = history.to_numpy(), list(history.columns)
    models: list[FittedModel] = []
    # Which covariates are of use depends on the periods that each product has.
    batch = 1 if refine or covariates is not None else _SERIES_AT_ONCE
    for first in range(0, len(names), batch):
        regressors = as_covariates(covariates, future_covariates, history.iloc[:, first])
        models += fit_batch(table[:, first : first + batch], regressors, settings)
        if progress:
            progress("Fitting demand", len(models), len(names))
    return dict(zip(names, models, strict=True))
