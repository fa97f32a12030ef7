"""Laws of the innovations: mean 0, a given sd, and a shape learnt from the residuals."""

from __future__ import annotations

import math

import numpy as np

from lotwise.distributions.base import Floats, Law
from lotwise.distributions.closed_form import Normal
from lotwise.distributions.piecewise import Piecewise, Triangular

INNOVATIONS = ("auto", "triangular", "normal", "kernel")

# 5% critical values: √n × Kolmogorov's distance with fitted moments (Lilliefors), and χ² with 2
# degrees of freedom for Jarque and Bera's statistic.
_KOLMOGOROV = 0.886
_JARQUE_BERA = 5.991
_MOST_OVERSHOOT = 0.25
_MOST_KERNEL_STEPS = 400


def innovation_law(residuals: Floats, sd: float, kind: str) -> tuple[str, Law]:
    """The kind of law and the law. ``auto`` takes a triangle where the residuals allow one."""
    centred = residuals - residuals.mean()
    if not centred.any():
        return "normal", Normal(mean=0, sd=sd)
    scores = np.sort(centred) / math.sqrt(centred @ centred / len(centred))
    skewness, kurtosis = float(np.mean(scores**3)), float(np.mean(scores**4))
    corners = triangle_corners(skewness)
    if kind == "auto":
        if _fits_triangle(scores, *corners):
            kind = "triangular"
        else:
            statistic = len(scores) * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)
            kind = "normal" if statistic < _JARQUE_BERA else "kernel"
    if kind == "triangular":
        low, mode, high = (corner * sd for corner in corners)
        return kind, Triangular(low=low, mode=mode, high=high)
    return kind, Normal(mean=0, sd=sd) if kind == "normal" else centred_copy(_kernel(scores), sd)


def triangle_corners(skewness: float) -> tuple[float, float, float]:
    """Low, mode and high of the triangle with mean 0, sd 1 and the nearest possible skewness.

    The corners sum to 0, their squares to 12 and their product is 10 × the skewness, so they
    are the roots of a cubic. No triangle is more skewed than ±2√2 / 5.
    """
    angle = math.acos(min(max(skewness * 5 / math.sqrt(8), -1), 1)) / 3
    low, mode, high = sorted(math.sqrt(8) * math.cos(angle + k * math.tau / 3) for k in range(3))
    return low, mode, high


def centred_copy(law: Law, sd: float) -> Law:
    """A law of the same shape with mean 0 and the given sd."""
    if law.sd == 0 or isinstance(law, Normal):
        return Normal(mean=0, sd=sd)
    scale = sd / law.sd
    if isinstance(law, Triangular):
        low, mode, high = ((x - law.mean) * scale for x in (law.low, law.mode, law.high))
        return Triangular(low=low, mode=mode, high=high)
    return law.piecewise.affine(scale=scale, shift=-law.mean * scale)


def shifted(law: Law, distance: float) -> Law:
    """The law of X + ``distance``."""
    if isinstance(law, Normal):
        return Normal(mean=law.mean + distance, sd=law.sd)
    if isinstance(law, Triangular):
        low, mode, high = (x + distance for x in (law.low, law.mode, law.high))
        return Triangular(low=low, mode=mode, high=high)
    return law.piecewise.affine(shift=distance)


def _fits_triangle(scores: Floats, low: float, mode: float, high: float) -> bool:
    """Whether the triangle reaches every sorted score and passes Kolmogorov's test."""
    count = len(scores)
    # The corners are estimates, so a score may lie beyond one by about its standard error.
    if max(low - scores[0], scores[-1] - high) > min(3 / math.sqrt(count), _MOST_OVERSHOOT):
        return False
    scores = np.clip(scores, low + 1e-9, high - 1e-9)
    rising, falling = scores[scores < mode], scores[scores >= mode]
    cdf = np.append(
        (rising - low) ** 2 / ((high - low) * (mode - low)),
        1 - (high - falling) ** 2 / ((high - low) * (high - mode)),
    )
    distance = np.abs(cdf - (np.arange(count) + 0.5) / count).max() + 0.5 / count
    return bool(distance * math.sqrt(count) < _KOLMOGOROV)


def _kernel(scores: Floats) -> Piecewise:
    """A triangular-kernel estimate of sorted scores, with Silverman's bandwidth."""
    count = len(scores)
    spread = (scores[3 * count // 4] - scores[count // 4]) / 1.349
    half_width = math.sqrt(6) * 0.9 * min(max(spread, 0.1), 1) * count**-0.2
    step = max(half_width / 4, (scores[-1] - scores[0]) / _MOST_KERNEL_STEPS)
    position = (scores - scores[0]) / step
    below = position.astype(np.intp)
    binned = np.bincount(
        np.append(below, below + 1), np.append(below + 1 - position, position - below)
    )
    density = np.convolve(binned, np.bartlett(2 * max(round(half_width / step), 1) + 1))
    knots = step * np.arange(len(density), dtype=float)
    return Piecewise(knots=knots, masses=np.zeros_like(knots), left=density[:-1], right=density[1:])
