"""Methods that propose Q and r."""

from lotwise.solvers.solve import solve

__all__ = ["solve"]
