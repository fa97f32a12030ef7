"""The case of Rodríguez and Vidal (2009): one textbook at 34 retailers over 12 weeks.

Figures are those printed in "A heuristic method for the inventory control of short life-cycle
products", Tables 1 and 2 and section 3.2.
"""

from __future__ import annotations

from dataclasses import dataclass
from importlib import resources

import pandas as pd

from lotwise.distributions import Triangular
from lotwise.models.season.forecast import COLUMNS, SeasonForecast
from lotwise.models.season.terms import Season

# The printed β₁ multiplies the earlier cumulative sales and β₂ the latest; week 1 has only one.
_TABLE_2 = [
    [124.57, 193.13, 0.00, 6.15, 14.11, 19.84, 0.00, 2.52],
    [83.45, 61.98, -10.51, 6.61, 15.36, -3.95, 0.28, 2.34],
    [80.33, 62.81, 2.79, 1.59, 10.47, 11.26, 0.61, 1.26],
    [52.62, -4.45, -5.80, 5.68, 16.73, -5.36, -2.21, 2.88],
    [20.95, 8.13, -2.08, 2.76, 11.65, 5.42, -1.10, 1.98],
    [8.52, -1.68, -0.89, 1.82, 5.74, -0.54, -0.46, 1.44],
    [4.77, -0.78, -0.69, 1.70, 3.64, -1.76, -0.51, 1.52],
    [2.33, 1.40, -0.27, 1.27, 1.49, 0.51, -0.19, 1.19],
    [1.55, 0.64, -0.28, 1.28, 0.93, 0.53, -0.12, 1.11],
    [1.09, -0.04, -0.26, 1.26, 0.93, -0.20, -0.23, 1.23],
    [0.46, 0.19, -0.07, 1.07, 0.46, 0.19, -0.07, 1.07],
]


@dataclass(frozen=True, eq=False)
class TextbookCase:
    """The paper's prices, its weekly sales, its triangle of demand and its Table 2."""

    season: Season
    sales: pd.DataFrame
    demand: Triangular
    forecast: SeasonForecast


def textbook_case() -> TextbookCase:
    """The study of Rodríguez and Vidal (2009). The unit cost of 20 follows from its tables.

    Examples
    --------
    >>> textbook_case().sales.shape
    (12, 34)
    """
    with (resources.files("lotwise") / "planning/data/paper-textbooks.csv").open() as file:
        sales = pd.read_csv(file, index_col="week")
    return TextbookCase(
        Season(price=45, cost=20, salvage=10, shipment_cost=20),
        sales,
        Triangular(low=143, mode=189, high=311),
        SeasonForecast(pd.DataFrame(_TABLE_2, columns=COLUMNS)),
    )
