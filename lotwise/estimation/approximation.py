"""Approximate a density by a polynomial or by truncated exponentials.

Wanke, Ewbank, Leiva and Rojas (2016) fit these to a kernel estimate and then measure the
Kullback–Leibler divergence. Here the fit minimises that divergence itself, which is a convex
problem and, unlike least squares, keeps the density positive. The divergence hardly sees a thin
tail, which decides the stock, so the fit is also held to the mean and the variance.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial.legendre import legvander
from scipy import special

from lotwise.distributions.base import Floats, Law
from lotwise.distributions.mixture import ZeroInflated
from lotwise.distributions.scipy_law import as_law
from lotwise.distributions.series_laws import ExponentialPiece, Polynomial, TruncatedExponentials
from lotwise.errors import InputError
from lotwise.estimation.arguments import whole_number

#: The probability at each end of a law that the approximations and the divergence leave out.
_IGNORED_TAIL = 1e-7
_CELLS = 1024
_DEGREES = range(2, 21, 2)
_WORTHWHILE_DIVERGENCE = 1e-4
#: The rates to choose from, in e-foldings across a piece.
_RATES = (-8.0, -4.0, -1.5, 1.5, 4.0, 8.0)
#: Those of the last of several pieces, which can be a long tail.
_TAIL_RATES = (-60.0, -30.0, -17.0, -12.0, -8.0, -4.0, -1.5, 1.5)
#: A trace of probability spread over all cells: the barrier that keeps the density above zero.
_BARRIERS = (1e-2, 1e-4, 1e-6)
#: The price of an error in the mean or the variance: this times its square, in units of the sd.
#: A piece has few terms to spare, and only a part of the probability.
_POLYNOMIAL_PRICE, _PIECE_PRICE = 10.0, 1.0
#: An error in the sd, as a share of it, at which a fit is of no use for planning.
_WORST_SD_ERROR = 0.25
_MOST_NEWTON_STEPS = 60


def kl_divergence(law: Any, approximation: Any) -> float:
    """The Kullback–Leibler divergence ∫ f log(f / g) of an ``approximation`` g from a ``law`` f.

    It is summed over 8,192 cells, leaving out a probability of 1e-7 at each end of ``law``.
    It is infinite when the approximation rules out something that the law allows.

    Examples
    --------
    >>> import lotwise as lw
    >>> round(kl_divergence(lw.Normal(mean=0, sd=1), lw.Normal(mean=1, sd=1)), 4)
    0.5
    """
    law, approximation = as_law(law), as_law(approximation)
    low, high = law.ppf(_IGNORED_TAIL), law.isf(_IGNORED_TAIL)
    if law.is_discrete:
        points = law.atoms[(law.atoms >= low) & (law.atoms <= high)]
        actual, assumed = law.mass(points), approximation.mass(points)
    else:
        even = np.linspace(low, high, 4 * _CELLS + 1)
        by_probability = law.piecewise.ppf(np.linspace(0, 1, 4 * _CELLS + 1)[1:-1])
        edges = np.unique(np.append(even, np.clip(by_probability, low, high)))
        actual, assumed = (_cell_probabilities(each, edges) for each in (law, approximation))
        if not approximation.is_discrete:  # In a very narrow cell, a difference of CDFs is lost.
            by_density = approximation.pdf((edges[1:] + edges[:-1]) / 2) * np.diff(edges)
            assumed = np.where(assumed < 1e-13, by_density, assumed)
        if law.mass(0) > _IGNORED_TAIL and low == 0:
            actual, assumed = (
                np.append(actual, law.mass(0)),
                np.append(assumed, approximation.mass(0)),
            )
    counted = actual > 1e-12
    return max(float(special.rel_entr(actual[counted], assumed[counted]).sum()), 0.0)


def fit_polynomial(law: Any, *, degree: int | None = None) -> Law:
    """The polynomial density nearest to a law, in Kullback–Leibler divergence.

    Parameters
    ----------
    law : law
        A continuous law, such as a ``lw.Kernel``. A point mass at zero is kept as it is.
    degree : int, optional
        By default the least of 2, 4, …, 20 whose divergence is within 0.0001 of the best
        (Wanke, Ewbank, Leiva and Rojas, 2016, Algorithm 4).

    Examples
    --------
    >>> import lotwise as lw
    >>> guess = lw.Triangular(low=5, mode=10, high=15)
    >>> kl_divergence(guess, fit_polynomial(guess)) < 0.001
    True
    """
    degrees = _DEGREES if degree is None else [whole_number("degree", degree, least=0, most=40)]
    target = _continuous(law)
    low, high = _quantiles(target, np.array([_IGNORED_TAIL, 1 - _IGNORED_TAIL]))
    shares = _cell_probabilities(target, np.linspace(low, high, _CELLS + 1))
    fits = [_nearest(partial(legvander, deg=each), shares, _POLYNOMIAL_PRICE) for each in degrees]
    good_enough = min(fit.misfit for fit in fits) + _WORTHWHILE_DIVERGENCE
    chosen = next(fit for fit in fits if fit.misfit <= good_enough)
    found = _with_zeros(Polynomial(Legendre(chosen.coefficients, domain=[low, high])), target)
    return _faithful(found, target) if degree is None else found


def fit_exponentials(law: Any, *, pieces: int = 4, terms: int = 2) -> Law:
    """The mixture of truncated exponentials nearest to a law, in Kullback–Leibler divergence.

    On each interval the density is a constant plus ``terms`` exponentials (Wanke, Ewbank, Leiva
    and Rojas, 2016, equation 11). Four intervals meet at the 16%, 50% and 84% quantiles, where a
    normal density turns and peaks.

    Parameters
    ----------
    law : law
        A continuous law, such as a ``lw.Kernel``. A point mass at zero is kept as it is.
    pieces, terms : int
        The number of intervals, and of exponentials on each.

    Examples
    --------
    >>> import lotwise as lw
    >>> demand = lw.Gamma(mean=100, sd=30)
    >>> kl_divergence(demand, fit_exponentials(demand)) < 0.005
    True
    """
    pieces, terms = whole_number("pieces", pieces, most=50), whole_number("terms", terms, most=4)
    target = _continuous(law)
    cuts = special.ndtr(np.linspace(-2, 2, pieces + 1))
    cuts[[0, -1]] = _IGNORED_TAIL, 1 - _IGNORED_TAIL
    edges = np.unique(_quantiles(target, cuts))
    parts = [
        _exponential_piece(target, low, high, terms, is_tail=low > edges[0] and high == edges[-1])
        for low, high in itertools.pairwise(edges)
    ]
    shares = _cell_probabilities(target, edges)
    found = _with_zeros(TruncatedExponentials(parts, shares / shares.sum()), target)
    return _faithful(found, target) if pieces >= 4 and terms >= 2 else found


def _faithful(found: Law, target: Law) -> Law:
    """Refuse a failed fit. One that the caller has held to a few terms is not judged."""
    if abs(found.sd - target.sd) > _WORST_SD_ERROR * target.sd:
        raise InputError(
            f"The tail of {target!r} is too long for this approximation, whose sd would be "
            f"{found.sd:.4g} in place of {target.sd:.4g}; use the law itself."
        )
    return found


def _exponential_piece(
    target: Law, low: float, high: float, terms: int, *, is_tail: bool
) -> ExponentialPiece:
    shares = _cell_probabilities(target, np.linspace(low, high, _CELLS // 4 + 1))
    offered = _TAIL_RATES if is_tail else _RATES
    choices = [np.array([0, *rates]) for rates in itertools.combinations(offered, terms)]
    fits = [
        _nearest(partial(_exponentials, rates=rates), shares, _PIECE_PRICE) for rates in choices
    ]
    best = int(np.argmin([fit.misfit for fit in fits]))
    return ExponentialPiece(low, high, fits[best].coefficients, choices[best] / (high - low))


def _exponentials(u: Floats, rates: Floats) -> Floats:
    return np.exp(np.outer((u - 1) / 2, rates))


def _continuous(law: Any) -> Law:
    target = as_law(law)
    if target.is_discrete:
        raise InputError(
            f"Only a density can be approximated, and {target!r} has none; "
            "smooth its values with lw.Kernel first."
        )
    return target


def _zero_probability(target: Law) -> float:
    return target.mass(0) if target._range()[0] >= 0 else 0.0


def _quantiles(target: Law, probabilities: Floats) -> Floats:
    """Quantiles of the part of ``target`` outside a mass at zero, slightly outward at the ends."""
    zeros = _zero_probability(target)
    x = target.ppf(zeros + (1 - zeros) * probabilities)
    return np.append(0, x[1:]) if zeros else x


def _with_zeros(law: Law, target: Law) -> Law:
    zeros = _zero_probability(target)
    return ZeroInflated(law, zero_probability=zeros) if zeros else law


def _cell_probabilities(law: Law, edges: Floats) -> Floats:
    """P(edge < X ≤ next edge), each from the tail that keeps its digits."""
    from_below, from_above = np.diff(law.cdf(edges)), -np.diff(law.sf(edges))
    return np.maximum(np.where(edges[1:] < law.mean, from_below, from_above), 0)


@dataclass(frozen=True)
class _Fit:
    coefficients: Floats
    #: The divergence, plus the price of errors in the moments.
    misfit: float


def _nearest(basis: Callable[[Floats], Floats], shares: Floats, price: float) -> _Fit:
    """The positive sum of ``basis`` functions nearest to ``shares`` of even cells on [−1, 1].

    The first function is the constant 1.
    """
    shares = shares / shares.sum()
    centres = (2 * np.arange(len(shares)) + 1) / len(shares) - 1
    at_cells = basis(centres)
    offsets = centres - shares @ centres
    scores = offsets / math.sqrt(shares @ offsets**2 + len(shares) ** -2)
    powers = np.stack([scores, scores**2 - shares @ scores**2])
    errors = math.sqrt(price) * powers @ at_cells / len(shares)
    # The barrier also stands at the two ends, where a polynomial turns fastest.
    design = np.vstack([at_cells, basis(np.array([-1.0, 1.0]))])
    coefficients, sizes = np.eye(design.shape[1])[0], np.abs(design).max(axis=0)
    for barrier in _BARRIERS:
        weights = np.append(shares, [0, 0]) + barrier / len(design)
        coefficients = _newton(design / sizes, weights, errors / sizes, coefficients)
    coefficients /= sizes
    fine = basis(np.linspace(-1, 1, 8 * len(shares))) @ coefficients
    dips = fine[1:-1] - np.abs(np.diff(fine, 2)) / 4  # what may hide between the points
    coefficients[0] -= min(dips.min(), 0)
    heights = at_cells @ coefficients
    divergence = special.rel_entr(shares, heights / heights.sum()).sum()
    return _Fit(coefficients, divergence + np.sum((errors @ coefficients / heights.mean()) ** 2))


def _newton(design: Floats, weights: Floats, errors: Floats, coefficients: Floats) -> Floats:
    """The c that maximises Σ weights × log g − ∫ g − |``errors`` @ c|², for g = ``design`` @ c."""
    area, bend = design[:-2].mean(axis=0), 2 * errors.T @ errors

    def gain(trial: Floats) -> float:
        heights = design @ trial
        if heights.min() <= 0:
            return -math.inf
        return weights @ np.log(heights) - area @ trial - np.sum((errors @ trial) ** 2)

    for _ in range(_MOST_NEWTON_STEPS):
        scaled = design / (design @ coefficients)[:, None]
        gradient = weights @ scaled - area - bend @ coefficients
        step = np.linalg.lstsq(scaled.T * weights @ scaled + bend, gradient, rcond=1e-14)[0]
        if gradient @ step < 1e-10:
            break
        reached = gain(coefficients)
        lengths = 0.5 ** np.arange(40)
        length = next((t for t in lengths if gain(coefficients + t * step) > reached), 0.0)
        if not length:
            break
        # Stopping short of a full damped step keeps the next one away from the barrier.
        coefficients = coefficients + (length if length == 1 else 0.7 * length) * step
    return coefficients
