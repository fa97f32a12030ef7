"""Demand over a lead time under an ARMA process, computed and not sampled.

The total over whole periods is its forecast plus a weighted sum of innovations, so its law is a
convolution. A fraction f of a period takes a beta share of that period, as it does for independent
periods. That moves the mean and the variance a share f of the way to those of one period more.
With normal innovations the total is the normal law with those moments.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lotwise.distributions.base import Floats, Indices, Law
from lotwise.distributions.closed_form import Normal
from lotwise.distributions.mixture import Mixture
from lotwise.distributions.piecewise import Constant
from lotwise.distributions.quadrature import beta_gauss, quadrature
from lotwise.estimation.arma.process import MEMORY
from lotwise.estimation.arma.shapes import (
    Components,
    mixed,
    standard_sum,
    stretched,
    without_negatives,
)

if TYPE_CHECKING:
    from lotwise.estimation.arma.outlook import Outlook

_STANDARD_NORMAL = Normal(mean=0, sd=1)
_MOST_START_GROUPS = 8
_MOST_LEAD_TIMES = 300
_MOST_SHARES = 24
_SHAPE_RATIO = 1.5


class Totals:
    """Lead-time demands of one outlook. Shapes are kept, since solvers ask for several."""

    def __init__(self, outlook: Outlook) -> None:
        self.outlook, self.process, self.horizon = outlook, outlook.process, outlook.horizon
        self.is_normal = isinstance(self.process.innovations, Normal)
        self._shapes: dict[float, Law] = {}

    @cached_property
    def period(self) -> Law:
        """The law of one period."""
        return self._total(np.ones(1), np.ones(1))

    def over(self, lead_time: Law) -> Law:
        times, shares = self._lead_times(lead_time)
        some = times > 0
        if not some.any():
            return Constant(0)
        total = self._total(times[some], shares[some] / shares[some].sum())
        if not self.is_normal and total._range()[0] < 0 <= self.period._range()[0]:
            total = without_negatives(total)
        if some.all():
            return total
        return Mixture([0, total], [shares[~some].sum(), shares[some].sum()])

    def _lead_times(self, lead_time: Law) -> tuple[Floats, Floats]:
        """Lead times so close together that their demands overlap."""
        if lead_time.sd == 0:
            return np.array([lead_time.mean]), np.ones(1)
        low, high = lead_time._range()
        blur = self.process.innovations.sd * math.sqrt(lead_time.mean) / 2
        count = min(high - low, 8 * lead_time.sd) * self.outlook.mean / blur
        return quadrature(lead_time, int(min(max(count, 12), _MOST_LEAD_TIMES)))

    def _total(self, times: Floats, shares: Floats) -> Law:
        if not self.is_normal:
            times, shares = self._with_beta_shares(times, shares)
        means, variances = self._grouped(*self._moments(times), shares)
        if means.size == 1:
            return stretched(self._shape(times[0]), means.item(), math.sqrt(variances.item()))
        anchors = np.ones_like(times) if self.is_normal else _anchors(times, shares)
        groups = []
        for anchor in np.unique(anchors):
            near = anchors == anchor
            sds = np.sqrt(variances[near]).ravel()
            weights = np.repeat(shares[near] / means.shape[1], means.shape[1])
            groups.append(Components(self._shape(anchor), means[near].ravel(), sds, weights))
        return mixed(groups)

    def _with_beta_shares(self, times: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """Replace the fraction of each lead time by the shares of a period that it may take."""
        if not (broken := times % 1 > 0).any():
            return times, shares
        outlook = self.outlook
        # What the forecast explains is not noise within a period.
        concentration = (outlook.mean**2 + outlook.sd**2) / outlook.variances(self.horizon).mean()
        count = max(_MOST_SHARES // len(times), 2)
        parts, chances = beta_gauss(times[broken] % 1, max(concentration - 1, 1e-6), count)
        parts = np.floor(times[broken, None]) + np.maximum(parts, 1e-6)
        chances = shares[broken, None] * chances
        return np.append(times[~broken], parts), np.append(shares[~broken], chances)

    def _moments(self, times: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of the total: one row a lead time, one column a start."""
        whole = np.floor(times).astype(np.intp)
        lengths, position = np.unique(np.append(whole, whole + 1), return_inverse=True)
        starts, span = np.arange(self.horizon), self.horizon + int(lengths[-1])
        stops = lengths[:, None] + starts
        forecast = _running(self.outlook.forecast(span))
        echoes = _running(self.process.echoes(span))
        fresh = _running(self._weights(lengths, span).T ** 2)
        fresh = self.process.innovations.variance * fresh[stops, np.arange(len(lengths))[:, None]]
        variances = fresh + self.outlook.state_variance(echoes[stops] - echoes[starts])
        moments = np.stack([forecast[stops] - forecast[starts], variances])
        below, above = moments[:, position[: len(times)]], moments[:, position[len(times) :]]
        part = (times - whole)[:, None]
        means, variances = below + part * (above - below)
        if not self.is_normal and part.any():
            # These are known shares of a period; the beta law of the share adds this back.
            variances -= part * (1 - part) * self.outlook.variances(span)[whole[:, None] + starts]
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

    def _weights(self, lengths: Indices, ages: int) -> Floats:
        """The weight in a total of the innovation 0, 1, ... periods before its last period."""
        reached = _running(self.process.impulse_response(ages))
        return reached[1:] - reached[np.maximum(np.arange(1, ages + 1) - lengths[:, None], 0)]

    def _shape(self, time: float) -> Law:
        """The standardised law of the total, for an order placed in the middle of the horizon."""
        if self.is_normal:
            return _STANDARD_NORMAL
        if time not in self._shapes:
            whole, fraction = math.floor(time), time % 1
            start = MEMORY if self.outlook.long_run else self.horizon // 2
            shorter, longer = self._weights(np.array([whole, whole + 1]), start + whole + 1)
            weights = (1 - fraction) * shorter[:-1] + fraction * longer[1:]
            echoes = self.process.echoes(start + whole + 1)[start:]
            unknown = self.outlook.state_variance(echoes[:-1].sum(axis=0) + fraction * echoes[-1])
            self._shapes[time] = standard_sum(self.process.innovations, weights, float(unknown))
        return self._shapes[time]


def _anchors(times: Floats, shares: Floats) -> Floats:
    """Shapes change slowly with the lead time, so each borrows that of a common neighbour."""
    if len(times) == 1:
        return times
    common = times[shares > 0.01 * shares.max()]
    usual = np.maximum(np.clip(times, common.min(), common.max()), 1)
    steps = np.rint(np.log(usual) / math.log(_SHAPE_RATIO))
    return np.where(steps > 1, np.rint(_SHAPE_RATIO**steps), _SHAPE_RATIO**steps)


def _running(values: Floats) -> Floats:
    """Sums of the first 0, 1, 2, ... rows."""
    return np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])
