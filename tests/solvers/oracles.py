"""Random items, and brute force that shares no code with the solvers beyond the laws."""

import functools

import numpy as np

import lotwise as lw


def random_law(rng, size):
    match rng.integers(5):
        case 0:
            return lw.Gamma(mean=size, sd=size * rng.uniform(0.1, 1.5))
        case 1:
            return lw.Normal(mean=size, sd=size * rng.uniform(0.05, 0.3))
        case 2:
            values = np.ceil(size * np.array([0.5, 0.8, 1, 3.5, 4]))
            return lw.Discrete(values=values, probabilities=rng.dirichlet([4, 4, 4, 1, 1]))
        case 3:
            return lw.Poisson(mean=size)
    peaks = [lw.Normal(mean=size * k, sd=size * 0.1) for k in (1, rng.uniform(2, 5))]
    return lw.Mixture(peaks, [share := rng.uniform(0.7, 0.97), 1 - share])


def random_item(rng, name, *, targets=False, size=None, **changes):
    size = size or rng.uniform(3, 60)
    shares = rng.dirichlet(np.full(rng.integers(1, 4), 3))
    tree = {f"{name}{k}": (p, random_law(rng, size * (1 + k / 2))) for k, p in enumerate(shares)}
    terms = {
        "demand": lw.Scenarios(tree),
        "lead_time": int(rng.integers(1, 3)),
        "holding_cost": rng.uniform(0.5, 4),
        "order_cost": rng.uniform(2, 40),
        "shortage_cost": np.exp(rng.uniform(-1, 3)),
        "unit_cost": rng.uniform(1, 10),
        "pack_size": rng.choice([None, None, 6, 25]),
        "min_order": rng.choice([None, None, 20]),
        "whole_units": rng.random() < 0.3,
    }
    if targets:
        terms[rng.choice(["fill_rate", "fill_rate", "cycle_service"])] = rng.uniform(0.8, 0.99)
        terms["shortage_cost"] *= rng.integers(2)
    return lw.Item(name, **terms | changes)


def lots_of(item, count):
    step = item.pack_size or float(item.whole_units)
    lots = np.arange(1, count + 1) * step if step else np.geomspace(0.5, 1500, count)
    return lots[lots >= (item.min_order or 0)]


def brute_force(item, lots, costing="classic", review=None):
    """The item's cost at each lot, with the best r of a grid in each scenario."""
    total = 0
    h, p, b = item.holding_cost, item.shortage_cost or 0, item.backorder_cost or 0
    q = lots[:, None]
    for share, demand in zip(item.demand.probabilities, item.demand.demands, strict=True):
        over = functools.partial(lw.lead_time_demand, demand)
        law, rate = over(item.lead_time), 12 * demand.mean
        bottom = law.mean if costing == "classic" else -lots.max() if b else 0
        top = over(item.lead_time.mean + (review or 0)).isf(1e-7) + 1
        r = np.arange(np.ceil(bottom - 1e-9), top)
        if not item.whole_units:
            r = np.union1d(np.linspace(bottom, top, 150), law.atoms[law.atoms >= bottom][:60])

        def backorders(law, r=r):
            if not (item.whole_units and law.is_whole):
                return (law.second_loss(r) - law.second_loss(r + q)) / q
            positions = np.arange(r[0], r[-1] + lots.max() + 1)
            summed = np.cumsum(law.loss(positions))
            return (summed[(r + q - r[0]).astype(int)] - summed[(r - r[0]).astype(int)]) / q

        middle = q / 2 + r + (costing == "exact" and item.whole_units and law.is_whole) / 2
        if costing == "classic":
            unfilled, stock, waiting = law.loss(r) / q, middle - law.mean, 0
        elif review is None:
            unfilled, waiting = (law.loss(r) - law.loss(r + q)) / q, backorders(law)
            stock = middle - law.mean + waiting
        else:
            ends = [over(item.lead_time.mean + k) for k in range(1, review + 1)]
            unfilled = (backorders(ends[-1]) - backorders(law)) / (review * demand.mean)
            waiting = np.mean([backorders(end) for end in ends], axis=0)
            stock = middle - np.mean([end.mean for end in ends]) + waiting
        cost = item.order_cost * rate / q + h * stock + p * rate * unfilled + b * waiting
        allowed = (law.cdf(r) >= (item.cycle_service or 0)) & (
            unfilled <= 1 - (item.fill_rate or -np.inf)
        )
        total = total + share * np.where(allowed, cost, np.inf).min(axis=1)
    return total
