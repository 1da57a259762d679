"""Minimises a linear model plus weight ||x||_1, to rounding. `l1_reference` checks the answer.

Accelerated proximal steps find the support, and Newton's method on it gives the digits.
"""

import numpy as np

from ..model.linalg import EPS, Vector, diagonal_matrix, is_sparse, largest, norm
from ..model.linear_model import LinearModel
from ..model.spectrum import squared_norm

FIRST_ROUND = 100  # proximal steps; each round has twice as many as the last
# The effort goes by the entries of the data. A clock would make f* vary by machine.
EFFORT, FEWEST_STEPS, MOST_STEPS = 2e10, 1_000, 200_000
NEWTON_STEPS, CG_STEPS = 12, 1_000
HALVINGS = 8
SOLVED = 8  # times the rounding in the gradient


def least_subgradient(gradient: Vector, x: Vector, weight: float) -> Vector:
    """Of f + weight ||x||_1, from the gradient of f."""
    at_zero = gradient - np.clip(gradient, -weight, weight)
    return np.where(x == 0, at_zero, gradient + weight * np.sign(x))


def gradient_rounding(model: LinearModel, x: Vector) -> Vector:
    """The error in each entry of the gradient, which grows with the length of its sum."""
    return np.sqrt(len(model.target)) * _least_rounding(model, x)


def _least_rounding(model: LinearModel, x: Vector) -> Vector:
    """What rounding x, the scores and the slopes can do to it."""
    sizes = abs(model.features)
    slopes = np.abs(model.slopes(x)) / sizes.shape[0] + model.row_weights(x) * (sizes @ np.abs(x))
    return EPS * (sizes.T @ slopes + model.ridge * np.abs(x))


def l1_minimiser(model: LinearModel, weight: float) -> Vector:
    A, x = model.features, np.zeros(model.dim)
    if largest(model.mean_gradient(x)) <= weight:
        return x
    # A step for each variable, so that the columns' units do not matter.
    squares = np.asarray((A * A).sum(axis=0)).ravel()
    squares[squares == 0] = 1.0
    top = squared_norm(A @ diagonal_matrix(squares**-0.5))
    steps = 1 / (top * squares * model.loss.curvature / A.shape[0] + model.ridge)
    left = int(np.clip(EFFORT / (A.nnz if is_sparse(A) else A.size), FEWEST_STEPS, MOST_STEPS))
    count = FIRST_ROUND
    while left > 0:
        x = _accelerated(model, weight, x, steps, min(count, left))
        for _ in range(NEWTON_STEPS):
            if (better := _newton_step(model, weight, x, steps)) is None:
                break
            x = better
        residual = least_subgradient(model.mean_gradient(x), x, weight)
        if (np.abs(residual) <= SOLVED * gradient_rounding(model, x)).all():
            break
        left, count = left - count, 2 * count
    return x


def _accelerated(model: LinearModel, weight: float, x: Vector, steps: Vector, count: int) -> Vector:
    ahead, since, threshold = x, 0, weight * steps
    for _ in range(count):
        moved = ahead - steps * model.mean_gradient(ahead)
        previous, x = x, moved - np.clip(moved, -threshold, threshold)
        since = 0 if (ahead - x) @ ((x - previous) / steps) > 0 else since + 1
        ahead = x + since / (since + 3) * (x - previous)
    return x


def _newton_step(model: LinearModel, weight: float, x: Vector, steps: Vector) -> Vector | None:
    """A better point with no new signs, if there is one."""
    from scipy.sparse.linalg import cg

    if not len(support := np.flatnonzero(x)):
        return None
    model, now, signs = model.restricted(support), x[support], np.sign(x[support])

    def merit(point: Vector) -> tuple[float, float]:
        slope = least_subgradient(model.mean_gradient(point), point, weight)
        return model.mean_value(point) + weight * np.abs(point).sum(), norm(slope)

    slope, (value, residual) = model.mean_gradient(now) + weight * signs, merit(now)
    with np.errstate(all="ignore"):  # dependent columns can break it down
        move = -cg(
            model.hessian_operator(now),
            slope,
            rtol=1e-10,
            atol=norm(_least_rounding(model, now)) / SOLVED,
            maxiter=min(10 * len(now), CG_STEPS),
            M=diagonal_matrix(steps[support]),
        )[0]
    if not np.isfinite(move).all():
        return None
    shrinking = move * signs < 0
    first_zero = np.min(-now[shrinking] / move[shrinking], initial=1.0) * (1 + 4 * EPS)
    for share in sorted([*0.5 ** np.arange(HALVINGS), first_zero], reverse=True):
        trial = signs * np.maximum(signs * (now + share * move), 0.0)
        new_value, new_residual = merit(trial)
        # Values stop being informative before gradients do.
        level = abs(new_value - value) <= 16 * EPS * value
        if new_residual < residual / 2 if level else new_value < value:
            better = np.zeros(len(x))
            better[support] = trial
            return better
    return None
