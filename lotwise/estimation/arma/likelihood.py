"""The exact Gaussian likelihood of a regression with ARMA errors, for many models at once.

``data`` has the shape (periods, regressors + 1, models), with the series last. The regression
and the innovation variance are solved for in closed form, so only the ARMA part is searched.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lotwise.distributions.base import Floats
from lotwise.estimation.arma.coefficients import Coefficients

_TINY = 1e-12


@dataclass(frozen=True, slots=True)
class Filtered:
    """What the Kalman filter leaves. Variances are multiples of the innovation variance."""

    #: One-step errors of every column divided by √``inflation``; 0 in a missing period.
    errors: Floats
    #: The variance of each one-step error; 1 in a missing period.
    inflation: Floats
    state: Floats
    covariance: Floats

    @property
    def products(self) -> Floats:
        return _products(self.errors)


def kalman_filter(
    model: Coefficients, data: Floats, seen: NDArray[np.bool_], covariance: Floats | None = None
) -> Filtered:
    """Filter every column of ``data`` from a state of mean 0, skipping periods not ``seen``."""
    ar, push = model.ar, model.ar + model.ma
    size, models = ar.shape
    # A spare last row of zeros lets the state shift up by slicing.
    state = np.zeros((size + 1, data.shape[1], models))
    spread = np.zeros((size + 1, size + 1, models))
    spread[:-1, :-1] = model.covariance if covariance is None else covariance
    noise = push[:, None] * push
    errors, inflation = np.empty(data.shape), np.empty((len(data), models))
    for t, weight in enumerate(seen.astype(float)):
        errors[t] = data[t] - state[0]
        inflation[t] = spread[0, 0] + 1
        moved = spread[1:] + ar[:, None] * spread[0]
        link = moved[:, 0] + push
        gain = link * (weight / inflation[t])
        state[:-1] = state[1:] + ar[:, None] * state[0] + gain[:, None] * errors[t]
        spread[:-1, :-1] = moved[:, 1:] + moved[:, :1] * ar + noise - gain[:, None] * link
    inflation = np.where(seen, np.maximum(inflation, 1), 1)
    errors *= (seen / np.sqrt(inflation))[:, None]
    return Filtered(errors, inflation, state[:-1], spread[:-1, :-1])


def deviance_with_gaps(model: Coefficients, data: Floats, seen: NDArray[np.bool_]) -> Floats:
    """−2 × the log-likelihood, by the Kalman filter."""
    filtered = kalman_filter(model, data, seen)
    squares = _pivots(filtered.products)[-1]
    return deviance(squares, np.log(filtered.inflation).sum(axis=0), seen.sum(axis=0))


def deviance_without_gaps(model: Coefficients, data: Floats, seen: NDArray[np.bool_]) -> Floats:
    """The same, several times faster, for series that start at once and have no gap inside.

    The series is filtered as if the first state were 0; that state is then integrated out as a
    regression on the filter's impulse response (Ljung and Box, 1979).
    """
    periods, columns, models = data.shape
    size = len(model.ar)
    work = np.zeros((size + periods, 1 + columns, models))
    work[size, 0] = 1
    work[size:, 1:] = data
    for lag in range(1, size + 1):
        if model.ar[lag - 1].any():
            work[size + lag :, 1:] -= model.ar[lag - 1] * data[:-lag]
    used = [(lag + 1, weight) for lag, weight in enumerate(model.ma) if weight.any()]
    rows = list(work)
    for t in range(size + 1, size + periods if used else 0):
        for lag, weight in used:
            rows[t] -= weight * rows[t - lag]

    parts = [work[size - lag : size - lag + periods, 0] for lag in range(size)]
    parts += [work[size:, column] for column in range(1, columns + 1)]
    if not seen.all():
        parts = [part * seen for part in parts]
    products = np.empty((len(parts), len(parts), models))
    for i, first in enumerate(parts):
        for j, second in enumerate(parts[: i + 1]):
            products[i, j] = products[j, i] = np.einsum("tb,tb->b", first, second)
    products[:size] = np.einsum("kib,kjb->ijb", model.root, products[:size])
    products[:, :size] = np.einsum("ikb,kjb->ijb", products[:, :size], model.root)
    products[range(size), range(size)] += 1
    pivots = _pivots(products)
    return deviance(pivots[-1], np.log(pivots[:size]).sum(axis=0), seen.sum(axis=0))


def deviance(squares: Floats, log_determinant: Floats, count: Floats) -> Floats:
    """−2 × the log-likelihood at the best innovation variance, ``squares`` / ``count``."""
    return count * (np.log(squares / count) + 1 + math.log(2 * math.pi)) + log_determinant


def _products(columns: Floats) -> Floats:
    return np.einsum("tib,tjb->ijb", columns, columns)


def _pivots(products: Floats) -> Floats:
    """Each column's sum of squares once the columns before it are regressed out."""
    pivots = np.empty(products.shape[1:])
    for k in range(len(pivots)):
        pivots[k] = np.maximum(products[0, 0], _TINY)
        products = products[1:, 1:] - products[1:, :1] * (products[0, 1:] / pivots[k])
    return pivots
