"""Move a Gaussian fit to the maximum of the triangular likelihood (Rojas, 2017, equation 6)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lotwise.distributions.base import Floats, Seed
from lotwise.estimation.arma.likelihood import kalman_filter
from lotwise.estimation.arma.screening import coefficients_at

_GENERATIONS = 300
_MEMBERS_A_PARAMETER = 12
# The search stays within this many rough standard errors of the Gaussian fit.
_REACH = 4
_IMPOSSIBLE = 1e9


@dataclass(frozen=True, slots=True)
class Refined:
    """In the units of the data given. ``corners`` are the innovations' low, mode and high."""

    angles: Floats
    regression: Floats
    corners: Floats
    log_likelihood: float


def refine_on_triangle(
    data: Floats,
    seen: NDArray[np.bool_],
    angles: Floats,
    order: tuple[int, int],
    regression: Floats,
    seed: Seed,
) -> Refined:
    """Search coefficients and triangle together, for one series in the last column of ``data``.

    The likelihood has a kink at every residual and is zero once one leaves the triangle, so the
    search is by differential evolution.
    """
    from scipy.optimize import differential_evolution

    free = np.r_[: order[0], len(angles) // 2 : len(angles) // 2 + order[1]]

    def unpack(points: Floats) -> tuple[Floats, Floats, Floats]:
        trial = np.zeros((points.shape[1], len(angles)))
        trial[:, free] = points[: len(free)].T
        left, right = np.exp(points[-2:])
        mode = (left - right) / 3
        return trial, points[len(free) : -2], np.stack([mode - left, mode, mode + right])

    def one_step_errors(trial: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        errors = data[:, -1:] - data[:, :-1] @ slopes
        filtered = kalman_filter(coefficients_at(trial), errors[:, None], seen[:, None])
        return filtered.errors[seen, 0], filtered.inflation

    def cost(points: Floats) -> Floats:
        trial, slopes, (low, mode, high) = unpack(points)
        errors, inflation = one_step_errors(trial, slopes)
        height = np.minimum((errors - low) / (mode - low), (high - errors) / (high - mode))
        density = 2 * np.maximum(height, 1e-300) / (high - low)
        value = np.log(inflation).sum(axis=0) / 2 - np.log(density).sum(axis=0)
        return np.where(height.min(axis=0) > 0, value, _IMPOSSIBLE * (1 - height.min(axis=0)))

    errors = one_step_errors(angles[None], regression[:, None])[0]
    whitened = kalman_filter(coefficients_at(angles[None]), data[:, :-1, None], seen[:, None])
    slope_errors = errors.std() * np.diag(np.linalg.inv(whitened.products[:, :, 0])) ** 0.5
    side = math.log(1.1 * np.abs(errors).max())
    centre = np.concatenate([angles[free], regression, [side, side]])
    scale = np.concatenate([np.full(len(free), seen.sum() ** -0.5), slope_errors, [0.25, 0.25]])
    low, high = centre - _REACH * scale, centre + _REACH * scale
    low[-2:] -= 5
    rng = np.random.default_rng(seed)
    members = centre + scale * rng.uniform(-1, 1, (_MEMBERS_A_PARAMETER * len(centre), len(centre)))
    members[0] = centre
    best = differential_evolution(
        cost,
        list(zip(low, high, strict=True)),
        init=members,
        maxiter=_GENERATIONS,
        tol=0,
        atol=1e-3,
        recombination=0.9,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    )
    trial, slopes, corners = unpack(best.x[:, None])
    return Refined(trial[0], slopes[:, 0], corners[:, 0], -float(best.fun))
