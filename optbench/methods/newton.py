"""Newton's method, for minima and for roots."""

import numpy as np

from ..model.errors import Diverged, Stalled
from ..model.linalg import EPS, Matrix, Vector, dense, factorise, largest, norm
from ..model.oracle import Oracle
from .registry import SEARCHED, Iterates, dense_matrix, method, second_derivatives, unconstrained
from .steps import SearchStep, Step


@method("newton", steps=SEARCHED, auto="1", needs=(unconstrained, second_derivatives, dense_matrix))
def newton(f: Oracle, x: Vector, step: Step) -> Iterates:
    """Newton's method: solve H d = -g. A line search also makes an indefinite H positive."""
    while True:
        yield x
        direction = newton_direction(f, x, safeguard=isinstance(step, SearchStep))
        x = x + step(f, x, direction) * direction


def newton_direction(f: Oracle, x: Vector, safeguard: bool) -> Vector:
    gradient, hessian = f.gradient(x), finite_hessian(f, x)
    if f.mu:  # otherwise rounding can let the factorisation of a singular H succeed
        try:
            return -factorise(hessian)(gradient)
        except np.linalg.LinAlgError:
            pass
    curvatures, axes = np.linalg.eigh(hessian)
    along = axes.T @ gradient
    flat = np.abs(curvatures) <= len(x) * EPS * largest(curvatures)
    if safeguard:
        curvatures = np.where(flat, largest(curvatures) or 1.0, np.abs(curvatures))
        return -axes @ (along / curvatures)
    rounding = 1e-7 * (norm(gradient) + largest(curvatures) * norm(x))
    if norm(along[flat]) > rounding:
        raise Stalled("the Hessian is singular, and H d = -g has no solution")
    return -axes[:, ~flat] @ (along[~flat] / curvatures[~flat])


def finite_hessian(f: Oracle, x: Vector) -> Matrix:
    hessian = dense(f.hessian(x))
    if not np.isfinite(hessian).all():
        raise Diverged("the Hessian is not finite")
    return hessian


@method("newton_root", solves_equations=True)
def newton_root(f: Oracle, x: Vector) -> Iterates:
    """Newton's method for an equation: x - F(x)/F'(x)."""
    while True:
        yield x
        residual, jacobian = f.equation(x)
        try:
            x = x - np.linalg.solve(dense(jacobian), residual)
        except np.linalg.LinAlgError:
            raise Stalled("the derivative is zero (singular), so the step is undefined") from None
