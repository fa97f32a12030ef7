"""The two-stage problem with a continuum of demand levels, and trees that stand for it.

Each product's level is drawn once from its demand law, and lasts. Demand a period is then that
level, or a gamma law about it whose sd is ``noise`` × the level. This is the limit of
``lw.quantile_scenarios`` as scenarios are added.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from lotwise.distributions import Constant, DemandModel, Gamma, Law
from lotwise.distributions.base import Floats, Seed, finite_number
from lotwise.distributions.piecewise import Piecewise
from lotwise.errors import InputError
from lotwise.evaluation.matching import check_problem
from lotwise.models.item import Item
from lotwise.models.problem import Problem
from lotwise.scenarios.sources import numbered, period_law
from lotwise.scenarios.tree import Scenarios
from lotwise.tables.limits import MAX_CELLS, MAX_SCENARIOS

_EDGE = 1e-12


def check_levels(problem: Any, noise: Any) -> None:
    check_problem(problem)
    if noise is not None:
        finite_number("The scenarios", "noise", noise, least=0)
    if problem.risk is not None or problem.budget_covers_safety_stock:
        raise InputError(
            "Under risk or budget_covers_safety_stock the cost is not a mean over scenarios, so "
            "one tree cannot stand for another. Study the problem without them."
        )
    if not any(map(_is_uncertain, problem.items)):
        raise InputError("No product has an uncertain demand a period, so no tree is needed.")


def most_scenarios(problem: Problem) -> int:
    return min(MAX_SCENARIOS, MAX_CELLS // len(problem.items))


def _is_uncertain(item: Item) -> bool:
    return item.demand is not None and item.demand.sd > 0


def with_trees(problem: Problem, tree_of: Callable[[Any], Scenarios]) -> Problem:
    """``problem`` with ``tree_of(demand)`` for each uncertain demand."""
    items = [
        replace(item, demand=tree_of(item.demand)) if _is_uncertain(item) else item
        for item in problem.items
    ]
    return replace(problem, items=items)


class _NoisyLevel(DemandModel):
    """Levels with one noise differ only in scale, so they share one costly sum over a lead time."""

    def __init__(self, level: float, noise: float) -> None:
        self.mean, self.sd, self.noise = level, noise * level, noise

    @property
    def law(self) -> Law:
        return Gamma(mean=self.mean, sd=self.sd)

    def over(self, lead_time: Law) -> Law:
        if lead_time.sd == 0:
            return self.law.over(lead_time)
        return _total_at_level_one(self.noise, lead_time).affine(scale=self.mean)

    def simulate(self, periods: int, paths: int = 1, seed: Seed = None) -> Floats:
        return self.law.simulate(periods, paths, seed)


@lru_cache(maxsize=1024)
def _total_at_level_one(noise: float, lead_time: Law) -> Piecewise:
    return Gamma(mean=1, sd=noise).over(lead_time).piecewise


def tree_of_levels(levels: Floats, probabilities: Floats, noise: float | None) -> Scenarios:
    """Equal levels share a scenario. A level below zero is no demand."""
    distinct, owner = np.unique(np.maximum(levels, 0), return_inverse=True)
    demands: list[DemandModel] = [
        _NoisyLevel(level, noise) if noise and level else Constant(level)
        for level in distinct.tolist()
    ]
    return Scenarios(
        numbered("s", np.bincount(owner, probabilities).astype(float), demands), shared=False
    )


def sampled_tree(
    demand: Any, size: int, noise: float | None, rng: np.random.Generator, stratified: bool
) -> Scenarios:
    """``size`` draws: independent, or one from each of as many equal slices of probability.

    Either way the tree's cost for a given Q is an unbiased estimate of the true cost.
    """
    chances = (np.arange(size) + rng.random(size)) / size if stratified else rng.random(size)
    if not isinstance(demand, Scenarios):
        levels = period_law(demand).ppf(chances.clip(_EDGE, 1 - _EDGE))
        return tree_of_levels(levels, np.full(size, 1 / size), noise)
    drawn = np.searchsorted(np.cumsum(demand.probabilities)[:-1], chances, side="right")
    chosen, counts = np.unique(drawn, return_counts=True)
    demands = [demand.demands[position] for position in chosen]
    return Scenarios(numbered("s", counts / size, demands), shared=False)
