import pandas as pd
import pytest
from matplotlib.figure import Figure

import lotwise as lw
from lotwise.reports.season_plots import plot_season_costs, plot_season_shipments, plot_season_stock


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def comparison():
    sales = pd.DataFrame({"_north": [30, 50, 10], r"$\south$": [40, 60, 15]})
    season = lw.Season(price=45, cost=20, salvage=10, shipment_cost=20)
    return lw.compare_season(season, sales, ["rule", "single"], demand=100)


def test_stock_shows_each_retailer_and_its_lost_sales(comparison, ax):
    assert plot_season_stock(comparison.runs["single"], ax=ax) is ax
    assert [list(line.get_ydata()) for line in ax.lines] == [[60, 0, 0], [70, 20, 10], [0]]
    assert len(ax.get_legend().get_texts()) == 3 and "units" in ax.get_ylabel()
    ax.figure.draw_without_rendering()


def test_shipments_are_bars(comparison, ax):
    plot_season_shipments(comparison.runs["rule"], ["_north"], ax=ax)
    assert [bar.get_height() for bar in ax.patches] == [125, 0, 0]
    with pytest.raises(lw.InputError, match="Choose retailers among"):
        plot_season_shipments(comparison.runs["rule"], ["west"], ax=ax)


def test_dates_are_shown_without_a_time(comparison, ax):
    sales = pd.DataFrame({"shop": [3, 5]}, index=pd.date_range("2024-01-07", periods=2, freq="W"))
    plot_season_stock(lw.replay_season(comparison.runs["rule"].season, sales, "rule"), ax=ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["2024-01-07", "2024-01-14"]


def test_the_parts_of_the_cost_add_up(comparison, ax):
    plot_season_costs(comparison, ax=ax)
    ends = [bar.get_x() + bar.get_width() for bar in ax.containers[-1]]
    assert ends == comparison.table["cost"].tolist()
