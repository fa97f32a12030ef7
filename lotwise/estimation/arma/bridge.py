"""A fitted model in statsmodels, which supplies its standard errors and summary."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from lotwise.estimation.arma.model import ArmaModel


def estimates(model: ArmaModel) -> dict[str, float]:
    """The parameters by name, in statsmodels' order."""
    taken = {"intercept", "variance"} | {f"{p}{k}" for p in ("ar", "ma") for k in range(1, 13)}
    slopes = {f"{n} (slope)" if n in taken else n: value for n, value in model.slopes.items()}
    return {
        "intercept": model.intercept,
        **slopes,
        **{f"ar{lag}": value for lag, value in enumerate(model.ar.tolist(), 1)},
        **{f"ma{lag}": value for lag, value in enumerate(model.ma.tolist(), 1)},
        "variance": model.innovations.variance,
    }


def statsmodels_results(model: ArmaModel) -> Any:
    covariates = pd.DataFrame(model.covariates.past, columns=list(model.slopes))
    return _results(model.history, covariates, model.order, list(estimates(model).values()))


def standard_errors(model: ArmaModel) -> dict[str, float | None]:
    """From the curvature of the Gaussian likelihood; None where it is flat or bends upward."""
    named = estimates(model)
    # In the data's own units the curvature can span too many orders of magnitude to invert.
    scale, past = model.innovations.sd, model.covariates.past
    spreads = past[np.isfinite(model.history)].std(axis=0)
    units = np.concatenate([[scale], scale / spreads, np.ones(sum(model.order)), [scale**2]])
    parameters = np.array(list(named.values())) / units
    results = _results(model.history / scale, past / spreads, model.order, parameters)
    variances = np.diag(results.cov_params()) * units**2
    return {
        name: float(variance**0.5) if 0 < variance < np.inf else None
        for name, variance in zip(named, variances, strict=True)
    }


def _results(history: Any, covariates: Any, order: tuple[int, int], parameters: Any) -> Any:
    from statsmodels.tsa.arima.model import ARIMA

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        arima = ARIMA(
            history, covariates if covariates.shape[1] else None, order=(order[0], 0, order[1])
        )
        return arima.smooth(parameters, cov_type="approx")
