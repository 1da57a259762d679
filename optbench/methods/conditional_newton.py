"""Newton's method over a feasible set."""

import numpy as np

from ..model.errors import Stalled
from ..model.linalg import EPS, Rows, Vector, largest, norm
from ..model.oracle import Oracle
from ..model.polyhedron import Polyhedron, shortest_feasible
from ..model.sets import Ball, FeasibleSet
from ..model.step import Step
from . import needs
from .newton import QUADRATIC_CONVERGENCE, finite_hessian
from .registry import SEARCHED, Iterates, method

MAX_INNER_ITERATIONS = 20_000


@method(
    "conditional_newton",
    label="Conditional Newton",
    colour="#222255",
    needs=[needs.constrained, needs.projection, needs.hessian, needs.dense_matrix],
    steps=SEARCHED,
    auto="1",
    theorems=[QUADRATIC_CONVERGENCE],
)
def conditional_newton(f: Oracle, x: Vector, step: Step) -> Iterates:
    """Minimise the second-order model of f over the set."""
    x = f.project(x)
    region = f.feasible_set
    if f.constraints.linear and not isinstance(region, Polyhedron):
        region = Polyhedron(f.constraints)
    while True:
        yield x
        target = _minimise_model(region, x, f.gradient(x), finite_hessian(f, x))
        direction = f.project(target) - x
        x = x + step(f, x, direction, 1.0) * direction


def _minimise_model(region: FeasibleSet, x: Vector, gradient: Vector, H: Rows) -> Vector:
    if isinstance(region, Polyhedron):
        origin, basis, G, h = region.reduced
        curvatures, axes = _convexified(basis.T @ H @ basis, gradient, x)
        # In these coordinates the model is a squared distance from its free minimum.
        stretch = axes / np.sqrt(curvatures)
        y = basis.T @ (x - origin) - stretch @ (stretch.T @ (basis.T @ gradient))
        return origin + basis @ (y + stretch @ shortest_feasible(G @ stretch, h - G @ y))
    curvatures, axes = _convexified(H, gradient, x)
    if isinstance(region, Ball):
        pull = curvatures * (axes.T @ (x - region.centre)) - axes.T @ gradient
        return region.centre + axes @ _within_radius(pull, curvatures, region.radius)
    return _accelerated_projection(region, x, gradient, (axes * curvatures) @ axes.T, curvatures)


def _convexified(H: Rows, gradient: Vector, x: Vector) -> tuple[Vector, Rows]:
    """Eigenvalues and axes of H, with flat or negative directions given a little curvature."""
    curvatures, axes = np.linalg.eigh(H)
    scale = largest(curvatures) or norm(gradient) / (1 + norm(x)) or 1.0
    flat = np.abs(curvatures) <= 1e-13 * scale
    return np.where(flat, 1e-6 * scale, np.abs(curvatures)), axes


def _within_radius(pull: Vector, curvatures: Vector, radius: float) -> Vector:
    from scipy.optimize import brentq

    def excess(multiplier: float) -> float:
        return norm(pull / (curvatures + multiplier)) - radius

    if excess(0.0) <= 0:
        return pull / curvatures
    root = brentq(excess, 0, 2 * norm(pull) / radius, xtol=EPS * curvatures.min(), maxiter=500)
    return pull / (curvatures + root)


def _accelerated_projection(
    region: FeasibleSet, x: Vector, gradient: Vector, H: Rows, curvatures: Vector
) -> Vector:
    root = np.sqrt(curvatures.min() / curvatures.max())
    point = y = x
    for _ in range(MAX_INNER_ITERATIONS):
        previous, point = point, region.project(y - (gradient + H @ (y - x)) / curvatures.max())
        if norm(point - y) <= 4 * EPS * max(norm(point), norm(gradient) / curvatures.max()):
            return point
        y = point + (1 - root) / (1 + root) * (point - previous)
    raise Stalled(f"the model was not minimised in {MAX_INNER_ITERATIONS:,} inner iterations")
