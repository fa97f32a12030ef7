"""One ARMA process of mean zero: how a state and an innovation echo through later periods."""

from __future__ import annotations

import math

import numpy as np

from lotwise.distributions.base import Floats, Law
from lotwise.estimation.arma.coefficients import Coefficients

#: Innovations older than this many periods count through their variance only.
MEMORY = 256


class Process:
    """Coefficients, padded with zeros to one length, and the law of the innovations."""

    def __init__(self, coefficients: Coefficients, column: int, innovations: Law) -> None:
        self.ar, self.ma = coefficients.ar[:, column].copy(), coefficients.ma[:, column].copy()
        self.innovations = innovations
        self._root = coefficients.root[:, :, column].copy()
        #: The long-run covariance of the state.
        self.covariance: Floats = innovations.variance * self._root @ self._root.T
        self.sd = math.sqrt(self.covariance[0, 0] + innovations.variance)
        self._echoes = np.eye(1, len(self.ar))

    @property
    def coefficients(self) -> Coefficients:
        return Coefficients(self.ar[:, None], self.ma[:, None], self._root[:, :, None])

    @property
    def has_memory(self) -> bool:
        return bool((self.ar + self.ma).any()) and self.sd > 0

    @property
    def transition(self) -> Floats:
        matrix = np.eye(len(self.ar), k=1)
        matrix[:, 0] = self.ar
        return matrix

    def echoes(self, periods: int) -> Floats:
        """Row t, times today's state, is what that state adds to period t."""
        if len(self._echoes) < periods:
            rows, power = self._echoes[:1], self.transition
            for _ in range((periods - 1).bit_length()):
                rows, power = np.concatenate([rows, rows @ power]), power @ power
            self._echoes = rows
        return self._echoes[:periods]

    def impulse_response(self, periods: int) -> Floats:
        """ψ: what an innovation of 1 adds to its own period and to those after it."""
        return np.append(1, self.echoes(periods) @ (self.ar + self.ma))[:periods]

    def autocovariance(self, lags: int) -> Floats:
        """γ(0), ..., γ(``lags``)."""
        link = self.transition @ self.covariance[0]
        link += self.innovations.variance * (self.ar + self.ma)
        return np.append(self.sd**2, self.echoes(lags) @ link)

    def run(self, states: Floats, periods: int, rng: np.random.Generator) -> Floats:
        """One path from each row of ``states``."""
        from scipy.signal import lfilter

        shocks = self.innovations.sample((len(states), periods), rng)
        return lfilter(np.append(1, self.ma), np.append(1, -self.ar), shocks, zi=states)[0]
