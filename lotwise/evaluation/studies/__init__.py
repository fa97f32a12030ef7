"""Studies that each return one tidy table: of solvers, demand models, trees and limits."""

from lotwise.evaluation.studies.curves import budget_curve, service_curve
from lotwise.evaluation.studies.distribution_study import compare_distributions
from lotwise.evaluation.studies.distribution_views import model_ranking, regret_matrix, side_by_side
from lotwise.evaluation.studies.families import ProblemFamily, problem_families
from lotwise.evaluation.studies.gap_bounds import gap_interval
from lotwise.evaluation.studies.solver_study import compare_solvers
from lotwise.evaluation.studies.solver_views import convergence, performance_profile, solver_summary
from lotwise.evaluation.studies.tree_sizes import scenario_curve

__all__ = [
    "ProblemFamily",
    "budget_curve",
    "compare_distributions",
    "compare_solvers",
    "convergence",
    "gap_interval",
    "model_ranking",
    "performance_profile",
    "problem_families",
    "regret_matrix",
    "scenario_curve",
    "service_curve",
    "side_by_side",
    "solver_summary",
]
