"""Rare periods that dwarf all others: kept out of the level, and added back as a risk."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from lotwise.distributions.base import Floats
from lotwise.estimation.auto.blend import Parts
from lotwise.estimation.auto.intermittent import SalesOutlook
from lotwise.estimation.auto.levels import ASSUMED_VARIATION
from lotwise.estimation.auto.outlook import Outlook

#: A spike is over this many times the largest ordinary period.
_HEIGHT = 4
_PERIODS_A_SPIKE = 20
_FEWEST_OTHER_SALES = 10


def find_spikes(demand: Floats) -> np.ndarray:
    """The periods of the spikes, if any. High periods side by side are a level, and not spikes."""
    sales = np.flatnonzero(demand > 0)
    largest = sales[np.argsort(-demand[sales], kind="stable")]
    most = min(max(len(sales) // _PERIODS_A_SPIKE, 1), max(len(sales) - _FEWEST_OTHER_SALES, 0))
    gaps = np.flatnonzero(demand[largest[:most]] > _HEIGHT * demand[largest[1 : most + 1]])
    spikes = np.sort(largest[: gaps.max(initial=-1) + 1])
    return spikes[:0] if (np.diff(spikes) == 1).any() else spikes


@dataclass(frozen=True, slots=True)
class SpikedOutlook:
    """Ordinary demand, plus a Poisson stream of large orders with a gamma law of sizes."""

    ordinary: Outlook | SalesOutlook
    spikes_a_period: float
    size: float
    size_variance: float

    @classmethod
    def of(
        cls, ordinary: Outlook | SalesOutlook, demand: Floats, spikes: np.ndarray
    ) -> SpikedOutlook:
        """Spikes come as often as they did. One imagined spike has the assumed variation."""
        sizes = demand[spikes] - np.nanmean(np.delete(demand, spikes))
        size, count = float(sizes.mean()), len(sizes)
        variance = (count * sizes.var() + (ASSUMED_VARIATION * size) ** 2) / (count + 1)
        return cls(ordinary, count / np.isfinite(demand).sum(), size, float(variance))

    @property
    def is_stationary(self) -> bool:
        return self.ordinary.is_stationary

    def forecast(self, periods: int) -> Floats:
        return self.ordinary.forecast(periods) + self.spikes_a_period * self.size

    def parts(self, spans: Floats, weights: Floats, horizon: int) -> Parts:
        """Demand over ``spans`` > 0 with no spike, with one, and with more."""
        due = self.spikes_a_period * spans
        one = due * np.exp(-due)
        # For each case: its probability, and its share of E[spikes] and of E[spikes²].
        cases = [
            (np.exp(-due), 0 * due, 0 * due),
            (one, one, one),
            (special.gammainc(2, due), -due * np.expm1(-due), due * (due - np.expm1(-due))),
        ]
        mixtures = []
        for chance, first, second in cases:
            if (total := weights @ chance) < 1e-12:
                continue
            count, squares = weights @ first / total, weights @ second / total
            mean = count * self.size
            variance = count * self.size_variance + max(squares - count**2, 0) * self.size**2
            usual = self.ordinary.parts(spans, weights * chance, horizon)
            mixtures.append(
                Parts(usual.weight, usual.mean + mean, usual.variance + variance, usual.shift)
            )
            if count and (alone := total - usual.weight.sum()) > 1e-9 * total:
                mixtures.append(Parts(*np.array([[alone], [mean], [variance], [0]])))
        return Parts.joined(mixtures, [1] * len(mixtures))

    def simulate(self, periods: int, paths: int, whole: bool, rng: np.random.Generator) -> Floats:
        scale = self.size_variance / self.size
        spikes = rng.poisson(self.spikes_a_period, (paths, periods))
        extra = rng.gamma(spikes * self.size / scale, scale)
        ordinary = self.ordinary.simulate(periods, paths, whole, rng)
        return ordinary + (extra.round() if whole else extra)
