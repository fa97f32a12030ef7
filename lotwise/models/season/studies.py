"""One season under several policies, and under other prices."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from lotwise.distributions.base import finite_number
from lotwise.errors import InputError
from lotwise.models.season.network import Progress
from lotwise.models.season.replay import Replay, SeasonRun
from lotwise.models.season.terms import Season

_TOTALS = ("cost", "shipped", "returns", "shortages", "shipment_count", "profit")
_TERMS = ("price", "cost", "salvage", "shipment_cost", "lead_time", "review_period")
VARIABLE = (*_TERMS, "understock_cost", "overstock_cost")


@dataclass(frozen=True, eq=False)
class SeasonComparison:
    """The `SeasonRun` of each policy, by name."""

    runs: dict[str, SeasonRun]

    @property
    def table(self) -> pd.DataFrame:
        """Each policy's totals, as in Table 3 of Rodríguez and Vidal (2009)."""
        rows = [{name: getattr(run, name) for name in _TOTALS} for run in self.runs.values()]
        return pd.DataFrame(rows, index=pd.Index(list(self.runs), name="policy"))

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(note for run in self.runs.values() for note in run.notes))


def compare_season(
    season: Season,
    sales: Any,
    policies: Sequence[str] = ("rule", "single", "heuristic", "dynamic"),
    *,
    progress: Progress | None = None,
    **options: Any,
) -> SeasonComparison:
    """Replay a season under each policy. ``options`` are those of `replay_season`."""
    replay = Replay(season, sales, **options)
    return SeasonComparison({name: replay.run(season, name, progress) for name in _names(policies)})


def season_sensitivity(
    season: Season,
    sales: Any,
    vary: Mapping[str, Iterable[float]],
    policies: Sequence[str] = ("single", "heuristic"),
    *,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Each policy's cost for every combination of terms: the paper's Tables 4 and 5.

    Parameters
    ----------
    vary
        Values to try for any of ``price``, ``cost``, ``salvage``, ``shipment_cost``,
        ``lead_time`` and ``review_period``; for ``understock_cost``, which moves the cost; and
        for ``overstock_cost``, which moves the salvage value.
    options
        Those of `replay_season`.

    Returns
    -------
    DataFrame
        One row a combination: each policy's cost, the ``best`` policy, and the paper's Q*, Q₀ and
        Q₀ / Q* as ``single_quantity``, ``first_shipment`` and ``ratio`` (means over retailers,
        where ``single`` or a heuristic is among the policies).
    """
    policies, grid = _names(policies), _grid(vary)
    replay = Replay(season, sales, **options)
    seasons = [_changed(season, dict(zip(vary, values, strict=True))) for values in grid]
    rows = []
    for done, changed in enumerate(seasons, start=1):
        costs = {name: replay.run(changed, name).cost for name in policies}
        row: dict[str, Any] = {**costs, "best": min(costs, key=costs.__getitem__)}
        if set(policies) - {"rule", "dynamic"}:
            row |= replay.knowledge.opening_quantities(changed)
        rows.append(row)
        if progress:
            progress("Varying the terms", done, len(seasons))
    table = pd.DataFrame(grid, columns=list(vary)).join(pd.DataFrame(rows)).set_index(list(vary))
    table.attrs["notes"] = list(
        dict.fromkeys(n for name in policies for n in replay.notes_on(name))
    )
    return table


def _names(policies: Sequence[str]) -> list[str]:
    if isinstance(policies, pd.DataFrame):
        raise InputError("policies must be names, such as 'dynamic'. Give past seasons as past=.")
    names = [policies] if isinstance(policies, str) else list(dict.fromkeys(policies))
    if not names:
        raise InputError("Name at least one policy.")
    return names


def _grid(vary: Mapping[str, Iterable[float]]) -> list[tuple[float, ...]]:
    if not vary or set(vary) - set(VARIABLE):
        raise InputError(f"Vary one or more of {', '.join(VARIABLE)}; got {list(vary)}.")
    axes = []
    for name, values in vary.items():
        listed = values if isinstance(values, Iterable) else [values]
        axes.append([finite_number("vary", name, value) for value in listed])
        if not axes[-1]:
            raise InputError(f"vary: give {name} at least one value.")
    for margin, term in ("understock_cost", "cost"), ("overstock_cost", "salvage"):
        if margin in vary and term in vary:
            raise InputError(f"Varying {margin} moves {term}; vary only one of them.")
    return list(itertools.product(*axes))


def _changed(season: Season, values: dict[str, float]) -> Season:
    terms: dict[str, Any] = {name: values.get(name, getattr(season, name)) for name in _TERMS}
    if "understock_cost" in values:
        terms["cost"] = terms["price"] - values["understock_cost"]
    if "overstock_cost" in values:
        terms["salvage"] = terms["cost"] - values["overstock_cost"]
    try:
        return replace(season, **terms)
    except InputError as error:
        where = ", ".join(f"{name} {value:g}" for name, value in values.items())
        raise InputError(f"With {where}: {problem}" for problem in error.problems) from None
