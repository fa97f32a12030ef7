"""Methods that propose Q and r."""

from lotwise.solvers.protocol import Proposal, SolverRefusal
from lotwise.solvers.pyomo_model import scenario_creator, to_pyomo, write_model
from lotwise.solvers.solve import solve

__all__ = ["Proposal", "SolverRefusal", "scenario_creator", "solve", "to_pyomo", "write_model"]
