"""Laws of demand and lead time, their loss functions, and lead-time demand."""

from lotwise.distributions.base import DemandModel, Law
from lotwise.distributions.closed_form import Gamma, Normal
from lotwise.distributions.counts import NegativeBinomial, Poisson
from lotwise.distributions.lead_time import lead_time_demand
from lotwise.distributions.mixture import Mixture, ZeroInflated
from lotwise.distributions.piecewise import Constant, Discrete, Triangular
from lotwise.distributions.scipy_law import as_law

__all__ = [
    "Constant",
    "DemandModel",
    "Discrete",
    "Gamma",
    "Law",
    "Mixture",
    "NegativeBinomial",
    "Normal",
    "Poisson",
    "Triangular",
    "ZeroInflated",
    "as_law",
    "lead_time_demand",
]
