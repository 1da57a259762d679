"""What kind of point is this? KKT residuals, duality gap, active set, minimum or saddle."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..model import kkt
from ..model.constraints import Constraints, Multipliers
from ..model.linalg import Vector, dense, factorise, largest, norm, stack
from ..model.problem import Problem

MAX_DIM = 1_000  # above this, nothing that needs a dense decomposition is reported
ACTIVE = 1e-6
STATIONARY = 1e-6


@dataclass
class Diagnosis:
    """`point` is minimum, saddle, maximum, degenerate, kkt_point, not_stationary or unknown."""

    point: str = "unknown"
    stationarity: float = np.nan
    infeasibility: float = np.nan
    dual_infeasibility: float = np.nan
    complementarity: float = np.nan
    duality_gap: float = np.nan
    multipliers: Multipliers | None = None
    active: list[int] = field(default_factory=list)  # rows of F
    regular: bool | None = None  # whether the active gradients are independent


def diagnose(
    problem: Problem, x: Any, multipliers: Multipliers | None = None, tol: float = STATIONARY
) -> Diagnosis:
    """Examine any point. Without `multipliers`, those that fit best are used."""
    x = np.asarray(x, float)
    gradient = np.asarray(problem.gradient(x), float)
    if not (np.isfinite(x).all() and np.isfinite(gradient).all()):
        return Diagnosis()
    rows = problem.constraints
    if rows is None:
        kind = _curvature(problem, x) if norm(gradient) <= tol else "not_stationary"
        return Diagnosis("unknown" if problem.equation else kind, largest(gradient), 0.0, 0.0, 0.0)
    result = Diagnosis(infeasibility=rows.violation(x))
    if problem.feasible_set is not None and not problem.feasible_set.smooth:
        return result
    sides = np.append(rows.h, np.zeros(len(rows.nonlinear)))
    result.active = np.flatnonzero(np.abs(rows.values(x)) <= ACTIVE * (1 + np.abs(sides))).tolist()
    result.regular = _independent(rows, x, result.active)
    result.multipliers = multipliers or kkt.estimate_multipliers(rows, x, gradient)
    if result.multipliers is not None:
        found = kkt.residuals(rows, x, gradient, result.multipliers)
        result.stationarity, _, result.dual_infeasibility, result.complementarity, _ = found
        result.duality_gap = _duality_gap(problem, rows, x, gradient, result.multipliers)
        optimal = "minimum" if problem.convex else "kkt_point"
        result.point = optimal if found.kkt <= tol else "not_stationary"
    return result


def _curvature(problem: Problem, x: Vector) -> str:
    if problem.convex:
        return "minimum"
    if problem.hessian is None or problem.dim > MAX_DIM:
        return "unknown"
    hessian = dense(problem.hessian(x))
    if not np.isfinite(hessian).all():
        return "unknown"
    # Scaling by the diagonal keeps the signs of the eigenvalues and undoes bad units.
    units = np.sqrt(np.abs(hessian.diagonal()))
    units = np.maximum(units, 1e-6 * units.max()) if units.any() else np.ones(len(x))
    spectrum = np.linalg.eigvalsh(hessian / np.outer(units, units))
    if spectrum[0] < -1e-6 * largest(spectrum):
        return "maximum" if spectrum[-1] < 0 else "saddle"
    return "minimum" if spectrum[0] > 1e-10 * largest(spectrum) else "degenerate"


def _independent(rows: Constraints, x: Vector, active: list[int]) -> bool | None:
    count = len(active) + len(rows.b)
    if count == 0 or count > rows.dim:
        return count == 0
    if rows.dim > MAX_DIM:
        return None
    normals = dense(stack([rows.jacobian(x)[active], rows.A]))
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    return bool(lengths.all() and np.linalg.matrix_rank(normals / lengths, ACTIVE) == count)


def _duality_gap(
    problem: Problem, rows: Constraints, x: Vector, gradient: Vector, given: Multipliers
) -> float:
    """f(x) less the dual function, which is known in closed form for QPs and LPs."""
    if problem.quadratic is None or not rows.linear or not problem.convex:
        return np.nan
    gap = -(given.inequality @ rows.values(x) + given.equality @ rows.residual(x))
    slope = gradient + rows.force(x, given)
    if problem.mu and problem.dim <= MAX_DIM:
        return float(gap + slope @ factorise(problem.quadratic.Q)(slope) / 2)
    # With a singular Q the dual is finite only where the Lagrangian is stationary.
    return float(gap) if largest(slope) <= STATIONARY * max(1.0, largest(gradient)) else np.nan
