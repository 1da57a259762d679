"""The Hessian of any problem, also of one that states none, and the ends of a large spectrum."""

from typing import NamedTuple

import numpy as np

from ...model.accuracy import Accuracy
from ...model.linalg import Matrix, Rows, Vector, dense, is_sparse, norm
from ...model.problem import Problem
from ...model.spectrum import extreme_eigenvalues
from ..facts import Unknown
from .face import INDEPENDENT, unit_rows

MAX_DIFFERENCED = 500  # variables; each costs two gradients
NUDGE = 1e-5  # of the point's size; it balances the rounding and the bias of a central difference
STRAIGHT = 1e-11  # of the gradient's size: how far rounding bends a linear gradient
NEARLY_STRAIGHT = 1e-8  # the most of that which an inexact gradient may excuse
WIDEST = 1e-2  # nudge, however inexact the gradient
RESOLVED = (
    2e-2  # of the lowest curvature: the most that the gradient's error may be able to move it
)
MATCHES = 1e-3  # how near a difference must be to a Hessian's answer
MAX_DENSE_NORMALS = 5_000_000  # entries
LANCZOS_TOLERANCE, LANCZOS_RESTARTS = 1e-6, 100


class Curvature(NamedTuple):
    hessian: Matrix
    constant: bool  # f is a quadratic, whether or not the problem says so


def curvature_at(problem: Problem, point: Vector, size: float) -> Curvature:
    if problem.quadratic is not None:
        return Curvature(problem.quadratic.Q, True)
    direction = np.random.default_rng(0).standard_normal(problem.dim) * size / problem.dim**0.5
    constant = not problem.trusted and has_linear_gradient(problem, point + direction)
    error = _gradient_error(problem, point)
    nudge = 1.0 if constant else NUDGE
    if error and not constant:  # the same balance, with the gradient's error for rounding
        change = norm(problem.gradient(point + WIDEST * direction) - problem.gradient(point))
        nudge = float(np.clip((error * WIDEST / (change or error)) ** (1 / 3), NUDGE, WIDEST))

    def slope(along: Vector, share: float = nudge) -> Vector:
        ahead, behind = (problem.gradient(point + sign * share * along) for sign in (1, -1))
        return (ahead - behind) / (2 * share)

    def matches(expected: Vector, found: Vector) -> bool:
        return norm(expected - found) <= MATCHES * norm(found) + 16 * error / nudge

    if problem.hessian is not None:
        stated = problem.hessian(point)
        if problem.trusted or matches(stated @ direction, slope(direction)):
            return Curvature(stated, constant)
    if problem.dim > MAX_DIFFERENCED:
        raise Unknown(f"with over {MAX_DIFFERENCED} variables, it needs the problem's Hessian")
    # Each variable is nudged in its own unit, where the point shows one.
    units = np.where(constant | (np.abs(point) < 1e-6 * size), size, np.abs(point))
    units = np.maximum(units, 1e-3 * size)
    hessian = np.array([slope(axis) for axis in np.diag(units)]) / units[:, None]
    if error:
        # An eigenvalue moves by about the norm of the error. A zero one cannot be told from that.
        blur = _gradient_error(problem, point + nudge * direction) / nudge * norm(1 / units)
        if (
            not blur
            <= RESOLVED * np.abs(np.linalg.eigvalsh(finite_matrix(hessian + hessian.T) / 2)).min()
        ):
            raise Unknown("the gradient is too inexact to show the lowest curvature at x*")
    one_sided = (problem.gradient(point + nudge * direction / 8) - problem.gradient(point)) * 8
    if not matches(hessian @ direction, one_sided / nudge):
        raise Unknown("f has no second derivative at x*, or one that is zero")
    return Curvature((hessian + hessian.T) / 2, constant)


def _gradient_error(problem: Problem, x: Vector) -> float:
    accuracy = problem.derived(Accuracy)
    return 0.0 if accuracy.exact else accuracy.gradient_error(x, problem.gradient(x))


def has_linear_gradient(problem: Problem, other: Vector) -> bool:
    """Tried along two chords, from the start and from x*."""
    for end in (problem.x0, -problem.x0 if problem.x_star is None else problem.x_star):
        try:
            near, between, far = map(problem.gradient, (end, 0.7 * end + 0.3 * other, other))
        except Exception:  # a quadratic is defined everywhere
            return False
        error = min(
            _gradient_error(problem, end) + _gradient_error(problem, other),
            NEARLY_STRAIGHT * norm(near - far),
        )
        if (
            not norm(0.7 * near + 0.3 * far - between)
            <= STRAIGHT * (norm(near) + norm(far)) + error
        ):
            return False
    return True


def ends_on_face(hessian: Matrix, normals: Matrix) -> Vector:
    """The extreme eigenvalues of Z'HZ, with no n x n array. Empty at a vertex."""
    from scipy import sparse

    normals = sparse.csr_array(normals)
    bounds = np.diff(normals.indptr) == 1  # such a row only fixes its variable
    free = np.setdiff1d(np.arange(hessian.shape[0]), normals[bounds].indices)
    hessian, others = hessian[free][:, free], normals[~bounds][:, free]
    if not others.shape[0]:
        return np.array(extreme_eigenvalues(hessian) if len(free) else [])
    if others.shape[0] * len(free) > MAX_DENSE_NORMALS:
        raise Unknown("too many constraints are active to find the spectrum on their face")
    _, sizes, axes = np.linalg.svd(unit_rows(others), full_matrices=False)
    blocked = axes[sizes > INDEPENDENT]
    return np.empty(0) if len(blocked) == len(free) else _ends_by_lanczos(hessian, blocked)


def _ends_by_lanczos(hessian: Matrix, blocked: Rows) -> Vector:
    from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

    def tangent(vector: Vector) -> Vector:
        return vector - blocked.T @ (blocked @ vector)

    start = tangent(np.random.default_rng(0).standard_normal(hessian.shape[0]))
    # The blocked directions get an eigenvalue inside the spectrum, so neither end is theirs.
    middle = start @ (hessian @ start) / (start @ start)

    def times(vector: Vector) -> Vector:
        along = tangent(vector)
        return tangent(hessian @ along) + middle * (vector - along)

    operator = LinearOperator(hessian.shape, times, dtype=float)
    try:
        ends = eigsh(
            operator,
            2,
            which="BE",
            v0=start,
            tol=LANCZOS_TOLERANCE,
            ncv=40,
            maxiter=LANCZOS_RESTARTS,
        )[0]
    except ArpackNoConvergence:
        raise Unknown("the ends of the spectrum on the active face could not be found") from None
    return np.sort(ends)


def diagonal_of(hessian: Matrix) -> Vector | None:
    """The entries of a sparse matrix that is diagonal, and so is its own spectrum."""
    if not is_sparse(hessian):
        return None
    entries = hessian.diagonal()
    return entries if np.count_nonzero(entries) == hessian.count_nonzero() else None


def finite_matrix(hessian: Matrix) -> Rows:
    matrix = dense(hessian)
    if not np.isfinite(matrix).all():
        raise Unknown("the Hessian at x* is not finite")
    return matrix
