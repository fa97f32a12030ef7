"""How a product's level moves from now on: its forecast, and the covariance of the errors.

Both kinds work on demand with its season divided out. Covariances are in units of the variance
that the fit measured from past errors.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats


@dataclass(frozen=True, slots=True)
class Structure:
    """Demand = level + swing + noise, or level + noise where the level follows a slope.

    A structural model. The level is a random walk. The second state, a swing or a
    slope, keeps the share ``memory`` of itself each period. The other numbers are variances.
    """

    kind: str
    noise: float = 1.0
    level_shock: float = 0.0
    memory: float = 0.0
    second_shock: float = 0.0
    #: How many numbers were chosen to suit the history.
    parameters: int = 0

    @property
    def has_slope(self) -> bool:
        return self.kind == "trend"


@dataclass(frozen=True, slots=True)
class Smoothed:
    """A `Structure` with its two states for the next period, and their covariance."""

    structure: Structure
    level: float
    second: float
    level_variance: float
    joint_variance: float
    second_variance: float

    @property
    def kind(self) -> str:
        return self.structure.kind

    def _second_response(self, periods: int) -> Floats:
        decay = self.structure.memory ** np.arange(periods, dtype=float)
        return np.cumsum(decay) - decay if self.structure.has_slope else decay

    def forecast(self, periods: int) -> Floats:
        return self.level + self.second * self._second_response(periods)

    def covariance(self, periods: int) -> Floats:
        structure, steps = self.structure, np.arange(periods)
        total = self.level_variance + structure.level_shock * np.minimum.outer(steps, steps)
        total.flat[:: periods + 1] += structure.noise
        if self.second_variance:
            response = self._second_response(periods)
            total += self.joint_variance * np.add.outer(response, response)
            total += self.second_variance * np.outer(response, response)
            total[1:, 1:] += structure.second_shock * _of_shocks(response[:-1])
        return total


@dataclass(frozen=True, slots=True)
class Autoregression:
    """Deviations from ``mean`` follow the last few. ``latest`` holds those, newest first."""

    mean: float
    coefficients: tuple[float, ...]
    latest: tuple[float, ...]
    periods_seen: int
    kind = "autoregressive"

    def _continued(self, latest: tuple[float, ...], periods: int) -> Floats:
        path = list(latest[::-1])
        for _ in range(periods):
            path.append(sum(c * path[-lag] for lag, c in enumerate(self.coefficients, 1)))
        return np.array(path[len(latest) :])

    def forecast(self, periods: int) -> Floats:
        return self.mean + self._continued(self.latest, periods)

    def covariance(self, periods: int) -> Floats:
        impulse = (1.0,) + (0.0,) * (len(self.coefficients) - 1)
        response = np.append(1, self._continued(impulse, periods - 1))
        # An error in the mean acts like the same shock in every period.
        lasting = np.cumsum(response)
        return _of_shocks(response) + np.outer(lasting, lasting) / self.periods_seen


def _of_shocks(response: Floats) -> Floats:
    """The covariance that a unit shock in every period gives, each with this ``response``."""
    steps = np.arange(len(response))
    effects = np.tril(response[np.subtract.outer(steps, steps)])
    return effects @ effects.T
