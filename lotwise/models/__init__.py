"""Items, problems and plans, and the cost formulas that judge every solver."""

from lotwise.models.item import Item
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem
from lotwise.models.risk import CVaR

__all__ = ["CVaR", "Item", "Plan", "Problem"]
