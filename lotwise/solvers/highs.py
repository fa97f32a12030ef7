"""The extensive form, refined until its bound meets the true cost."""

from __future__ import annotations

import dataclasses

import numpy as np

from lotwise.models.pyomo_form.root_loss import has_convex_root
from lotwise.solvers.protocol import Proposal
from lotwise.solvers.refinement import Refinement

# Branching on reorder points takes time that grows exponentially with their number.
_MOST_CELLS_TO_BRANCH_ON = 24
_ROUNDS_OF_BRANCHING = 4


def solve_extensive(search: Refinement, *, may_project: bool = True) -> Proposal:
    """Keep every r as a variable, unless branching on them would take too long."""
    arrays, run = search.arrays, search.run
    search.model(np.zeros(len(arrays.active), dtype=bool))
    search.solve_relaxation()
    regular = has_convex_root(arrays.cells) | (arrays.cells.sd == 0)
    uneven = (arrays.step > 0) | ~np.logical_and.reduceat(regular, arrays.first_cell)
    uneven &= search.separable & may_project
    if 0 < arrays.cell_count[uneven].sum() <= _MOST_CELLS_TO_BRANCH_ON:
        search.solve_integers(_ROUNDS_OF_BRANCHING)
    notes: tuple[str, ...] = ()
    if uneven.any() and not search.proves(run.gap) and run.remaining > 0:
        notes = (
            "In the last rounds, cuts on Q stood in for the reorder points of items with packs, "
            f"whole units or an irregular law ({uneven.sum():,} in all).",
        )
        search.model(uneven)
        search.solve_relaxation()
    search.solve_integers()
    return dataclasses.replace(search.proposal(), notes=notes)
