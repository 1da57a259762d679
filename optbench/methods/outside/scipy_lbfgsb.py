"""SciPy's L-BFGS-B."""

from ...model.linalg import Vector
from ...model.oracle import Oracle
from ...model.problem import Problem
from ...model.sets import Box
from ...support.parameters import Positive
from ..registry import method
from .protocol import Budget, Claim, Report
from .scipy_options import LBFGSB
from .through_scipy import LIBRARIES, UNLIMITED, minimise, scipy_constraints


def _box_at_most(problem: Problem) -> str | None:
    other = problem.constraints and not isinstance(problem.feasible_set, Box)
    return "can handle no constraints but a box" if other else None


@method(
    "scipy_lbfgsb",
    label="SciPy's L-BFGS-B",
    colour="#44aa99",
    needs=[_box_at_most],
    outside=True,
    imports=LIBRARIES,
    settings=LBFGSB,
)
def scipy_lbfgsb(
    f: Oracle, x: Vector, report: Report, budget: Budget, *, tol: Positive | None
) -> Claim:
    """SciPy's L-BFGS-B, unconstrained or on a box."""
    return minimise(
        f,
        f.project(x),
        report,
        budget,
        method="L-BFGS-B",
        tol=tol or 0.0,
        options={"maxfun": UNLIMITED},
        iterates="callback",
        **scipy_constraints(f),
    )
