"""How good a policy is: its cost under another problem, and what the uncertainty is worth."""

from lotwise.evaluation.information import InformationValue, value_of_information
from lotwise.evaluation.policies import evaluate

__all__ = ["InformationValue", "evaluate", "value_of_information"]
