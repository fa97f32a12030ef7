"""Draw and run a batch of streams. A stream is one product in one replication."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from lotwise.distributions.base import Floats, Law
from lotwise.evaluation.simulation.continuous import replay_continuous
from lotwise.evaluation.simulation.conveyor import Conveyor
from lotwise.evaluation.simulation.inventory import Inventory
from lotwise.evaluation.simulation.periodic import Records, Replay, replay_periodic
from lotwise.evaluation.simulation.products import MOST_STEPS, Product
from lotwise.evaluation.simulation.timing import Timing

# A freak draw of more units than this would take too long one by one.
_MOST_UNITS_DRAWN = 4096
# The records of so many stream-periods stay in the processor's cache.
_STRETCH = 2**16
# A batch bounds the memory; so many streams also keep one period's arrays in the cache.
_BATCH_PERIODS, _BATCH_STREAMS = 2**21, 8192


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

    @property
    def streams_at_once(self) -> int:
        return min(max(_BATCH_PERIODS // (self.warm_up + self.periods), 2), _BATCH_STREAMS)

    def steps_for(self, product: Product) -> int:
        return self.steps or min(product.steps_needed, MOST_STEPS)


@dataclass(frozen=True, eq=False)
class _Draws:
    """Demand and lead times as periods × streams; the rest by stream."""

    demand: Floats
    lead_time: Floats
    lot: Floats
    point: Floats
    stock: Floats


def run_streams(
    products: Sequence[Product], replications: range, settings: Settings
) -> Iterator[Records]:
    """The periods after the warm-up, a stretch at a time.

    Streams lie by product, and within it by replication. Under periodic review the products
    must have the same ``whole_lead_time``, and otherwise the same ``counts_units``.
    """
    draws = _draw(products, replications, settings)
    run, stretch = _engine(products, replications, settings, draws), _STRETCH // len(draws.lot)
    for first, end in pairwise((0, settings.warm_up, len(draws.demand))):
        for start in range(first, end, stretch):
            records = run(slice(start, min(start + stretch, end)))
            if start >= settings.warm_up:
                yield records


def _engine(
    products: Sequence[Product], replications: range, settings: Settings, draws: _Draws
) -> Callable[[slice], Records]:
    """A function that runs the next periods."""
    lost_sales, review_period = settings.lost_sales, settings.review_period
    policy = draws.lot, draws.point
    if review_period and (lead_time := products[0].whole_lead_time) is not None:
        conveyor = Conveyor(
            draws.stock, *policy, lead_time, review_period=review_period, lost_sales=lost_sales
        )
        return lambda part: conveyor.replay(draws.demand[part])

    timing = _timing(products, replications, settings)
    replay: Callable[..., Replay]
    if review_period:
        replay = partial(replay_periodic, review_period=review_period, split=timing.split)
    elif products[0].counts_units and _are_few_units(draws.demand):
        replay = partial(replay_continuous, steps=timing.units, flowing=False)
    else:
        steps = partial(timing.flows, steps=max(map(settings.steps_for, products)))
        replay = partial(replay_continuous, steps=steps, flowing=True)
    state = Inventory(draws.stock)

    def run(part: slice) -> Records:
        nonlocal state
        given = draws.demand[part], *policy, draws.lead_time[part]
        records = replay(*given, lost_sales=lost_sales, state=state)
        state = records.state
        return records

    return run


def _timing(products: Sequence[Product], replications: range, settings: Settings) -> Timing:
    laws, law_of = list[Law](), []
    for product in products:
        law_of.append(len(laws) + product.scenarios_in(replications))
        laws += [model.law for model in product.demands]
    rng = np.random.default_rng([settings.seed, products[0].position + 1, replications.start, 1])
    in_units = [product.item.whole_units for product in products for _ in product.demands]
    returns = not settings.lost_sales
    return Timing(laws, np.concatenate(law_of), rng, returns=returns, in_units=in_units)


def _draw(products: Sequence[Product], replications: range, settings: Settings) -> _Draws:
    width, span = len(replications), settings.warm_up + settings.periods
    varying = any(product.lead_time.sd > 0 for product in products)
    demand = np.empty((span, len(products), width))
    lead_time = np.empty((span if varying else 1, len(products), width))
    point, stock = np.empty((2, len(products), width))
    for row, product in enumerate(products):
        # A generator for each product gives two policies the same demand under one seed.
        # Drawing takes half of the time, and SFC64 is NumPy's fastest generator.
        rng = np.random.Generator(
            np.random.SFC64([settings.seed, product.position + 1, replications.start])
        )
        scenario, law = product.scenarios_in(replications), product.lead_time
        for part in np.split(demand[:, row], [_before_the_forecast(product, settings)]):
            _draw_demand(product, scenario, rng, part)
        lead_time[:, row] = np.maximum(law.sample((span, width), rng), 0) if law.sd else law.mean
        point[row] = product.reorder_points[scenario]
        stock[row] = _starting_stock(product, point[row], demand[:, row], rng, settings.lost_sales)
    return _Draws(
        demand.reshape(span, -1),
        np.broadcast_to(lead_time.reshape(len(lead_time), -1), (span, point.size)),
        np.repeat([product.order_quantity for product in products], width),
        point.ravel(),
        stock.ravel(),
    )


def _before_the_forecast(product: Product, settings: Settings) -> int:
    """The periods of the warm-up that get demand of their own, so as not to use up a forecast.

    A plan's figures are for the periods that its orders reach: those from one lead time on.
    """
    if product.starting_stock is not None or math.isinf(product.horizon):
        return 0
    return max(settings.warm_up - math.floor(product.lead_time.mean), 0)


def _draw_demand(
    product: Product, scenario: np.ndarray, rng: np.random.Generator, out: Floats
) -> None:
    for position, model in enumerate(product.demands):
        chosen = scenario == position
        if len(out) and (paths := int(np.count_nonzero(chosen))):
            columns = slice(None) if paths == len(scenario) else chosen
            # As in a plan, a model whose mean is not above zero has no demand.
            out[:, columns] = model.simulate(len(out), paths, rng).T if model.rate > 0 else 0


def _starting_stock(
    product: Product, point: Floats, demand: Floats, rng: np.random.Generator, lost_sales: bool
) -> Floats | float:
    """As given, or anywhere in the order cycle, so that replications do not order in step."""
    if product.starting_stock is not None:
        return product.starting_stock
    if not product.has_demand:
        return 0.0
    above = product.order_quantity * (1 - rng.random(len(point)))
    whole = product.order_quantity.is_integer() and _are_whole(demand)
    stock = np.floor(point) + np.ceil(above) if whole else point + above
    return np.maximum(stock, 0) if lost_sales else stock


def _are_whole(demand: Floats) -> bool:
    # The first period nearly always settles it, which saves a pass over the rest.
    return all(np.array_equal(part, np.rint(part)) for part in (demand[0], demand))


def _are_few_units(demand: Floats) -> bool:
    return _are_whole(demand) and demand.min() >= 0 and demand.max() <= _MOST_UNITS_DRAWN
