"""What kind of point is this? KKT residuals, duality gap, active set, minimum or saddle."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..model import kkt
from ..model.constraints import Constraints, Multipliers
from ..model.linalg import Vector, dense, factorise, largest, norm, stack
from ..model.numbers import real_array
from ..model.optimality import Optimality
from ..model.problem import Problem
from ..model.structure import Kinked
from ..support.errors import InputError
from ..user.adapters import guarded
from ..user.penalty_check import check_penalty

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
    problem: Problem, x: ArrayLike, multipliers: Multipliers | None = None, tol: float = STATIONARY
) -> Diagnosis:
    """Examine any point. Without `multipliers`, those that fit best are used."""
    problem, point = guarded(problem), np.atleast_1d(real_array("x", x))
    if point.shape != (problem.dim,):
        raise InputError(f"x has shape {point.shape}, but the problem has {problem.dim} variables")
    with np.errstate(all="ignore"):
        check_penalty(problem, "the problem")
        return diagnose_with(Optimality(problem), problem, point, multipliers, tol)


def diagnose_with(
    optimality: Optimality, problem: Problem, x: Vector, given: Multipliers | None, tol: float
) -> Diagnosis:
    gradient = problem.gradient(x)
    if not (np.isfinite(x).all() and np.isfinite(gradient).all()):
        return Diagnosis()
    residual, rows = optimality.residual(x, gradient, given), problem.constraints
    error = optimality.errors(x[None], gradient[None], [given])[1][0]
    otherwise = "not_stationary" if residual - error > tol else "unknown"
    if problem.part(Kinked) and not residual <= tol:  # another subgradient may vanish
        return Diagnosis()
    if problem.penalty is not None:
        optimal = "minimum" if problem.convex else "kkt_point"
        return _penalised(problem, x, gradient, optimal if residual + error <= tol else otherwise)
    if rows is None:
        kind = _curvature(problem, x) if residual + error <= tol else otherwise
        return Diagnosis("unknown" if problem.equation else kind, largest(gradient), 0.0, 0.0, 0.0)
    result = Diagnosis(infeasibility=rows.violation(x))
    if not np.isnan(residual):
        optimal = "minimum" if problem.convex else "kkt_point"
        result.point = optimal if residual + error <= tol else otherwise
    if not rows.smooth:
        return result
    reach = ACTIVE * (kkt.row_units(rows.inequality_lengths(x)) + np.abs(rows.sides))
    result.active = np.flatnonzero(np.abs(rows.values(x)) <= reach).tolist()
    result.regular = _independent(rows, x, result.active)
    result.multipliers = given or kkt.estimate_multipliers(rows, x, gradient)
    if result.multipliers is not None:
        unit = optimality.units.at(x, norm(gradient))
        found = kkt.residuals(rows, x, gradient, result.multipliers, unit)
        result.stationarity, _, result.dual_infeasibility, result.complementarity, _ = found
        result.duality_gap = _duality_gap(problem, x, gradient, result.multipliers, unit)
    return result


def _penalised(problem: Problem, x: Vector, gradient: Vector, point: str) -> Diagnosis:
    """`stationarity` is the largest entry of the gradient mapping, which stands in for g."""
    assert problem.penalty is not None
    outside = largest(x - problem.penalty.project(x))
    violation = problem.constraints.violation(x) if problem.constraints else 0.0
    result = Diagnosis(point, infeasibility=max(outside, violation))
    if (term := problem.proximal_term) is not None:
        t = 1 / (problem.L or 1.0)
        result.stationarity = largest(x - term.prox(x - t * gradient, t)) / t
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
    count = len(active) + rows.equalities
    if count == 0 or count > rows.dim:
        return count == 0
    if rows.dim > MAX_DIM:
        return None
    normals = dense(stack([rows.jacobian(x)[active], rows.equality_jacobian(x)]))
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    return bool(lengths.all() and np.linalg.matrix_rank(normals / lengths, ACTIVE) == count)


def _duality_gap(
    problem: Problem, x: Vector, gradient: Vector, given: Multipliers, unit: float
) -> float:
    """f(x) less the dual function, which is known in closed form for QPs and LPs."""
    rows = problem.constraints
    assert rows is not None
    if problem.quadratic is None or not rows.linear or not problem.convex:
        return np.nan
    gap = -(given.inequality @ rows.values(x) + given.equality @ rows.residual(x))
    slope = gradient + rows.force(x, given)
    if problem.mu and problem.dim <= MAX_DIM:
        return float(gap + slope @ factorise(problem.quadratic.Q)(slope) / 2)
    # With a singular Q the dual is finite only where the Lagrangian is stationary.
    return float(gap) if largest(slope) <= STATIONARY * max(unit, largest(gradient)) else np.nan
