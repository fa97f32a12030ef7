"""The automatic demand model: chosen for each product from its own past."""

from lotwise.estimation.auto.fitting import fit_auto

__all__ = ["fit_auto"]
