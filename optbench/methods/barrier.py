"""The barrier method, and the phase I that finds its start."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from ..model.constraints import Constraints, Multipliers
from ..model.errors import AtRest, Stalled
from ..model.linalg import EPS, Vector, dense, largest, norm
from ..model.oracle import Oracle
from ..model.parameters import Fraction, Positive
from ..model.trace import Iterate
from .kkt_system import factor_kkt
from .registry import (
    Iterates,
    constrained,
    convex_constraints,
    dense_matrix,
    method,
    second_derivatives,
    smooth_constraints,
)

CENTRED = 1e-6  # the Newton decrement, on the barrier's own scale, that counts as on the path
MAX_CENTRING_STEPS = 500


@method("barrier", needs=(constrained, smooth_constraints, convex_constraints,
                          second_derivatives, dense_matrix))  # fmt: skip
def barrier(
    f: Oracle,
    x: Vector,
    *,
    kind: Literal["log", "inverse"],
    weight: Positive | None,
    shrink: Fraction,
) -> Iterates:
    """Newton on f + w bar(x) subject to Ax = b, as w falls. Each Newton step is an iterate."""
    rows = f.constraints
    x = interior_point(rows, x)
    # The multipliers on the path are w / slack^power, for both barriers.
    power = 1 if kind == "log" else 2
    w = weight or (norm(f.gradient(x)) * (1 + norm(x)) or 1.0) / max(rows.inequalities, 1)

    def slope(point: Vector) -> Vector:
        return f.gradient(point) + rows.jacobian(point).T @ (w / (-rows.values(point)) ** power)

    t, steps, nu = np.nan, 0, np.zeros(len(rows.b))
    reported = False
    while True:
        slack, J = -rows.values(x), rows.jacobian(x)
        lam = w / slack**power
        H = rows.lagrangian_hessian(f.hessian(x), x, lam)
        downhill = -slope(x) - rows.A.T @ nu
        solve = factor_kkt(H, J, slack / (power * lam), rows.A)
        direction, dlam, dnu = solve(downhill, 0 * slack, -rows.residual(x))
        nu = nu + dnu
        curvature = abs(direction @ (H @ direction)) + power * (lam / slack) @ (J @ direction) ** 2
        # lam'slack is the duality gap on the path: m w, or w bar(x).
        unit = (lam * slack).min() if len(slack) else EPS * w
        centred = curvature <= CENTRED**2 * unit
        if not reported:
            yield Iterate(x, Multipliers(np.maximum(lam + dlam, 0), nu), step_size=t, weight=w,
                          certificate=lam @ slack if centred else np.nan)  # fmt: skip
        reported = centred
        if centred:
            if not len(slack) or w < 1e-100:
                raise AtRest("the barrier no longer matters")
            w, steps = w * shrink, 0
            continue
        steps += 1
        if steps > MAX_CENTRING_STEPS:
            raise Stalled(f"no centre was reached in {MAX_CENTRING_STEPS} Newton steps")
        t = _interior_step(rows, x, direction, slope, rows.A.T @ nu)
        if norm(t * direction) <= 2 * EPS * norm(x):
            raise AtRest("the central path is within rounding of the boundary")
        x = x + t * direction


def _interior_step(
    rows: Constraints, x: Vector, direction: Vector, slope: Callable[[Vector], Vector], pull: Vector
) -> float:
    """Halve until the point is interior and not past the minimum along the line by much."""
    t, initial = 1.0, (slope(x) + pull) @ direction
    while t > EPS:
        point = x + t * direction
        inside = (rows.values(point) < 0.01 * rows.values(x)).all()
        if inside and (slope(point) + pull) @ direction <= abs(initial) / 2:
            break
        t /= 2
    return t


def interior_point(rows: Constraints, x: Vector) -> Vector:
    """Phase I: x itself if it is well inside, else a point that maximises the smallest slack."""
    margin = 1e-9 + 1e-12 * largest(x)
    if (rows.values(x) < -margin).all() and largest(rows.residual(x)) <= 1e-3 * margin:
        return x
    x, room = (_widest_linear if rows.linear else _widest_nonlinear)(rows, x)
    if room < -margin:
        raise Stalled("the problem is infeasible: phase I found no feasible point")
    if room <= margin or not (rows.values(x) < 0).all():
        raise Stalled("the feasible set has an empty interior, so the barrier has no start")
    return x


def _widest_linear(rows: Constraints, x: Vector) -> tuple[Vector, float]:
    from scipy import sparse

    G = sparse.csr_array(rows.G)
    lengths = np.sqrt(G.multiply(G).sum(axis=1))
    last = np.eye(1, rows.dim + 1, rows.dim)
    lifted = Constraints(
        rows.dim + 1,
        G=sparse.vstack([sparse.hstack([G, np.where(lengths > 0, lengths, 1)[:, None]]), last]),
        h=np.append(rows.h, 1.0),
        A=sparse.hstack([sparse.csr_array(rows.A), sparse.csr_array((len(rows.b), 1))]),
        b=rows.b,
    )
    result = lifted.minimise_linear(-last[0])
    return (result.x[:-1], result.x[-1]) if result.status == 0 else (x, -np.inf)


def _widest_nonlinear(rows: Constraints, x: Vector) -> tuple[Vector, float]:
    from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

    last = np.eye(1, rows.dim + 1, rows.dim)[0]
    ones = np.ones((rows.inequalities, 1))
    conditions = [
        NonlinearConstraint(lambda z: rows.values(z[:-1]) + z[-1], -np.inf, 0,
                            lambda z: np.hstack([dense(rows.jacobian(z[:-1])), ones])),
        LinearConstraint(last, ub=1),
    ]  # fmt: skip
    if len(rows.b):
        conditions.append(LinearConstraint(np.pad(dense(rows.A), [(0, 0), (0, 1)]), rows.b, rows.b))
    start = np.append(x, min(1.0, -rows.values(x).max()))
    z = minimize(lambda z: -z[-1], start, jac=lambda z: -last, method="SLSQP",
                 constraints=conditions, options={"ftol": 1e-12, "maxiter": 500}).x  # fmt: skip
    solves_equalities = largest(rows.residual(z[:-1])) <= 1e-8 * (1 + largest(rows.b))
    return z[:-1], -rows.values(z[:-1]).max() if solves_equalities else -np.inf
