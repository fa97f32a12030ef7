"""The law of a lead time, from the lead times of past orders."""

from __future__ import annotations

from typing import Any

import pandas as pd

from lotwise.distributions.base import Law
from lotwise.distributions.lead_time import as_lead_time
from lotwise.distributions.skewed import positive
from lotwise.errors import InputError
from lotwise.estimation.fit import family_name, fit
from lotwise.estimation.independent import INDEPENDENT
from lotwise.estimation.observations import as_history, checked_history

#: Not the exponential: it is a gamma law, and on a few whole numbers it would win by its one
#: parameter with several times their spread.
_RANKED = ["gamma", "lognormal", "weibull", "inverse_gaussian", "birnbaum_saunders"]
#: A triangle rules out longer waits than those seen, which a few orders cannot justify.
_FEWEST_FOR_A_TRIANGLE = 30


def fit_lead_time(
    observed: Any,
    family: str = "parametric",
    *,
    periods_per_year: float | None = None,
    **options: Any,
) -> Law:
    """Fit the law of a lead time to the lead times of past orders.

    Parameters
    ----------
    observed : list, array or Series
        Numbers of periods, or durations such as ``received - ordered``. NaN and NaT (an order
        that has not arrived) are left out.
    family : str
        A family of ``lw.fit`` with independent periods. The default is the continuous law
        without negative values that has the lowest AIC (a triangle only from 30 orders up);
        ``"empirical"`` keeps the values seen.
    periods_per_year : float, optional
        Needed to turn durations into periods: 365, 52 (seven days each) or 12, say.
    **options
        As in ``lw.fit``.

    Returns
    -------
    Law
        In periods; usable as an item's ``lead_time``.

    Examples
    --------
    >>> waits = pd.to_timedelta([14, 21, 14, 28, 21, 14], unit="D")
    >>> round(fit_lead_time(waits, "gamma", periods_per_year=52).mean, 2)
    2.67
    """
    family = "parametric" if family == "auto" else family_name(family)
    if family not in INDEPENDENT:
        raise InputError(
            f"A lead time's family is one of {', '.join(INDEPENDENT)}; got {family!r}."
        )
    times = as_history(observed).iloc[:, 0].infer_objects()
    if times.dtype.kind == "m":
        if periods_per_year is None:
            raise InputError("Give periods_per_year, to turn these durations into periods.")
        per_year = positive("fit_lead_time", "periods_per_year", periods_per_year)
        times = times / pd.Timedelta(days=7 if per_year == 52 else 365 / per_year)
    if times.isna().all():
        raise InputError("There is no observed lead time to fit; give a number or a lw.Triangular.")
    times = checked_history(times.to_frame("lead time")).iloc[:, 0]
    if times.min() < 0:
        raise InputError(
            f"A lead time cannot be negative, but the one at {times.idxmin()} is {times.min():g}."
        )
    if family == "parametric":
        enough = times.count() >= _FEWEST_FOR_A_TRIANGLE
        options.setdefault("families", _RANKED + ["triangular"] * bool(enough))
    return as_lead_time(fit(times, family, **options))
