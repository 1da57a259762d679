"""The face of a penalty at a solution, read off the derivative of its prox."""

from collections.abc import Callable

import numpy as np

from ...model.linalg import Vector, largest, norm
from ...model.norms import L1
from ...model.problem import Problem
from ..facts import Unknown
from .face import ACTIVE, FLAT, PUSHES, Face, derivative, face_from

TIED = "a variable is about to enter or leave the support at x*, so no single support decides"
NOT_A_SUPPORT = "the penalty's kinks at x* are not those of a support, so its face is not known"
NOT_A_PROX = "around x* the penalty's prox is not that of a convex function with its minimum there"
RETURNS = 1e-2  # of the point's size: how near a long proximal gradient step must come back
CONSISTENT = 1e-4  # how nearly the prox at another step must have the derivative that follows


def support_at(problem: Problem, point: Vector, size: float) -> Face:
    """Raises Unknown unless a user's penalty behaves there as a sparse one does."""
    term, penalty, gradient = problem.proximal_term, problem.penalty, problem.gradient(point)
    assert term is not None and penalty is not None
    push = size / (max(norm(gradient), PUSHES * norm(problem.gradient(problem.x0))) or 1.0)

    def prox(step: float) -> Callable[[Vector], Vector]:
        return lambda x: term.prox(x, step)

    if not norm(prox(push)(point - push * gradient) - point) <= RETURNS * size:
        raise Unknown(NOT_A_PROX)
    slopes = derivative(prox(push), point - push * gradient, size, TIED)
    face = face_from(slopes, push)
    face = face._replace(proper=face.basis.shape[1] < problem.dim)
    if penalty.shipped:
        return face
    shorter = derivative(prox(push / 3), point - push / 3 * gradient, size, TIED)
    for step, found in ((push, slopes), (push / 3, shorter)):
        expected = face.basis / (1 + step * face.bends) @ face.basis.T
        if not np.abs(found - expected).max() <= CONSISTENT:
            raise Unknown(NOT_A_PROX)
    held = (face.basis**2).sum(axis=1) < FLAT
    at_zero = problem.constraints is not None or largest(point[held]) <= ACTIVE * size
    if held.sum() + face.basis.shape[1] < problem.dim or not at_zero:
        raise Unknown(NOT_A_SUPPORT)
    return face


def large_support(problem: Problem, point: Vector) -> np.ndarray:
    """The variables that are free at x*, where they are too many to differentiate the prox."""
    penalty = problem.penalty
    if not (isinstance(penalty, L1) and penalty.shipped) or problem.constraints is not None:
        raise Unknown("with so many variables, only the support of an l1 penalty is known")
    gradient, free = problem.gradient(point), penalty.pattern(point) != 0
    if (penalty.pattern(penalty.prox(-(1 + PUSHES) * gradient, 1.0))[~free] != 0).any():
        raise Unknown(TIED)
    return np.flatnonzero(free)
