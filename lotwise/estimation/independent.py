"""The families that treat periods as independent, fitted one product at a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats
from lotwise.distributions.kernel import Kernel, check_kernel
from lotwise.distributions.piecewise import Discrete
from lotwise.errors import InputError
from lotwise.estimation.fitted import FittedModel
from lotwise.estimation.observations import observed
from lotwise.estimation.parametric import PARAMETRIC, check_parametric, fit_notes, fit_parametric
from lotwise.estimation.ranking import check_families, fit_best
from lotwise.tables.wording import quote

_PRODUCTS_A_REPORT = 64


@dataclass(frozen=True)
class Fitter:
    """``check`` takes a family's options and refuses bad ones; ``fit`` takes the values too."""

    fit: Callable[..., FittedModel]
    check: Callable[..., object]


def _fit_kernel(values: Floats, **options: Any) -> FittedModel:
    law = Kernel(values, **options)
    return FittedModel("kernel", law, values, notes=fit_notes(law, law.data, "kernel"))


def _fit_empirical(values: Floats) -> FittedModel:
    seen = observed(values)
    law = Discrete(values=seen)
    return FittedModel("empirical", law, values, notes=fit_notes(law, seen, "empirical"))


INDEPENDENT = {
    **{
        name: Fitter(partial(fit_parametric, family=name), partial(check_parametric, name))
        for name in PARAMETRIC
    },
    "parametric": Fitter(fit_best, check_families),
    "kernel": Fitter(_fit_kernel, check_kernel),
    "empirical": Fitter(_fit_empirical, lambda: None),
}


def fit_independent(
    history: pd.DataFrame,
    family: str,
    progress: Callable[[str, int, int], None] | None,
    options: dict[str, Any],
) -> dict[str, FittedModel]:
    """Fit every column of a checked history, falling back where the family cannot."""
    models, problems = {}, []
    by_product = np.ascontiguousarray(history.to_numpy().T)
    for done, (name, values) in enumerate(zip(history, by_product, strict=True), start=1):
        try:
            models[name] = _with_fallback(values, family, options)
        except InputError as error:
            problems.append(f"{quote(name)}: {error}")
        if progress and (done % _PRODUCTS_A_REPORT == 0 or done == len(by_product)):
            progress("Fitting demand", done, len(by_product))
    if problems:
        raise InputError(problems)
    return models


def _with_fallback(values: Floats, family: str, options: dict[str, Any]) -> FittedModel:
    try:
        return INDEPENDENT[family].fit(values, **options)
    except InputError as error:
        simpler = "gamma" if np.nanmin(values) >= 0 else "normal"
        model = fit_parametric(values, simpler, method="moments")
        cause = error.problems[0].split(";")[0].rstrip(".")  # Its advice is no longer needed.
        model.notes += (f"fitted as {simpler}: {cause}",)
        return model
