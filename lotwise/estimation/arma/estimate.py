"""An ARMA model for a product with no history."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lotwise.distributions.base import Floats
from lotwise.distributions.scipy_law import as_law
from lotwise.errors import InputError
from lotwise.estimation.arma.coefficients import Coefficients, partials_of
from lotwise.estimation.arma.innovations import centred_copy
from lotwise.estimation.arma.inputs import MAX_LAG, Covariates, as_numbers
from lotwise.estimation.arma.model import ArmaModel, Evidence
from lotwise.estimation.arma.process import Process


def arma_from_estimate(estimate: Any, *, ar: ArrayLike = (), ma: ArrayLike = ()) -> ArmaModel:
    """Give a three-point estimate of demand a memory, keeping its mean and variance.

    The innovations have the estimate's shape, centred and narrowed by √Σψ², where ψ is the
    impulse response of the assumed coefficients.

    Parameters
    ----------
    estimate : law
        Demand a period, usually a `Triangular`.
    ar, ma : number or list of numbers
        Assumed coefficients, the latest period first. The AR part must be stationary.

    Examples
    --------
    >>> import lotwise as lw
    >>> guess = lw.Triangular(low=50, mode=170, high=240)
    >>> model = arma_from_estimate(guess, ar=0.5)
    >>> round(model.mean, 1), round(model.sd, 1), round(guess.sd, 1)
    (153.3, 39.2, 39.2)
    """
    law = as_law(estimate)
    if law.mean < 0:
        raise InputError(f"The estimate of demand cannot have a negative mean; got {law.mean:g}.")
    ar, ma = _as_coefficients("ar", ar), _as_coefficients("ma", ma)
    size = max(len(ar), len(ma), 1)
    partials = partials_of(np.pad(ar, (0, size - len(ar))))
    if partials is None:
        raise InputError(
            f"ar={ar.tolist()} is not stationary, so demand would have no long-run variance. "
            "Coefficients whose absolute values sum to less than 1 always are."
        )
    coefficients = Coefficients.with_ma(partials[:, None], np.pad(ma, (0, size - len(ma)))[:, None])
    sd = law.sd / math.sqrt(1 + coefficients.covariance[0, 0, 0])
    process = Process(coefficients, 0, centred_copy(law, sd))
    evidence = Evidence(np.empty(0), np.empty(0), np.zeros(size), process.covariance, None, {})
    return ArmaModel(
        process,
        (len(ar), len(ma)),
        np.array([law.mean]),
        Covariates.none(0),
        evidence,
        innovation_family=law.name,
        notes=("no history: the ARMA coefficients are assumed",),
    )


def _as_coefficients(name: str, values: ArrayLike) -> Floats:
    numbers = np.atleast_1d(as_numbers(name, values))
    if numbers.ndim != 1 or len(numbers) > MAX_LAG or not np.isfinite(numbers).all():
        raise InputError(f"{name} must be at most {MAX_LAG} finite numbers; got {values!r}.")
    return numbers
