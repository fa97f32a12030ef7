"""Turn any law into a table, with knots where its shape needs them."""

from __future__ import annotations

import numpy as np

from lotwise.distributions.base import Floats, Law
from lotwise.distributions.piecewise import Constant, Discrete, Piecewise, from_cell_moments

#: The largest error of the table's loss function, in standard deviations.
_TOLERANCE = 4e-9
_MOST_HALVINGS = 40
_MOST_KNOTS = 200_000


def tabulate(law: Law) -> Piecewise:
    """Halve cells until a linear density with each cell's probability and mean fits the law."""
    if law.sd == 0:
        return Constant(law.mean)
    if law.is_discrete:
        masses = law._mass(law.atoms)
        return Discrete(values=law.atoms, probabilities=masses / masses.sum())
    marks = law._landmarks()
    # A gamma law of tiny shape has quantiles so near 0 that the density between them overflows.
    knots = np.unique(np.where(np.abs(marks) < 1e-60 * law.sd, 0, marks))
    points = _measure(law, knots[np.isfinite(knots)])
    found = [points]
    low, high = points[:, :-1], points[:, 1:]
    for _ in range(_MOST_HALVINGS):
        middle = _measure(law, (low[0] + high[0]) / 2)
        found.append(middle)
        rough = np.abs(_predicted_middle_loss(low, high) - middle[2]) > _TOLERANCE * law.sd
        if not rough.any() or sum(part.shape[1] for part in found) > _MOST_KNOTS:
            break
        low = np.concatenate([low[:, rough], middle[:, rough]], axis=1)
        high = np.concatenate([middle[:, rough], high[:, rough]], axis=1)
    points = np.concatenate(found, axis=1)
    return _table(points[:, np.unique(points[0], return_index=True)[1]], law.sd)


def _measure(law: Law, x: Floats) -> Floats:
    """Rows: x, P(X > x), the loss, P(X = x)."""
    return np.stack([x, *law._sf_and_loss(x), law._mass(x)])


def _predicted_middle_loss(low: Floats, high: Floats) -> Floats:
    """Cubic Hermite interpolation, which is what the table does within a cell."""
    return (low[2] + high[2]) / 2 - (high[0] - low[0]) * (low[1] - high[1] - high[3]) / 8


def _table(points: Floats, sd: float) -> Piecewise:
    knots, sf, loss, masses = points
    width = np.diff(knots)
    at_or_above = (sf + masses)[1:]
    shares = np.maximum(sf[:-1] - at_or_above, 0)
    moment = loss[:-1] - loss[1:] - width * at_or_above
    # In a nearly empty cell that difference is only rounding.
    telling = shares * width > 1e-12 * (sd + loss[1:])
    centres = np.where(telling, moment / np.where(telling, shares * width, 1), 0.5)
    masses[0] += max(1 - sf[0] - masses[0], 0)
    if sf[-1] > 0 and (beyond := knots[-1] + loss[-1] / sf[-1]) > knots[-1]:
        knots, masses = np.append(knots, beyond), np.append(masses, sf[-1])
        shares, centres = np.append(shares, 0), np.append(centres, 0.5)
    return from_cell_moments(knots, masses, shares, centres)
