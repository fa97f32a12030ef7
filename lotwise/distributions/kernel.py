"""The kernel estimate of a law from observed values."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from lotwise.distributions.bandwidth import RULES
from lotwise.distributions.base import Floats, Law, finite_number
from lotwise.distributions.kernel_sums import EpanechnikovSum, GaussianSum, triangle_sum
from lotwise.distributions.piecewise import Discrete, Piecewise
from lotwise.errors import InputError

#: How far each kernel reaches from its centre, in its own sd. A Gaussian one is cut off there
#: only where it has to stop at zero.
REACH = {"triangular": math.sqrt(6), "epanechnikov": math.sqrt(5), "gaussian": 3.0}
_GAUSSIAN_END = 8.5
# A kernel narrower than this share of its centre would be lost in rounding.
_NARROWEST = 1e-9
# Above this, or below its inverse, powers of a kernel's width overflow.
_EXTREME = 1e50


class Kernel(Law):
    """A kernel density estimate, with an exact CDF and exact loss functions.

    The density is the mean of one kernel on each value (Wanke, Ewbank, Leiva and Rojas, 2016,
    equation 7). Its mean is the data's; its variance is the data's plus at most bandwidth².

    When no value is negative, neither is the law. Zeros stay a point mass, as intermittent demand
    needs, and a kernel that would cross zero is narrowed until it ends there. Unlike reflecting
    or truncating, that leaves the mean as it is.

    Parameters
    ----------
    data : array of numbers
        NaN stands for a missing value.
    kernel : {"triangular", "gaussian", "epanechnikov"}
    bandwidth : float or {"silverman", "scott", "sheather_jones"}, optional
        The kernel's sd, as in R, or a rule for it. The default is Silverman's rule. A rule sees
        only the values outside the point mass, and gives 0 when those are all the same.

    Examples
    --------
    >>> demand = Kernel([0, 0, 4, 6, 10], bandwidth=1)
    >>> round(demand.mean, 9), round(demand.cdf(0), 9), round(demand.loss(10), 4)
    (4.0, 0.4, 0.0816)
    """

    def __init__(
        self, data: ArrayLike, kernel: str = "triangular", bandwidth: float | str | None = None
    ) -> None:
        check_kernel(kernel, bandwidth)
        self.kernel, self.data = kernel, _sorted_values(data)
        bounded = self.data[0] >= 0
        smoothed = self.data[self.data > 0] if bounded else self.data
        if bandwidth is None or isinstance(bandwidth, str):
            varies = len(smoothed) > 1 and smoothed[0] < smoothed[-1]
            bandwidth = RULES[bandwidth or "silverman"](smoothed) if varies else 0.0
        self.bandwidth = float(bandwidth)
        self._sum = self._smooth(smoothed, bounded)
        self.mean, self.sd = self._sum.mean, self._sum.sd
        self.is_discrete, self.is_whole = self._sum.is_discrete, self._sum.is_whole

    def _smooth(self, values: Floats, bounded: bool) -> Law:
        if self.bandwidth == 0 or not len(values):
            return Discrete(values=self.data)
        centres, counts = np.unique(values, return_counts=True)
        weights, at_zero = counts / len(self.data), 1 - len(values) / len(self.data)
        sizes = centres if bounded else np.full(len(centres), np.abs(centres).max())
        reach = np.maximum(REACH[self.kernel] * self.bandwidth, _NARROWEST * sizes)
        reach = np.minimum(reach, centres) if bounded else reach
        if self.kernel == "triangular":
            return triangle_sum(centres, reach, weights, at_zero)
        if self.kernel == "epanechnikov":
            return EpanechnikovSum(centres, reach, np.ones_like(reach), weights, at_zero)
        sds = reach / REACH["gaussian"]
        room = centres / sds * (1 - 1e-15) if bounded else np.full_like(sds, np.inf)
        return GaussianSum(centres, sds, np.minimum(room, _GAUSSIAN_END), weights, at_zero)

    def __repr__(self) -> str:
        return f"Kernel({len(self.data):,} values, {self.kernel!r}, bandwidth={self.bandwidth:g})"

    @property
    def piecewise(self) -> Piecewise:
        return self._sum.piecewise

    @property
    def atoms(self) -> Floats:
        return self._sum.atoms

    def _mass(self, x: Floats) -> Floats:
        return self._sum._mass(x)

    def _pdf(self, x: Floats) -> Floats:
        return self._sum._pdf(x)

    def _sf(self, x: Floats) -> Floats:
        return self._sum._sf(x)

    def _isf(self, probability: Floats) -> Floats:
        return self._sum._isf(probability)

    def _loss(self, x: Floats) -> Floats:
        return self._sum._loss(x)

    def _second_loss(self, x: Floats) -> Floats:
        return self._sum._second_loss(x)

    def _sf_and_loss(self, x: Floats) -> tuple[Floats, Floats]:
        return self._sum._sf_and_loss(x)

    def _range(self) -> tuple[float, float]:
        return self._sum._range()

    def _landmarks(self) -> Floats:
        return self._sum._landmarks()

    def _sample(self, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        return self._sum._sample(size, rng)


def check_kernel(kernel: str = "triangular", bandwidth: float | str | None = None) -> None:
    """Raise an `InputError` for an unknown kernel or an unusable bandwidth."""
    if not isinstance(kernel, str) or kernel not in REACH:
        raise InputError(f"Kernel: kernel must be one of {', '.join(REACH)}; got {kernel!r}.")
    if isinstance(bandwidth, str):
        if bandwidth not in RULES:
            raise InputError(
                f"Kernel: bandwidth must be a number or one of {', '.join(RULES)}; "
                f"got {bandwidth!r}."
            )
    elif bandwidth is not None:
        finite_number("Kernel", "bandwidth", bandwidth, least=0)


def _sorted_values(data: ArrayLike) -> Floats:
    try:
        values = np.asarray(data, dtype=float)
    except (TypeError, ValueError):
        raise InputError("Kernel: data must be a list of numbers, NaN where missing.") from None
    if values.ndim != 1:
        raise InputError(f"Kernel: data must be one list of numbers; got shape {values.shape}.")
    values = np.sort(values[~np.isnan(values)])
    if not len(values) or np.abs(values).max() > _EXTREME:
        raise InputError(
            f"Kernel: data needs at least one number, and none infinite or above {_EXTREME:g}."
        )
    return np.where(np.abs(values) < 1 / _EXTREME, 0, values)
