"""Fit a batch of checked series: standardise, screen the orders, and build the models."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats, Law, Seed
from lotwise.distributions.closed_form import Gamma, Normal
from lotwise.distributions.piecewise import Triangular
from lotwise.estimation.arma.innovations import centred_copy, innovation_law
from lotwise.estimation.arma.inputs import Covariates
from lotwise.estimation.arma.likelihood import deviance, kalman_filter
from lotwise.estimation.arma.model import ArmaModel, Evidence, horizon_notes
from lotwise.estimation.arma.process import Process
from lotwise.estimation.arma.refinement import refine_on_triangle
from lotwise.estimation.arma.screening import Order, coefficients_at, screen
from lotwise.estimation.parametric import SHORT_TAIL, rounded

#: With fewer periods than this, no memory is estimated.
FEWEST_PERIODS = 10
_PERIODS_A_COEFFICIENT = 4
_MOVE_WORTH_A_NOTE = 0.01
_TOO_SHORT = f"fewer than {FEWEST_PERIODS} periods: too few for ARMA, so periods are independent"


@dataclass(frozen=True, slots=True)
class Settings:
    """The checked options of `fit_arma`. ``order`` is the largest tried unless it is ``fixed``."""

    order: Order
    fixed: bool
    criterion: str
    innovations: str
    refine: bool
    horizon: int | None
    seed: Seed


def fit_batch(histories: Floats, covariates: Covariates, settings: Settings) -> list[ArmaModel]:
    """One model for each column of ``histories``."""
    counts = np.isfinite(histories).sum(axis=0)
    varies = np.nanmax(histories, axis=0) - np.nanmin(histories, axis=0)
    varies = varies > 1e-12 * np.nanmax(np.abs(histories), axis=0)
    usable = varies & (counts >= (1 if covariates.names else FEWEST_PERIODS))
    fitted = iter(
        _Batch(histories[:, usable], covariates, settings).models() if usable.any() else ()
    )
    unused = () if covariates.names else covariates.notes
    return [
        next(fitted)
        if usable[k]
        else _without_memory(histories[:, k].copy(), varies[k], unused, settings)
        for k in range(len(usable))
    ]


def _without_memory(
    history: Floats, varies: bool, notes: tuple[str, ...], settings: Settings
) -> ArmaModel:
    values = history[np.isfinite(history)]
    mean = float(values.mean() if varies else values[0])
    innovations: Law
    family, innovations = "constant", Normal(mean=0, sd=0)
    if varies:
        sd = float(values.std(ddof=1))
        # A few values say nothing of the shape, except that demand is not negative.
        shape = Gamma(mean=mean, sd=sd) if values.min() >= 0 else Normal(mean=mean, sd=sd)
        family, innovations = shape.name, centred_copy(shape, sd)
        note = _TOO_SHORT
    elif mean == 0:
        note = "no demand in the history"
    else:
        note = "the history never varies, so demand is taken as constant"
    process = Process(coefficients_at(np.zeros((1, 2))), 0, innovations)
    return ArmaModel(
        process,
        (0, 0),
        np.array([mean]),
        Covariates.none(len(history)),
        Evidence(history, history - mean, np.zeros(1), process.covariance, None, {}),
        innovation_family=family,
        horizon=settings.horizon,
        notes=(*notes, note),
    )


class _Batch:
    """Series that vary, standardised so that tolerances mean the same for all of them."""

    def __init__(self, histories: Floats, covariates: Covariates, settings: Settings) -> None:
        self.histories, self.covariates, self.settings = histories, covariates, settings
        self.seen = np.isfinite(histories)
        self.counts = self.seen.sum(axis=0)
        self.centres = np.nanmean(histories, axis=0)
        reach = np.nanmax(np.abs(histories - self.centres), axis=0)
        self.scales = reach * np.nanstd((histories - self.centres) / reach, axis=0)
        self.covariate_scales = covariates.past[self.seen.any(axis=1)].std(axis=0)
        regressors = (covariates.past - covariates.centre) / self.covariate_scales
        self.data = np.ones((len(histories), len(covariates.names) + 2, histories.shape[1]))
        self.data[:, 1:-1] = regressors[:, :, None]
        self.data[:, -1] = np.nan_to_num((histories - self.centres) / self.scales)
        self.orders = list(product(range(settings.order[0] + 1), range(settings.order[1] + 1)))

    def _penalties(self) -> Floats:
        """What each order adds to each series' deviance; infinite where it is not to be tried."""
        lags, counts = np.sum(self.orders, axis=1), self.counts[:, None]
        parameters = lags + len(self.covariates.names) + 2
        penalties = np.tile(2.0 * parameters, (len(counts), 1))
        if self.settings.criterion == "aicc":
            penalties += 2 * parameters * (parameters + 1) / np.maximum(counts - parameters - 1, 1)
        needed = np.maximum(_PERIODS_A_COEFFICIENT * (parameters - 2), FEWEST_PERIODS)
        allowed = (counts >= needed) | (lags == 0)
        if self.settings.fixed:
            allowed[allowed[:, -1], :-1] = False
        return np.where(allowed, penalties, np.inf)

    def models(self) -> list[ArmaModel]:
        screened = screen(self.data, self.seen, self.orders, self._penalties())
        orders = [self.orders[best] for best in screened.scores.argmin(axis=1)]
        angles = screened.angles
        coefficients = coefficients_at(angles)
        filtered = kalman_filter(coefficients, self.data, self.seen)
        products = filtered.products.transpose(2, 0, 1)
        regressions = np.linalg.solve(products[:, :-1, :-1], products[:, :-1, -1:])[:, :, 0]
        refined = []
        gaussian_means = self.centres + regressions[:, 0] * self.scales
        if self.settings.refine:
            seed = self.settings.seed
            refined = [
                refine_on_triangle(
                    self.data[:, :, k], self.seen[:, k], angles[k], order, regressions[k], seed
                )
                for k, order in enumerate(orders)
            ]
            regressions = np.array([found.regression for found in refined])
            coefficients = coefficients_at(np.array([found.angles for found in refined]))
            filtered = kalman_filter(coefficients, self.data, self.seen)

        combination = np.column_stack([-regressions, np.ones(len(orders))])
        residuals = np.einsum("tcb,bc->bt", filtered.errors, combination)
        states = np.einsum("scb,bc->bs", filtered.state, combination)
        squares = np.maximum(np.sum(residuals**2, axis=1), 1e-12)
        deviances = deviance(squares, np.log(filtered.inflation).sum(axis=0), self.counts)
        rescaling = self.counts * np.log(self.scales)
        models = []
        for k, (order, scale) in enumerate(zip(orders, self.scales, strict=True)):
            seen, errors = self.seen[:, k], residuals[k] * scale
            innovations: Law
            if refined:
                low, mode, high = refined[k].corners * scale
                family, innovations = "triangular", Triangular(low=low, mode=mode, high=high)
            else:
                sd = scale * math.sqrt(squares[k] / self.counts[k])
                family, innovations = innovation_law(errors[seen], sd, self.settings.innovations)
            scores = (screened.scores[k] + 2 * rescaling[k]).tolist()
            evidence = Evidence(
                self.histories[:, k].copy(),
                np.where(seen, errors, np.nan),
                states[k] * scale,
                filtered.covariance[:, :, k] * innovations.variance,
                float((refined[k].log_likelihood if refined else -deviances[k] / 2) - rescaling[k]),
                {o: s for o, s in zip(self.orders, scores, strict=True) if s < math.inf},
            )
            model = ArmaModel(
                Process(coefficients, k, innovations),
                order,
                self._in_units(regressions[k], k),
                self.covariates,
                evidence,
                innovation_family=family,
                horizon=self.settings.horizon,
            )
            model.reason, model.notes = self._reason(model), self._notes(model, k)
            if refined and abs(model.mean - gaussian_means[k]) > _MOVE_WORTH_A_NOTE * model.mean:
                model.notes += (
                    f"the triangular likelihood moves the mean from {rounded(gaussian_means[k])} "
                    f"to {rounded(model.mean)}, as it follows the most extreme periods",
                )
            models.append(model)
        return models

    def _in_units(self, regression: Floats, series: int) -> Floats:
        slopes = regression[1:] * self.scales[series] / self.covariate_scales
        mean = self.centres[series] + regression[0] * self.scales[series]
        return np.append(mean - slopes @ self.covariates.centre, slopes)

    def _reason(self, model: ArmaModel) -> str:
        if len(model.scores) == 1:
            return ""
        criterion = "AICc" if self.settings.criterion == "aicc" else "AIC"
        return (
            f"{model.name} has the lowest {criterion} of {len(model.scores)} orders: "
            f"{model.scores[model.order]:,.1f}, against {model.scores[0, 0]:,.1f} with no memory"
        )

    def _notes(self, model: ArmaModel, series: int) -> tuple[str, ...]:
        """Worded alike for all products, so that a plan can count them."""
        seen = self.seen[:, series]
        remarks = {
            "too few periods for the ARMA order asked for, so a lower one is used": (
                self.settings.fixed and model.order != self.settings.order
            ),
            _TOO_SHORT: self.counts[series] < FEWEST_PERIODS,
            "the ARMA fit skips periods that are missing": np.diff(np.flatnonzero(seen)).max() > 1,
            "some residuals lie outside the triangle of the innovations": (
                self.settings.innovations == "triangular"
                and not model.innovations.pdf(model.residuals[seen]).all()
            ),
            SHORT_TAIL: (
                self.settings.innovations == "auto" and model.innovation_family == "triangular"
            ),
            "the model fits the history almost exactly, and may understate the uncertainty": (
                model.innovations.sd < 0.01 * self.scales[series]
            ),
            "demand is often near zero, where ARMA allows negative values": (
                special.ndtr(-model.mean / model.sd) > 0.05
            ),
        }
        held = (note for note, holds in remarks.items() if holds)
        return (*self.covariates.notes, *held, *horizon_notes(model))
