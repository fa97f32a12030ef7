"""From plans and a split history to the held-out columns of a comparison."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats
from lotwise.evaluation.studies.held_out import Entry, HeldOut, replay_held_out
from lotwise.models.plan import Plan

_HELD_OUT = ["held_out_cost", "held_out_fill_rate", "held_out_stock", "held_out_demand"]
_MOST_BLOCKS = 10
PERIODS_THAT_SHOW_THE_LEVEL = 3


def held_out_tables(
    plans: list[Plan], past: pd.DataFrame, future: pd.DataFrame, prices: Floats, **options: Any
) -> list[pd.DataFrame]:
    """One table by item for each plan. ``options`` are the seed, workers and progress."""
    problem, entries = plans[0].problem, _entries(plans, past, future, prices)
    assert problem.periods_per_year is not None
    replayed = replay_held_out(
        entries,
        periods_per_year=problem.periods_per_year,
        review_period=problem.review_period,
        **options,
    )
    blocks = _blocks(entries, len(future), problem.review_period)
    return [
        _held_out_columns(entries, replayed, position, blocks, plan.items.index)
        for position, plan in enumerate(plans)
    ]


def _entries(
    plans: list[Plan], past: pd.DataFrame, future: pd.DataFrame, prices: Floats
) -> list[Entry]:
    entries, sold = [], set(future.columns[future.notna().any()])
    for position, item in enumerate(plans[0].problem.items):
        if item.name in sold:
            before, after = past[item.name].to_numpy(float), future[item.name].to_numpy(float)
            level = before[~np.isnan(before)][-PERIODS_THAT_SHOW_THE_LEVEL:].mean()
            lots = np.array([plan.verdict.order_quantity[position] for plan in plans])
            points = np.array([_reorder_point(plan, position, level) for plan in plans])
            # The replay needs the item's costs, and its fitted demand is heavy to send to a worker.
            bare = replace(item, demand=0)
            entries.append(Entry(bare, before, after, lots, points, prices[position]))
    return entries


def _reorder_point(plan: Plan, position: int, level: float) -> float:
    """That of the item's scenario whose demand is nearest ``level``."""
    arrays = plan.problem.arrays
    cells = arrays.cells_of(np.array([position]))[0]
    nearest = min(cells, key=lambda cell: abs(arrays.demands[cell].rate - level))
    return float(plan.verdict.reorder_point[nearest])


def _blocks(entries: list[Entry], periods: int, review_period: int | None) -> list[np.ndarray]:
    """Stretches longer than the usual lead time, so that their costs are nearly independent."""
    lead_time = np.median([entry.item.lead_time.mean for entry in entries] or [0])
    shortest = math.ceil(lead_time) + (review_period or 1)
    return np.array_split(np.arange(periods), np.clip(periods // shortest, 1, _MOST_BLOCKS))


def _held_out_columns(
    entries: list[Entry], replayed: list[HeldOut], plan: int, blocks: list[np.ndarray], index: Any
) -> pd.DataFrame:
    rows = {}
    for entry, result in zip(entries, replayed, strict=True):
        cost, demand = result.cost[plan], np.nansum(entry.future.clip(0))
        mean = float(np.nanmean(cost))
        served = 1 - np.nansum(result.short[plan]) / demand if demand else 1.0
        filled = np.where(np.isnan(cost), mean, cost)
        by_block = tuple(float(filled[block].mean()) for block in blocks)
        rows[entry.item.name] = (mean, served, np.nanmean(result.on_hand[plan]), demand, by_block)
    cells = [rows.get(name, (*[math.nan] * len(_HELD_OUT), ())) for name in index]
    return pd.DataFrame(cells, index, [*_HELD_OUT, "held_out_blocks"])
