"""Scenario trees that many products share, and that keep their correlation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import DemandModel, Floats, Seed
from lotwise.distributions.piecewise import Discrete
from lotwise.distributions.scipy_law import as_demand_model
from lotwise.errors import InputError
from lotwise.estimation.arguments import generator
from lotwise.estimation.arma.inputs import as_numbers
from lotwise.estimation.fitted import FittedModel
from lotwise.estimation.observations import checked_history
from lotwise.scenarios.arrangement import arrange, misfit
from lotwise.scenarios.quantiles import quantile_scenarios
from lotwise.scenarios.sources import numbered, scenario_count
from lotwise.scenarios.tree import Scenarios
from lotwise.tables.limits import MAX_CELLS
from lotwise.tables.wording import some

#: Above this, a matrix of products × products costs more than the tree.
_MOST_PRODUCTS_BY_PAIRS = 500
_FEWEST_COMMON_PERIODS = 8
_DILUTED = "missing periods count as average ones, which weakens the correlation with others"


class JointScenarios(Mapping[Any, Scenarios]):
    """Each product's tree, by name, from `joint_scenarios`.

    Attributes
    ----------
    correlation_error : float
        The root mean square of the tree's correlation minus the wanted one, over pairs.
    """

    def __init__(self, trees: dict[Any, Scenarios], levels: Floats, factors: Floats) -> None:
        self._trees, self._levels = trees, levels
        self.correlation_error = misfit(levels, factors)

    def __getitem__(self, product: Any) -> Scenarios:
        return self._trees[product]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._trees)

    def __len__(self) -> int:
        return len(self._trees)

    def __repr__(self) -> str:
        return (
            f"JointScenarios({len(self):,} products, {self._levels.shape[1]} scenarios, "
            f"correlation_error={self.correlation_error:.3f})"
        )

    def correlation(self) -> pd.DataFrame:
        """The correlation of one period's demand under the tree: products × products."""
        matrix = self._levels @ self._levels.T / self._levels.shape[1]
        np.fill_diagonal(matrix, 1)
        return pd.DataFrame(matrix, index=list(self), columns=list(self))


def joint_scenarios(
    models: Mapping[Any, Any] | pd.DataFrame,
    n: int = 12,
    *,
    correlation: Any = None,
    noise: float | None = None,
    prefix: str = "j",
    seed: Seed = 0,
) -> JointScenarios:
    """``n`` equally likely futures for many products at once.

    Each product keeps the clusters of `quantile_scenarios`, and so its own law. They are dealt to
    the futures in the order that comes closest to the correlation. Products are independent within
    a future, and ``n`` futures carry at most ``n − 1`` common factors: see ``correlation_error``.

    Parameters
    ----------
    models : mapping of product to law or fitted model, or a wide history
        A history stands for the observed law of each of its columns.
    correlation : number, matrix or DataFrame, optional
        One number for all pairs, or products × products. By default that of the models'
        histories, which must cover the same periods.
    noise : float, optional
        As in `quantile_scenarios`.
    prefix : str
        Starts the scenarios' names. Two joint trees in one problem need different ones.

    Examples
    --------
    >>> import lotwise as lw
    >>> laws = {"tea": lw.Gamma(mean=100, sd=30), "coffee": lw.Gamma(mean=400, sd=80)}
    >>> trees = joint_scenarios(laws, n=12, correlation=-0.5)
    >>> round(float(trees.correlation().loc["tea", "coffee"]), 2), trees["tea"].shared
    (-0.5, True)
    """
    sources, n = _as_sources(models), scenario_count(n)
    if len(sources) * n > MAX_CELLS:
        raise InputError(
            f"Products × scenarios can be at most {MAX_CELLS:,}; got {len(sources) * n:,}. "
            "Use fewer scenarios."
        )
    factors = _observed(sources) if correlation is None else _given(correlation, list(sources))
    own = [quantile_scenarios(source, n, noise=noise) for source in sources.values()]
    levels = np.array([[demand.mean for demand in tree.demands] for tree in own])
    levels -= levels.mean(axis=1, keepdims=True)
    sds = np.array([tree.sd if tree.sd > 1e-12 * tree.mean else np.inf for tree in own])
    levels /= sds[:, None]
    ranks = np.zeros((len(own), 1), dtype=np.intp)
    if n > 1:
        ranks = arrange(levels, factors, generator(seed))
        # The first future is then the one of lowest demand overall.
        ranks = ranks[:, np.take_along_axis(levels, ranks, axis=1).sum(axis=0).argsort()]
    diluted = correlation is None and len(sources) > _MOST_PRODUCTS_BY_PAIRS
    trees = {
        name: Scenarios(
            numbered(prefix, tree.probabilities, [tree.demands[rank] for rank in order]),
            source=tree.source,
            notes=tree.notes + (_DILUTED,) * (diluted and _has_gaps(sources[name])),
        )
        for name, tree, order in zip(sources, own, ranks, strict=True)
    }
    return JointScenarios(trees, np.take_along_axis(levels, ranks, axis=1), factors)


def _as_sources(models: Any) -> dict[Any, DemandModel]:
    if isinstance(models, pd.DataFrame):
        columns = zip(models.columns, checked_history(models).to_numpy().T, strict=True)
        models = {
            name: FittedModel("observed", Discrete(values=values[np.isfinite(values)]), values)
            for name, values in columns
        }
    if not isinstance(models, Mapping) or not models:
        raise InputError(
            "joint_scenarios takes a history, or a mapping of product to demand model, "
            "with at least one product."
        )
    return {name: as_demand_model(model) for name, model in models.items()}


def _has_gaps(source: DemandModel) -> bool:
    return bool(np.isnan(getattr(source, "history", ())).any())


def _observed(sources: dict[Any, DemandModel]) -> Floats:
    """Factors of the histories' correlation, each pair over the periods that both have."""
    histories = {name: getattr(source, "history", ()) for name, source in sources.items()}
    if without := [name for name, history in histories.items() if not len(history)]:
        raise InputError(
            f"There is no history to learn a correlation from for {some(without)}; "
            "give correlation= as a number or a matrix."
        )
    if len(lengths := {len(history) for history in histories.values()}) > 1:
        raise InputError(
            f"The histories have from {min(lengths):,} to {max(lengths):,} periods; fit them from "
            "one table, with blanks where a product has no value, or give correlation=."
        )
    table = np.array(list(histories.values()), dtype=float)
    if np.isnan(table).any() and len(table) <= _MOST_PRODUCTS_BY_PAIRS:
        pairs = pd.DataFrame(table.T).corr(min_periods=min(_FEWEST_COMMON_PERIODS, table.shape[1]))
        sizes, axes = np.linalg.eigh(pairs.fillna(0).to_numpy())
        # Pairs over different periods can contradict each other; that part is left out.
        factors = axes[:, sizes > 1e-9] * np.sqrt(sizes[sizes > 1e-9])
        return factors / np.maximum(np.linalg.norm(factors, axis=1, keepdims=True), 1)
    centred = np.nan_to_num(table - np.nanmean(table, axis=1, keepdims=True))
    varies = np.nanmax(table, axis=1) > np.nanmin(table, axis=1)
    return centred / np.where(varies, np.linalg.norm(centred, axis=1), np.inf)[:, None]


def _given(correlation: Any, names: list[Any]) -> Floats:
    """Factors of a correlation that the caller gives."""
    if isinstance(correlation, pd.DataFrame):
        if absent := [n for n in names if n not in correlation.index or n not in correlation]:
            raise InputError(f"correlation needs a row and a column for {some(absent)}.")
        correlation = correlation.loc[names, names]
    matrix, count = as_numbers("correlation", correlation), len(names)
    if matrix.ndim == 0:
        matrix = np.where(np.eye(count, dtype=bool), 1, matrix)
    if matrix.shape != (count, count):
        raise InputError(f"correlation must be a number or {count} × {count}; got {matrix.shape}.")
    if not (
        np.all(np.abs(matrix) <= 1 + 1e-9)
        and np.allclose(matrix, matrix.T, atol=1e-6)
        and np.allclose(matrix.diagonal(), 1)
    ):
        raise InputError(
            "correlation must be symmetric and lie between −1 and 1, with ones on its diagonal "
            "and no blanks."
        )
    sizes, axes = np.linalg.eigh(matrix)
    # A matrix that was rounded, or estimated pair by pair, can be slightly indefinite.
    if sizes[0] < -0.01 * sizes[-1]:
        raise InputError(
            "No demands can have this correlation: the matrix has the negative eigenvalue "
            f"{sizes[0]:.3g}. Move its strongest entries towards 0."
        )
    return axes[:, sizes > 1e-9] * np.sqrt(sizes[sizes > 1e-9])
