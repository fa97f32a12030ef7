"""The nine cases of Wanke, Ewbank, Leiva and Rojas (2016), Tables 2 and 3, by their own route."""

import pytest

import lotwise as lw

A, B, C = (lw.Triangular(low=low, mode=10, high=low + 10) for low in (2.5, 5, 7.5))
CASES = [(demand, lead_time) for lead_time in (A, B, C) for demand in (A, B, C)]
#: The paper's worst divergence, and the share by which a policy may cost more than the optimum.
LIMITS = {lw.fit_polynomial: (0.04, 0.01), lw.fit_exponentials: (0.14, 0.02)}
HOLDING, ORDERING, SHORTAGE = 11.28, 25, 10


def best_policy(lead_time_demand, annual_demand):
    item = lw.Item(
        "new product",
        lead_time_demand=lead_time_demand,
        annual_demand=annual_demand,
        holding_cost=HOLDING,
        order_cost=ORDERING,
        shortage_cost=SHORTAGE,
    )
    return lw.solve(lw.Problem([item], periods_per_year=365)).items.iloc[0]


@pytest.mark.parametrize(("demand", "lead_time"), CASES, ids=range(1, 10))
def test_divergence_and_cost(demand, lead_time):
    exact, annual = lw.lead_time_demand(demand, lead_time), 365 * demand.mean
    optimum = best_policy(exact, annual).annual_cost
    estimate = lw.approximate_lead_time_demand(demand, lead_time, "kernel")
    assert (estimate.mean, estimate.sd) == pytest.approx((exact.mean, exact.sd), rel=0.03)
    for fit, (most_divergence, most_excess) in LIMITS.items():
        law = fit(estimate)
        assert lw.kl_divergence(estimate, law) <= most_divergence
        policy = best_policy(law, annual)
        lot, point = policy.order_quantity, policy.reorder_point
        per_cycle = ORDERING + SHORTAGE * exact.loss(point)
        cost = annual / lot * per_cycle + HOLDING * (lot / 2 + point - exact.mean)
        assert -1e-9 <= cost / optimum - 1 <= most_excess
