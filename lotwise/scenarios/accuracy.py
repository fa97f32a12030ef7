"""How far a tree's law is from the law that it stands for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Law

_EVEN_POINTS = 4096
_MOST_LANDMARKS = 4096
_ROUNDING = 1e-10


@dataclass(frozen=True, slots=True)
class TreeError:
    """The tree minus its source, for one period's demand.

    Attributes
    ----------
    mean : float
        In units.
    variance : float
        In squared units.
    wasserstein : float
        ∫ |F(x) − G(x)| dx, in units: how far probability must move, on average.
    """

    mean: float
    variance: float
    wasserstein: float


def error_of(law: Law, reference: Law) -> TreeError:
    """Where two CDFs do not cross, the area between them is a difference of losses."""
    marks = np.concatenate([law._landmarks(), reference._landmarks()])
    marks = np.unique(marks[np.isfinite(marks)])
    marks = np.append(marks[:: len(marks) // _MOST_LANDMARKS + 1], marks[-1])
    body = reference.mean + reference.sd * np.linspace(-6, 6, _EVEN_POINTS)
    x = np.unique(np.concatenate([marks, body]))
    mean = law.mean - reference.mean
    gaps = np.concatenate([[mean], law.loss(x) - reference.loss(x), [0]])
    scale = reference.sd + 1e-3 * abs(reference.mean)

    def without_rounding(error: float, unit: float) -> float:
        return float(error) if abs(error) > _ROUNDING * unit else 0.0

    return TreeError(
        mean=without_rounding(mean, scale),
        variance=without_rounding(law.variance - reference.variance, scale**2),
        wasserstein=without_rounding(np.abs(np.diff(gaps)).sum(), scale),
    )
