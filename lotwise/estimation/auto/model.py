"""The model that the automatic choice returns."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lotwise.distributions.base import Floats, Law, Seed
from lotwise.distributions.piecewise import Constant
from lotwise.distributions.quadrature import quadrature
from lotwise.estimation.arguments import whole_number
from lotwise.estimation.auto.blend import Parts, blended
from lotwise.estimation.auto.intermittent import SalesOutlook
from lotwise.estimation.auto.outlook import REACH, Outlook
from lotwise.estimation.auto.spikes import SpikedOutlook
from lotwise.estimation.fitted import FittedModel

_LEAD_TIME_POINTS = 24
#: Paths follow the forecast for this many periods past the horizon.
_FOLLOWED_AFTER = 52


class AutoModel(FittedModel):
    """A forecast of one product's demand, with its errors, for the periods that a plan will stand.

    Attributes
    ----------
    name : str
        What was found: ``steady``, ``drifting``, ``trend``, ``autoregressive`` or
        ``intermittent``, and any season, peak, spike or point mass at zero.
    mean, sd, law
        One period of the history, since the product's launch.
    horizon : int
        The periods for which the plan will stand.
    rate : float
        Mean forecast demand a period over the horizon.
    fitted : array
        The one-step forecast of each period of the history, NaN where there was none, as for
        intermittent demand.
    """

    def __init__(
        self,
        name: str,
        outlooks: Sequence[Outlook | SalesOutlook | SpikedOutlook],
        *,
        law: Law,
        history: Floats,
        fitted: Floats,
        horizon: int,
        whole: bool,
        reason: str,
        notes: tuple[str, ...],
    ) -> None:
        super().__init__("auto", law, history, reason=reason, notes=notes)
        self.horizon, self.fitted = horizon, fitted
        # Outlooks that the history cannot tell apart are equally likely.
        self._name, self._outlooks, self._whole = name, tuple(outlooks), whole
        self._rate = float(self.forecast(min(horizon, REACH)).mean())

    @property
    def name(self) -> str:
        return self._name

    @property
    def rate(self) -> float:
        return self._rate

    def forecast(self, periods: int | None = None) -> Floats:
        """Mean demand in each of the next ``periods``, by default those of the horizon."""
        periods = self.horizon if periods is None else whole_number("periods", periods)
        return np.mean([outlook.forecast(periods) for outlook in self._outlooks], axis=0)

    def over(self, lead_time: Law) -> Law:
        """Total demand over a lead time that starts in any period of the horizon."""
        spans, weights = quadrature(lead_time, _LEAD_TIME_POINTS)
        if not (positive := spans > 0).any():
            return Constant(0)
        spans, weights = spans[positive], weights[positive]
        parts = [outlook.parts(spans, weights, self.horizon) for outlook in self._outlooks]
        return blended(Parts.joined(parts, [1 / len(parts)] * len(parts)), self._whole)

    def simulate(self, periods: int, paths: int = 1, seed: Seed = None) -> Floats:
        """Draw paths that continue the history, as an array of shape ``(paths, periods)``.

        A level or a season moves on, and a plan is not meant for where they are years later. So
        from 52 periods after the horizon, a path lives through the horizon again and again: a
        long simulation then measures the periods that the plan was made for.
        """
        rng = np.random.default_rng(seed)
        chosen = rng.integers(len(self._outlooks), size=paths)
        horizon = min(self.horizon, REACH)
        draws = np.empty((paths, periods))
        for position, outlook in enumerate(self._outlooks):
            rows = np.flatnonzero(chosen == position)
            block = 2 * REACH if outlook.is_stationary else horizon
            first = min(periods, max(block, horizon + _FOLLOWED_AFTER))
            if first and len(rows):
                draws[rows, :first] = outlook.simulate(first, len(rows), self._whole, rng)
            if (repeats := math.ceil((periods - first) / block)) and len(rows):
                later = outlook.simulate(block, len(rows) * repeats, self._whole, rng)
                draws[rows, first:] = later.reshape(len(rows), -1)[:, : periods - first]
        return draws
