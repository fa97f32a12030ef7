"""Scenario trees from simulated paths, clustered on what is seen before r is set."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

import numpy as np

from lotwise.distributions.base import DemandModel, Floats, Law, Seed
from lotwise.distributions.piecewise import Constant, Discrete
from lotwise.distributions.scipy_law import as_demand_model
from lotwise.errors import InputError
from lotwise.estimation.arguments import one_of, whole_number
from lotwise.estimation.arma.model import ArmaModel
from lotwise.estimation.arma.outlook import Outlook
from lotwise.estimation.fit import fit
from lotwise.estimation.fitted import FittedModel
from lotwise.scenarios.cuts import METHODS, cluster_cuts
from lotwise.scenarios.quantiles import NO_DEMAND
from lotwise.scenarios.sources import numbered, scenario_count, source_notes
from lotwise.scenarios.tree import Scenarios

_NOTHING_TO_LEARN = "the periods seen say nothing about later ones, so there is one scenario"
_FEWEST_PATHS_A_SCENARIO = 10
_MOST_SIMULATED_PERIODS = 20_000_000


def path_scenarios(
    model: Any,
    n: int = 12,
    *,
    observed: int = 1,
    horizon: int | None = None,
    method: str = "equal",
    paths: int = 10_000,
    seed: Seed = 0,
) -> Scenarios:
    """Simulate the periods between choosing Q and setting r, and cluster them.

    Paths are alike when they foretell the same demand. A scenario is the ARMA model conditional
    on its cluster, so it keeps the uncertainty that remains, and r never uses what is not yet
    seen. A model without memory gives one scenario and a note.

    Parameters
    ----------
    model : ArmaModel
        One with a horizon starts from the latest history; others start from the long run.
        The automatic model is replaced by an ARMA fit to its history, with a note.
    n : int
        The number of scenarios.
    observed : int
        Periods seen before r is set.
    horizon : int, optional
        Periods for which r then stands: by default the model's horizon, or else 1.
    method : {"equal", "distortion", "random"}
        As in `quantile_scenarios`, applied to the paths' forecasts.
    paths : int

    Examples
    --------
    >>> import lotwise as lw
    >>> model = lw.arma_from_estimate(lw.Triangular(low=50, mode=170, high=240), ar=0.8)
    >>> [round(demand.mean, -1) for demand in path_scenarios(model, n=3, observed=2).demands]
    [120.0, 150.0, 190.0]
    """
    source = as_demand_model(model)
    n, method = scenario_count(n), one_of("method", method, METHODS)
    observed = whole_number("observed", observed)
    least, most = _FEWEST_PATHS_A_SCENARIO * n, _MOST_SIMULATED_PERIODS // observed
    if least > most:
        raise InputError(
            f"{n:,} scenarios of {observed:,} observed periods are too many; use fewer."
        )
    paths = whole_number("paths", paths, least=least, most=most)
    horizon = None if horizon is None else whole_number("horizon", horizon)
    if isinstance(source, Law) or type(source).over is FittedModel.over:
        return _single(source, source.notes, n)
    source = _as_arma(source)
    now = source.outlook
    later = now.later(observed, horizon or now.horizon)
    if not now.process.has_memory:
        return _single(later, source.notes, n)

    moves, remaining = now.learn(now.surprises(observed, paths, seed))
    moves = _with_covariance(moves, later.covariance - remaining)
    news = moves @ now.process.echoes(later.horizon).mean(axis=0)
    if news.std() <= 1e-6 * source.sd:
        return _single(later, source.notes, n)
    cuts = cluster_cuts(Discrete(values=news), n, method, seed)
    ends = np.unique(np.rint(cuts * paths).astype(np.intp))
    clusters = np.split(moves[np.argsort(news, kind="stable")], ends[1:-1])
    demands = [_given(later, cluster, remaining) for cluster in clusters]
    notes = source_notes(source, n)
    if not all(demand.mean > 0 for demand in demands):
        notes += (NO_DEMAND,)
    scenarios = numbered("p", np.diff(ends) / paths, demands)
    return Scenarios(scenarios, shared=False, source=later, notes=notes)


def _as_arma(model: DemandModel) -> ArmaModel:
    if isinstance(model, ArmaModel):
        return model
    if not isinstance(model, FittedModel):
        raise InputError(
            f"path_scenarios takes a fitted model; got {type(model).__name__}. "
            "Use quantile_scenarios."
        )
    arma = cast(ArmaModel, fit(model.history, "arma", horizon=getattr(model, "horizon", None)))
    arma.notes += ("paths come from an ARMA model fitted to the same history",)
    return arma


def _single(demand: DemandModel, notes: tuple[str, ...], n: int) -> Scenarios:
    notes += (_NOTHING_TO_LEARN,) if n > 1 else ()
    return Scenarios({"p1": (1, demand)}, shared=False, source=demand, notes=notes)


def _with_covariance(moves: Floats, covariance: Floats) -> Floats:
    """Take the sampling error out of the mean and covariance, which are known exactly."""

    def power(matrix: Floats, exponent: float) -> Floats:
        sizes, axes = np.linalg.eigh(matrix)
        kept = sizes > 1e-10 * max(sizes[-1], 0)
        return axes[:, kept] * sizes[kept] ** exponent @ axes[:, kept].T

    centred = moves - moves.mean(axis=0)
    return centred @ power(centred.T @ centred / len(moves), -0.5) @ power(covariance, 0.5)


def _given(later: Outlook, moves: Floats, remaining: Floats) -> DemandModel:
    """The outlook once a path is known to lie in one cluster."""
    centre = moves.mean(axis=0)
    within = (moves - centre).T @ (moves - centre) / len(moves)
    outlook = replace(
        later, state=later.state + centre, covariance=remaining + within, long_run=False
    )
    return outlook if outlook.mean > 0 else Constant(0)
