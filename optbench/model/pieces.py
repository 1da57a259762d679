"""Which smooth piece of a penalty a point is on. For the l1 norm that is its signed support."""

import numpy as np

from .linalg import EPS, Rows, Vector, norm, row_norms
from .statement import Statement

ZERO = 64 * EPS  # of a point's size: what rounding leaves of an entry that a prox has set to zero


def pieces(problem: Statement, points: Rows, size: float) -> np.ndarray:
    """A row for each point. The pieces of a user's penalty are told by the zeros of x."""
    assert problem.penalty is not None
    sizes = np.maximum(row_norms(points), size)
    points = np.where(np.abs(points) <= ZERO * sizes[:, None], 0.0, points)
    pattern = problem.penalty.pattern(points)
    return points != 0 if pattern is None else pattern


def leads_to(problem: Statement, x: Vector, other: Vector, size: float) -> bool:
    """Whether a proximal gradient step from x lands on the piece of the other point."""
    assert problem.proximal_term is not None
    gradient = problem.gradient(x)
    t = 1 / (problem.L or norm(gradient) / size or 1.0)
    ahead = problem.proximal_term.prox(x - t * gradient, t)
    return np.array_equal(*pieces(problem, np.array([ahead, other]), size))
