"""Demand with memory: regression with ARMA errors and triangular or other innovations."""

from lotwise.estimation.arma.estimate import arma_from_estimate
from lotwise.estimation.arma.model import ArmaModel

__all__ = ["ArmaModel", "arma_from_estimate"]
