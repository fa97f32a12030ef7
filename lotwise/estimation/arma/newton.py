"""Newton's method on thousands of small problems at once."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from lotwise.distributions.base import Floats, Indices

#: Takes points, one a row, and the problem that each belongs to.
Objective = Callable[[Floats, Indices], Floats]

_DIFFERENCE = 1e-4
_LONGEST_STEP = 0.5
_STEP_LENGTHS = np.array([1.0, 2.0, 0.3])


def minimise(
    objective: Objective, start: Floats, free: NDArray[np.bool_], *, tolerance: float, steps: int
) -> tuple[Floats, Floats]:
    """Local minima and their values, moving only the ``free`` entries of each row of ``start``.

    A problem stops once a step gains less than ``tolerance``.
    """
    points = start.copy()
    values = objective(points, np.arange(len(points)))
    reach = np.full(len(points), _LONGEST_STEP)
    active = np.flatnonzero(free.any(axis=1))
    for _ in range(steps):
        if not len(active):
            break
        slope, curvature = _derivatives(objective, points, values, free, active)
        step = _newton_step(slope, curvature, reach[active]) * free[active]
        trials = points[active, None] + _STEP_LENGTHS[:, None] * step[:, None]
        found = objective(trials.reshape(-1, step.shape[1]), active.repeat(len(_STEP_LENGTHS)))
        found = found.reshape(len(active), -1)
        best = np.arange(len(active)), found.argmin(axis=1)
        gain = values[active] - found[best]
        moved = gain > 0
        points[active[moved]], values[active[moved]] = trials[best][moved], found[best][moved]
        length = np.abs(step).max(axis=1)
        reach[active] = np.where(moved, np.minimum(4 * reach[active], _LONGEST_STEP), length / 10)
        promised = -np.sum(slope * step, axis=1) / 2
        active = active[np.maximum(gain, promised) > tolerance]
    return points, values


def _derivatives(
    objective: Objective, points: Floats, values: Floats, free: NDArray[np.bool_], active: Indices
) -> tuple[Floats, Floats]:
    size = points.shape[1]
    unit = np.eye(size)
    first, second = np.array(list(combinations(range(size), 2)), dtype=np.intp).reshape(-1, 2).T
    stencil = np.concatenate([unit, -unit, unit[first] + unit[second]])
    needed = (~free[active]) @ np.abs(stencil).T == 0
    rows, offsets = np.nonzero(needed)
    problems = active[rows]
    rise = np.zeros(needed.shape)
    rise[needed] = objective(points[problems] + _DIFFERENCE * stencil[offsets], problems)
    rise[needed] -= values[problems]
    up, down, both = rise[:, :size], rise[:, size : 2 * size], rise[:, 2 * size :]
    curvature = (up + down)[:, :, None] * unit
    mixed = (both - up[:, first] - up[:, second]) * needed[:, 2 * size :]
    curvature[:, first, second] = curvature[:, second, first] = mixed
    return (up - down) / (2 * _DIFFERENCE), curvature / _DIFFERENCE**2


def _newton_step(slope: Floats, curvature: Floats, reach: Floats) -> Floats:
    """Downhill along every axis of curvature, even where that curvature is negative."""
    bends, axes = np.linalg.eigh(curvature)
    along = np.einsum("bij,bi->bj", axes, slope)
    along /= np.maximum(np.abs(bends), np.abs(along) / reach[:, None] + 1e-9)
    return -np.einsum("bij,bj->bi", axes, along)
