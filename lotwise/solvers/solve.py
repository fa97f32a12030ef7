"""``lw.solve``: run a solver, and have the judge cost what it proposes."""

from __future__ import annotations

from lotwise.errors import InputError
from lotwise.models.futures import shared_name_clash
from lotwise.models.judge import judge
from lotwise.models.plan import Plan
from lotwise.models.problem import Problem
from lotwise.solvers import bisection
from lotwise.solvers.protocol import Proposal, Run
from lotwise.solvers.recourse import Recourse


def solve(
    problem: Problem,
    solver: str = "auto",
    *,
    gap: float = 1e-4,
    time_limit: float | None = None,
    seed: int = 0,
) -> Plan:
    """Find each item's order quantity and reorder points."""
    if solver not in ("auto", "bisection"):
        raise InputError(f"Unknown solver {solver!r}.")
    if reason := bisection.refusal(problem):
        raise InputError(f"bisection cannot take this problem: {reason}.")
    run = Run(gap, time_limit, seed)
    problem.arrays.require_feasible()
    return plan_from(problem, bisection.solve_by_bisection(problem, run), run, "bisection")


def plan_from(problem: Problem, proposal: Proposal, run: Run, solver: str) -> Plan:
    """Judge a proposal, and call it optimal only if its bound proves the gap."""
    points = proposal.reorder_point
    if points is None:
        points = Recourse(problem.arrays).reorder_points(proposal.order_quantity)
    verdict = judge(problem, proposal.order_quantity, points)
    bound = proposal.lower_bound
    if bound is not None:
        bound = max(min(float(bound), verdict.cost), 0.0)
    if verdict.violations:
        status = "infeasible"
    elif bound is not None and verdict.cost - bound <= run.gap * verdict.cost:
        status = "optimal"
    else:
        status = "time_limit" if run.remaining <= 0 else "feasible"
    run.record(verdict.cost, bound)
    clash = shared_name_clash(problem)
    return Plan(
        problem,
        verdict,
        status,
        solver,
        lower_bound=bound,
        shadow_price=proposal.shadow_price,
        seconds=run.seconds,
        history=tuple(run.history),
        notes=proposal.notes + ((clash,) if clash else ()),
    )
