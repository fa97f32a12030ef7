"""What a solver is given and what it returns."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field

from lotwise.distributions.base import Floats
from lotwise.errors import InputError


class SolverRefusal(InputError):
    """A solver cannot take this kind of problem. The message names one that can."""


class OutOfTime(Exception):
    """Ends a long step of a search at the time limit. The search keeps its best policy."""


@dataclass
class Run:
    """One call of a solver: what is asked of it, its clock, and its trace."""

    gap: float = 1e-4
    time_limit: float | None = None
    seed: int = 0
    started: float = field(default_factory=time.perf_counter)
    history: list[tuple[float, float | None, float | None]] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float:
        """Seconds until the time limit; inf if there is none."""
        return math.inf if self.time_limit is None else self.time_limit - self.seconds

    def record(self, cost: float | None = None, lower_bound: float | None = None) -> None:
        """Add to the trace. It keeps the best feasible cost and the best bound so far."""
        _, best_cost, best_bound = self.history[-1] if self.history else (0, None, None)
        costs = [value for value in (cost, best_cost) if value is not None]
        bounds = [value for value in (lower_bound, best_bound) if value is not None]
        self.history.append((self.seconds, min(costs, default=None), max(bounds, default=None)))


@dataclass(frozen=True, eq=False)
class Proposal:
    """A solver's answer. Its cost is not the solver's to say: the judge computes that.

    Attributes
    ----------
    order_quantity : array by item
    reorder_point : array by item and scenario, optional
        Left out, each is the best one for its Q.
    lower_bound, shadow_price : float, optional
        Only if proven or known.
    """

    order_quantity: Floats
    reorder_point: Floats | None = None
    lower_bound: float | None = None
    shadow_price: float | None = None
    notes: tuple[str, ...] = ()
