"""Laws of demand and lead time, their loss functions, and lead-time demand."""

from lotwise.distributions.base import DemandModel, Law
from lotwise.distributions.closed_form import Gamma, Normal
from lotwise.distributions.counts import NegativeBinomial, Poisson
from lotwise.distributions.first_passage import BirnbaumSaunders, InverseGaussian
from lotwise.distributions.kernel import Kernel
from lotwise.distributions.lead_time import lead_time_demand
from lotwise.distributions.mixture import Mixture, ZeroInflated
from lotwise.distributions.piecewise import Constant, Discrete, Triangular
from lotwise.distributions.scipy_law import as_law
from lotwise.distributions.skewed import Lognormal, Weibull

__all__ = [
    "BirnbaumSaunders",
    "Constant",
    "DemandModel",
    "Discrete",
    "Gamma",
    "InverseGaussian",
    "Kernel",
    "Law",
    "Lognormal",
    "Mixture",
    "NegativeBinomial",
    "Normal",
    "Poisson",
    "Triangular",
    "Weibull",
    "ZeroInflated",
    "as_law",
    "lead_time_demand",
]
