"""Future demand under an ARMA process, and its total over a lead time.

The total over n whole periods is its forecast plus a weighted sum of innovations, so its law is a
convolution. A fraction f of a period moves the mean and the variance a share f of the way from n
periods to n + 1: the moments of taking a beta share of the last period, as for independent ones.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lotwise.distributions.base import DemandModel, Floats, Law, Seed
from lotwise.distributions.mixture import Mixture
from lotwise.distributions.piecewise import Constant
from lotwise.distributions.quadrature import quadrature
from lotwise.estimation.arma.innovations import shifted
from lotwise.estimation.arma.likelihood import kalman_filter
from lotwise.estimation.arma.process import MEMORY, Process
from lotwise.estimation.arma.shapes import (
    Components,
    mixed,
    standard_sum,
    stretched,
    without_negatives,
)

_MOST_START_GROUPS = 8
_MOST_LEAD_TIMES = 300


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
    _shapes: dict[float, Law] = field(default_factory=dict, init=False)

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
        return self._total(np.ones(1), np.ones(1))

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
        return self.process.innovations.variance * fresh + self._state_variance(echoes)

    def simulate(self, periods: int, paths: int = 1, seed: Seed = None) -> Floats:
        return self.forecast(periods) + self.surprises(periods, paths, seed)

    def surprises(self, periods: int, paths: int, seed: Seed) -> Floats:
        """Paths of demand minus its forecast."""
        rng = np.random.default_rng(seed)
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
        times, shares = self._lead_times(lead_time)
        positive = times > 0
        if not positive.any():
            return Constant(0)
        total = self._total(times[positive], shares[positive] / shares[positive].sum())
        if total._range()[0] < 0 <= self.law._range()[0]:
            total = without_negatives(total)
        if positive.all():
            return total
        return Mixture([0, total], [shares[~positive].sum(), shares[positive].sum()])

    def _lead_times(self, lead_time: Law) -> tuple[Floats, Floats]:
        """Lead times so close together that their demands overlap."""
        if lead_time.sd == 0:
            return np.array([lead_time.mean]), np.ones(1)
        low, high = lead_time._range()
        blur = self.process.innovations.sd * math.sqrt(lead_time.mean) / 2
        count = min(high - low, 8 * lead_time.sd) * self.mean / blur
        return quadrature(lead_time, int(min(max(count, 12), _MOST_LEAD_TIMES)))

    def _total(self, times: Floats, shares: Floats) -> Law:
        means, variances = self._grouped(*self._moments(times), shares)
        if means.size == 1:
            return stretched(self._shape(times[0]), means.item(), math.sqrt(variances.item()))
        # The shape changes slowly with the lead time, so neighbours share one.
        anchors = times if len(times) == 1 else np.rint(1.5 ** np.rint(_log_ratio(times, 1.5)))
        groups = []
        for anchor in np.unique(anchors):
            near = anchors == anchor
            sds = np.sqrt(variances[near]).ravel()
            weights = np.repeat(shares[near] / means.shape[1], means.shape[1])
            groups.append(Components(self._shape(anchor), means[near].ravel(), sds, weights))
        return mixed(groups)

    def _moments(self, times: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of the total: one row a lead time, one column a start."""
        whole = np.floor(times).astype(np.intp)
        lengths, position = np.unique(np.append(whole, whole + 1), return_inverse=True)
        starts, span = np.arange(self.horizon), self.horizon + int(lengths[-1])
        stops = lengths[:, None] + starts
        forecast, echoes = _running(self.forecast(span)), _running(self.process.echoes(span))
        fresh = _running(self._weights(lengths, span).T ** 2)
        variances = self.process.innovations.variance * fresh[stops, np.c_[: len(lengths)]]
        variances += self._state_variance(echoes[stops] - echoes[starts])
        moments = np.stack([forecast[stops] - forecast[starts], variances])
        below, above = np.split(moments[:, position], 2, axis=1)
        means, variances = below + (times - whole)[:, None] * (above - below)
        return means, variances

    def _grouped(self, means: Floats, variances: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """Pool starts with like forecasts into equally likely groups, keeping both moments."""
        if self.horizon == 1:
            return means, variances
        typical, width = shares @ means, np.sqrt(shares @ variances)
        unlike = (np.ptp(typical) + 2 * np.ptp(width)) / width.mean()
        count = min(1 + int(4 * unlike), _MOST_START_GROUPS, self.horizon)
        members = np.argsort(typical, kind="stable").repeat(count).reshape(count, -1)
        means = means[:, members]
        return means.mean(axis=2), variances[:, members].mean(axis=2) + means.var(axis=2)

    def _weights(self, lengths: NDArray[np.intp], ages: int) -> Floats:
        """The weight in a total of the innovation 0, 1, ... periods before its last period."""
        reached = _running(self.process.impulse_response(ages))
        return reached[1:] - reached[np.maximum(np.arange(1, ages + 1) - lengths[:, None], 0)]

    def _state_variance(self, echoes: Floats) -> Floats:
        return np.maximum(np.sum(echoes @ self.covariance * echoes, axis=-1), 0)

    def _shape(self, time: float) -> Law:
        """The standardised law of the total, for an order placed in the middle of the horizon."""
        if time not in self._shapes:
            whole, start = math.floor(time), MEMORY if self.long_run else self.horizon // 2
            shorter, longer = self._weights(np.array([whole, whole + 1]), start + whole + 1)
            shorter = np.append(0, shorter[:-1])
            blend = np.array([whole + 1 - time, time - whole])
            weights = np.sqrt(blend @ np.stack([shorter, longer]) ** 2)
            weights = np.copysign(weights, blend @ np.stack([shorter, longer]))
            echoes = _running(self.process.echoes(start + whole + 1)[start:])[-2:]
            unknown = float(blend @ self._state_variance(echoes))
            self._shapes[time] = standard_sum(self.process.innovations, weights, unknown)
        return self._shapes[time]


def _running(values: Floats) -> Floats:
    """Sums of the first 0, 1, 2, ... rows."""
    return np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])


def _log_ratio(times: Floats, base: float) -> Floats:
    return np.log(np.maximum(times, 1)) / math.log(base)
