"""From a demand model to a scenario tree."""

from lotwise.scenarios.joint import joint_scenarios
from lotwise.scenarios.paths import path_scenarios
from lotwise.scenarios.quantiles import quantile_scenarios
from lotwise.scenarios.tree import Scenarios

__all__ = ["Scenarios", "joint_scenarios", "path_scenarios", "quantile_scenarios"]
