"""The two-stage problem as a linear program: in arrays for HiGHS, and as a Pyomo model."""
