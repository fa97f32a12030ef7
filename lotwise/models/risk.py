"""Aversion to the costliest futures."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lotwise.distributions.base import Floats, finite_number
from lotwise.errors import InputError


@dataclass(frozen=True, kw_only=True)
class CVaR:
    """Minimise (1 − ``weight``) × expected cost + ``weight`` × the mean cost of the worst futures.

    Parameters
    ----------
    tail_share : float
        The probability of those worst futures: 0.1 is the costliest 10%. It is one minus what
        others call the confidence level.
    weight : float
        From 0 (expected cost alone) to 1 (the tail alone).

    Examples
    --------
    >>> CVaR(tail_share=0.5).of(np.array([10.0, 20.0, 60.0]), np.array([0.5, 0.25, 0.25]))
    40.0
    """

    tail_share: float
    weight: float = 0.5

    def __post_init__(self) -> None:
        if not 0 < finite_number("CVaR", "tail_share", self.tail_share) <= 1:
            raise InputError(
                "CVaR: tail_share must be above 0 and at most 1, such as 0.1 for the costliest "
                f"10% of futures; got {self.tail_share:g}."
            )
        if not 0 <= finite_number("CVaR", "weight", self.weight) <= 1:
            raise InputError(f"CVaR: weight must be from 0 to 1; got {self.weight:g}.")

    def of(self, costs: Floats, probabilities: Floats) -> float:
        """The mean of the highest ``costs`` that together have probability ``tail_share``."""
        order = np.argsort(-costs)
        reached = np.minimum(np.cumsum(probabilities[order]), self.tail_share)
        return float(np.diff(reached, prepend=0) @ costs[order] / self.tail_share)
