"""Which scenarios of different items happen together."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.errors import InputError
from lotwise.scenarios.tree import Scenarios

if TYPE_CHECKING:
    from lotwise.models.problem import Problem

MOST_FUTURES = 4096


@dataclass(frozen=True)
class Futures:
    """Futures of some items: ``cells[f, j]`` is the cell of ``items[j]`` in future f."""

    names: list[Any]
    probabilities: Floats
    items: Indices
    cells: Indices


def independent_groups(problem: Problem) -> list[Futures]:
    """Groups of items that share their scenarios. Different groups are independent.

    Items without a tree form one group with a single future.
    """
    if clash := shared_name_clash(problem):
        raise InputError(
            f"{clash} Give them the same scenarios, or give the scenarios other names."
        )
    members: dict[Any, list[int]] = {}
    for position, item in enumerate(problem.items):
        key: Any = None
        if isinstance(tree := item.demand, Scenarios) and len(tree) > 1:
            key = frozenset(tree.names) if tree.shared else position
        members.setdefault(key, []).append(position)
    first_cell = problem.arrays.first_cell
    groups = []
    for key, positions in members.items():
        items = np.array(positions)
        if key is None:
            groups.append(Futures([None], np.ones(1), items, first_cell[None, items]))
            continue
        trees = [problem.items[position].demand for position in positions]
        order = {name: row for row, name in enumerate(trees[0].names)}
        offsets = np.argsort([[order[name] for name in tree.names] for tree in trees]).T
        cells = first_cell[items] + offsets
        groups.append(Futures(list(order), trees[0].probabilities, items, cells))
    return groups


def joint_futures(problem: Problem) -> Futures:
    """Every future of all items together: each combination of the independent groups' futures."""
    groups = independent_groups(problem)
    sizes = [len(group.names) for group in groups]
    if math.prod(sizes) > MOST_FUTURES:
        raise InputError(
            f"This needs every joint future, and {sum(size > 1 for size in sizes):,} independent "
            f"trees make more than {MOST_FUTURES:,}. Give the items one shared tree, as "
            "lw.joint_scenarios builds."
        )
    choices = np.indices(sizes).reshape(len(sizes), -1)
    cells = np.empty((choices.shape[1], len(problem.items)), dtype=np.intp)
    probabilities = np.ones(choices.shape[1])
    labels = []
    for group, choice in zip(groups, choices, strict=True):
        cells[:, group.items] = group.cells[choice]
        probabilities *= group.probabilities[choice]
        labels += [[group.names[row] for row in choice]] if len(group.names) > 1 else []
    names: list[Any] = labels[0] if len(labels) == 1 else list(zip(*labels, strict=True))
    return Futures(names or [None], probabilities, np.arange(len(problem.items)), cells)


def shared_name_clash(problem: Problem) -> str | None:
    """A sentence on two items that use one scenario name for different futures, if any do."""
    seen: dict[Any, tuple[Any, dict[Any, float]]] = {}
    checked = set()
    for item in problem.items:
        if not (isinstance(tree := item.demand, Scenarios) and tree.shared and len(tree) > 1):
            continue
        if (key := (tree.names, tree.probabilities.tobytes())) in checked:
            continue
        checked.add(key)
        chances = dict(zip(tree.names, tree.probabilities.round(9).tolist(), strict=True))
        for name in tree.names:
            other, other_chances = seen.setdefault(name, (item.name, chances))
            if other_chances != chances:
                return (
                    f"{other} and {item.name} both have a scenario named {name!r}, but their "
                    "scenarios or probabilities differ, so it cannot be the same future."
                )
    return None
