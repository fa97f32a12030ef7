"""Choose and fit a demand model for every product of a history."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from lotwise.estimation.fitted import FittedModel
from lotwise.estimation.parametric import fit_parametric


def fit_auto(
    history: pd.DataFrame,
    *,
    periods_per_year: float | None = None,
    horizon: int | None = None,
    seed: int = 0,
    progress: Callable[[str, int, int], None] | None = None,
) -> dict[str, FittedModel]:
    """A law with the history's mean and sd for each product."""
    models = {}
    for name, values in zip(history, history.to_numpy(dtype=float).T, strict=True):
        family = "gamma" if np.nanmin(values) >= 0 else "normal"
        models[name] = fit_parametric(values, family, method="moments")
        models[name].reason = f"A {family} law with the history's mean and sd."
    if progress:
        progress("Fitting demand", len(models), len(models))
    return models
