"""When, within its period, a period's demand arrives."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lotwise.distributions.base import Floats, Indices, Law
from lotwise.distributions.closed_form import Normal
from lotwise.distributions.counts import CountLaw
from lotwise.evaluation.simulation.inventory import EVERY

# Concentrations stay finite; at the upper end a share is as good as certain.
_CONCENTRATIONS = (1e-6, 1e14)


class Timing:
    """Spread each stream's demand so that a fraction f of a period has f of both its moments.

    Normal demand follows a Brownian bridge, and Poisson and negative binomial demand stay in
    their families. Any other law gives up a Beta(f a, (1 − f) a) share, a = (mean / sd)², which
    is exact for a gamma law.

    Parameters
    ----------
    laws, law_of : list of Law, and each stream's position in it
    returns : bool
        Whether demand may fall within a period, as a Brownian bridge does.
    in_units : list of bool, optional
        By law: whether a share of whole demand is rounded, at random, to a whole number.
    """

    def __init__(
        self,
        laws: Sequence[Law],
        law_of: Indices,
        rng: np.random.Generator,
        *,
        returns: bool,
        in_units: Sequence[bool] | None = None,
    ) -> None:
        whole = np.array([law.is_whole for law in laws])
        self._rounded = (whole & np.array(in_units or False))[law_of]
        rows = np.array([_parameters(law, returns) for law in laws])[law_of].T
        self._concentration, self._clustering = np.clip(rows[:2], *_CONCENTRATIONS)
        self._noise, self._counted, self._regular = rows[2], rows[3] > 0, rows[4] > 0
        self._rng = rng

    def split(self, streams: Any, left: Floats, part: Any, span: Any) -> Floats:
        """Of the demand ``left`` in the last ``span`` of a period, that in its first ``part``."""
        early = self._flow(streams, left, part, span)
        if (rounded := self._rounded[streams]).any():
            early[rounded] = np.floor(early[rounded] + self._rng.random(rounded.sum()))
        if (counted := self._counted[streams]).any():
            weight, first, rest = (
                values[counted] for values in (self._clustering[streams], part, span - part)
            )
            share = self._rng.beta(weight * first, weight * rest)
            early[counted] = self._rng.binomial(left[counted].astype(np.int64), share)
        return early

    def flows(self, demand: Floats, steps: int) -> Iterator[tuple[Any, Floats]]:
        """Equal steps of one period: the end of each, and the demand that flows through it."""
        left = demand
        for step in range(1, steps):
            amount = self._flow(EVERY, left, 1 / steps, 1 - (step - 1) / steps)
            left = left - amount
            yield step / steps, amount
        yield 1.0, left

    def units(self, demand: Floats) -> Iterator[tuple[Any, Floats]]:
        """Whole demand, unit by unit: when the next one comes, and 1 in the streams that have it.

        A unit comes at a uniform time, or with an earlier unit as in Pólya's urn: exact for
        Poisson and negative binomial demand. Counts that vary less come evenly spaced.
        """
        count, streams = int(demand.max()), np.arange(len(demand))
        times = self._rng.random((count, len(demand)))
        ranks = np.arange(count)[:, None]
        if self._regular.any():
            times = np.where(self._regular, (ranks + times[:1]) / np.maximum(demand, 1), times)
        for unit in range(1, count if self._clustering.min() < _CONCENTRATIONS[1] else 0):
            earlier = self._rng.random(len(demand)) * (self._clustering + unit)
            joins = streams[earlier < unit]
            times[unit, joins] = times[earlier[joins].astype(np.intp), joins]
        present = ranks < demand
        yield from zip(np.sort(np.where(present, times, 1), axis=0), present * 1.0, strict=True)
        yield 1.0, np.zeros(len(demand))

    def _flow(self, streams: Any, left: Floats, part: Any, span: Any) -> Floats:
        noise, weight, rest = self._noise[streams], self._concentration[streams], span - part
        share = part / span
        if weight.min(initial=math.inf) < _CONCENTRATIONS[1]:
            drawn = self._rng.beta(weight * part, weight * rest)
            share = np.where(weight < _CONCENTRATIONS[1], drawn, share)
        if not noise.any():
            return left * share
        shocks = self._rng.standard_normal(len(left))
        return left * share + noise * np.sqrt(part * rest / span) * shocks


def _parameters(law: Law, returns: bool) -> tuple[float, ...]:
    """Concentration of a flow and of units, Brownian sd, and: counted? more even than Poisson?"""
    bridged = returns and isinstance(law, Normal)
    concentration = (law.mean / law.sd) ** 2 if law.sd and not bridged else math.inf
    excess = law.variance - law.mean
    clustering = law.mean**2 / excess if excess > 1e-9 * law.mean else math.inf
    regular = excess < -1e-9 * law.mean
    return concentration, clustering, law.sd * bridged, isinstance(law, CountLaw), regular
