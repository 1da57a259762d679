"""Methods that use gradients and, at most, a projection."""

from itertools import count
from math import sqrt

import numpy as np

from ..model.errors import AtRest, Diverged
from ..model.linalg import EPS, Vector, norm
from ..model.oracle import Oracle, SearchOracle
from ..model.trace import Iterate
from .exact_search import exact
from .registry import (
    FIXED,
    SCHEDULED,
    SEARCHED,
    Iterates,
    method,
    projection,
    strong_convexity,
    unconstrained,
)
from .steps import SearchStep, Step

POLYAK_STEP = "4/(sqrt(L)+sqrt(mu))^2"


def momentum(f: Oracle) -> float:
    """q = (sqrt(kappa) - 1)/(sqrt(kappa) + 1)."""
    return (sqrt(f.L) - sqrt(f.mu)) / (sqrt(f.L) + sqrt(f.mu))


@method("gd", steps=SEARCHED, auto="1/L", needs=(unconstrained,))
def gradient_descent(f: Oracle, x: Vector, step: Step) -> Iterates:
    """Gradient descent: x - t g."""
    while True:
        yield x
        direction = -f.gradient(x)
        x = x + step(f, x, direction) * direction


@method("coordinate", steps=SEARCHED, auto="exact", needs=(unconstrained,))
def coordinate(f: Oracle, x: Vector, step: Step) -> Iterates:
    """Steepest descent in the l1 norm: move the coordinate with the largest |g_i|."""
    while True:
        yield x
        gradient = f.gradient(x)
        steepest = np.argmax(np.abs(gradient))
        direction = np.zeros_like(x)
        direction[steepest] = -gradient[steepest]
        x = x + step(f, x, direction) * direction


@method("nesterov", steps=FIXED, auto="1/L", needs=(unconstrained,))
def nesterov(f: Oracle, x: Vector, step: float) -> Iterates:
    """Nesterov's accelerated gradient for convex f, with momentum (k-1)/(k+2)."""
    previous = x
    for k in count():
        yield x
        y = x + (k - 1) / (k + 2) * (x - previous)
        previous, x = x, y - step * f.gradient(y)


@method("nesterov_sc", steps=FIXED, auto="1/L", needs=(unconstrained, strong_convexity))
def nesterov_sc(f: Oracle, x: Vector, step: float) -> Iterates:
    """Nesterov's accelerated gradient for strongly convex f, with momentum q."""
    q, previous = momentum(f), x
    while True:
        yield x
        y = x + q * (x - previous)
        previous, x = x, y - step * f.gradient(y)


@method("heavy_ball", steps=FIXED, auto=POLYAK_STEP, needs=(unconstrained, strong_convexity))
def heavy_ball(f: Oracle, x: Vector, step: float) -> Iterates:
    """Polyak's heavy ball: x - t g + q^2 (x_k - x_(k-1))."""
    q, previous = momentum(f), x
    while True:
        yield x
        previous, x = x, x - step * f.gradient(x) + q * q * (x - previous)


@method("cg", needs=(unconstrained,))
def conjugate_gradient(f: SearchOracle, x: Vector) -> Iterates:
    """Conjugate gradient; off quadratics, Polak-Ribière+ with an exact search."""
    yield x
    yield from (_linear_cg if f.is_quadratic else _polak_ribiere)(f, x)


def _linear_cg(f: Oracle, x: Vector) -> Iterates:
    gradient = f.gradient(x)
    direction, squared = -gradient, gradient @ gradient
    # The updated gradient goes on shrinking after the true one has reached its rounding level;
    # following it further would, on a singular Q, amplify that rounding.
    while squared > (EPS * (f.L or 0.0) * norm(x) / 16) ** 2:
        bent = f.hessian_times(direction)
        curvature = direction @ bent
        if curvature <= EPS * (f.L or 0.0) * (direction @ direction):
            if sqrt(squared) <= 1e-7 * (f.L or 0.0) * norm(x):
                break
            raise Diverged("the objective is unbounded below: a direction has no curvature")
        t = float(squared / curvature)
        x, gradient = x + t * direction, gradient + t * bent
        yield Iterate(x, step_size=t)
        previous, squared = squared, gradient @ gradient
        direction = -gradient + squared / previous * direction
    raise AtRest("only rounding is left of the gradient")


def _polak_ribiere(f: Oracle, x: Vector) -> Iterates:
    step = SearchStep(exact)
    gradient = f.gradient(x)
    direction = -gradient
    while True:
        x = x + step(f, x, direction) * direction
        yield Iterate(x, step_size=step.last)
        previous, gradient = gradient, f.gradient(x)
        beta = max(0.0, float(gradient @ (gradient - previous) / (previous @ previous)))
        direction = -gradient + beta * direction
        if gradient @ direction >= 0:
            direction = -gradient


@method("projected_gradient", steps=SCHEDULED, auto="1/L", needs=(projection,))
def projected_gradient(f: Oracle, x: Vector, step: Step) -> Iterates:
    """Projected gradient: P(x - t g)."""
    x = f.project(x)
    while True:
        yield x
        direction = -f.gradient(x)
        x = f.project(x + step(f, x, direction) * direction)


@method("fista", steps=FIXED, auto="1/L", needs=(projection,))
def fista(f: Oracle, x: Vector, step: float) -> Iterates:
    """Beck and Teboulle's accelerated projected gradient."""
    x = y = f.project(x)
    weight = 1.0
    while True:
        yield x
        previous, x = x, f.project(y - step * f.gradient(y))
        old_weight, weight = weight, (1 + sqrt(1 + 4 * weight**2)) / 2
        y = x + (old_weight - 1) / weight * (x - previous)
