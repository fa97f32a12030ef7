"""Run a policy's successive plans through the real demand, and add up what happened."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats
from lotwise.evaluation.simulation.inventory import Inventory
from lotwise.evaluation.simulation.periodic import replay_periodic
from lotwise.models.item import Item


@dataclass(frozen=True)
class Stage:
    """What every policy meets alike. The arrays are periods × products."""

    items: Sequence[Item]
    demand: Floats
    lead_times: Floats
    periods_per_year: float
    replan_every: int
    review_period: int
    lost_sales: bool


@dataclass(frozen=True)
class Run:
    """One policy's paths, periods × products, and its sums with one row a product."""

    stock: Floats
    short: Floats
    ordered: Floats
    sums: pd.DataFrame


def draw_lead_times(items: Sequence[Item], periods: int, seed: int) -> Floats:
    """The lead time of an order placed in each period. A product's draws are its own."""
    draws = np.tile([item.lead_time.mean for item in items], (periods, 1))
    for column, item in enumerate(items):
        if item.lead_time.sd > 0:
            rng = np.random.default_rng([seed, zlib.crc32(str(item.name).encode())])
            draws[:, column] = item.lead_time.isf(1 - rng.random(periods))
    return draws


def run_policy(stage: Stage, plans: Sequence[pd.DataFrame]) -> Run:
    """Start from r + Q on hand, and carry the stock and the open orders from plan to plan."""
    state = Inventory(np.maximum(plans[0]["reorder_point"] + plans[0]["order_quantity"], 0))
    replays = []
    for number, plan in enumerate(plans):
        periods = slice(number * stage.replan_every, (number + 1) * stage.replan_every)
        replays.append(
            replay_periodic(
                stage.demand[periods],
                plan["order_quantity"].to_numpy(),
                plan["reorder_point"].to_numpy(),
                stage.lead_times[periods],
                review_period=stage.review_period,
                lost_sales=stage.lost_sales,
                state=state,
            )
        )
        state = replays[-1].state
    stock, short, ordered, lots, cycles, short_cycles = (
        np.vstack([getattr(replay, name) for replay in replays])
        for name in ("stock", "short", "ordered", "lots", "cycles", "short_cycles")
    )

    def cost(name: str) -> Floats:
        return np.array([getattr(item, name) or 0 for item in stage.items])

    years = len(stock) / stage.periods_per_year
    on_hand, waiting = np.maximum(stock, 0).mean(axis=0), np.maximum(-stock, 0).mean(axis=0)
    unserved = cost("shortage_cost") * short.sum(axis=0) / years
    delivered = {
        "demand": stage.demand.sum(axis=0),
        "short": short.sum(axis=0),
        "cycles": cycles.sum(axis=0),
        "short_cycles": short_cycles.sum(axis=0),
        "stock": on_hand,
        "annual_ordering": cost("order_cost") * lots.sum(axis=0) / years,
        "annual_holding": cost("holding_cost") * on_hand,
        "annual_shortage": unserved + cost("backorder_cost") * waiting,
    }
    promised = _promised(plans, [len(replay.stock) for replay in replays])
    return Run(stock, short, ordered, pd.DataFrame(delivered | promised, index=plans[0].index))


def _promised(plans: Sequence[pd.DataFrame], lengths: Sequence[int]) -> dict[str, Floats]:
    """What the plans expected of the periods for which each of them stood."""
    periods = np.array(lengths)[:, None]

    def column(name: str) -> Floats:
        return np.array([plan[name] for plan in plans])

    demand, lot = periods * column("forecast"), column("order_quantity")
    cycles = demand / np.where(lot > 0, lot, np.inf)
    sums = {
        "demand": demand,
        "short": demand * (1 - column("fill_rate")),
        "cycles": cycles,
        "short_cycles": cycles * (1 - column("cycle_service")),
        "stock": periods * column("stock_on_hand") / periods.sum(),
        "annual_cost": periods * column("annual_cost") / periods.sum(),
    }
    return {f"promised_{name}": values.sum(axis=0) for name, values in sums.items()}


def figures(sums: pd.DataFrame) -> pd.DataFrame:
    """Promised beside delivered, from the sums of products or of whole policies."""

    def met(missed: str, asked: str) -> pd.Series:
        return (1 - sums[missed] / sums[asked].where(sums[asked] > 0, np.inf)).clip(0, 1)

    costs = sums[["annual_ordering", "annual_holding", "annual_shortage"]]
    return pd.DataFrame(
        {
            "promised_fill_rate": met("promised_short", "promised_demand"),
            "fill_rate": met("short", "demand"),
            "promised_cycle_service": met("promised_short_cycles", "promised_cycles"),
            "cycle_service": met("short_cycles", "cycles"),
            "promised_stock": sums["promised_stock"],
            "stock": sums["stock"],
            "promised_annual_cost": sums["promised_annual_cost"],
            "annual_cost": costs.sum(axis=1),
            **dict(costs.items()),
            "forecast_demand": sums["promised_demand"],
            "demand": sums["demand"],
            "short": sums["short"],
            "cycles": sums["cycles"],
        }
    )
