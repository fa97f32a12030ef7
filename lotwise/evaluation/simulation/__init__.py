"""Simulation of (Q, r) policies, independent of the cost formulas."""

from lotwise.evaluation.simulation.result import Simulation
from lotwise.evaluation.simulation.simulator import simulate

__all__ = ["Simulation", "simulate"]
