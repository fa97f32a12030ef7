"""Replay plans on periods that no fit has seen."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lotwise.distributions import Constant, Gamma, Law
from lotwise.distributions.base import Floats
from lotwise.evaluation.simulation.continuous import replay_continuous
from lotwise.evaluation.simulation.inventory import Inventory
from lotwise.evaluation.simulation.periodic import Replay, replay_periodic
from lotwise.evaluation.simulation.timing import Timing
from lotwise.models.item import Item
from lotwise.planning.workers import Progress, Workers, run_tasks

# Starts × products × periods to aim for: few products get many starts, and many average out.
_WORK = 100_000
_FEWEST_STARTS, _MOST_STARTS = 8, 512
_PRODUCTS_A_TASK = 128
_STEPS_A_LEAD_TIME, _MOST_STEPS = 16, 32
_MOST_UNITS = 32


@dataclass(frozen=True, eq=False)
class Entry:
    """One product: its sales before and after the split, and each plan's Q and r."""

    item: Item
    past: Floats
    future: Floats
    order_quantity: Floats
    reorder_point: Floats
    shortage_price: float

    @property
    def law(self) -> Law:
        """Spreads a period's sales within it, in the same way for every plan."""
        mean, sd = float(np.nanmean(self.past)), float(np.nanstd(self.past))
        return Gamma(mean=mean, sd=sd) if mean > 0 and sd > 0 else Constant(1)

    @property
    def sales(self) -> Floats:
        """All periods. A blank is not scored, and passes with the past's mean demand."""
        sales, usual = np.append(self.past, self.future), float(np.nanmean(self.past))
        filled = np.where(np.isnan(sales), round(usual) if self.item.whole_units else usual, sales)
        return np.maximum(filled, 0)


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Arrays of plans × held-out periods, for one product. A blank period is NaN."""

    cost: Floats
    short: Floats
    on_hand: Floats


def replay_held_out(
    entries: Sequence[Entry],
    *,
    periods_per_year: float,
    review_period: int | None,
    seed: int,
    workers: Workers,
    progress: Progress,
) -> list[HeldOut]:
    """Each plan's cost a year in each held-out period.

    One replay mostly measures where in its order cycle a plan happened to start, so this is the
    mean over starts spread evenly from r to r + Q. All plans meet the same lead times.
    """
    periods = sum(len(entry.future) for entry in entries)
    starts = int(np.clip(_WORK // max(periods, 1), _FEWEST_STARTS, _MOST_STARTS))
    groups: dict[int, list[int]] = {}
    for position, entry in enumerate(entries):
        groups.setdefault(1 if review_period else _steps(entry), []).append(position)
    batches = [
        (steps, group[start : start + _PRODUCTS_A_TASK])
        for steps, group in groups.items()
        for start in range(0, len(group), _PRODUCTS_A_TASK)
    ]
    tasks = [
        _Batch([entries[at] for at in batch], starts, steps, review_period, (seed, batch[0]))
        for steps, batch in batches
    ]
    score = partial(_scored, periods_per_year=periods_per_year)
    found = run_tasks(score, tasks, workers=workers, progress=progress, stage="Replaying")
    by_position = {
        position: result
        for (_, batch), results in zip(batches, found, strict=True)
        for position, result in zip(batch, results, strict=True)
    }
    return [by_position[position] for position in range(len(entries))]


def _steps(entry: Entry) -> int:
    """Steps a period under continuous review, or 0 for sales that come unit by unit."""
    sales = entry.sales
    if entry.item.whole_units and sales.max() <= _MOST_UNITS and not (sales % 1).any():
        return 0
    wanted = _STEPS_A_LEAD_TIME / (entry.item.lead_time.mean or math.inf)
    return 2 ** math.ceil(math.log2(np.clip(wanted, 1, _MOST_STEPS)))


@dataclass(frozen=True, eq=False)
class _Batch:
    entries: list[Entry]
    starts: int
    steps: int
    review_period: int | None
    seed: tuple[int, int]

    def replays(self) -> Iterator[Replay]:
        """One for each plan. Streams lie by product, and within it by start."""
        entries, held = self.entries, len(self.entries[0].future)
        lead_times = [entry.item.lead_time for entry in entries]
        # The last periods before the split fill the pipeline.
        longest = max(law.mean + 3 * law.sd for law in lead_times)
        span = held + math.ceil(longest) + (self.review_period or 1)
        sales = [entry.sales.take(np.arange(-span, 0), mode="wrap") for entry in entries]
        demand = np.repeat(np.transpose(sales), self.starts, axis=1)
        rng = np.random.default_rng(self.seed)
        lead_time = np.hstack([law.sample((span, self.starts), rng) for law in lead_times]).clip(0)
        # A fixed offset would never start a long cycle just before its shortage.
        offset = 1 - rng.random((len(entries), 1))
        above = ((np.arange(self.starts) + offset) / self.starts).ravel()
        whole = np.repeat([entry.item.whole_units for entry in entries], self.starts)
        whole &= self.steps == 0 or self.review_period is not None
        lots = np.repeat([entry.order_quantity for entry in entries], self.starts, axis=0).T
        points = np.repeat([entry.reorder_point for entry in entries], self.starts, axis=0).T
        for lot, point in zip(lots, points, strict=True):
            state = Inventory(point + np.where(whole, np.ceil(above * lot), above * lot))
            yield self._engine()(demand, lot, point, lead_time, state=state)

    def _engine(self) -> Callable[..., Any]:
        owner = np.repeat(np.arange(len(self.entries)), self.starts)
        rng = np.random.default_rng([*self.seed, 1])
        timing = Timing([entry.law for entry in self.entries], owner, rng, returns=False)
        if self.review_period:
            return partial(replay_periodic, review_period=self.review_period, split=timing.split)
        steps = partial(timing.flows, steps=self.steps) if self.steps else timing.units
        return partial(replay_continuous, steps=steps, flowing=self.steps > 0, lost_sales=False)


def _scored(batch: _Batch, periods_per_year: float) -> list[HeldOut]:
    count, held = len(batch.entries), len(batch.entries[0].future)

    def over_starts(values: Floats) -> Floats:
        return values[-held:].reshape(held, count, batch.starts).mean(axis=2).T

    means = np.array(
        [
            [over_starts(values) for values in (replay.short, replay.on_hand, replay.backorders)]
            for replay in batch.replays()
        ]
    )
    results = []
    for entry, figures in zip(batch.entries, means.transpose(2, 1, 0, 3), strict=True):
        short, on_hand, backorders = np.where(np.isnan(entry.future), np.nan, figures)
        item, lot = entry.item, entry.order_quantity[:, None]
        # Over all starts, the lots ordered are exactly demand / Q.
        lots = entry.sales[-held:] / np.where(lot > 0, lot, np.inf)
        cost = periods_per_year * (item.order_cost * lots + entry.shortage_price * short)
        cost += item.holding_cost * on_hand + (item.backorder_cost or 0) * backorders
        results.append(HeldOut(cost, short, on_hand))
    return results
