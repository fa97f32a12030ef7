"""Fit a demand model to one product's series, or to every product of a history."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from lotwise import tables
from lotwise.errors import InputError
from lotwise.estimation.fitted import FittedModel
from lotwise.estimation.observations import as_history, checked_history
from lotwise.estimation.parametric import PARAMETRIC, fit_parametric


def fit(
    series: Any,
    family: str = "auto",
    *,
    periods_per_year: float | None = None,
    horizon: int | None = None,
    seed: int = 0,
    **options: Any,
) -> FittedModel:
    """Fit a demand model to one product's history."""
    history = checked_history(as_history(series))
    values = history.iloc[:, 0].to_numpy()
    if family in PARAMETRIC:
        return fit_parametric(values, family, **options)
    if family == "arma":
        return import_module("lotwise.estimation.arma").fit_arma(values, horizon=horizon, **options)
    models = fit_all(
        history, family, periods_per_year=periods_per_year, horizon=horizon, seed=seed, **options
    )
    return models[history.columns[0]]


def fit_all(
    history: pd.DataFrame,
    family: str = "auto",
    *,
    periods_per_year: float | None = None,
    horizon: int | None = None,
    seed: int = 0,
    progress: Callable[[str, int, int], None] | None = None,
    **options: Any,
) -> dict[str, FittedModel]:
    """Fit a demand model to every product of a history."""
    history = checked_history(history)
    if family in PARAMETRIC:
        models = {}
        for name, values in zip(history, np.ascontiguousarray(history.to_numpy().T), strict=True):
            try:
                models[name] = fit_parametric(values, family, **options)
            except InputError as error:
                models[name] = fit_parametric(values, "normal")
                models[name].notes += (f"Fitted as normal: {error}",)
        return models
    if family == "arma":
        arma = import_module("lotwise.estimation.arma")
        return arma.fit_arma_all(history, horizon=horizon, progress=progress, **options)
    auto = import_module("lotwise.estimation.auto")
    fitters = {"auto": auto.fit_auto, **getattr(auto, "FAMILIES", {})}
    if family not in fitters:
        raise InputError(f"Unknown family {family!r}; choose from {[*fitters, *PARAMETRIC]}.")
    return fitters[family](
        history,
        periods_per_year=periods_per_year or tables.periods_per_year(history),
        horizon=horizon,
        seed=seed,
        progress=progress,
        **options,
    )
