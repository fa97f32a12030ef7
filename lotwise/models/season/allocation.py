"""Sharing something scarce among shipments that each have a fixed cost.

Each row chooses one of its options: a multiple-choice knapsack. Putting a price on the scarce thing
settles all rows but one, and branching on that row closes the gap that fixed costs leave.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats, Indices

_OPTIONS = 257
_HALVINGS = 45
_MOST_BRANCHES = 60
_GAP = 1e-5


@dataclass(frozen=True)
class _Relaxation:
    price: float
    bound: float
    within: Indices  # the best choices at that price, which keep the limit
    beyond: Indices  # the best at a slightly lower price


def options_up_to(most: Floats, *, whole: bool) -> Floats:
    """For each row, evenly spaced quantities from 0 to ``most``: every whole one, if few."""
    if not whole:
        return np.linspace(0, most, _OPTIONS, axis=1)
    most = np.floor(most + 1e-9)
    return np.round(np.linspace(0, most, int(min(most.max() + 1, _OPTIONS)), axis=1))


def allocate(uses: Floats, gains: Floats, limit: float) -> Indices:
    """The options of most total gain whose total use is within ``limit``.

    ``uses`` rises along each row from 0. The search is cut off after a fixed number of branches;
    by then only many near-identical rows leave a gap, and it is at most one row's gain.
    """
    rows, columns = np.arange(len(uses)), np.arange(uses.shape[1])
    limit *= 1 + 1e-12
    root = _relax(uses, gains, limit)
    best, best_gain = root.within, -np.inf
    queue = [(-root.bound, 0, root, gains)]
    for branch in range(1, _MOST_BRANCHES + 1):
        if not queue:
            break
        _, _, node, allowed = heapq.heappop(queue)
        filled = _fill(uses, gains, limit, node.within)
        if (gain := gains[rows, filled].sum()) > best_gain:
            best, best_gain = filled, gain
        jumps = uses[rows, node.beyond] - uses[rows, node.within]
        if node.bound - best_gain <= _GAP * abs(node.bound) or jumps.max() <= 0:
            break
        row = jumps.argmax()
        lower = uses[row] <= uses[row, node.within[row]]
        for side, banned in enumerate([columns[lower], columns[~lower]]):
            narrowed = allowed.copy()
            narrowed[row, banned] = -np.inf
            if uses[rows, np.isfinite(narrowed).argmax(axis=1)].sum() <= limit:
                child = _relax(uses, narrowed, limit)
                heapq.heappush(queue, (-child.bound, 2 * branch + side, child, narrowed))
    return best


def rationing_price(uses: Floats, gains: Floats, limit: float) -> float:
    """The least price for a unit of use at which the rows' own choices keep within ``limit``."""
    return _relax(uses, gains, limit * (1 + 1e-12)).price


def _relax(uses: Floats, gains: Floats, limit: float) -> _Relaxation:
    """The least price at which the rows' own choices fit, by bisection."""
    rows = np.arange(len(uses))
    within = beyond = gains.argmax(axis=1)
    low = high = 0.0
    if uses[rows, within].sum() > limit:
        within = np.isfinite(gains).argmax(axis=1)
        high = 2 * float(_returns(uses, gains, within, np.inf).max())
        for _ in range(_HALVINGS):
            price = (low + high) / 2
            choices = (gains - price * uses).argmax(axis=1)
            if uses[rows, choices].sum() > limit:
                low, beyond = price, choices
            else:
                high, within = price, choices
    bound = gains[rows, within].sum() + high * (limit - uses[rows, within].sum())
    return _Relaxation(high, float(bound), within, beyond)


def _fill(uses: Floats, gains: Floats, limit: float, start: Indices) -> Indices:
    """Spend what ``start`` leaves over, best return first."""
    rows, choices = np.arange(len(uses)), start.copy()
    for _ in range(sum(uses.shape)):
        returns = _returns(uses, gains, choices, limit - uses[rows, choices].sum())
        row, column = np.unravel_index(returns.argmax(), returns.shape)
        if returns[row, column] <= 0:
            break
        choices[row] = column
    return choices


def _returns(uses: Floats, gains: Floats, choices: Indices, room: float) -> Floats:
    """Gain per further unit used, of each larger option that fits in ``room``; else 0."""
    chosen = np.arange(len(uses))[:, None], choices[:, None]
    more = uses - uses[chosen]
    fits = (more > 0) & (more <= room)
    return np.divide(gains - gains[chosen], more, out=np.zeros_like(more), where=fits)
