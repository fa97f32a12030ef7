"""Why no plan exists, in words."""

from __future__ import annotations

import numpy as np

from lotwise.distributions.base import Floats
from lotwise.errors import InfeasibleError
from lotwise.models.problem import Problem
from lotwise.models.pyomo_form.extension import Extension
from lotwise.solvers.repair import Repair


def require_room(problem: Problem, repair: Repair) -> None:
    """Raise `InfeasibleError` if the bounds on some Q or r leave no value."""
    arrays = problem.arrays
    faults = [
        f"{problem.items[item].name}: no allowed Q is at least {repair.lowest[item]:,.6g} and at "
        f"most {repair.highest[item]:,.6g}."
        for item in np.flatnonzero(repair.lowest > repair.highest)[:5].tolist()
    ]
    faults += [
        f"{problem.items[arrays.item_of[cell]].name}: in scenario {arrays.scenario_names[cell]}, "
        f"r must be at least {repair.lowest_point[cell]:,.6g} and at most "
        f"{repair.highest_point[cell]:,.6g}."
        for cell in np.flatnonzero(repair.lowest_point > repair.highest_point)[:5].tolist()
    ]
    if faults:
        raise InfeasibleError(" ".join([*faults, "Loosen the bounds added to the model."]))


def why_infeasible(problem: Problem, extension: Extension, repair: Repair, lots: Floats) -> str:
    """For a linear program without a solution, when ``lots`` do fit the limits on Q."""
    bounded = np.isfinite(extension.lot_bounds).any() or np.isfinite(extension.point_bounds).any()
    if bounded or extension.matrices:
        return (
            "No plan meets the constraints added to the model together with the problem's own "
            "limits, targets and floors (r is never below mean lead-time demand); loosen them."
        )
    enough = min(repair.spend(q, repair.least_points(q)) for q in (repair.lowest, lots))
    return (
        f"The budget of {problem.budget or 0:,.2f} cannot pay for the lots and the safety stock "
        f"that the service targets need. A budget of {np.ceil(enough):,.2f} would do; or lower "
        "the targets or minimum orders."
    )
