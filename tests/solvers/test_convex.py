"""The short way for convex problems against the global search, and the convexity it rests on."""

import dataclasses
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lotwise as lw
from lotwise.solvers import bisection
from lotwise.solvers.convex import ConvexSolution
from lotwise.solvers.protocol import Run


@pytest.mark.parametrize("shape", [*np.geomspace(1e-3, 1e7, 21), None])
def test_the_root_of_the_loss_is_convex_above_the_mean(shape):
    law = lw.Normal(mean=0, sd=1) if shape is None else lw.Gamma(shape=shape, scale=1)
    x = law.isf(law.sf(law.mean) * np.geomspace(1, 1e-12, 400))
    assert np.all(2 * law.loss(x) * law.pdf(x) > law.sf(x) ** 2)


def random_problem(rng):
    items = []
    for name in range(rng.integers(1, 6)):
        family, size = rng.choice([lw.Gamma, lw.Normal]), 10 ** rng.uniform(-1, 5)
        means = size * rng.uniform(0.3, 2, rng.integers(1, 4))
        laws = [family(mean=mean, sd=mean * 10 ** rng.uniform(-2, 0.6)) for mean in means]
        rule = {"min_order": size * 3, "order_quantity": size * 5, "cycle_service": 0.9}
        items.append(
            lw.Item(
                name,
                lw.Scenarios({(name, k): (1 / len(laws), law) for k, law in enumerate(laws)}),
                rng.uniform(0.2, 8),
                holding_cost=10 ** rng.uniform(-1, 1),
                order_cost=10 ** rng.uniform(-1, 3),
                shortage_cost=10 ** rng.uniform(-2, 3) * (rng.random() > 0.1),
                unit_cost=rng.uniform(0, 9),
                **{key: value for key, value in rule.items() if rng.random() < 0.1 * (name % 2)},
            )
            if name != 3
            else dataclasses.replace(items[0], name=name, demand=0)
        )
    return lw.Problem(items, periods_per_year=52)


@settings(max_examples=80)
@given(st.integers(0, 10**6), st.floats(0.02, 1.3))
def test_it_agrees_with_the_global_search(seed, tightness):
    problem = random_problem(np.random.default_rng(seed))
    least = problem.arrays.unit_cost @ problem.arrays.lowest
    budget = least + tightness * (lw.solve(problem).budget_used - least)
    problem = dataclasses.replace(problem, budget=budget)
    short = lw.solve(problem, "bisection")
    with mock.patch.object(bisection, "is_convex", return_value=False):
        searched = lw.solve(problem, "bisection")
    assert short.status == "optimal" and short.budget_used <= budget * (1 + 1e-12)
    assert short.cost == pytest.approx(searched.cost, rel=1e-8)
    assert short.lower_bound <= searched.cost * (1 + 1e-11)


def test_it_settles_on_the_reference_by_itself(reference_problem):
    arrays = reference_problem(budget=6000).arrays
    found = ConvexSolution(arrays, arrays.limits[0], Run())
    assert found.settled
    assert (found.cost, found.lower_bound) == pytest.approx((4601.879, 4601.879), abs=6e-4)
    assert found.multiplier == pytest.approx(0.3326, abs=6e-5)


def test_an_item_may_straddle_batches(reference_problem):
    arrays = reference_problem(budget=6000).arrays
    whole = ConvexSolution(arrays, arrays.limits[0], Run())
    assert arrays.cell_count.min() > 2
    with mock.patch("lotwise.solvers.convex._BATCH", 2):
        split = ConvexSolution(arrays, arrays.limits[0], Run())
    assert split.settled and split.lower_bound == pytest.approx(whole.lower_bound, rel=1e-12)
    assert split.quantity == pytest.approx(whole.quantity, rel=1e-10)
    assert split.reorder_point == pytest.approx(whole.reorder_point, rel=1e-10)
