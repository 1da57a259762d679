"""The directions in which x is free to move at a solution, and how the boundary bends there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...model import kkt
from ...model.constraints import Multipliers
from ...model.errors import Stalled, Unsuitable
from ...model.linalg import Matrix, Rows, Vector, dense, norm, stack
from ...model.problem import Problem
from ..facts import Unknown

ACTIVE = 1e-6  # of the point's size: the distance within which a row is met with equality
PUSHES = 1e-6  # of the gradient: the least force of a row that really binds
INDEPENDENT = 1e-9  # the least singular value of unit normals that are independent
NUDGE = 1e-6  # of the point's size: the step with which a projection is differentiated
FLAT = 1e-6  # how far from 0 or 1 those differences can leave an eigenvalue
DEGENERATE = "a constraint is active at x* with a zero multiplier, so no single face decides"


class Binding(NamedTuple):
    normals: Matrix  # of the active inequalities, then of the equalities
    multipliers: Multipliers | None
    inequalities: int


class Face(NamedTuple):
    """At x* - t g(x*), the prox's derivative is basis diag(1/(1 + t bends)) basis'."""

    basis: Rows
    bends: Vector
    proper: bool = False  # an inequality binds, or a kink holds a variable


def binding_rows(problem: Problem, point: Vector, size: float) -> Binding:
    """Raises Unknown without strict complementarity."""
    rows, gradient = problem.constraints, problem.gradient(point)
    assert rows is not None
    lengths, jacobian = rows.inequality_lengths(point), rows.jacobian(point)
    active = np.flatnonzero(rows.values(point) >= -ACTIVE * size * lengths)
    given = problem.multipliers if point is problem.x_star else None
    given = given or kkt.estimate_multipliers(rows, point, gradient)
    normals = stack([jacobian[active], rows.A])
    if given is not None:
        pushing = active[(given.inequality * lengths)[active] > PUSHES * norm(gradient)]
        if len(pushing) < len(active):
            strong = stack([jacobian[pushing], rows.A])
            too_many = normals.shape[0] * problem.dim > kkt.MAX_ESTIMATE_ENTRIES
            if too_many or _rank(strong) < _rank(normals):
                raise Unknown(DEGENERATE)
    return Binding(normals, given, len(active))


def unit_rows(normals: Matrix) -> Rows:
    rows = dense(normals)
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths > 0, lengths, 1.0)


def _rank(normals: Matrix) -> int:
    return int(np.linalg.matrix_rank(unit_rows(normals), INDEPENDENT)) if normals.shape[0] else 0


def face_at(problem: Problem, point: Vector, size: float) -> Face:
    assert problem.constraints is not None
    if not problem.constraints.linear:
        return _from_projection(problem, point, size)
    binding = binding_rows(problem, point, size)
    _, sizes, axes = np.linalg.svd(unit_rows(binding.normals))
    basis = axes[(sizes > INDEPENDENT).sum() :].T
    return Face(basis, np.zeros(basis.shape[1]), binding.inequalities > 0)


def _from_projection(problem: Problem, point: Vector, size: float) -> Face:
    """Differences need no formula for the set, so they also cover corners and users' own sets."""
    region, gradient = problem.feasible_set, problem.gradient(point)
    if region is None:
        raise Unknown("the constraints are curved and have no projection")
    assert problem.constraints is not None
    lengths = problem.constraints.inequality_lengths(point)
    touches = (problem.constraints.values(point) >= -ACTIVE * size * lengths).any()
    binds = touches or len(problem.constraints.b)
    if binds and not norm(gradient) > PUSHES * norm(problem.gradient(problem.x0)):
        raise Unknown(DEGENERATE)
    push = size / norm(gradient) if binds else 0.0
    try:
        slopes = derivative(region.project, point - push * gradient, size, DEGENERATE)
    except (Stalled, Unsuitable):
        raise Unknown("the feasible set has no projection around x*") from None
    return face_from(slopes, push)._replace(proper=bool(touches))


def derivative(prox: Callable[[Vector], Vector], at: Vector, size: float, kinked: str) -> Rows:
    """Raises Unknown(kinked) if there is none."""
    middle, nudges = prox(at.copy()).copy(), NUDGE * size * np.eye(len(at))
    ahead, behind = (
        np.array([prox(at + sign * nudge) - middle for nudge in nudges]) for sign in (1, -1)
    )
    if not np.abs(ahead + behind).max() <= 1e-3 * NUDGE * size:
        raise Unknown(kinked)
    return (ahead - behind) / (2 * NUDGE * size)


def face_from(slopes: Rows, push: float) -> Face:
    """From the derivative of a projection or prox at x* - push g(x*)."""
    shrinks, axes = np.linalg.eigh((slopes + slopes.T) / 2)
    free = shrinks > FLAT
    bends = np.where(shrinks[free] > 1 - FLAT, 0.0, (1 / shrinks[free] - 1) / (push or 1.0))
    return Face(axes[:, free], bends)
