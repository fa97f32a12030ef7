"""How well a fitted model explains its history: what is left in the residuals, and their size."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats, Seed
from lotwise.errors import InputError
from lotwise.estimation.arguments import generator, whole_number
from lotwise.estimation.arma.model import ArmaModel
from lotwise.estimation.fitted import FittedModel

_FEWEST_FOR_TESTS = 4
_FEWEST_FOR_DICKEY_FULLER = 12
_USUAL_LAGS = 10


@dataclass(frozen=True, slots=True)
class Statistic:
    """A test's statistic, its p-value, and the lags that it used."""

    statistic: float
    p_value: float
    lags: int = 0


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """The result of `diagnose`. What the history cannot tell is None.

    Attributes
    ----------
    model : str
    periods : int
        Periods with a value and a one-step forecast.
    residuals : array
        Demand minus its one-step forecast, in each of those periods.
    acf, pacf : array
        Of the residuals, from lag 0. ``history_acf`` and ``history_pacf`` are those of demand.
    band : float
        About 95% of the autocorrelations of independent periods lie within ± this.
    ljung_box, box_pierce : Statistic
        A small p-value shows autocorrelation that the model has missed.
    dickey_fuller : Statistic
        Of demand, with a constant and a trend. A small p-value speaks against a random walk.
    standard_errors : dict of parameter to float
    rmse, mape, mase : float
        In units; in percent, over periods with demand; and as a multiple of the mean error of
        repeating the last period.
    pit : array
        The probability integral transform of each period: uniform if the model is right. For the
        automatic model it is approximate: a gamma law around each one-step forecast.
    pit_uniformity : Statistic
        Kolmogorov–Smirnov. It flatters the model, whose parameters came from the same data.
    """

    model: str
    periods: int
    residuals: Floats = field(repr=False)
    acf: Floats = field(repr=False)
    pacf: Floats = field(repr=False)
    history_acf: Floats = field(repr=False)
    history_pacf: Floats = field(repr=False)
    band: float
    ljung_box: Statistic | None
    box_pierce: Statistic | None
    dickey_fuller: Statistic | None
    standard_errors: dict[str, float | None]
    rmse: float
    mape: float | None
    mase: float | None
    pit: Floats = field(repr=False)
    pit_uniformity: Statistic | None

    def summary(self) -> dict[str, float | None]:
        """The error measures and the tests' p-values, by name."""
        tests = ("ljung_box", "box_pierce", "dickey_fuller", "pit_uniformity")
        p_values = {f"{name}_p": getattr(getattr(self, name), "p_value", None) for name in tests}
        return {"rmse": self.rmse, "mape": self.mape, "mase": self.mase, **p_values}


def diagnose(
    model: FittedModel,
    *,
    lags: int | None = None,
    fitted_coefficients: int | None = None,
    seed: Seed = 0,
) -> Diagnostics:
    """Check any fitted model against the history that it was fitted on.

    Parameters
    ----------
    lags : int, optional
        Lags in the Ljung–Box and Box–Pierce tests: by default a fifth of the periods, at most 10,
        and at least three more than the ARMA coefficients.
    fitted_coefficients : int, optional
        Degrees of freedom that those tests give up: by default p + q.
    seed : int
        Spreads the transform of a value that has a point mass evenly over that mass.

    Examples
    --------
    >>> import lotwise as lw
    >>> checks = diagnose(lw.fit([12, 15, 17, 16, 14, 11, 9, 10, 13, 16, 18, 17], "gamma"))
    >>> round(checks.rmse, 2), checks.ljung_box.p_value < 0.05
    (2.86, True)
    """
    if not isinstance(model, FittedModel):
        raise InputError(f"diagnose takes a model from lw.fit; got {type(model).__name__}.")
    history = np.asarray(model.history, dtype=float)
    if not np.isfinite(history).any():
        raise InputError("This model has no history to be checked against; fit one with lw.fit.")
    residuals, below, at_most = _one_step(model, history)
    seen = np.isfinite(residuals)
    count, used = int(seen.sum()), sum(model.order) if isinstance(model, ArmaModel) else 0
    if fitted_coefficients is not None:
        used = whole_number("fitted_coefficients", fitted_coefficients, least=0)
    if lags is None:
        lags = min(max(min(_USUAL_LAGS, count // 5), used + 3), count - 1)
    else:
        lags = whole_number("lags", lags, most=max(count - 1, 1))

    shown = min(int(10 * math.log10(count)), count // 2)
    acf = _autocorrelations(residuals, max(shown, lags))
    history_acf = _autocorrelations(history, shown)
    squares = acf[1 : lags + 1] ** 2
    testable = count >= _FEWEST_FOR_TESTS and len(squares) > used
    ljung_box = count * (count + 2) * squares / (count - np.arange(1, len(squares) + 1))
    errors, values = np.abs(residuals[seen]), history[seen]
    naive = np.abs(np.diff(values))
    pit = below + generator(seed).random(count) * (at_most - below)
    return Diagnostics(
        model=model.name,
        periods=count,
        residuals=residuals[seen],
        acf=acf[: shown + 1],
        pacf=_partial(acf[: shown + 1]),
        history_acf=history_acf,
        history_pacf=_partial(history_acf),
        band=float(special.ndtri(0.975)) / math.sqrt(count),
        ljung_box=_portmanteau(ljung_box, used) if testable else None,
        box_pierce=_portmanteau(count * squares, used) if testable else None,
        dickey_fuller=_dickey_fuller(values),
        standard_errors=_standard_errors(model, count),
        rmse=math.sqrt(np.mean(errors**2)),
        mape=_mape(errors, values),
        mase=float(errors.mean() / naive.mean()) if naive.any() else None,
        pit=np.clip(pit, 0, 1),
        pit_uniformity=_uniformity(pit) if count >= _FEWEST_FOR_TESTS and model.sd > 0 else None,
    )


def persists(history: Floats) -> bool:
    """Whether one period's demand foretells the next: lag-1 autocorrelation above 0, at 5%."""
    count = int(np.isfinite(history).sum())
    acf = _autocorrelations(history, 1) if count >= _FEWEST_FOR_TESTS else np.ones(1)
    # Independent periods have a mean sample autocorrelation of −1 / n.
    return len(acf) > 1 and bool((acf[1] + 1 / count) * math.sqrt(count) > special.ndtri(0.95))


def _one_step(model: FittedModel, history: Floats) -> tuple[Floats, Floats, Floats]:
    """Residuals (NaN where none), and P(X < value) and P(X ≤ value) where there is one."""
    forecasts = getattr(model, "fitted", np.nan)
    if isinstance(model, ArmaModel):
        residuals, law, values = model.residuals, model.innovations, model.residuals
    elif model.sd > 0 and np.nansum(np.abs(history - forecasts)) > 0:
        seen = np.isfinite(history - forecasts)
        return history - forecasts, *_under_gamma(history[seen], np.asarray(forecasts)[seen])
    else:
        residuals, law, values = history - model.mean, model.law, history
    values = values[np.isfinite(values)]
    at_most = law.cdf(values)
    return residuals, at_most - law.mass(values), at_most


def _under_gamma(values: Floats, forecasts: Floats) -> tuple[Floats, Floats]:
    """The variance is in proportion to the forecast; a whole number stands for those near it."""
    means = np.maximum(forecasts, 1e-6 * np.abs(values - forecasts).max())
    scale = np.sum((values - forecasts) ** 2) / means.sum()
    half = 0.5 if np.all(values % 1 == 0) else 0
    low, high = np.maximum([values - half, values + half], 0) / scale
    return special.gammainc(means / scale, low), special.gammainc(means / scale, high)


def _autocorrelations(series: Floats, lags: int) -> Floats:
    """A missing period adds nothing to any lag. A constant series has only lag 0."""
    if np.nanmax(series) == np.nanmin(series):
        return np.ones(1)
    centred = np.nan_to_num(series - np.nanmean(series))
    products = [centred[lag:] @ centred[: len(centred) - lag] for lag in range(lags + 1)]
    return np.array(products) / products[0]


def _partial(acf: Floats) -> Floats:
    from statsmodels.tsa.stattools import levinson_durbin

    return levinson_durbin(acf, len(acf) - 1, isacov=True)[2] if len(acf) > 1 else acf


def _portmanteau(terms: Floats, used: int) -> Statistic:
    total = float(terms.sum())
    return Statistic(total, float(special.chdtrc(len(terms) - used, total)), len(terms))


def _dickey_fuller(values: Floats) -> Statistic | None:
    """With the trend and the ∛(n − 1) lags of R's ``adf.test``, which Rojas (2017) uses."""
    from statsmodels.tsa.stattools import adfuller

    # On a straight line the test's regression fits perfectly, and its statistic is only rounding.
    if len(values) < _FEWEST_FOR_DICKEY_FULLER or np.diff(values).std() <= 1e-9 * values.std():
        return None
    lags = int(np.cbrt(len(values) - 1))
    scores = (values - values.mean()) / values.std()
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            statistic, p_value = adfuller(scores, lags, regression="ct", autolag=None)[:2]
        except (ValueError, np.linalg.LinAlgError):
            return None
    return Statistic(float(statistic), float(p_value), lags) if np.isfinite(statistic) else None


def _standard_errors(model: FittedModel, count: int) -> dict[str, float | None]:
    if isinstance(model, ArmaModel) and model.log_likelihood is not None:
        return model.standard_errors()
    return {"mean": float(np.nanstd(model.history, ddof=1)) / count**0.5 if count > 1 else None}


def _mape(errors: Floats, values: Floats) -> float | None:
    some = values != 0
    return float(100 * np.mean(errors[some] / np.abs(values[some]))) if some.any() else None


def _uniformity(pit: Floats) -> Statistic:
    from scipy.stats import kstest

    result = kstest(pit, "uniform")
    return Statistic(float(result.statistic), float(result.pvalue))
