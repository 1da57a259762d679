"""What SciPy's solvers share: the call of `minimize`, and constraints in its form."""

import warnings
from typing import Literal

import numpy as np

from ...model.linalg import Vector, dense
from ...model.oracle import Oracle
from ...model.sets import Box
from ...model.trace import Status
from .protocol import Budget, Claim, Report

UNLIMITED = 2**31 - 1
LIBRARIES = ["scipy.optimize", "scipy.sparse.linalg"]


def minimise(
    f: Oracle,
    x: Vector,
    report: Report,
    budget: Budget,
    *,
    options: dict[str, object] | None = None,
    iterates: Literal["callback", "callback_from_start", "gradient_calls"] = "callback",
    **arguments: object,
) -> Claim:
    """`iterates` says where a solver's accepted points show."""
    from scipy.optimize import minimize

    latest, skip = x.copy(), iterates == "callback_from_start"

    def accept(point: Vector, state: object = None) -> None:
        nonlocal latest, skip
        if not (skip and np.array_equal(point, latest)):
            latest = np.array(point)
            report(latest)
        skip = False

    def gradient_of_accepted(point: Vector) -> Vector:
        gradient = f.gradient(point)
        if not np.array_equal(point, latest):
            accept(point)
        return gradient

    by_gradient = iterates == "gradient_calls"
    options = {"maxiter": UNLIMITED, **(options or {}), **budget.settings}
    report(x)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = minimize(
            f.value,
            x,
            jac=gradient_of_accepted if by_gradient else f.gradient,
            callback=None if by_gradient else accept,
            options=options,
            **arguments,
        )
    if not np.array_equal(found.x, latest):
        report(found.x)
    ran_out = not found.success and found.get("nit", 0) >= options["maxiter"]
    status = Status.MAX_ITER if ran_out else Status.STALLED
    return Claim(bool(found.success), str(found.message), status)


def scipy_constraints(f: Oracle) -> dict[str, object]:
    """The `bounds` or `constraints` argument of `minimize`."""
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

    if not f.has_constraints:
        return {}
    if isinstance(f.feasible_set, Box):
        return {"bounds": Bounds(f.feasible_set.lower, f.feasible_set.upper)}
    rows, box, bounds = f.constraints, f.region.box, {}
    if box is not None and (stated := f.region.stated_constraints) is not None:
        # As bounds, SLSQP never leaves them, and f may have no value outside.
        rows, bounds = stated, {"bounds": Bounds(box.lower, box.upper)}
    given = [LinearConstraint(rows.G, -np.inf, rows.h)] if len(rows.h) else []
    given += [LinearConstraint(rows.A, rows.b, rows.b)] if len(rows.b) else []
    for row in rows.nonlinear:
        bend = {"hess": lambda x, w, h=row.hessian: w[0] * dense(h(x))} if row.hessian else {}
        given.append(NonlinearConstraint(row.value, -np.inf, 0.0, row.gradient, **bend))
    for part in rows.vectors:
        value, jacobian = part.value_at.afresh, part.jacobian_at.afresh
        given.append(NonlinearConstraint(value, part.lower, part.upper, jacobian, part.hessian))
    return {"constraints": given, **bounds}
