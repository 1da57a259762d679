"""Holds the terms of a user's finite sum against its gradient and its constants."""

import numpy as np

from ..model.accuracy import Accuracy
from ..model.finite_sum import FiniteSum
from ..model.linalg import EPS, Vector, norm
from ..model.problem import Problem
from ..support.errors import InputError

# Of a term's usual gradient. Rounding stays far below it, in float64 and in shorter formats.
TOLERANCE, COARSE_TOLERANCE = 1e-9, 1e-3
LIKE_ROUNDING = 1e-5  # a difference below this is what terms in float32 would leave
MARGIN = 10  # times the estimated error of a gradient from differences


def check_terms(problem: Problem, source: str) -> None:
    """At x0 and at a point nearby. Every term is asked, since one wrong term moves the optimum."""
    if (terms := problem.finite_sum) is None:
        return
    x0, accuracy = problem.region.clipped(problem.x0), problem.derived(Accuracy)
    offset = np.maximum(np.abs(x0), 0.1) * np.random.default_rng(0).uniform(-1, 1, problem.dim)
    points = x0, problem.region.clipped(x0 + 0.05 * offset)
    means, size, coarse = np.zeros((2, problem.dim)), 0.0, accuracy.eps > EPS
    changes = np.empty((terms.terms, 3))
    for i in range(terms.terms):
        pair = np.array([terms.gradient(x, i) for x in points])
        change, length = pair[1] - pair[0], norm(pair.ravel())
        changes[i] = norm(change), change @ (points[1] - points[0]), length
        means, size = means + pair / terms.terms, size + length / terms.terms
    tolerance = COARSE_TOLERANCE if coarse else TOLERANCE
    for x, mean, place in zip(points, means, ("x0", "a point near x0"), strict=True):
        gradient = problem.gradient(x)
        error = 0.0 if accuracy.exact else MARGIN * accuracy.gradient_error(x, gradient)
        allowed = tolerance * size + error
        if (apart := norm(mean - gradient)) > allowed:
            adds_up = norm(terms.terms * mean - gradient) <= terms.terms * allowed
            hint = f"; they add up to it, so multiply each by {terms.terms}" * adds_up
            if apart < LIKE_ROUNDING * size:
                hint = "; compute both in the same precision"
            raise InputError(
                f"the mean of the terms' gradients of {source} is not its gradient: at {place} "
                f"they are {apart:.3g} apart, and the gradient has norm {norm(gradient):.3g}{hint}"
            )
    _check_constants(terms, changes.T, norm(points[1] - points[0]), tolerance, source)


def _check_constants(
    terms: FiniteSum, changes: Vector, distance: float, tolerance: float, source: str
) -> None:
    """`changes` has, for each term, its gradient's change, the slope's change and their scale."""
    if not distance:
        return
    steepness, curvature = changes[0] / distance, changes[1] / distance**2
    noise = tolerance * changes[2] / distance
    if terms.L_max is not None and (steepness - noise > terms.L_max).any():
        i = int(np.nanargmax(steepness - noise))
        raise InputError(
            f"{source} gives L_max = {terms.L_max:.6g}, but the gradient of term {i} changes by "
            f"{steepness[i]:.6g} times the distance near x0"
        )
    if terms.mu is not None and (curvature + noise < terms.mu).any():
        i = int(np.nanargmin(curvature + noise))
        raise InputError(
            f"{source} says that each term has mu = {terms.mu:.6g}, but term {i} has the "
            f"curvature {curvature[i]:.6g} near x0"
        )
