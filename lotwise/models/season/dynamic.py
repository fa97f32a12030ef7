"""The dynamic policy: the program of `program`, on grids and laws learnt from past seasons."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.models.season.policy import Policy, Situation
from lotwise.models.season.program import Program
from lotwise.models.season.terms import Season
from lotwise.models.season.transitions import LearntTransitions, quiet_period, remaining, remembered

# Relative steps of the grids, and further points where past seasons lay.
_SO_FAR_STEP, _SO_FAR_POINTS = 0.2, 13
_STOCK_STEP, _STOCK_POINTS = 0.09, 25
# Divisible goods are counted in parts so small that a season sells this many.
_PARTS = 1e5
_WIDENING = 8
_RETAILERS_AT_ONCE = 200


class Dynamic(Policy):
    """Ship what minimises the expected cost of the rest of the season."""

    def __init__(self, season: Season, past: Floats) -> None:
        self.season = season
        self._unit = 1.0 if season.whole_units else float(past.sum(axis=0).mean()) / _PARTS
        self._past = past / self._unit
        self._transitions = LearntTransitions(self._past)
        self._before = remembered(self._past, self._transitions.memory)[:-1]
        self._unit_charge = 0.0
        self._programs: dict[tuple[float, float], Program] = {}

    def quantities(self, now: Situation) -> Floats:
        best = np.zeros_like(now.position)
        for rows, program, so_far, stock in self._batches(now):
            # Many retailers are in one state: before the season, all of them.
            states, state_of = np.unique(so_far + 1j * stock, return_inverse=True)
            best[rows] = program.best_quantities(now.elapsed, states.real, states.imag)[state_of]
        return best * self._unit

    def gains(self, now: Situation, quantities: Floats) -> Floats:
        costs = self._costs(now, np.column_stack([np.zeros(len(quantities)), quantities]))
        # The charge steers the plan but is not paid: a unit held back now may stay unsold.
        return costs[:, :1] - costs[:, 1:] + self._unit_charge * quantities

    def cost_to_go(self, now: Situation) -> Floats:
        return self._costs(now, self.quantities(now)[:, None])[:, 0]

    def demand_if_sold_out(self, before: Situation, sold: Floats) -> Floats:
        so_far, least = self._so_far(before), sold / self._unit
        return self._transitions.mean_at_least(before.elapsed, so_far, least) * self._unit

    def charged(self, unit_charge: float) -> Dynamic:
        twin = copy.copy(self)  # shares the solved programs
        twin._unit_charge = unit_charge
        return twin

    def _so_far(self, now: Situation) -> Floats:
        return remembered(now.demand, self._transitions.memory)[-1] / self._unit

    def _costs(self, now: Situation, quantities: Floats) -> Floats:
        costs = np.zeros_like(quantities)
        for rows, program, so_far, stock in self._batches(now):
            costs[rows] = program.costs(now.elapsed, so_far, stock, quantities[rows] / self._unit)
        return costs * self._unit

    def _batches(self, now: Situation) -> Iterator[tuple[Indices, Program, Floats, Floats]]:
        """Retailers in groups, each with a program whose grids are wide enough for it."""
        so_far, stock = self._so_far(now), now.position / self._unit
        size = so_far / (1.5 * self._before[now.elapsed].max() + self._past.mean() + 1)
        reaches = _WIDENING ** np.ceil(np.log(np.maximum(size, 1)) / np.log(_WIDENING))
        for reach in np.unique(reaches):
            members = np.flatnonzero(reaches == reach)
            for start in range(0, len(members), _RETAILERS_AT_ONCE):
                rows = members[start : start + _RETAILERS_AT_ONCE]
                yield rows, self._program(reach), so_far[rows], stock[rows]

    def _program(self, reach: float) -> Program:
        key = reach, self._unit_charge
        if key not in self._programs:
            to_come = remaining(self._past)
            fine = max(quiet_period(self._past), 1.0)  # below this, the grids are evenly spaced
            self._programs[key] = Program(
                replace(self.season, shipment_cost=self.season.shipment_cost / self._unit),
                self._transitions,
                [_grid(row, fine, reach, _SO_FAR_STEP, _SO_FAR_POINTS) for row in self._before],
                [_grid(row, fine, reach, _STOCK_STEP, _STOCK_POINTS) for row in to_come],
                self._unit_charge,
            )
        return self._programs[key]


def _grid(seen: Floats, fine: float, reach: float, step: float, points: int) -> Floats:
    """Whole numbers from 0 to well past ``seen``: in geometric steps, and closer among ``seen``."""
    top = reach * (3 * seen.max() + 2 * fine + 5)
    wide = fine * np.sinh(np.arange(0, np.arcsinh(top / fine) + step, step))
    close = np.linspace(max(seen.min() - seen.std(), 0), seen.max() + seen.std(), points)
    return np.unique(np.round(np.concatenate([wide, close])))
