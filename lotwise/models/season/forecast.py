"""Forecasts of cumulative sales from sales so far (Rodríguez and Vidal, equation 16)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions.base import Floats
from lotwise.errors import InputError
from lotwise.models.season.inputs import read_past, read_table
from lotwise.models.season.side_tables import read_figures

_TERMS = ("error", "constant", "earlier", "latest")
COLUMNS = [f"{target}_{term}" for target in ("season", "next") for term in _TERMS]
#: Three coefficients, and one more season to measure their error.
LEAST_SEASONS = 4


@dataclass(frozen=True)
class Outlook:
    """The mean and standard deviation of further demand, for each retailer."""

    mean: Floats
    sd: float


class SeasonForecast:
    """Regressions of the whole season's and the next period's cumulative sales.

    After period j each is ``constant + earlier × X(j − 1) + latest × X(j)``, where X is
    cumulative sales and X(0) = 0, with a standard error of ``error``.

    Parameters
    ----------
    table
        A DataFrame or a path: one row for each period but the last, with the columns
        ``season_error``, ``season_constant``, ``season_earlier``, ``season_latest`` and the same
        four for ``next``. The first row's ``earlier`` may be blank.
    """

    def __init__(self, table: Any) -> None:
        is_frame = isinstance(table, pd.DataFrame) and not table.empty
        if not (is_frame and list(table) == COLUMNS and (table.dtypes == "float64").all()):
            table = read_figures(table, "forecast", COLUMNS)[COLUMNS]
        values = table.to_numpy(dtype=float, copy=True)
        first = values[:1, _TERMS.index("earlier") :: len(_TERMS)]
        first[np.isnan(first)] = 0
        problems = [
            f"Forecast table: {name} must be a number{' of at least 0' * name.endswith('error')} "
            f"in period {period}."
            for name, column in zip(COLUMNS, values.T, strict=True)
            for period, value in enumerate(column, start=1)
            if not np.isfinite(value) or (name.endswith("error") and value < 0)
        ]
        if problems:
            raise InputError(problems)
        self.table = pd.DataFrame(values, pd.RangeIndex(1, len(values) + 1, name="period"), COLUMNS)

    @property
    def periods(self) -> int:
        """The length of the season."""
        return len(self.table) + 1

    def predict(self, sales: Any, ahead: int | None = None) -> pd.DataFrame:
        """Each retailer's ``mean`` and ``sd`` of demand after the periods in ``sales``.

        ``ahead`` is the number of periods to cover; by default, the rest of the season.
        """
        table = read_table(sales, "sales", [])
        if not 0 < len(table) < self.periods or table.isna().any(axis=None):
            raise InputError(
                f"To forecast, give sales without blanks for 1 to {self.periods - 1} periods."
            )
        if ahead is not None and (ahead < 1 or ahead != int(ahead)):
            raise InputError(f"ahead must be a whole number of periods, at least 1; got {ahead}.")
        outlook = self.outlook(table.to_numpy(dtype=float), int(ahead or self.periods))
        return pd.DataFrame({"mean": outlook.mean, "sd": outlook.sd}, index=table.columns)

    def outlook(self, demand: Floats, ahead: int) -> Outlook:
        """`predict` on an array. Between one period and all, the one-period rows are chained."""
        elapsed, so_far = len(demand), demand.sum(axis=0)
        rows = self.table.to_numpy()[elapsed - 1 :]
        steps = rows[:1, :4] if elapsed + ahead >= self.periods else rows[:ahead, 4:]
        previous, current = so_far - demand[-1], so_far
        covariance = np.zeros((2, 2))
        for error, constant, earlier, latest in steps:
            previous, current = current, constant + earlier * previous + latest * current
            step = np.array([[0, 1], [earlier, latest]])
            covariance = step @ covariance @ step.T + np.diag([0, error**2])
        return Outlook(np.maximum(current - so_far, 0), float(np.sqrt(max(covariance[1, 1], 0))))

    def __repr__(self) -> str:
        return f"SeasonForecast({self.periods} periods)"


def fit_season_forecast(past: Any, *, periods: int | None = None) -> SeasonForecast:
    """Fit a `SeasonForecast` by least squares.

    Parameters
    ----------
    past
        A table or a path: one row a period, one column a past product or retailer; at least 4.
    periods
        The season's length, to which seasons of another length are stretched.
    """
    return regress(read_past(past, periods, []))


def regress(past: Floats) -> SeasonForecast:
    """`fit_season_forecast` on a checked array."""
    from statsmodels.regression.linear_model import OLS

    if past.shape[1] < LEAST_SEASONS:
        raise InputError(
            f"The forecast needs at least {LEAST_SEASONS} past seasons; got {past.shape[1]}. "
            "Add columns to past, or give a forecast table."
        )
    cumulative = np.cumsum(past, axis=0)
    rows = []
    for period in range(len(past) - 1):
        # Regressing further sales on these keeps sales so far whole when a column never varies.
        regressors = np.column_stack([cumulative[period] - past[period], past[period]])
        centre = regressors.mean(axis=0)
        varies = np.ptp(regressors, axis=0) > 1e-9 * centre
        design = np.column_stack([np.ones(past.shape[1]), (regressors - centre)[:, varies]])
        row = []
        for target in cumulative[-1], cumulative[period + 1]:
            fit = OLS(target - cumulative[period], design, hasconst=True).fit()
            slopes = np.zeros(2)
            slopes[varies] = fit.params[1:]
            earlier = slopes[0] - slopes[1] if period else 0.0
            row += [np.sqrt(fit.scale), fit.params[0] - slopes @ centre, earlier, 1 + slopes[1]]
        rows.append(row)
    return SeasonForecast(pd.DataFrame(rows, columns=COLUMNS))
