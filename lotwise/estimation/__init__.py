"""Demand models learnt from a history."""

from lotwise.estimation.fit import fit, fit_all
from lotwise.estimation.fitted import FittedModel

__all__ = ["FittedModel", "fit", "fit_all"]
