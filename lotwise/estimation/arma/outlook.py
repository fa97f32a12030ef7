"""Future demand under an ARMA process, given what is known of its state."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lotwise.distributions.base import DemandModel, Floats, Law, Seed
from lotwise.distributions.piecewise import Constant
from lotwise.estimation.arguments import generator
from lotwise.estimation.arma.innovations import shifted
from lotwise.estimation.arma.likelihood import kalman_filter
from lotwise.estimation.arma.process import MEMORY, Process
from lotwise.estimation.arma.totals import Totals


@dataclass(eq=False, repr=False)
class Outlook(DemandModel):
    """Demand from now on, given what is known of the state.

    An order is equally likely to be placed at the start of each of the next ``horizon`` periods,
    so ``mean``, ``sd`` and `over` are averages over those starts.
    """

    process: Process
    #: The regression's value in each coming period; the last one lasts for ever.
    levels: Floats
    state: Floats
    covariance: Floats
    horizon: int = 1
    #: Nothing is known of the state: it is the sum of all past innovations.
    long_run: bool = False

    def __post_init__(self) -> None:
        forecast = self.forecast(self.horizon)
        self.mean = float(forecast.mean())
        self.sd = math.sqrt(self.variances(self.horizon).mean() + forecast.var())

    @classmethod
    def in_the_long_run(cls, process: Process, levels: Floats, horizon: int = 1) -> Outlook:
        return cls(process, levels, np.zeros_like(process.ar), process.covariance, horizon, True)

    def __repr__(self) -> str:
        return f"Outlook(mean={self.mean:g}, sd={self.sd:g}, horizon={self.horizon})"

    @property
    def name(self) -> str:
        return "arma"

    @cached_property
    def law(self) -> Law:
        if self.sd == 0:
            return Constant(self.mean)
        if self._is_independent:
            return shifted(self.process.innovations, self.mean)
        return self._totals.period

    @cached_property
    def _totals(self) -> Totals:
        return Totals(self)

    @property
    def _is_independent(self) -> bool:
        return not self.process.has_memory and len(self.levels) == 1

    def forecast(self, periods: int) -> Floats:
        """Expected demand in each coming period, never below 0."""
        levels = self.levels[np.minimum(np.arange(periods), len(self.levels) - 1)]
        return np.maximum(levels + self.process.echoes(periods) @ self.state, 0)

    def variances(self, periods: int) -> Floats:
        """The variance of demand in each coming period."""
        echoes = self.process.echoes(periods)
        fresh = np.cumsum(self.process.impulse_response(periods) ** 2)
        return self.process.innovations.variance * fresh + self.state_variance(echoes)

    def simulate(self, periods: int, paths: int = 1, seed: Seed = None) -> Floats:
        return self.forecast(periods) + self.surprises(periods, paths, seed)

    def surprises(self, periods: int, paths: int, seed: Seed) -> Floats:
        """Paths of demand minus its forecast."""
        rng = generator(seed)
        sizes, axes = np.linalg.eigh(self.covariance)
        states = rng.normal(size=(paths, len(sizes))) @ (axes * np.sqrt(np.abs(sizes))).T
        # The normal first state has the right covariance; a run-in gives it the right shape.
        felt = np.abs(self.process.impulse_response(MEMORY // 4)) > 0.02
        run_in = int(np.flatnonzero(felt)[-1]) if self.long_run else 0
        return self.process.run(states, run_in + periods, rng)[:, run_in:]

    def later(self, periods: int, horizon: int) -> Outlook:
        """The outlook ``periods`` from now, before any of them is seen."""
        state = np.linalg.matrix_power(self.process.transition, periods) @ self.state
        levels = self.levels[min(periods, len(self.levels) - 1) :]
        covariance = self.learn(np.zeros((1, periods)), seen=False)[1]
        return replace(self, levels=levels, state=state, covariance=covariance, horizon=horizon)

    def learn(self, surprises: Floats, *, seen: bool = True) -> tuple[Floats, Floats]:
        """How each path of ``surprises`` moves the state, and the covariance that remains."""
        variance = self.process.innovations.variance or 1.0
        filtered = kalman_filter(
            self.process.coefficients,
            surprises.T[:, :, None],
            np.full((surprises.shape[1], 1), seen),
            self.covariance[:, :, None] / variance,
        )
        remaining = filtered.covariance[:, :, 0] * self.process.innovations.variance
        return filtered.state[:, :, 0].T, remaining

    def over(self, lead_time: Law) -> Law:
        if lead_time.sd == 0 and lead_time.mean == 1:
            return self.law
        if self._is_independent or self.process.sd == 0:
            return self.law.over(lead_time)
        return self._totals.over(lead_time)

    def state_variance(self, echoes: Floats) -> Floats:
        """The variance of each row of ``echoes`` times the state."""
        return np.maximum(np.sum(echoes @ self.covariance * echoes, axis=-1), 0)
