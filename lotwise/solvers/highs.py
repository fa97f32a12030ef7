"""The extensive form, refined until its bound meets the true cost."""

from __future__ import annotations

import dataclasses

import numpy as np

from lotwise.models.pyomo_form.root_loss import has_convex_root
from lotwise.solvers.protocol import Proposal
from lotwise.solvers.refinement import Refinement

# Branching on reorder points takes time that grows exponentially with their number.
_MOST_CELLS_TO_BRANCH_ON = 24


def solve_extensive(search: Refinement, *, may_project: bool = True) -> Proposal:
    """Keep every r as a variable, unless too many of them would have to be branched on."""
    arrays = search.arrays
    search.model(np.zeros(len(arrays.active), dtype=bool))
    search.solve_relaxation()
    uneven = (arrays.step > 0) | ~np.logical_and.reduceat(
        has_convex_root(arrays.cells), arrays.first_cell
    )
    uneven &= search.separable
    many = arrays.cell_count[uneven].sum() > _MOST_CELLS_TO_BRANCH_ON
    notes: tuple[str, ...] = ()
    if may_project and many and not search.proves(search.run.gap) and search.run.remaining > 0:
        notes = (
            f"The gap was closed with cuts on Q in place of the reorder points of {uneven.sum():,} "
            "items that have packs, whole units or an irregular law.",
        )
        search.model(uneven)
        search.solve_relaxation()
    search.solve_integers()
    return dataclasses.replace(search.proposal(), notes=notes)
