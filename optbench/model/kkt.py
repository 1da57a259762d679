"""Optimality conditions at a point, computed without trusting whoever found the point."""

from typing import NamedTuple

import numpy as np

from .constraints import Constraints, Multipliers
from .linalg import Vector, dense, largest, stack

MAX_ESTIMATE_ENTRIES = 4_000_000
SHORT_ROW = 1e-4  # any point would nearly meet a shorter one, so it is its own unit


class Residuals(NamedTuple):
    """The four KKT residuals in the infinity norm, and the worst of them in relative terms."""

    stationarity: float
    infeasibility: float
    dual_infeasibility: float
    complementarity: float
    kkt: float


def residuals(
    rows: Constraints, x: Vector, gradient: Vector, given: Multipliers, unit: float
) -> Residuals:
    """`unit` is the size below which a gradient counts as small."""
    values, equalities = rows.values(x), rows.residual(x)
    excess = np.maximum(values, 0)
    stationarity = largest(gradient + rows.force(x, given))
    negative = largest(np.minimum(given.inequality, 0))
    products = np.abs(given.inequality * values)
    # No scale involves f itself, so a constant added to f cannot make a point look better.
    relative = [
        max(stationarity, negative) / max(unit, largest(gradient)),
        largest(excess / (row_units(rows.inequality_lengths(x)) + np.abs(rows.sides))),
        largest(
            equalities / (row_units(rows.equality_lengths_at(x)) + np.abs(rows.equality_sides))
        ),
        products.sum() / max(unit, abs(gradient @ x)),
    ]
    infeasibility = max(largest(excess), largest(equalities))
    return Residuals(stationarity, infeasibility, negative, largest(products), np.max(relative))


def row_units(lengths: Vector) -> Vector:
    return np.where(lengths < SHORT_ROW, lengths, 1.0)


def estimate_multipliers(rows: Constraints, x: Vector, gradient: Vector) -> Multipliers | None:
    """The non-negative multipliers that best meet stationarity and complementarity together."""
    from scipy.optimize import nnls

    m, p = rows.inequalities, rows.equalities
    values = rows.values(x)
    if (rows.dim + m) * (m + p) > MAX_ESTIMATE_ENTRIES or not np.isfinite(values).all():
        return None
    normals = dense(stack([rows.jacobian(x), rows.equality_jacobian(x)])).T
    if not (np.isfinite(normals).all() and np.isfinite(gradient).all()):
        return None
    unit = largest(gradient) or 1.0  # NNLS has absolute tolerances
    gradient = gradient / unit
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
    return Multipliers(unit * inequality, -unit * (inverse @ (gradient + J @ inequality)))
