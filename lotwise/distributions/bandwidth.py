"""Rules for the bandwidth of a kernel estimate. Each gives the kernel's sd, as R's do."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.hermite_e import hermeval

from lotwise.distributions.base import Floats
from lotwise.distributions.skewed import bell

_BINS = 2048
_NORMAL_IQR = 1.349


def silverman(values: Floats) -> float:
    """Silverman's (1986) rule of thumb, 0.9 min(sd, IQR / 1.34) n^(−1/5): R's ``bw.nrd0``."""
    return 0.9 * _spread(values, 1.34) * len(values) ** -0.2


def scott(values: Floats) -> float:
    """Scott's (1992) rule, 1.06 min(sd, IQR / 1.34) n^(−1/5): R's ``bw.nrd``."""
    return 1.06 * _spread(values, 1.34) * len(values) ** -0.2


def sheather_jones(values: Floats) -> float:
    """Sheather and Jones's (1991) direct plug-in rule, in two stages. It suits several peaks."""
    n, spread = len(values), _spread(values, _NORMAL_IQR)
    # Closing wide gaps keeps an outlier from making the bins coarse, and changes no sum.
    positions = np.append(0, np.cumsum(np.minimum(np.diff(values) / spread, 12)))
    step = positions[-1] / (_BINS - 1)
    counts = np.bincount(np.rint(positions / step).astype(np.intp), minlength=_BINS)
    pairs = np.fft.irfft(np.abs(np.fft.rfft(counts, 2 * _BINS)) ** 2)[:_BINS]
    pairs[1:] *= 2

    def roughness(derivative: int, pilot: float) -> float:
        """The integral of the squared ``derivative`` of the density."""
        z = np.arange(_BINS) * step / pilot
        terms = hermeval(z, [0] * 2 * derivative + [1]) * bell(z)
        return abs(pairs @ terms) / (n**2 * pilot ** (2 * derivative + 1))

    third = roughness(3, 1.23 * n ** (-1 / 9))
    second = roughness(2, (6 / math.sqrt(2 * math.pi) / (n * third)) ** (1 / 7))
    return spread * (2 * math.sqrt(math.pi) * n * second) ** -0.2


def _spread(values: Floats, iqr_per_sd: float) -> float:
    """The sd, or the quartiles' account of it where that is smaller and not 0."""
    last = len(values) - 1
    lower, upper = np.interp([last / 4, 3 * last / 4], np.arange(last + 1), values)
    sd = float(values.std(ddof=1))
    return min(sd, float(upper - lower) / iqr_per_sd) or sd


#: Each takes sorted values that are not all the same.
RULES: dict[str, Callable[[Floats], float]] = {
    "silverman": silverman,
    "scott": scott,
    "sheather_jones": sheather_jones,
}
