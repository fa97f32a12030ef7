"""Arrange each product's levels over shared scenarios so that products correlate as wanted.

``levels`` has one row a product, centred and in units of that product's sd. The wanted correlation
is ``factors`` times its transpose, so nothing of size products × products is ever formed.
"""

from __future__ import annotations

import math

import numpy as np

from lotwise.distributions.base import Floats, Indices

_BLOCKS = 16
_MOST_SWEEPS = 60
_MOST_SWAPS_WEIGHED = 1_000_000
# Small problems have poor local optima and are cheap to start again.
_PRODUCTS_OVER_ALL_STARTS = 48
_MOST_STARTS = 12


def arrange(levels: Floats, factors: Floats, rng: np.random.Generator) -> Indices:
    """For each product and scenario, which of the product's rising levels it takes."""
    starts = min(max(_PRODUCTS_OVER_ALL_STARTS // len(levels), 1), _MOST_STARTS)
    found = [_improved(levels, factors, _start(levels, factors, rng)) for _ in range(starts)]
    return min(found, key=lambda ranks: misfit(np.take_along_axis(levels, ranks, 1), factors))


def misfit(arranged: Floats, factors: Floats) -> float:
    """The root mean square error of the correlation, over pairs of different products."""
    count, scaled = len(arranged), arranged / math.sqrt(arranged.shape[1])
    total = np.sum((scaled.T @ scaled) ** 2) + np.sum((factors.T @ factors) ** 2)
    total -= 2 * np.sum((factors.T @ scaled) ** 2)
    total -= np.sum((np.sum(scaled**2, axis=1) - np.sum(factors**2, axis=1)) ** 2)
    return math.sqrt(max(total, 0) / max(count * (count - 1), 1))


def _start(levels: Floats, factors: Floats, rng: np.random.Generator) -> Indices:
    """Ranks of uncorrelated scores on the leading principal components (Iman and Conover, 1982)."""
    n = levels.shape[1]
    axes, sizes, _ = np.linalg.svd(factors, full_matrices=False)
    loadings = (axes * sizes)[:, : n - 1]
    draws = rng.normal(size=(n, loadings.shape[1]))
    scores = np.linalg.qr(draws - draws.mean(axis=0))[0]
    return (loadings @ scores.T).argsort(axis=1).argsort(axis=1)


def _improved(levels: Floats, factors: Floats, ranks: Indices) -> Indices:
    """Give each product its best swap of two scenarios, again and again, a block at a time."""
    count, n = levels.shape
    z = np.take_along_axis(levels, ranks, axis=1) / math.sqrt(n)
    gram, link = z.T @ z, factors.T @ z
    size = max(min(count // _BLOCKS, _MOST_SWAPS_WEIGHED // n**2), 1)
    error = misfit(z * math.sqrt(n), factors)
    for _ in range(_MOST_SWEEPS):
        for first in range(0, count, size):
            rows = slice(first, first + size)
            own, loadings, before = z[rows], factors[rows], z[rows].copy()
            swapped = _best_swaps(own, loadings, gram, link)
            z[rows] = np.take_along_axis(own, swapped, axis=1)
            ranks[rows] = np.take_along_axis(ranks[rows], swapped, axis=1)
            gram += own.T @ own - before.T @ before
            link += loadings.T @ (own - before)
        error, earlier = misfit(z * math.sqrt(n), factors), error
        if error >= earlier * (1 - 1e-3):
            break
    return ranks


def _best_swaps(own: Floats, loadings: Floats, gram: Floats, link: Floats) -> Indices:
    """For each row, an order of the scenarios with the one swap that lowers the misfit most."""
    count, n = own.shape
    # Each term leaves out the product's correlation with itself.
    itself = np.sum(own**2, axis=1) - np.sum(loadings**2, axis=1)
    slope = own @ gram - loadings @ link - itself[:, None] * own
    step = own[:, None, :] - own[:, :, None]
    bend = np.add.outer(gram.diagonal(), gram.diagonal()) - 2 * gram - step**2
    change = (step * (2 * (slope[:, :, None] - slope[:, None, :]) + step * bend)).reshape(count, -1)
    rows = np.flatnonzero(change.min(axis=1) < -1e-12)
    one, other = np.divmod(change[rows].argmin(axis=1), n)
    order = np.tile(np.arange(n), (count, 1))
    order[rows, one], order[rows, other] = other, one
    return order
