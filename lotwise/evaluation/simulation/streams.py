"""Draw and run a batch of streams. A stream is one product in one replication."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.evaluation.simulation.continuous import replay_continuous
from lotwise.evaluation.simulation.inventory import Inventory
from lotwise.evaluation.simulation.periodic import Replay, evenly, replay_periodic
from lotwise.evaluation.simulation.products import MOST_STEPS, Product
from lotwise.evaluation.simulation.timing import Timing

# A freak draw of more units than this would take too long one by one.
_MOST_UNITS_DRAWN = 4096


@dataclass(frozen=True)
class Settings:
    """The arguments of `simulate`, checked and with their defaults filled in."""

    periods: int
    replications: int
    warm_up: int
    review_period: int | None
    lost_sales: bool
    steps: int | None
    seed: int

    def steps_for(self, product: Product) -> int:
        return self.steps or min(product.steps_needed, MOST_STEPS)


def run_streams(products: Sequence[Product], replications: range, settings: Settings) -> Replay:
    """The periods after the warm-up. Streams lie by product, and within it by replication."""
    width, span = len(replications), settings.warm_up + settings.periods
    scenarios = [product.scenario[replications.start : replications.stop] for product in products]
    varying = any(product.lead_time.sd > 0 for product in products)
    demand = np.zeros((span, len(products), width))
    lead_time = np.empty((span if varying else 1, len(products), width))
    point, stock = np.empty((2, len(products), width))
    for row, (product, scenario) in enumerate(zip(products, scenarios, strict=True)):
        # A generator for each product gives two policies the same demand under one seed.
        rng = np.random.default_rng([settings.seed, product.position + 1, replications.start])
        _draw_demand(product, scenario, rng, demand[:, row])
        law = product.lead_time
        lead_time[:, row] = np.maximum(law.sample((span, width), rng), 0) if law.sd else law.mean
        point[row] = product.reorder_points[scenario]
        stock[row] = _starting_stock(product, point[row], demand[:, row], rng, settings.lost_sales)
    demand = demand.reshape(span, -1)
    lead_time = np.broadcast_to(lead_time.reshape(len(lead_time), -1), demand.shape)
    lot = np.repeat([product.order_quantity for product in products], width)

    def timing() -> Timing:
        laws = [model.law for product in products for model in product.demands]
        first = np.cumsum([0] + [len(product.demands) for product in products[:-1]])
        rng = np.random.default_rng([settings.seed, products[0].position + 1, *replications[:1], 1])
        law_of = (first[:, None] + scenarios).ravel()
        return Timing(laws, law_of, rng, returns=not settings.lost_sales)

    if settings.review_period:
        whole = all(product.lead_time.is_whole for product in products)
        split = evenly if whole else timing().split
        replay = partial(replay_periodic, review_period=settings.review_period, split=split)
    elif products[0].counts_units and _are_few_units(demand):
        replay = partial(replay_continuous, steps=timing().units, flowing=False)
    else:
        steps = partial(timing().flows, steps=max(map(settings.steps_for, products)))
        replay = partial(replay_continuous, steps=steps, flowing=True)

    def run(part: slice, state: Inventory) -> Replay:
        policy = lot, point.ravel(), lead_time[part]
        return replay(demand[part], *policy, lost_sales=settings.lost_sales, state=state)

    warm = run(slice(settings.warm_up), Inventory(stock.ravel())).state
    return run(slice(settings.warm_up, None), warm)


def _draw_demand(
    product: Product, scenario: np.ndarray, rng: np.random.Generator, out: Floats
) -> None:
    for position, model in enumerate(product.demands):
        chosen = scenario == position
        # As in a plan, a model whose mean is not above zero has no demand.
        if (paths := int(np.count_nonzero(chosen))) and model.rate > 0:
            columns = slice(None) if paths == len(scenario) else chosen
            out[:, columns] = model.simulate(len(out), paths, rng).T


def _starting_stock(
    product: Product, point: Floats, demand: Floats, rng: np.random.Generator, lost_sales: bool
) -> Floats | float:
    """As given, or anywhere in the order cycle, so that replications do not order in step."""
    if product.starting_stock is not None:
        return product.starting_stock
    if not product.has_demand:
        return 0.0
    above = product.order_quantity * (1 - rng.random(len(point)))
    whole = product.order_quantity.is_integer() and np.array_equal(demand, np.rint(demand))
    stock = np.floor(point) + np.ceil(above) if whole else point + above
    return np.maximum(stock, 0) if lost_sales else stock


def _are_few_units(demand: Floats) -> bool:
    return np.array_equal(demand, np.clip(np.rint(demand), 0, _MOST_UNITS_DRAWN))
