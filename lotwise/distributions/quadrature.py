"""Replace a law by weighted points, for integrating over it."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats, Indices, Law
from lotwise.distributions.piecewise import Discrete

_MOST_SMOOTH_CELLS = 8
_MOST_WHOLE_NUMBERS = 20_000


@cache
def _legendre(count: int) -> tuple[Floats, Floats]:
    nodes, weights = special.roots_legendre(count)
    return (nodes + 1) / 2, weights / 2


def quadrature(law: Law, count: int) -> tuple[Floats, Floats]:
    """About ``count`` points, and their probabilities, with the law's mean and variance."""
    table = law.piecewise
    if table.is_discrete:
        return table.knots, table.masses
    if len(table.left) > _MOST_SMOOTH_CELLS:
        return _two_a_cell(law, count)
    points, weights = [table.knots], [table.masses]
    span = table.knots[-1] - table.knots[0]
    for start, width, left, right in zip(
        table.knots, np.diff(table.knots), table.left, table.right, strict=False
    ):
        wanted = math.ceil(count * width / span) + 4
        # A large rule is slow to build, so few sizes of them are used.
        nodes, shares = _legendre(wanted if wanted < 48 else 16 * math.ceil(wanted / 16))
        points.append(start + width * nodes)
        weights.append(width * shares * (left + (right - left) * nodes))
    x, weight = np.concatenate(points), np.concatenate(weights)
    return x[weight > 0], weight[weight > 0]


def _two_a_cell(law: Law, count: int) -> tuple[Floats, Floats]:
    """Two points in each cell, matching the cell's probability, mean and variance."""
    table = law.piecewise
    low, body_low, body_high = table.ppf([0, 1e-6, 0.9995])
    high = table.isf(1e-11)
    tail = body_high + (high - body_high) * np.linspace(0, 1, 13) ** 2
    edges = np.unique(np.concatenate([[low], np.linspace(body_low, body_high, count), tail]))
    sf, loss, second = table.formulas.tails(edges)
    width, share = np.diff(edges), -np.diff(sf)
    first_moment = -np.diff(loss) - width * sf[1:]
    second_moment = -2 * np.diff(second) - 2 * width * loss[1:] - width**2 * sf[1:]
    kept = share > 1e-14
    start, width, share = edges[:-1][kept], width[kept], share[kept]
    centre = np.clip(first_moment[kept] / share / width, 1e-9, 1 - 1e-9)
    variance = second_moment[kept] / share / width**2 - centre**2
    spread = np.sqrt(np.clip(variance / (centre * (1 - centre)), 0, 1))
    points = [
        start + width * centre * (1 - spread),
        start + width * (centre + spread * (1 - centre)),
    ]
    x = np.concatenate([edges[:1], *points])
    weight = np.concatenate([[1 - sf[0]], share * (1 - centre), share * centre])
    return x[weight > 1e-15], weight[weight > 1e-15] / weight.sum()


def lattice(law: Law, low: float, high: float, step: float) -> tuple[Indices, Floats]:
    """Multiples of ``step`` and their probabilities; each value is shared by its two neighbours.

    That keeps the mean exactly, and adds about step² / 6 to the variance.
    """
    first = math.floor(low / step)
    positions = np.arange(first, max(math.ceil(high / step), first + 1) + 1)
    return positions, _masses_from_loss(law._loss(positions * step), step)


def on_whole_numbers(law: Law) -> Law:
    """The law on whole numbers with the same loss at each of them, unless they are too many."""
    low, high = law._range()
    if high - low > _MOST_WHOLE_NUMBERS:
        return law
    values, masses = lattice(law, low, high, 1.0)
    return Discrete(values=values, probabilities=masses)


def _masses_from_loss(loss: Floats, step: float) -> Floats:
    above = np.concatenate([[1], (loss[:-1] - loss[1:]) / step, [0]])
    above = np.minimum.accumulate(np.clip(above, 0, 1))
    return above[:-1] - above[1:]


def beta_lattice(mean: float, concentration: float, count: int) -> tuple[Floats, Floats]:
    """A beta law on ``count`` evenly spaced points, with its mean kept."""
    a, b = mean * concentration, (1 - mean) * concentration
    reach = 8 * math.sqrt(mean * (1 - mean) / (concentration + 1)) + 25 / concentration
    x, step = np.linspace(max(mean - reach, 0), min(mean + reach, 1), count, retstep=True)
    loss = mean * special.betainc(b, a + 1, 1 - x) - x * special.betainc(b, a, 1 - x)
    return x, _masses_from_loss(loss, float(step))


def beta_gauss(means: Floats, concentration: float, count: int) -> tuple[Floats, Floats]:
    """Gauss rules of ``count`` points for many beta laws, one a row (Golub and Welsch, 1969)."""
    s = concentration
    if count == 2:
        variance, tilt = means * (1 - means) / (s + 1), (1 - 2 * means) / (s + 2)
        reach = np.sqrt(tilt**2 + variance)
        nodes = (means + tilt)[:, None] + reach[:, None] * [-1, 1]
        return np.clip(nodes, 0, 1), (1 + (tilt / reach)[:, None] * [1, -1]) / 2
    a, b = means * s, (1 - means) * s
    jacobi = np.zeros((len(means), count, count))
    jacobi[:, 0, 0] = means
    jacobi[:, 1, 0] = np.sqrt(means * (1 - means) / (s + 1))
    for n in range(1, count):
        m = 2 * n + s
        jacobi[:, n, n] = (1 + (a - b) * (s - 2) / ((m - 2) * m)) / 2
        if n > 1:
            product = n * (n + a - 1) * (n + b - 1) * (n + s - 2)
            jacobi[:, n, n - 1] = np.sqrt(product / ((m - 2) ** 2 * (m - 1) * (m - 3)))
    nodes, vectors = np.linalg.eigh(jacobi)
    return np.clip(nodes, 0, 1), vectors[:, 0, :] ** 2
