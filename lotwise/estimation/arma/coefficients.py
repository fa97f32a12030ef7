"""ARMA coefficients from partial autocorrelations, for many models at once (one a column).

The state ``s`` of a model holds what the past adds to the next periods::

    y[t] = s[t][0] + e[t]        s[t + 1][i] = s[t][i + 1] + ar[i] y[t] + ma[i] e[t]
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats


@dataclass(frozen=True, slots=True)
class Coefficients:
    """``ar`` and ``ma`` have one row a lag; ``root`` times its transpose is the state's long-run
    covariance when the innovations have variance 1."""

    ar: Floats
    ma: Floats
    root: Floats

    @classmethod
    def from_partials(cls, ar_partials: Floats, ma_partials: Floats) -> Coefficients:
        """Any partials inside (−1, 1) give a stationary, invertible model (Monahan, 1984)."""
        return cls.with_ma(ar_partials, -_levinson(ma_partials)[-1])

    @classmethod
    def with_ma(cls, ar_partials: Floats, ma: Floats) -> Coefficients:
        stages = _levinson(ar_partials)
        root = np.einsum("ijb,jkb->ikb", _bezout(stages[-1], ma), _ar_root(ar_partials, stages))
        return cls(stages[-1], ma, root)

    @property
    def covariance(self) -> Floats:
        return np.einsum("ikb,jkb->ijb", self.root, self.root)


def partials_of(ar: Floats) -> Floats | None:
    """The partial autocorrelations of one autoregression, or None if it is not stationary."""
    partials = np.array(ar, dtype=float)
    for lag in range(len(partials) - 1, -1, -1):
        last, earlier = partials[lag], partials[:lag]
        if abs(last) >= 1 - 1e-9:
            return None
        partials[:lag] = (earlier + last * earlier[::-1]) / (1 - last**2)
    return partials


def _levinson(partials: Floats) -> list[Floats]:
    """The best autoregressions of order 0, 1, 2, ..."""
    stages = [partials[:0]]
    for last in partials:
        stages.append(np.concatenate([stages[-1] - last * stages[-1][::-1], last[None]]))
    return stages


def _ar_root(partials: Floats, stages: list[Floats]) -> Floats:
    """The Cholesky factor of the covariance of successive values of the pure autoregression."""
    size = len(partials)
    unexplained = np.cumprod((1 - partials**2)[::-1], axis=0)[::-1] ** -0.5
    root = np.zeros((size, *partials.shape))
    for row in range(size):
        root[row, row] = unexplained[row]
        for lag in range(row):
            root[row] += stages[row][lag] * root[row - 1 - lag]
    return root


def _bezout(ar: Floats, ma: Floats) -> Floats:
    """The matrix that turns the pure autoregression's latest values into the state."""
    size = len(ar)
    matrix = np.zeros((size, *ar.shape))
    for row in range(size):
        for column in range(size):
            if row + column < size:
                matrix[row, column] = ar[row + column] + ma[row + column]
            for near in range(min(row, column)):
                if (far := row + column - near - 1) < size:
                    matrix[row, column] += ar[far] * ma[near] - ma[far] * ar[near]
    return matrix
