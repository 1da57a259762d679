"""Clarabel."""

import numpy as np

from ...model.conic import CLARABEL_TOLERANCES, clarabel_solver, solve_with_clarabel
from ...model.linalg import Vector
from ...model.oracle import Oracle
from ...model.trace import Iterate, Status
from ...support.config import Config
from ...support.parameters import Positive
from .. import needs
from ..registry import method
from ..solver_settings import SolverSettings, types_of
from .programs import convex, program_of, trial_program
from .protocol import Budget, Claim, Report

LIMITS = {"stop.max_iter": ["max_iter"], "stop.seconds": ["time_limit"]}


def _types() -> dict[str, object]:
    from clarabel import DefaultSettings

    return types_of(DefaultSettings())


def _accepts(settings: Config) -> bool:
    try:
        clarabel_solver(*trial_program(), 1e-3, **settings)
    except Exception:  # it raises no narrower kind
        return False
    # It takes a negative number anywhere, though no setting of its own has a use for one.
    return all(isinstance(value, str) or value >= 0 for value in settings.values())


@method(
    "clarabel",
    label="Clarabel",
    colour="#225555",
    needs=[needs.quadratic_program, convex],
    outside=True,
    imports=["clarabel", "scipy.sparse"],
    final_point_only=True,
    settings=SolverSettings(_types, CLARABEL_TOLERANCES, LIMITS, _accepts),
)
def clarabel(
    f: Oracle, x: Vector, report: Report, budget: Budget, *, tol: Positive | None
) -> Claim:
    """Clarabel, an interior-point solver for QPs; it gives its final point only."""
    report(x)
    options: Config = {"max_iter": budget.max_iter, "time_limit": budget.seconds or np.inf}
    options |= budget.settings
    found = solve_with_clarabel(*program_of(f), tol or budget.tol, **options)
    if found.status == "PrimalInfeasible":
        return Claim(False, "infeasible")
    if found.status == "DualInfeasible":
        return Claim(False, "unbounded", Status.DIVERGED)
    solved, status, answer = found.status == "Solved", Status.STALLED, None
    if "Infeasible" not in found.status:
        answer = Iterate(found.x, found.multipliers, solver_iterations=found.iterations)
    # It says "Almost..." in place of its real ending wherever looser tolerances are met by then.
    if not solved and found.iterations >= options["max_iter"]:
        status = Status.MAX_ITER
    elif not solved and found.seconds >= options["time_limit"]:
        status = Status.TIMEOUT
    return Claim(solved, found.status, status, answer)
