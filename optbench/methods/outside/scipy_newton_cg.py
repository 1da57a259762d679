"""SciPy's Newton-CG."""

from ...model.linalg import Vector
from ...model.oracle import Oracle
from ...support.parameters import Positive
from .. import needs
from ..registry import method
from .protocol import Budget, Claim, Report
from .scipy_options import NEWTON_CG
from .through_scipy import LIBRARIES, minimise


@method(
    "scipy_newton_cg",
    label="SciPy's Newton-CG",
    colour="#666633",
    needs=[needs.unconstrained],
    outside=True,
    imports=LIBRARIES,
    settings=NEWTON_CG,
)
def scipy_newton_cg(
    f: Oracle, x: Vector, report: Report, budget: Budget, *, tol: Positive | None
) -> Claim:
    """SciPy's Newton-CG; without a Hessian it takes differences of gradients."""
    hessian = f.hessian if f.has_hessian else None
    return minimise(f, x, report, budget, method="Newton-CG", hess=hessian, tol=tol or 1e-20)
