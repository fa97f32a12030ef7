"""The engines against a slow, obvious replay of one stream."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lotwise.evaluation.simulation.continuous import replay_continuous
from lotwise.evaluation.simulation.conveyor import Conveyor
from lotwise.evaluation.simulation.inventory import Inventory
from lotwise.evaluation.simulation.periodic import replay_periodic

QUARTERS = 4


def by_quarters(demand, lot, point, lead_times, review_period, lost_sales, stock):
    """Closing stock, units short and units ordered by period, and each cycle's outcome."""
    pipeline, rows, cycles, lost = [], [], [], False
    for period, amount in enumerate(demand):
        ordered = short = 0
        position = stock + sum(size for _, size in pipeline)
        while period % review_period == 0 and position + ordered <= point:
            ordered += lot
        if ordered:
            pipeline.append((period + lead_times[period], ordered))
        for quarter in range(QUARTERS):
            while pipeline and pipeline[0][0] <= period + quarter / QUARTERS:
                cycles.append(lost or stock < 0)
                stock, lost = stock + pipeline.pop(0)[1], False
            served = min(max(stock, 0), amount / QUARTERS)
            short += amount / QUARTERS - served
            lost |= lost_sales and served < amount / QUARTERS
            stock -= served if lost_sales else amount / QUARTERS
        rows.append((stock, short, ordered))
    return np.array(rows).T, cycles


@given(
    seed=st.integers(0, 1000),
    review_period=st.integers(1, 4),
    lost_sales=st.booleans(),
    longest=st.sampled_from([0, 3, 9, 60]),
    cut=st.integers(0, 40),
)
def test_the_periodic_engine_in_two_parts(seed, review_period, lost_sales, longest, cut):
    rng = np.random.default_rng(seed)
    # Multiples of 12 and quarters of a period keep every share exact.
    demand = 12.0 * rng.poisson(1.5, (40, 5))
    lead_time = rng.integers(0, longest + 1, demand.shape) / QUARTERS
    lot, point, stock = rng.integers([[1], [-9], [-50]], [[70], [250], [90]], (3, 5))
    options = {"review_period": review_period, "lost_sales": lost_sales}
    first = replay_periodic(
        demand[:cut], lot, point, lead_time[:cut], state=Inventory(stock), **options
    )
    second = replay_periodic(
        demand[cut:], lot, point, lead_time[cut:], state=first.state, **options
    )
    assert first.state.period == cut
    assert second.state.position == pytest.approx(second.state.stock + second.state.on_order)
    for k in range(5):
        rows, cycles = by_quarters(
            demand[:, k], lot[k], point[k], lead_time[:, k], review_period, lost_sales, stock[k]
        )
        for name, expected in zip(("stock", "short", "ordered"), rows, strict=True):
            found = np.concatenate([getattr(part, name)[:, k] for part in (first, second)])
            assert found == pytest.approx(expected, abs=1e-9)
        assert first.cycles[k] + second.cycles[k] == len(cycles)
        assert first.short_cycles[k] + second.short_cycles[k] == sum(cycles)


@given(
    seed=st.integers(0, 1000),
    review_period=st.integers(1, 4),
    lost_sales=st.booleans(),
    lead_time=st.integers(0, 12),
)
def test_the_conveyor_agrees_with_the_general_engine(seed, review_period, lost_sales, lead_time):
    rng = np.random.default_rng(seed)
    demand = rng.integers(-1, 20, (40, 60)).astype(float)
    lot, point, stock = 1.0 * rng.integers([[0], [-9], [-50]], [[50], [120], [90]], (3, 60))
    options = {"review_period": review_period, "lost_sales": lost_sales}
    conveyor, state = Conveyor(stock, lot, point, lead_time, **options), Inventory(stock)
    for part in np.split(demand, [3, 20]):
        fast = conveyor.replay(part)
        general = replay_periodic(part, lot, point, lead_time, state=state, **options)
        state = general.state
        for name, values in vars(fast).items():
            np.testing.assert_array_equal(values, getattr(general, name), name)


@pytest.mark.parametrize(
    ("lost_sales", "closing", "held", "owed"), [(False, 10, 5.6, 0.2), (True, 12, 6.4, 0)]
)
def test_a_continuous_cycle_worked_by_hand(lost_sales, closing, held, owed):
    # 10 units flow from a stock of 4. The position reaches r = 1 at 0.3, the shelf is empty at
    # 0.4, and 16 units arrive at 0.6.
    run = replay_continuous(
        np.array([[10.0]]),
        np.array([16.0]),
        np.array([1.0]),
        np.array([0.3]),
        steps=lambda demand: [(1.0, demand)],
        flowing=True,
        lost_sales=lost_sales,
        state=Inventory([4]),
    )
    found = [run.stock, run.on_hand, run.backorders, run.short, run.short_cycles]
    assert [value.item() for value in found] == pytest.approx([closing, held, owed, 2, 1])
