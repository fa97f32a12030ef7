"""Lead-time demand by the route of Wanke, Ewbank, Leiva and Rojas (2016): simulate, then smooth."""

from __future__ import annotations

from typing import Any

import numpy as np

from lotwise.distributions.base import DemandModel, Floats, Law, Seed
from lotwise.distributions.kernel import Kernel, check_kernel
from lotwise.distributions.lead_time import as_lead_time
from lotwise.distributions.scipy_law import as_demand_model
from lotwise.estimation.approximation import fit_exponentials, fit_polynomial
from lotwise.estimation.arguments import generator, one_of, whole_number
from lotwise.tables.limits import MAX_GRID

_PERIODS_AT_ONCE = 2**21
_METHODS = ("kernel", "polynomial", "exponentials")


def simulate_lead_time_demand(
    demand: Any, lead_time: Any, size: int = 10_000, *, seed: Seed = 0
) -> Floats:
    """Draw total demand over a lead time (Wanke, Ewbank, Leiva and Rojas, 2016, Algorithm 2).

    A fraction f of a period takes a Beta(f a, (1 − f) a) share of that period's demand, with
    a = (mean / sd)², which keeps the mean and variance that independent periods give. Rounding
    the lead time down instead would lose half a period of demand.

    Parameters
    ----------
    demand : law or fitted model
        Demand a period. A model with memory is simulated with it.
    lead_time : number or law
        In periods.
    size : int
        The number of draws.
    seed : int or numpy.random.Generator

    Examples
    --------
    >>> simulate_lead_time_demand(10, 2.5, size=3)
    array([25., 25., 25.])
    """
    model, rng = as_demand_model(demand), generator(seed)
    size = whole_number("size", size, most=MAX_GRID)
    times = as_lead_time(lead_time).sample(size, rng)
    batch = max(_PERIODS_AT_ONCE // (int(times.max()) + 1), 1)
    return np.concatenate(
        [_totals(model, times[start : start + batch], rng) for start in range(0, size, batch)]
    )


def _totals(model: DemandModel, times: Floats, rng: np.random.Generator) -> Floats:
    whole = times.astype(np.intp)
    share = times - whole
    if model.sd > 0:
        concentration, partial = max((model.mean / model.sd) ** 2, 1e-6), share > 0
        share[partial] = rng.beta(*np.multiply([share[partial], 1 - share[partial]], concentration))
    paths = model.simulate(int(whole.max()) + 1, len(times), rng)
    complete = np.arange(paths.shape[1]) < whole[:, None]
    return paths.sum(axis=1, where=complete) + share * paths[np.arange(len(times)), whole]


def approximate_lead_time_demand(
    demand: Any,
    lead_time: Any,
    method: str = "polynomial",
    *,
    size: int = 10_000,
    seed: Seed = 0,
    kernel: str = "triangular",
    bandwidth: float | str | None = None,
) -> Law:
    """Lead-time demand as Wanke, Ewbank, Leiva and Rojas (2016) find it, in Algorithms 2 to 4.

    It simulates ``size`` lead times, takes the kernel estimate of their demands, and fits a
    density to that. ``lw.lead_time_demand`` computes the same law without sampling, and faster.

    Parameters
    ----------
    demand, lead_time, size, seed
        As in ``lw.simulate_lead_time_demand``.
    method : {"polynomial", "exponentials", "kernel"}
        Which law to return; see ``lw.fit_polynomial`` and ``lw.fit_exponentials``.
    kernel, bandwidth
        As in ``lw.Kernel``.

    Examples
    --------
    >>> import lotwise as lw
    >>> guess = lw.Triangular(low=5, mode=10, high=15)
    >>> round(approximate_lead_time_demand(guess, lead_time=guess).mean)
    100
    """
    one_of("method", method, _METHODS)
    check_kernel(kernel, bandwidth)
    draws = simulate_lead_time_demand(demand, lead_time, size, seed=seed)
    estimate = Kernel(draws, kernel, bandwidth)
    if method == "kernel" or estimate.is_discrete:
        return estimate
    return fit_polynomial(estimate) if method == "polynomial" else fit_exponentials(estimate)
