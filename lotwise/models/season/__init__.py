"""Short life-cycle products: shipments to many retailers over one selling season."""

from lotwise.models.season.budget import BudgetedShipments, single_shipments
from lotwise.models.season.forecast import SeasonForecast, fit_season_forecast
from lotwise.models.season.newsvendor import Shipment, evaluate_shipment, single_shipment
from lotwise.models.season.replay import SeasonRun, replay_season
from lotwise.models.season.running import ShippingAdvice, ship_now
from lotwise.models.season.studies import SeasonComparison, compare_season, season_sensitivity
from lotwise.models.season.terms import Season
from lotwise.models.season.textbooks import textbook_case

__all__ = [
    "BudgetedShipments",
    "Season",
    "SeasonComparison",
    "SeasonForecast",
    "SeasonRun",
    "Shipment",
    "ShippingAdvice",
    "compare_season",
    "evaluate_shipment",
    "fit_season_forecast",
    "replay_season",
    "season_sensitivity",
    "ship_now",
    "single_shipment",
    "single_shipments",
    "textbook_case",
]
