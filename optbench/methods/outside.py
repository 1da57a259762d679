"""Other people's solvers, as baselines. They call back with iterates and end with a claim.

By default their own tolerances are far tighter than the harness's, so that the same stopping test
ends every method. `method.tol` hands them one of their own.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..model.constraints import Constraints, Multipliers
from ..model.errors import Stalled
from ..model.linalg import Vector, dense, is_sparse
from ..model.oracle import Oracle
from ..model.parameters import Positive
from ..model.problem import Problem
from ..model.sets import Box
from ..model.trace import Iterate, Status
from .conic import solve_with_clarabel, stacked
from .registry import dense_matrix, method, quadratic_program, smooth_constraints, unconstrained

Report = Callable[[Vector | Iterate], None]
UNLIMITED = 2**31 - 1
FINAL_POINT_ONLY = ("osqp", "clarabel")
_LIMITS = {
    **dict.fromkeys(("MaxIterations", "maximum iterations reached"), Status.MAX_ITER),
    **dict.fromkeys(("MaxTime", "run time limit reached"), Status.TIMEOUT),
}


class Claim(NamedTuple):
    success: bool
    message: str

    @property
    def status(self) -> Status:
        """How the run ends if the harness's own test has not ended it."""
        return _LIMITS.get(self.message, Status.STALLED)


def _box_at_most(problem: Problem) -> str | None:
    other = problem.constraints and not isinstance(problem.feasible_set, Box)
    return "can handle no constraints but a box" if other else None


def _convex(problem: Problem) -> str | None:
    return None if problem.convex or problem.f_star is not None else "needs a convex problem"


def _minimise(f: Oracle, x: Vector, report: Report, name: str, **arguments: Any) -> Claim:
    from scipy.optimize import minimize

    latest = [x.copy()]

    def callback(point: Vector, state: Any = None) -> None:
        latest[0] = np.array(point)
        report(latest[0])

    report(x)
    arguments["options"] = {"maxiter": UNLIMITED} | arguments.get("options", {})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = minimize(f.value, x, jac=f.gradient, method=name, callback=callback, **arguments)
    if not np.array_equal(found.x, latest[0]):
        report(found.x)
    return Claim(bool(found.success), str(found.message))


@method("scipy_bfgs", outside=True, needs=(unconstrained, dense_matrix))
def bfgs(f: Oracle, x: Vector, report: Report, stop: Any, *, tol: Positive | None) -> Claim:
    """SciPy's BFGS."""
    return _minimise(f, x, report, "BFGS", tol=tol or 0.0)


@method("scipy_lbfgsb", outside=True, needs=(_box_at_most,))
def lbfgsb(f: Oracle, x: Vector, report: Report, stop: Any, *, tol: Positive | None) -> Claim:
    """SciPy's L-BFGS-B, unconstrained or on a box."""
    arguments = _constraints(f) | {"options": {"maxfun": UNLIMITED}}
    return _minimise(f, f.project(x), report, "L-BFGS-B", tol=tol or 0.0, **arguments)


@method("scipy_newton_cg", outside=True, needs=(unconstrained,))
def newton_cg(f: Oracle, x: Vector, report: Report, stop: Any, *, tol: Positive | None) -> Claim:
    """SciPy's Newton-CG; without a Hessian it takes differences of gradients."""
    hessian = f.hessian if f.has_hessian else None
    return _minimise(f, x, report, "Newton-CG", hess=hessian, tol=tol or 1e-20)


@method("scipy_slsqp", outside=True, needs=(smooth_constraints, dense_matrix))
def slsqp(f: Oracle, x: Vector, report: Report, stop: Any, *, tol: Positive | None) -> Claim:
    """SciPy's SLSQP."""
    return _minimise(f, x, report, "SLSQP", tol=tol or 1e-20, **_constraints(f))


def _curvature_fits(problem: Problem) -> str | None:
    return None if problem.hessian is not None else dense_matrix(problem)


@method("scipy_trust_constr", outside=True, needs=(smooth_constraints, _curvature_fits))
def trust_constr(f: Oracle, x: Vector, report: Report, stop: Any, *, tol: Positive | None) -> Claim:
    """SciPy's trust-constr."""
    arguments = _constraints(f) | ({"hess": f.hessian} if f.has_hessian else {})
    if f.constraints and not f.constraints.linear and not f.constraints.has_hessians:
        arguments["options"] = {"sparse_jacobian": False}
    elif f.constraints:
        arguments["options"] = {"sparse_jacobian": is_sparse(f.constraints.G)}
    try:
        return _minimise(f, x, report, "trust-constr", tol=tol or 1e-16, **arguments)
    except (ValueError, np.linalg.LinAlgError) as error:
        if "expected square matrix" in str(error) or "infs or NaNs" in str(error):
            raise Stalled(f"the solver gave up: {error}") from None
        raise


def _constraints(f: Oracle) -> dict[str, Any]:
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

    rows: Constraints | None = f.constraints
    if isinstance(f.feasible_set, Box):
        return {"bounds": Bounds(f.feasible_set.lower, f.feasible_set.upper)}
    if rows is None:
        return {}
    given = [LinearConstraint(rows.G, -np.inf, rows.h)] if len(rows.h) else []
    given += [LinearConstraint(rows.A, rows.b, rows.b)] if len(rows.b) else []
    for row in rows.nonlinear:
        bend = {"hess": lambda x, w, h=row.hessian: w[0] * dense(h(x))} if row.hessian else {}
        given.append(NonlinearConstraint(row.value, -np.inf, 0.0, row.gradient, **bend))
    return {"constraints": given}


def _program(f: Oracle) -> tuple[Any, Vector, Constraints]:
    origin = np.zeros(f.dim)
    return f.hessian(origin), f.gradient(origin), f.constraints or Constraints(f.dim)


def _tighter(stop: Any) -> float:
    return max(stop.tol / 100, 1e-13)


@method("clarabel", outside=True, needs=(quadratic_program, _convex))
def clarabel(f: Oracle, x: Vector, report: Report, stop: Any, *, tol: Positive | None) -> Claim:
    """Clarabel, an interior-point solver for QPs; it gives its final point only."""
    report(x)
    limits = {"max_iter": stop.max_iter, "time_limit": stop.seconds or np.inf}
    found = solve_with_clarabel(*_program(f), tol or _tighter(stop), **limits)
    if "Infeasible" not in found.status:
        report(Iterate(found.x, found.multipliers, solver_iterations=found.iterations))
    words = {"PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}
    return Claim(found.status == "Solved", words.get(found.status, found.status))


@method("osqp", outside=True, needs=(quadratic_program, _convex))
def osqp(f: Oracle, x: Vector, report: Report, stop: Any, *, tol: Positive | None) -> Claim:
    """OSQP, an ADMM solver for QPs; it gives its final point only."""
    from osqp import OSQP, OSQPException

    report(x)
    Q, c, rows = _program(f)
    triangle, A, upper = stacked(Q, rows)
    p, accuracy, solver = len(rows.b), tol or _tighter(stop), OSQP()
    try:
        # With a fixed interval, its step adapts by the count of iterations and not by the clock.
        solver.setup(
            triangle,
            c,
            A,
            np.append(rows.b, np.full(len(rows.h), -np.inf)),
            upper,
            eps_abs=accuracy,
            eps_rel=accuracy,
            max_iter=max(stop.max_iter, 1),
            adaptive_rho_interval=50,
            time_limit=stop.seconds or 1e10,
            verbose=False,
        )
    except OSQPException as error:
        raise Stalled(f"the solver refused the problem (error {error})") from None
    found = solver.solve(raise_error=False)
    if "infeasible" not in found.info.status and "convex" not in found.info.status:
        given = Multipliers(found.y[p:].copy(), found.y[:p].copy())
        report(Iterate(found.x.copy(), given, solver_iterations=found.info.iter))
    return Claim(found.info.status == "solved", found.info.status)
