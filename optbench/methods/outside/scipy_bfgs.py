"""SciPy's BFGS."""

from ...model.linalg import Vector
from ...model.oracle import Oracle
from ...support.parameters import Positive
from .. import needs
from ..registry import method
from .protocol import Budget, Claim, Report
from .scipy_options import BFGS
from .through_scipy import LIBRARIES, minimise


@method(
    "scipy_bfgs",
    label="SciPy's BFGS",
    colour="#882255",
    needs=[needs.unconstrained, needs.dense_matrix],
    outside=True,
    imports=LIBRARIES,
    settings=BFGS,
)
def scipy_bfgs(
    f: Oracle, x: Vector, report: Report, budget: Budget, *, tol: Positive | None
) -> Claim:
    """SciPy's BFGS."""
    return minimise(f, x, report, budget, method="BFGS", tol=tol or 0.0)
