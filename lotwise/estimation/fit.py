"""Fit a demand model to one product's series, or to every product of a history."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Callable
from typing import Any

import pandas as pd

from lotwise import tables
from lotwise.distributions.skewed import positive
from lotwise.errors import InputError
from lotwise.estimation.arguments import whole_number
from lotwise.estimation.arma.fitting import fit_arma
from lotwise.estimation.fitted import FittedModel
from lotwise.estimation.independent import INDEPENDENT, fit_independent
from lotwise.estimation.observations import as_history, checked_history, in_periods
from lotwise.tables.wording import option, quote

_SHARED_ARGUMENTS = ("history", "values", "periods_per_year", "horizon", "seed", "progress")


def fit(
    series: Any,
    family: str = "auto",
    *,
    periods_per_year: float | None = None,
    horizon: int | None = None,
    seed: int = 0,
    **options: Any,
) -> FittedModel:
    """Fit a demand model to one product's history.

    Parameters
    ----------
    series : list, array or Series
        Demand a period, oldest first. NaN is a missing period, and 0 a period without demand.
    family : str
        ``"auto"`` chooses a model and gives its ``reason``; ``"arma"`` has memory. These treat
        periods as independent: ``"gamma"``, ``"normal"``, ``"lognormal"``, ``"weibull"``,
        ``"inverse_gaussian"``, ``"birnbaum_saunders"``, ``"exponential"``, ``"triangular"``,
        ``"poisson"``, ``"negative_binomial"``, ``"parametric"`` (the best of those ten, by
        ``lw.rank_families``), ``"kernel"`` and ``"empirical"`` (the values as they are).
    periods_per_year : float, optional
        By default from the dates of a Series.
    horizon : int, optional
        The periods for which the plan will stand. A model with memory then forecasts them from
        the latest history; independent periods are the same at any horizon.
    seed : int
    **options
        For a continuous family, ``zero_mass``: whether zeros are a point mass beside the law of
        the other values, as they are by default in all but the normal. For a parametric family,
        ``method``: ``"likelihood"``, or ``"moments"`` for the history's mean and sample sd (the
        normal's default). For ``"parametric"``, ``families``. For ``"kernel"``, ``kernel`` and
        ``bandwidth`` as in ``lw.Kernel``. The rest are those of ``"arma"``, which any of them
        selects in place of ``"auto"``.

    Other Parameters
    ----------------
    order : (p, q), optional
        By default the order up to ``max_order``, (2, 2), with the lowest ``criterion``.
    criterion : {"aicc", "aic"}
    covariates : DataFrame, Series or array, optional
        One row for each period of ``series``.
    future_covariates : DataFrame, Series or array, optional
        Their values in the periods that follow. Without them, they stay at their past mean.
    innovations : {"auto", "triangular", "normal", "kernel"}
        ``auto`` is triangular where a triangle fits the residuals, else normal, else kernel.
    refine : bool
        Go on from the exact Gaussian likelihood to the triangular one (Rojas, 2017, equation 6),
        by a random search that uses ``seed``.

    Returns
    -------
    FittedModel
        Usable as an item's demand. ``mean`` and ``sd`` are long-run, per period.

    Raises
    ------
    InputError
        If the series has no number, or values that the family cannot produce, or if the family
        does not take an option.

    Examples
    --------
    >>> model = fit([0, 12, 7, None, 0, 9, 14, 6], family="gamma")
    >>> round(model.mean, 2), round(model.cdf(0), 2)
    (6.86, 0.29)
    >>> sales = [82, 142, 125, 133, 106, 105, 141, 206, 170, 177, 158, 105,
    ...          155, 49, 133, 168, 210, 188, 165, 207, 205, 175, 225, 205]
    >>> model = fit(sales, family="arma", horizon=3)
    >>> model.name, round(model.mean), round(model.rate)
    ('arma(1,0)', 155, 169)
    """
    history = as_history(series)
    family = family_name(family)
    if family not in INDEPENDENT:
        settings: dict[str, Any] = {"periods_per_year": periods_per_year, "horizon": horizon}
        return fit_all(history, family, seed=seed, **settings, **options).popitem()[1]
    _check_settings(periods_per_year, horizon, seed)
    history = checked_history(history)
    values = history.iloc[:, 0].to_numpy()
    _check_independent(family, options)
    try:
        return INDEPENDENT[family].fit(values, **options)
    except InputError as error:
        name = quote(history.columns[0])
        raise InputError(f"{name}: {problem}" for problem in error.problems) from None


def fit_all(
    history: pd.DataFrame,
    family: str = "auto",
    *,
    periods_per_year: float | None = None,
    horizon: int | None = None,
    seed: int = 0,
    progress: Callable[[str, int, int], None] | None = None,
    **options: Any,
) -> dict[str, FittedModel]:
    """Fit a demand model to every product of a history.

    A product that the family cannot fit gets a simpler model, with a note.

    Parameters
    ----------
    history : DataFrame
        One row a period and one column a product, as ``lw.read_history`` returns.
    family, periods_per_year, horizon, seed, **options
        As in ``lw.fit``.
    progress : callable, optional
        Called with the stage, the products done and their total.

    Returns
    -------
    dict
        A model for each product, in the order of the columns.

    Examples
    --------
    >>> history = pd.DataFrame({"bolts": [3, 0, 1, 2], "cable": [1.5, 2.0, 4.0, 2.5]})
    >>> [model.family for model in fit_all(history, "poisson").values()]
    ['poisson', 'gamma']
    """
    family = family_name(family)
    _check_settings(periods_per_year, horizon, seed)
    history = checked_history(history)
    if family in INDEPENDENT:
        _check_independent(family, options)
        return fit_independent(history, family, progress, options)
    if family == "auto":
        options = {name: value for name, value in options.items() if value is not None}
        if options and set(options) <= set(_options_of("arma")):
            family = "arma"
    _check_options(family, options)
    ordered, fitter = in_periods(history), _fitters_with_memory()[family]
    horizon = None if horizon is None else int(horizon)
    if family != "arma":  # ARMA keeps the caller's labels, which its covariates may share.
        history = ordered
        options["periods_per_year"] = periods_per_year or tables.periods_per_year(history)
    if history.columns.empty:
        return {}
    return fitter(history, horizon=horizon, seed=int(seed), progress=progress, **options)


def _fitters_with_memory() -> dict[str, Callable[..., dict[str, FittedModel]]]:
    # Imported here, because the automatic choice is built on this module.
    from lotwise.estimation import auto

    return {"auto": auto.fit_auto, "arma": fit_arma, **getattr(auto, "FAMILIES", {})}


def family_name(family: Any) -> str:
    """The family as this package spells it: 'Birnbaum-Saunders' is 'birnbaum_saunders'."""
    name = "_".join(str(family).lower().replace("-", " ").replace("–", " ").split())
    if name in INDEPENDENT or name in _fitters_with_memory():
        return name
    known = [*_fitters_with_memory(), *INDEPENDENT]
    hint = "".join(f" Did you mean {near!r}?" for near in difflib.get_close_matches(name, known, 1))
    raise InputError(f"There is no family {quote(family)}.{hint} Choose from {', '.join(known)}.")


def _check_settings(periods_per_year: float | None, horizon: int | None, seed: int) -> None:
    if periods_per_year is not None:
        positive("fit", "periods_per_year", periods_per_year)
    if horizon is not None:
        whole_number("horizon", horizon)
    whole_number("seed", seed, least=0, most=None)


def _check_independent(family: str, options: dict[str, Any]) -> None:
    _check_options(family, options)
    INDEPENDENT[family].check(**options)


def _options_of(family: str) -> list[str]:
    takes = INDEPENDENT[family].check if family in INDEPENDENT else _fitters_with_memory()[family]
    return [name for name in inspect.signature(takes).parameters if name not in _SHARED_ARGUMENTS]


def _check_options(family: str, options: dict[str, Any]) -> None:
    taken = _options_of(family) if options else []
    if unknown := [name for name in options if name not in taken]:
        offer = f"its options are {', '.join(taken)}" if taken else "it has no options"
        for other in ("arma", *INDEPENDENT):
            if set(unknown) <= set(_options_of(other)):
                offer = f"{option('family', other)} does"
                break
        raise InputError(f"The {family} family does not take {', '.join(unknown)}; {offer}.")
