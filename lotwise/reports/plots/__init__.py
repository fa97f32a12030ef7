"""Plots. Each draws on ``ax``, or on a new figure, and returns the Axes."""

from lotwise.reports.plots.curves import plot_budget_curve, plot_scenario_curve, plot_service_curve
from lotwise.reports.plots.fits import plot_fit, plot_pp, plot_qq
from lotwise.reports.plots.model_studies import plot_model_ranking, plot_regret
from lotwise.reports.plots.plans import plot_cost_surface, plot_costs
from lotwise.reports.plots.replays import plot_service, plot_stock
from lotwise.reports.plots.residuals import plot_acf, plot_residuals
from lotwise.reports.plots.solver_studies import plot_convergence, plot_performance_profile
from lotwise.reports.plots.trees import plot_tree

__all__ = [
    "plot_acf",
    "plot_budget_curve",
    "plot_convergence",
    "plot_cost_surface",
    "plot_costs",
    "plot_fit",
    "plot_model_ranking",
    "plot_performance_profile",
    "plot_pp",
    "plot_qq",
    "plot_regret",
    "plot_residuals",
    "plot_scenario_curve",
    "plot_service",
    "plot_service_curve",
    "plot_stock",
    "plot_tree",
]
