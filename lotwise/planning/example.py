"""A small pharmacy to try lotwise on."""

from __future__ import annotations

from importlib import resources

import pandas as pd

from lotwise.errors import InputError

EXAMPLE_BUDGET = 45_000.0
EXAMPLE_PERIODS_PER_YEAR = 52.0
EXAMPLE_NOTE = (
    "The example has two real weekly series (Wanke, Ewbank, Leiva and Rojas, 2016) and the mean "
    "and sd of two monthly ones (Rojas, 2017). Its other products and all its costs are made up."
)


def paper_data(name: str) -> pd.DataFrame:
    """Figures printed in the papers, with one row a period.

    ``"pharmacy"`` is from Wanke, Ewbank, Leiva and Rojas (2016), ``"arma"`` from Rojas (2017) and
    ``"textbooks"`` from Rodríguez and Vidal (2009).
    """
    if name not in ("pharmacy", "arma", "textbooks"):
        raise InputError(f"There is no data set {name!r}; choose pharmacy, arma or textbooks.")
    return _bundled(f"paper-{name}.csv")


def example_tables() -> tuple[pd.DataFrame, pd.DataFrame]:
    """The weekly history and the items table of ``lotwise plan --example``.

    Two drugs have a year of real weekly sales (Wanke, Ewbank, Leiva and Rojas, 2016, Table 4).
    Two more have the weekly mean and sd that their real monthly sales imply (Rojas, 2017). The
    eight new products, with their three-point estimates, and all costs are made up.
    """
    history, monthly = paper_data("pharmacy"), paper_data("arma")
    history.index = pd.period_range("2012-01-08", periods=len(history), freq="W", name="week")
    items = _bundled("example-items.csv")
    months_a_week = 12 / EXAMPLE_PERIODS_PER_YEAR
    items.insert(0, "demand", (monthly.mean() * months_a_week).round(1))
    items.insert(1, "demand_sd", (monthly.std() * months_a_week**0.5).round(1))
    items["whole_units"] = True
    return history, items.reset_index()


def _bundled(name: str) -> pd.DataFrame:
    with resources.files(__package__).joinpath("data", name).open("rb") as file:
        return pd.read_csv(file, index_col=0)
