"""SciPy's SLSQP."""

from ...model.linalg import Vector
from ...model.oracle import Oracle
from ...support.parameters import Positive
from .. import needs
from ..registry import method
from .protocol import Budget, Claim, Report
from .scipy_options import SLSQP
from .through_scipy import LIBRARIES, minimise, scipy_constraints


@method(
    "scipy_slsqp",
    label="SciPy's SLSQP",
    colour="#cc6677",
    needs=[needs.smooth_constraints, needs.dense_matrix],
    outside=True,
    imports=LIBRARIES,
    settings=SLSQP,
)
def scipy_slsqp(
    f: Oracle, x: Vector, report: Report, budget: Budget, *, tol: Positive | None
) -> Claim:
    """SciPy's SLSQP."""
    start = f.region.clipped(x)  # as SciPy itself clips it
    # Its callback gets the first trial of each line search. It asks for a gradient only at the
    # point that the search accepts.
    return minimise(
        f,
        start,
        report,
        budget,
        method="SLSQP",
        tol=tol or 1e-20,
        options=None,
        iterates="gradient_calls",
        **scipy_constraints(f),
    )
