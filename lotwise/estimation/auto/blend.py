"""Turn a weighted list of means and variances into one law that the solvers read quickly."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats, Law
from lotwise.distributions.closed_form import Gamma
from lotwise.distributions.piecewise import Constant, Piecewise, from_cell_moments

MOST_PARTS = 24
_MOST_WHOLE_VALUES = 1024
_BODY, _TAIL = np.linspace(0, 1, 65), np.linspace(0, 1, 17)[1:]
_AROUND = np.linspace(-4, 6, 21)
#: The variance that sharing a value between its two whole neighbours adds.
ROUNDING_VARIANCE = 1 / 6


@dataclass(frozen=True, slots=True)
class Parts:
    """A mixture. Each part is ``shift`` plus a gamma or negative binomial variable.

    ``mean`` includes the shift. What the weights leave of 1 is the probability of no demand.
    """

    weight: Floats
    mean: Floats
    variance: Floats
    shift: Floats

    @classmethod
    def joined(cls, mixtures: Sequence[Parts], probabilities: Sequence[float]) -> Parts:
        tables = [
            (share * parts.weight, parts.mean, parts.variance, parts.shift)
            for share, parts in zip(probabilities, mixtures, strict=True)
        ]
        return cls(*np.hstack(tables))


def merged(weight: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
    """At most `MOST_PARTS` parts with the same moments: means within about an sd become one."""
    root = np.sqrt(mean)
    span = root.max() - root.min()
    sd_of_root = math.sqrt(weight @ (variance / (4 * mean)) / weight.sum())
    width = max(sd_of_root, span / (MOST_PARTS - 1), 1e-300)
    group = ((root - root.min()) / width).astype(int)
    total = np.bincount(group, weight).astype(float)
    centre = np.bincount(group, weight * mean) / np.maximum(total, 1e-300)
    squares = np.bincount(group, weight * (variance + (mean - centre[group]) ** 2))
    kept = total > 0
    return total[kept], centre[kept], squares[kept] / total[kept]


def blended(parts: Parts, whole: bool) -> Law:
    """The law of ``parts``, with no demand below zero; on whole numbers if asked and if few."""
    if not len(parts.weight):
        return Constant(0)
    nothing = max(1 - float(parts.weight.sum()), 0)
    if len(parts.weight) == 1 and nothing < 1e-12 and not (whole or parts.shift[0]):
        return Gamma(mean=parts.mean[0], sd=math.sqrt(parts.variance[0]))
    rest = np.maximum(parts.mean - parts.shift, 1e-9 * parts.mean)
    variance = np.maximum(parts.variance, (1e-6 * rest) ** 2)
    sd, scale = np.sqrt(variance), variance / rest
    # A rare part needs less of its tail.
    depth = np.maximum(np.log(parts.weight / parts.weight.max()) + 20, 1)
    low = max(float(np.maximum(parts.mean - 7 * sd, parts.shift).min()), 0)
    high = float((parts.mean + np.sqrt(2 * depth) * sd + depth * scale).max())
    if whole and high - low < _MOST_WHOLE_VALUES:
        values = np.arange(math.floor(low), math.ceil(high) + 2.0)
        masses = parts.weight @ _whole_masses(values, parts.shift, rest, variance)
        return _with_zero(values, masses, nothing)
    usual = parts.weight > 1e-3 * parts.weight.max()
    body = float((parts.mean + 3 * sd + scale)[usual].max())
    roots = math.sqrt(low) + (math.sqrt(body) - math.sqrt(low)) * _BODY
    tail = body + max(high - body, 0) * _TAIL**2
    # A part that is narrow beside the whole range would fall between those knots.
    narrow = (parts.weight > 0.1) & (sd < np.sqrt(parts.mean) * (roots[1] - roots[0]))
    own = np.maximum(parts.mean[narrow, None] + sd[narrow, None] * _AROUND, low).ravel()
    knots = np.unique(np.concatenate([[0.0] * (nothing > 1e-12), roots**2, tail, own]))
    sf, loss = parts.weight @ _gamma_tails(knots, parts.shift, rest, variance)
    width, shares = np.diff(knots), np.maximum(-np.diff(sf), 0)
    centres = (-np.diff(loss) - width * sf[1:]) / np.maximum(shares * width, 1e-300)
    return from_cell_moments(knots, np.append(max(1 - sf[0], 0), 0 * width), shares, centres)


def _gamma_tails(x: Floats, shift: Floats, mean: Floats, variance: Floats) -> Floats:
    """P(X > x) and E[(X − x)⁺] of shifted gamma laws, one a row."""
    scale, shape = (variance / mean)[:, None], (mean**2 / variance)[:, None]
    beyond = (x - shift[:, None]) / scale
    z = np.maximum(beyond, 0)
    sf = special.gammaincc(shape, z)
    return np.stack([sf, scale * (shape * special.gammaincc(shape + 1, z) - beyond * sf)])


def _whole_masses(values: Floats, shift: Floats, mean: Floats, variance: Floats) -> Floats:
    """Negative binomial masses; a rounded gamma for parts that vary less than a Poisson law."""
    masses = np.empty((len(mean), len(values)))
    counts = (variance >= mean * (1 - 1e-9)) & (shift >= 0) & (shift == np.round(shift))
    if counts.any():
        excess = np.maximum(variance[counts] / mean[counts] - 1, 1e-6)[:, None]
        shape, k = mean[counts, None] / excess, values - shift[counts, None]
        possible, k = k >= 0, np.maximum(k, 0)
        ways = special.gammaln(k + shape) - special.gammaln(shape) - special.gammaln(k + 1)
        masses[counts] = possible * np.exp(
            ways + k * np.log(excess) - (k + shape) * np.log1p(excess)
        )
    if (rounded := ~counts).any():
        narrower = np.maximum(variance[rounded] - ROUNDING_VARIANCE, variance[rounded] / 4)
        loss = _gamma_tails(values, shift[rounded], mean[rounded], narrower)[1]
        above = np.pad(-np.diff(loss), ((0, 0), (1, 1)), constant_values=((0, 0), (1, 0)))
        masses[rounded] = np.maximum(-np.diff(above), 0)
    return masses


def _with_zero(values: Floats, masses: Floats, nothing: float) -> Law:
    if values[0] > 0:
        values, masses = np.append(0, values), np.append(0, masses)
    masses[0] += nothing
    kept = masses > 1e-13 * masses[1:].max()
    flat = np.zeros(kept.sum() - 1)
    return Piecewise(knots=values[kept], masses=masses[kept], left=flat, right=flat)
