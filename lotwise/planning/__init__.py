"""From tables to a problem to a plan."""

from lotwise.planning.example import example_tables, paper_data
from lotwise.planning.main_job import build_problem, plan
from lotwise.planning.workers import cluster_executor

__all__ = ["build_problem", "cluster_executor", "example_tables", "paper_data", "plan"]
