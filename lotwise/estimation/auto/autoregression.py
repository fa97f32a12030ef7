"""Fit autoregressions to many products at once, by the Durbin–Levinson recursion."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.estimation.auto.dynamics import Autoregression
from lotwise.estimation.auto.filtering import (
    LEAST_FORECAST,
    Series,
    about_the_mean,
    criterion,
    deviance,
)

_HIGHEST_ORDER = 6
_PERIODS_A_COEFFICIENT = 12
_MOST_CORRELATION = 0.98


@dataclass(frozen=True)
class Autoregressions:
    """The best order's criterion, one-step forecasts and model, for each product."""

    scores: Floats
    forecasts: Floats
    models: list[Autoregression]


def fit_autoregressions(series: Series, steady_scores: Floats) -> Autoregressions:
    """Yule–Walker estimates. A missing period counts as one at the mean.

    A score is the steady level's, less what the coefficients gain on the mean alone.
    """
    seen, scored, demand = series.seen, series.scored, np.nan_to_num(series.demand)
    count, length = seen.sum(axis=1), demand.shape[1]
    mean, plain, trust = about_the_mean(series)
    errors = scored.sum(axis=1)
    deviations = seen * (demand - mean[:, None] * series.index) / np.maximum(series.index, 0.5)
    padded = np.pad(deviations, ((0, 0), (_HIGHEST_ORDER, 0)))
    lagged = [padded[:, _HIGHEST_ORDER - lag :][:, :length] for lag in range(_HIGHEST_ORDER + 1)]
    moments = np.stack([(deviations * earlier).sum(axis=1) for earlier in lagged], axis=1)

    scores, forecasts = np.full(len(mean), np.inf), np.ones_like(demand)
    coefficients, best = np.zeros((2, len(mean), _HIGHEST_ORDER))
    orders, unexplained = np.ones(len(mean), dtype=int), np.maximum(moments[:, 0], 1e-300)
    for order in range(1, _HIGHEST_ORDER + 1):
        earlier = coefficients[:, : order - 1]
        partial = moments[:, order] - (earlier * moments[:, order - 1 : 0 : -1]).sum(axis=1)
        partial = np.clip(partial / unexplained, -_MOST_CORRELATION, _MOST_CORRELATION)
        coefficients[:, : order - 1] = earlier - partial[:, None] * earlier[:, ::-1]
        coefficients[:, order - 1] = partial
        unexplained = unexplained * (1 - partial**2)
        swing = sum(coefficients[:, lag, None] * lagged[lag + 1] for lag in range(order))
        forecast = series.index * np.maximum(mean[:, None] + swing, LEAST_FORECAST)
        total = (scored * deviance(demand, forecast)).sum(axis=1)
        gain = trust * (criterion(plain, errors, 0) - criterion(total, errors, 0))
        score = steady_scores - gain + order * np.log(count)
        better = (score < scores) & (count >= _PERIODS_A_COEFFICIENT * (order + 1))
        scores[better], forecasts[better] = score[better], forecast[better]
        best[better], orders[better] = coefficients[better], order

    latest = padded[:, : -_HIGHEST_ORDER - 1 : -1]
    models = [
        Autoregression(float(level), tuple(row[:order]), tuple(last[:order]), int(periods))
        for level, row, last, order, periods in zip(
            mean, best.tolist(), latest.tolist(), orders, count, strict=True
        )
    ]
    return Autoregressions(scores, forecasts, models)
