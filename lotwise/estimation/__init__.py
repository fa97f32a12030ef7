"""Demand models learnt from a history."""

from lotwise.estimation.approximation import fit_exponentials, fit_polynomial, kl_divergence
from lotwise.estimation.arma import ArmaModel, arma_from_estimate
from lotwise.estimation.diagnostics import Diagnostics, diagnose
from lotwise.estimation.fit import fit, fit_all
from lotwise.estimation.fitted import FittedModel
from lotwise.estimation.lead_times import fit_lead_time
from lotwise.estimation.ranking import rank_families
from lotwise.estimation.simulated import approximate_lead_time_demand, simulate_lead_time_demand

__all__ = [
    "ArmaModel",
    "Diagnostics",
    "FittedModel",
    "approximate_lead_time_demand",
    "arma_from_estimate",
    "diagnose",
    "fit",
    "fit_all",
    "fit_exponentials",
    "fit_lead_time",
    "fit_polynomial",
    "kl_divergence",
    "rank_families",
    "simulate_lead_time_demand",
]
