"""L-shaped decomposition: a master problem in Q, with cuts from each item's recourse."""

from __future__ import annotations

from lotwise.solvers.protocol import Proposal
from lotwise.solvers.refinement import Refinement


def solve_lshaped(search: Refinement) -> Proposal:
    """Project every item onto its Q, except those that a user's constraints tie to others."""
    search.model(search.separable)
    search.solve_relaxation()
    search.solve_integers()
    return search.proposal()
