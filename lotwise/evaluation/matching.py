"""Read a given policy as the Q of each item and the r of each scenario of a problem."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats
from lotwise.errors import InputError
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem
from lotwise.scenarios.tree import Scenarios
from lotwise.tables.wording import some

_NAMES_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Policy:
    """A Q for each item and an r for each item and scenario, in the problem's order."""

    order_quantity: Floats
    reorder_point: Floats
    notes: tuple[str, ...]


def match_policy(policy: Any, problem: Problem, *, needs_points: bool = True) -> Policy:
    """Match items by name, and scenarios too where the policy has all of an item's.

    Otherwise one r holds in every scenario: the mean of the policy's, by their probabilities.
    """
    if isinstance(policy, Problem):
        raise InputError("Give the policy first, and then the problem.")
    check_problem(problem)
    rows = _rows_by_item(policy, needs_points)
    quantities, points, faults, averaged = [], [], [], []
    for item in problem.items:
        own = rows.pop(item.name, None)
        if fault := _fault(own):
            faults.append(f"{item.name}: {fault}")
            continue
        assert own is not None
        scenarios, lots, levels, chances = zip(*own, strict=True)
        by_scenario = dict(zip(scenarios, levels, strict=True))
        names = item.demand.names if isinstance(item.demand, Scenarios) else (object(),)
        quantities.append(lots[0])
        if _same_futures(item.demand, dict(zip(scenarios, chances, strict=True))):
            points += [by_scenario[name] for name in names]
        elif len(set(levels)) == 1:
            points += [levels[0]] * len(names)
        elif min(chances) >= 0 and sum(chances) > 0:
            mean = float(np.average(levels, weights=chances))
            points += [float(round(mean)) if item.whole_units else mean] * len(names)
            averaged.append(item.name)
        else:
            faults.append(
                f"{item.name}: the policy's scenarios are not the problem's; give one "
                "reorder_point, or a column of probability to average them by."
            )
    if faults:
        raise InputError(faults)
    notes = {
        "The policy's scenarios are not the problem's, so its mean reorder point is used "
        "throughout for": averaged,
        "Left out, as the problem does not have them:": list(rows),
    }
    return Policy(
        np.array(quantities),
        np.array(points),
        tuple(f"{text} {listed(names)}." for text, names in notes.items() if names),
    )


def check_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem must be an lw.Problem; got {type(problem).__name__}. "
            "lw.build_problem makes one from tables, and a plan has its own as plan.problem."
        )


def _same_futures(demand: Any, chances: dict[Any, float]) -> bool:
    """The names of a product's own tree are only numbers, so there the cuts must agree too."""
    if not isinstance(demand, Scenarios) or not all(name in chances for name in demand.names):
        return False
    if demand.shared:
        return True
    given = np.array([chances[name] for name in demand.names])
    return len(chances) == len(demand) and not np.any(np.abs(given - demand.probabilities) > 1e-6)


def listed(names: list[Any]) -> str:
    """The first few ``names``, and how many follow."""
    return some(names, most=_NAMES_SHOWN, show=str)


def _rows_by_item(policy: Any, needs_points: bool) -> dict[Any, list[tuple[Any, ...]]]:
    """Each item's rows of (scenario, Q, r, probability)."""
    table = policy.scenarios if isinstance(policy, Plan) else policy
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            "A policy is a Plan, or a DataFrame of order_quantity and reorder_point by item; "
            f"got {type(policy).__name__}."
        )
    needed = ["order_quantity", "reorder_point"][: 1 + needs_points]
    if missing := [name for name in needed if name not in table]:
        raise InputError(f"The policy has no column {name}; add it." for name in missing)

    def labels(name: str, level: int) -> list[Any]:
        if name in table:
            return table[name].tolist()
        if level < table.index.nlevels:
            return table.index.get_level_values(level).tolist()
        return [None] * len(table)

    def numbers(name: str, wanted: bool, default: float) -> list[float]:
        if not wanted:
            return [default] * len(table)
        return pd.to_numeric(table[name], errors="coerce").astype(float).tolist()

    rows: dict[Any, list[tuple[Any, ...]]] = {}
    for item, *row in zip(
        labels("item", 0),
        labels("scenario", 1),
        numbers("order_quantity", True, 0.0),
        numbers("reorder_point", needs_points, 0.0),
        numbers("probability", "probability" in table, math.nan),
        strict=True,
    ):
        rows.setdefault(item, []).append(tuple(row))
    return rows


def _fault(rows: list[tuple[Any, ...]] | None) -> str | None:
    if rows is None:
        return "the policy has no row for it; name the items in its index or in a column item."
    scenarios, lots, levels, _ = zip(*rows, strict=True)
    if len(set(scenarios)) < len(rows):
        return "the policy has more than one row for it; keep one, or one a scenario."
    if not all(0 <= lot < math.inf for lot in lots):
        return "order_quantity must be a number of at least 0."
    if len(set(lots)) > 1:
        return "order_quantity is chosen before the scenario is known; give the same in each."
    if not all(map(math.isfinite, levels)):
        return "reorder_point must be a finite number."
    return None
