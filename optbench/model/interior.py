"""Phase I: a point strictly inside the constraints."""

import numpy as np

from .constraints import Constraints
from .errors import Stalled
from .linalg import Vector, dense, largest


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
        NonlinearConstraint(
            lambda z: rows.values(z[:-1]) + z[-1],
            -np.inf,
            0,
            lambda z: np.hstack([dense(rows.jacobian(z[:-1])), ones]),
        ),
        LinearConstraint(last, ub=1),
    ]
    if len(rows.b):
        conditions.append(LinearConstraint(np.pad(dense(rows.A), [(0, 0), (0, 1)]), rows.b, rows.b))
    start = np.append(x, min(1.0, -rows.values(x).max()))
    z = minimize(
        lambda z: -z[-1],
        start,
        jac=lambda z: -last,
        method="SLSQP",
        constraints=conditions,
        options={"ftol": 1e-12, "maxiter": 500},
    ).x
    solves_equalities = largest(rows.residual(z[:-1])) <= 1e-8 * (1 + largest(rows.b))
    return z[:-1], -rows.values(z[:-1]).max() if solves_equalities else -np.inf
