"""Many laws evaluated at once, for solvers that work on all products and scenarios together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from lotwise.distributions.base import DemandModel, Floats, Indices, Law
from lotwise.distributions.closed_form import Formulas, Gamma, Normal
from lotwise.distributions.quadrature import on_whole_numbers
from lotwise.distributions.table import TableFormulas

_FAMILY_CODES: dict[type, int] = {Normal: 0, Gamma: 1}
_TABLE = 2
_RUN = 512


@dataclass(slots=True)
class _Families:
    """Formulas of several families: each with the positions that it answers for."""

    parts: list[tuple[Indices, Formulas]]

    def _gather(self, function: str, x: Floats, shape: tuple[int, ...] = ()) -> Floats:
        values = np.empty((*shape, len(x)))
        for positions, formulas in self.parts:
            values[..., positions] = getattr(formulas, function)(x[positions])
        return values

    def pdf(self, x: Floats) -> Floats:
        return self._gather("pdf", x)

    def sf(self, x: Floats) -> Floats:
        return self._gather("sf", x)

    def isf(self, probability: Floats) -> Floats:
        return self._gather("isf", probability)

    def tails(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        sf, loss, second = self._gather("tails", x, (3,))
        return sf, loss, second


class LawStack:
    """A list of laws as arrays. Normal and gamma laws keep their closed forms; others are tables.

    Examples
    --------
    >>> stack = LawStack([Normal(mean=10, sd=2), Gamma(mean=5, sd=5)])
    >>> stack.take(np.array([1, 0, 0])).sf(np.array([0.0, 10.0, 12.0])).round(3)
    array([1.   , 0.5  , 0.159])
    """

    def __init__(self, laws: Sequence[Law], moments: Floats | None = None) -> None:
        """``moments``, as from `_moments`, may stand in for those of normal and gamma laws."""
        codes, self.mean, self.sd = _moments(laws) if moments is None else moments
        self._codes = codes.astype(np.intp)
        self._codes[self.sd == 0] = _TABLE
        self.has_closed_form = self._codes != _TABLE
        self.is_whole = np.zeros(len(laws), dtype=bool)
        self._position = np.empty(len(laws), dtype=np.intp)
        self._families: dict[int, Formulas] = {}
        for code in np.flatnonzero(np.bincount(self._codes)).tolist():
            rows = np.flatnonzero(self._codes == code)
            self._position[rows] = np.arange(len(rows))
            if code == _TABLE:
                tables = [cast(TableFormulas, laws[i].piecewise.formulas) for i in rows.tolist()]
                self._families[code] = TableFormulas.joined(tables)
                self.is_whole[rows] = [laws[i].is_whole for i in rows.tolist()]
            else:
                family = (Normal, Gamma)[code].family
                self._families[code] = family.from_moments(self.mean[rows], self.sd[rows])

    @classmethod
    def over(
        cls,
        demands: Sequence[DemandModel],
        lead_times: Sequence[Law],
        progress: Callable[[int], None] | None = None,
        in_units: Sequence[bool] | None = None,
    ) -> LawStack:
        """Each demand over its lead time. ``progress`` hears how many laws are done.

        Where ``in_units`` is set, whole demand stays whole over a fraction of a period too.
        """
        laws: list[Any] = list(demands)
        moments, (_, periods, spread) = _moments(demands), _moments(lead_times)
        # Normal and gamma demand over a fixed lead time needs no law to be built.
        direct = (moments[0] != _TABLE) & (moments[2] > 0) & (periods > 0) & (spread == 0)
        moments[1:] *= periods, np.sqrt(periods)
        others = np.flatnonzero(~direct).tolist()
        known: dict[tuple[int, int, bool], Law] = {}
        for row in others:
            demand, lead_time = demands[row], lead_times[row]
            rounded = in_units is not None and in_units[row] and not lead_time.is_whole
            key = id(demand), id(lead_time), rounded
            if key not in known:
                law = demand.over(lead_time)
                if type(law) not in _FAMILY_CODES:
                    law = law.piecewise
                    if rounded and not law.is_whole and demand.law.is_whole:
                        law = on_whole_numbers(law)
                known[key] = law
            laws[row] = known[key]
            if progress is not None:
                progress(row + 1)
        moments[:, others] = _moments([laws[row] for row in others])
        stack = cls(laws, moments)
        # Over no time at all any demand is whole, which does not make it come in units.
        for row in np.flatnonzero(stack.is_whole & (in_units is not None)).tolist():
            stack.is_whole[row] = demands[row].law.is_whole
        return stack

    def take(self, rows: Any) -> Formulas | _Families:
        """The laws at ``rows``, with ``pdf``, ``sf``, ``isf`` and ``tails`` of one value each."""
        if len(self._families) == 1:
            return next(iter(self._families.values())).take(rows)
        codes, position = self._codes[rows], self._position[rows]
        groups = ((np.flatnonzero(codes == code), found) for code, found in self._families.items())
        return _Families([(at, found.take(position[at])) for at, found in groups if len(at)])


def _moments(models: Sequence[DemandModel]) -> Floats:
    """Rows: family code, mean and sd. Read in runs, so that each object is fetched only once."""
    moments = np.empty((3, len(models)))
    for start in range(0, len(models), _RUN):
        run = models[start : start + _RUN]
        moments[:, start : start + _RUN] = (
            [_FAMILY_CODES.get(type(model), _TABLE) for model in run],
            [model.mean for model in run],
            [model.sd for model in run],
        )
    return moments
