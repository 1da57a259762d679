"""Optimality conditions at a point, computed without trusting whoever found the point."""

from typing import NamedTuple

import numpy as np

from .constraints import Constraints, Multipliers
from .linalg import Vector, dense, largest, stack

MAX_ESTIMATE_ENTRIES = 4_000_000


class Residuals(NamedTuple):
    """The four KKT residuals in the infinity norm, and the worst of them in relative terms."""

    stationarity: float
    infeasibility: float
    dual_infeasibility: float
    complementarity: float
    kkt: float


def residuals(rows: Constraints, x: Vector, gradient: Vector, given: Multipliers) -> Residuals:
    values, equalities = rows.values(x), rows.residual(x)
    excess = np.maximum(values, 0)
    stationarity = largest(gradient + rows.force(x, given))
    negative = largest(np.minimum(given.inequality, 0))
    products = np.abs(given.inequality * values)
    sides = np.append(rows.h, np.zeros(len(rows.nonlinear)))
    # No scale involves f itself, so a constant added to f cannot make a point look better.
    relative = [
        max(stationarity, negative) / max(1.0, largest(gradient)),
        largest(excess / (1 + np.abs(sides))),
        largest(equalities / (1 + np.abs(rows.b))),
        products.sum() / max(1.0, abs(gradient @ x)),
    ]
    infeasibility = max(largest(excess), largest(equalities))
    return Residuals(stationarity, infeasibility, negative, largest(products), np.max(relative))


def estimate_multipliers(rows: Constraints, x: Vector, gradient: Vector) -> Multipliers | None:
    """The non-negative multipliers that best meet stationarity and complementarity together."""
    from scipy.optimize import nnls

    m, p = rows.inequalities, len(rows.b)
    values = rows.values(x)
    if (rows.dim + m) * (m + p) > MAX_ESTIMATE_ENTRIES or not np.isfinite(values).all():
        return None
    normals = dense(stack([rows.jacobian(x), rows.A])).T
    if not (np.isfinite(normals).all() and np.isfinite(gradient).all()):
        return None
    J, A = normals[:, :m], normals[:, m:]
    inverse = np.linalg.pinv(A) if p else A.T
    inequality = np.zeros(m)
    if m:
        system = np.vstack([J - A @ (inverse @ J), np.diag(values)])
        target = np.append(A @ (inverse @ gradient) - gradient, np.zeros(m))
        # A row that Ax = b already implies leaves only rounding, which must not be fitted.
        lengths = np.linalg.norm(system, axis=0)
        lengths[lengths <= 1e-12 * np.linalg.norm(J, axis=0)] = np.inf
        inequality = nnls(system / lengths, target, maxiter=30 * m + 100)[0] / lengths
    return Multipliers(inequality, -inverse @ (gradient + J @ inequality))
