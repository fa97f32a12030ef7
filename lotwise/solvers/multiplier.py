"""Price one limit with a multiplier, and bisect on it until the lots just fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.models.arrays import Limit
from lotwise.solvers.envelope import Envelope, Minima
from lotwise.solvers.protocol import Run

_MOST_ROUNDS = 80
_EAGER_ROUNDS = 7
_MOST_BISECTIONS = 200
_ROUNDING = 1 + 1e-12


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The Lagrangian bound, and the items' best lots on both sides of the multiplier."""

    bound: float
    multiplier: float
    within: Floats
    beyond: Floats


def relax(envelope: Envelope, limit: Limit | None, run: Run, guess: float = 0.0) -> Relaxation:
    """Refine the envelope until every item is at its global optimum under the best multiplier.

    The bound is valid at every round, so stopping at the time limit only makes it weaker.
    """
    use = np.zeros(len(envelope.arrays.active)) if limit is None else limit.use
    capacity = 0.0 if limit is None else limit.capacity
    multiplier, change = guess, 0.5
    for round_number in range(_MOST_ROUNDS):
        previous = multiplier
        multiplier, within, beyond = _best_multiplier(envelope, use, capacity, multiplier, change)
        change = min(max(abs(multiplier - previous) / (multiplier or 1), 1e-6), 0.5)
        bound = float(within.value.sum() - multiplier * capacity)
        centred = round_number >= _EAGER_ROUNDS and round_number % 2 == 1
        rival = beyond if multiplier else None
        if run.remaining <= 0 or not envelope.refine(
            multiplier * use, within, rival, centred=centred
        ):
            break
    if multiplier == 0 and use @ (known := envelope.best_known(0 * use)[0]) <= capacity:
        return Relaxation(bound, 0.0, known, known)
    return Relaxation(bound, multiplier, within.quantity, beyond.quantity)


def _best_multiplier(
    envelope: Envelope, use: Floats, capacity: float, guess: float, change: float
) -> tuple[float, Minima, Minima]:
    """The least multiplier at which the bound's minimisers fit, and minimisers on both sides."""
    sides: dict[bool, tuple[float, float, Minima]] = {}

    def fits(multiplier: float) -> bool:
        minima = envelope.minima(multiplier * use)
        excess = float(use @ minima.quantity) - capacity * _ROUNDING
        sides[excess <= 0] = multiplier, excess, minima
        return excess <= 0

    trial = guess
    for widening in range(_MOST_BISECTIONS):
        if fits(trial) and trial == 0:
            return 0.0, sides[True][2], sides[True][2]
        if len(sides) == 2:
            break
        factor = 1 + change * 4.0**widening
        if True in sides:
            trial = trial / factor if factor < 100 else 0.0
        else:
            trial = (
                trial * min(factor, 1e3) if trial else _first_guess(envelope, use, sides[False][2])
            )

    streak, last_fitted = 0, False
    for _ in range(_MOST_BISECTIONS):
        (low, over, beyond), (high, under, within) = sides[False], sides[True]
        # The bound is concave in the multiplier, so this is the most that it could still rise.
        cost = abs(float(within.value.sum()) - high * capacity)
        if (high - low) * -under <= 1e-11 * cost and (
            -under <= 1e-9 * capacity or high - low <= 1e-9 * high
        ):
            break
        # False position, until one side stalls: then the use jumps, and halving is surer.
        share = over / (over - under) if streak < 2 else 0.5
        if (jump := _crossing(use, low, high, beyond, within)) is not None and streak != 1:
            share = jump
        fitted = fits(low + min(max(share, 1e-3), 1 - 1e-3) * (high - low))
        streak, last_fitted = (streak + 1) * (fitted == last_fitted), fitted
    return sides[True][0], sides[True][2], sides[False][2]


def _crossing(use: Floats, low: float, high: float, beyond: Minima, within: Minima) -> float | None:
    """Where one item's jump happens, as a share of the bracket, if it explains the whole drop."""
    drops = use * (beyond.quantity - within.quantity)
    item = int(drops.argmax())
    if drops[item] < 0.9 * drops.sum():
        return None
    stays = beyond.value[item] + (high - low) * use[item] * beyond.quantity[item]
    return float(1 - (stays - within.value[item]) / ((high - low) * drops[item]))


def _first_guess(envelope: Envelope, use: Floats, free: Minima) -> float:
    """The multiplier that would double the mean price of holding stock."""
    return float(envelope.arrays.holding_cost @ free.quantity / (2 * use @ free.quantity))
