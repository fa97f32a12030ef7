"""The ARMA demand model: a regression on covariates, with ARMA errors."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats, Law, Seed
from lotwise.distributions.closed_form import Normal
from lotwise.distributions.lead_time import as_lead_time
from lotwise.errors import InputError
from lotwise.estimation.arguments import whole_number
from lotwise.estimation.arma import bridge
from lotwise.estimation.arma.inputs import Covariates
from lotwise.estimation.arma.outlook import Outlook
from lotwise.estimation.arma.process import Process
from lotwise.estimation.fitted import FittedModel

_DRIFTS = "demand drifts, so its long-run level is poorly known: plan over a horizon"
_FLOORED = "the forecast falls below zero, and is taken as zero there"


@dataclass(frozen=True, slots=True)
class Evidence:
    """What a history says: the one-step errors, the latest state and the likelihood."""

    history: Floats
    residuals: Floats
    state: Floats
    covariance: Floats
    log_likelihood: float | None
    #: The selection criterion of every order that was tried.
    scores: dict[tuple[int, int], float]


class ArmaModel(FittedModel):
    """Demand with memory, from ``lw.fit(series, family="arma")`` or `arma_from_estimate`.

    Demand is ``intercept + slopes · covariates + u[t]``, where
    ``u[t] = Σ ar[i] u[t − 1 − i] + e[t] + Σ ma[j] e[t − 1 − j]`` and the innovations ``e`` are
    independent with mean 0 (Rojas, 2017, section 3.3).

    Attributes
    ----------
    mean, sd : float
        Of one period in the long run, with the covariates at their mean and taken as known.
    rate : float
        The mean forecast over ``horizon``; without one, ``mean``.
    order : (p, q)
    ar, ma : array
    intercept : float
    slopes : dict of covariate name to coefficient
    innovations : Law
    innovation_family : str
    horizon : int or None
        Periods for which the plan will stand, or None for the long run.
    residuals : array
        One-step errors, scaled to the innovations' variance; NaN where the history is missing.
    log_likelihood, aic, aicc : float or None
        None where there is no history, or no variation in it.
    scores : dict of order to float
        The criterion of every order that was tried.
    """

    def __init__(
        self,
        process: Process,
        order: tuple[int, int],
        regression: Floats,
        covariates: Covariates,
        evidence: Evidence,
        *,
        innovation_family: str,
        horizon: int | None = None,
        reason: str = "",
        notes: tuple[str, ...] = (),
    ) -> None:
        # The base class takes a finished law; here that is a convolution, left until it is needed.
        self.family, self.history, self.reason, self.notes = "arma", evidence.history, reason, notes
        self.order, self.horizon, self.covariates = order, horizon, covariates
        self.ar, self.ma = process.ar[: order[0]], process.ma[: order[1]]
        self.innovations, self.innovation_family = process.innovations, innovation_family
        self.intercept = float(regression[0])
        self.slopes = dict(zip(covariates.names, regression[1:].tolist(), strict=True))
        self.residuals, self.scores = evidence.residuals, evidence.scores
        self.log_likelihood = evidence.log_likelihood
        self.mean = max(self.intercept + float(covariates.centre @ regression[1:]), 0.0)
        self.sd = process.sd
        self._process, self._regression, self._evidence = process, regression, evidence

    @property
    def name(self) -> str:
        return f"arma({self.order[0]},{self.order[1]})"

    @property
    def parameters(self) -> dict[str, float]:
        """``intercept``, each covariate's slope, ``ar1``, ..., ``ma1``, ... and ``variance``."""
        return bridge.estimates(self)

    @property
    def parameter_count(self) -> int:
        """Coefficients, intercept, slopes and the innovation variance."""
        return sum(self.order) + len(self.slopes) + 2

    @property
    def aic(self) -> float | None:
        if self.log_likelihood is None:
            return None
        return 2 * (self.parameter_count - self.log_likelihood)

    @property
    def aicc(self) -> float | None:
        count = self.parameter_count
        spare = int(np.isfinite(self.history).sum()) - count - 1
        if self.aic is None or spare <= 0:
            return None
        return self.aic + 2 * count * (count + 1) / spare

    @cached_property
    def _long_run(self) -> Outlook:
        return Outlook.in_the_long_run(self._process, np.array([self.mean]))

    @cached_property
    def _latest(self) -> Outlook:
        levels = np.array([self.mean])
        if self.covariates.future is not None:
            levels = self.intercept + self.covariates.future @ self._regression[1:]
            levels = np.append(levels, levels.mean())
        evidence = self._evidence
        return Outlook(
            self._process,
            levels,
            evidence.state,
            evidence.covariance,
            self.horizon or 1,
            long_run=not len(self.history),
        )

    @cached_property
    def outlook(self) -> Outlook:
        """The future that a plan is made for."""
        if self.horizon is not None:
            return self._latest
        if self.covariates.future is None:
            return self._long_run
        periods = len(self.covariates.future)
        return Outlook.in_the_long_run(self._process, self._latest.levels, periods)

    @property
    def law(self) -> Law:
        return self._long_run.law

    @property
    def rate(self) -> float:
        return self.outlook.mean

    def over(self, lead_time: Law) -> Law:
        """Total demand over a lead time, with the autocorrelation and the innovations' shape."""
        return self.outlook.over(as_lead_time(lead_time))

    def normal_shortcut(self, lead_time: Any) -> Normal:
        """The paper's lead-time demand: normal, with variance E[L] sd² + Var(L) mean².

        It ignores the autocorrelation (Rojas, 2017, equations 3 and 4). To plan with it, use
        ``lw.Normal(mean=model.mean, sd=model.sd)`` as an item's demand.
        """
        periods = as_lead_time(lead_time)
        variance = periods.mean * self.sd**2 + periods.variance * self.mean**2
        return Normal(mean=periods.mean * self.mean, sd=math.sqrt(variance))

    def simulate(self, periods: int, paths: int = 1, seed: Seed = None) -> Floats:
        """Paths of shape ``(paths, periods)``; with a horizon, they continue the history."""
        periods = whole_number("periods", periods, most=None)
        return self.outlook.simulate(periods, whole_number("paths", paths, most=None), seed)

    def forecast(self, periods: int) -> pd.DataFrame:
        """The ``mean`` and ``sd`` of demand 1, 2, ... periods after the history."""
        periods = whole_number("periods", periods)
        return pd.DataFrame(
            {"mean": self._latest.forecast(periods), "sd": self._latest.variances(periods) ** 0.5},
            index=pd.RangeIndex(1, periods + 1, name="periods_ahead"),
        )

    def autocovariance(self, lags: int) -> Floats:
        """γ(0), ..., γ(``lags``), in squared units."""
        return self._process.autocovariance(whole_number("lags", lags, least=0))

    def standard_errors(self) -> dict[str, float | None]:
        """Of `parameters`, by the Gaussian likelihood; None where the history cannot tell."""
        if self.log_likelihood is None:
            return dict.fromkeys(self.parameters)
        return bridge.standard_errors(self)

    def to_statsmodels(self) -> Any:
        """statsmodels' ``ARIMAResults`` at these parameters, for its ``summary()`` and more."""
        if self.log_likelihood is None:
            raise InputError(f"There is no fit to hand to statsmodels: {'; '.join(self.notes)}.")
        return bridge.statsmodels_results(self)

    def with_horizon(self, horizon: int | None) -> ArmaModel:
        """The same fit for a plan that stands ``horizon`` periods, or None for the long run."""
        model = ArmaModel(
            self._process,
            self.order,
            self._regression,
            self.covariates,
            self._evidence,
            innovation_family=self.innovation_family,
            horizon=None if horizon is None else whole_number("horizon", horizon),
            reason=self.reason,
            notes=tuple(note for note in self.notes if note not in (_DRIFTS, _FLOORED)),
        )
        model.notes += horizon_notes(model)
        return model


def horizon_notes(model: ArmaModel) -> tuple[str, ...]:
    """The notes on a fit that depend on its horizon."""
    if model.log_likelihood is None:
        return ()
    remarks = {
        _DRIFTS: model.horizon is None and model.ar.sum() > 0.95,
        _FLOORED: model.outlook.forecast(model.outlook.horizon).min() == 0,
    }
    return tuple(note for note, holds in remarks.items() if holds)
