"""PIQP."""

from typing import Literal

from ...model.conic import PIQP_TOLERANCES, solve_with_piqp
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

# It has no clock and no test for a stall, so a large budget would never bring its point back.
PATIENCE = 1_000


def _types() -> dict[str, object]:
    from piqp import KKTSolver, SparseSolver

    sparse = tuple(name for name in KKTSolver.__members__ if name.startswith("sparse"))
    return types_of(SparseSolver().settings) | {"kkt_solver": Literal[sparse]}


def _accepts(settings: Config) -> bool:
    Q, c, rows = trial_program()
    try:
        found = solve_with_piqp(Q, c, rows, 1e-3, **settings | {"verbose": False})
    except TypeError:  # a number too large for its type
        return False
    return found.status != "invalid settings"


@method(
    "piqp",
    label="PIQP",
    colour="#6699cc",
    needs=[needs.quadratic_program, convex],
    outside=True,
    imports=["piqp", "scipy.sparse"],
    final_point_only=True,
    settings=SolverSettings(_types, PIQP_TOLERANCES, {"stop.max_iter": ["max_iter"]}, _accepts),
)
def piqp(f: Oracle, x: Vector, report: Report, budget: Budget, *, tol: Positive | None) -> Claim:
    """PIQP, a proximal interior-point solver for QPs; it gives its final point only."""
    report(x)
    options = {"max_iter": min(budget.max_iter, PATIENCE), **budget.settings}
    found = solve_with_piqp(*program_of(f), tol or budget.tol, **options)
    if found.status == "primal infeasible":
        return Claim(False, "infeasible")
    if found.status == "dual infeasible":
        return Claim(False, "unbounded", Status.DIVERGED)
    ran_out = found.iterations >= budget.settings.get("max_iter", budget.max_iter)
    status = Status.MAX_ITER if ran_out and found.status != "solved" else Status.STALLED
    answer = Iterate(found.x, found.multipliers, solver_iterations=found.iterations)
    return Claim(found.status == "solved", found.status, status, answer)
