"""From a demand model to a scenario tree."""

from lotwise.scenarios.quantiles import quantile_scenarios
from lotwise.scenarios.tree import Scenarios

__all__ = ["Scenarios", "quantile_scenarios"]
