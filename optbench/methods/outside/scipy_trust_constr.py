"""SciPy's trust-constr."""

import numpy as np

from ...model.errors import Stalled
from ...model.linalg import Vector, is_sparse
from ...model.oracle import Oracle
from ...model.problem import Problem
from ...support.parameters import Positive
from .. import needs
from ..registry import method
from .protocol import Budget, Claim, Report
from .scipy_options import TRUST_CONSTR
from .through_scipy import LIBRARIES, minimise, scipy_constraints


def _curvature_fits(problem: Problem) -> str | None:
    return None if problem.hessian is not None else needs.dense_matrix(problem)


@method(
    "scipy_trust_constr",
    label="SciPy's trust-constr",
    colour="#663333",
    needs=[needs.smooth_constraints, _curvature_fits],
    outside=True,
    imports=LIBRARIES,
    settings=TRUST_CONSTR,
)
def scipy_trust_constr(
    f: Oracle, x: Vector, report: Report, budget: Budget, *, tol: Positive | None
) -> Claim:
    """SciPy's trust-constr."""
    arguments = scipy_constraints(f) | ({"hess": f.hessian} if f.has_hessian else {})
    options: dict[str, object] = {}
    if f.has_constraints:
        rows = f.constraints
        options["sparse_jacobian"] = rows.has_hessians and is_sparse(rows.G)
    try:
        # Its first callback only repeats the start.
        return minimise(
            f,
            x,
            report,
            budget,
            method="trust-constr",
            tol=tol or 1e-16,
            options=options,
            iterates="callback_from_start",
            **arguments,
        )
    except (ValueError, np.linalg.LinAlgError) as error:
        if "expected square matrix" in str(error) or "infs or NaNs" in str(error):
            raise Stalled(f"the solver gave up: {error}") from None
        raise
