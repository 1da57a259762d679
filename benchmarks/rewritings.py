"""Correct rewritings of every shipped generator: the same iterates by other arithmetic."""

from collections.abc import Callable
from dataclasses import dataclass
from inspect import signature
from itertools import count

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from optbench import Iterate, Multipliers, Oracle, Stalled, Unsuitable
from optbench.methods import METHODS
from optbench.methods.registry import Iterates
from optbench.model.linalg import EPS, Vector, dense, norm
from optbench.model.step import Step
from optbench.support.config import section_defaults

from . import proximal_variants as proximal
from .user_style import finite_nesterov, in_place_descent, three_sequence_fista


def _accelerated(f: Oracle) -> float:
    if not (f.L and f.mu):
        raise Unsuitable("needs L and mu")
    return 1 - 2 / (np.sqrt(f.L / f.mu) + 1)


def _line_minimum(f: Oracle, x: Vector, direction: Vector, by_values: bool) -> float:
    """By Brent's methods, in the first bracket in which the slope turns."""

    def slope(t: float) -> float:
        return f.gradient(x + t * direction) @ direction

    if not f.L:
        raise Unsuitable("needs L")
    end = 1 / f.L
    while slope(end) < 0 and end < 1e30 / f.L:
        end *= 2
    if not slope(0) < 0 <= slope(end):
        raise Stalled("only rounding is left")
    if not by_values:
        return brentq(slope, 0, end, xtol=1e-12 * end, disp=False)
    found = minimize_scalar(
        lambda share: f.value(x + share * end * direction), bounds=(0, 1), options={"xatol": 1e-9}
    )
    return found.x * end


def descent_without_a_step(f: Oracle, x: Vector) -> Iterates:
    if not f.L:
        raise Unsuitable("needs L")
    while True:
        yield x
        x = (f.L * x - f.gradient(x)) / f.L


def descent_by_slopes(f: Oracle, x: Vector) -> Iterates:
    while True:
        yield x
        gradient = f.gradient(x)
        x = x - _line_minimum(f, x, -gradient, by_values=False) * gradient


def descent_by_values(f: Oracle, x: Vector) -> Iterates:
    while True:
        yield x
        gradient = f.gradient(x)
        x = x - _line_minimum(f, x, -gradient, by_values=True) * gradient


def descent_by_halving(f: Oracle, x: Vector) -> Iterates:
    a, b = (section_defaults("line_search")[key] for key in "ab")
    while True:
        yield x
        value, gradient, t = f.value(x), f.gradient(x), 1.0
        while t and not f.value(x - t * gradient) <= value - a * t * (gradient @ gradient):
            t *= b
        x = x - t * gradient


def descent_from_the_start(f: Oracle, x: Vector, step: Step) -> Iterates:
    start, moved = x, np.zeros_like(x)
    while True:
        yield x
        direction = -f.gradient(x)
        moved += step(f, x, direction) * direction
        x = start + moved


def projected_in_place(f: Oracle, x: Vector, step: float) -> Iterates:
    while True:
        x[:] = f.project(x)
        yield x
        x -= step * f.gradient(x)


def fista_by_theta(f: Oracle, x: Vector, step: float) -> Iterates:
    x = previous = f.project(x)
    theta = before = 1.0
    while True:
        yield x
        beta = theta * (1 / before - 1)
        y = (1 + beta) * x - beta * previous
        previous, x = x, f.project(y - f.gradient(y) * step)
        before, theta = theta, (np.sqrt(theta**4 + 4 * theta**2) - theta**2) / 2


def nesterov_in_three_sequences(f: Oracle, x: Vector, step: float) -> Iterates:
    z = x
    for k in count():
        yield x
        y = x + 2 / (k + 2) * (z - x)
        gradient = f.gradient(y)
        x, z = y - step * gradient, z - (k + 2) / 2 * step * gradient


def nesterov_with_y_last(f: Oracle, x: Vector, step: float) -> Iterates:
    return finite_nesterov(f, x, step, horizon=f.budget)


def nesterov_sc_with_velocity(f: Oracle, x: Vector, step: float, beta: float | None) -> Iterates:
    beta, velocity = _accelerated(f) if beta is None else beta, np.zeros_like(x)
    while True:
        yield x
        velocity = beta * velocity - step * f.gradient(x + beta * velocity)
        x += velocity


def heavy_ball_with_a_buffer(f: Oracle, x: Vector, step: float, beta: float | None) -> Iterates:
    beta, buffer = _accelerated(f) ** 2 if beta is None else beta, np.zeros_like(x)
    while True:
        yield x
        buffer = beta * buffer + f.gradient(x)
        x = x - step * buffer


def ogm_by_sums(f: Oracle, x: Vector, step: float, horizon: int | None) -> Iterates:
    z, theta, last = x, 1.0, horizon or f.budget
    yield x
    for k in range(1, last + 1):
        descent = step * f.gradient(x)
        z = z - 2 * theta * descent
        theta = 0.5 + np.sqrt(0.25 + (2 if k == last else 1) * theta**2)
        x = (1 - 1 / theta) * (x - descent) + z / theta
        yield x


def triple_momentum_as_printed(f: Oracle, x: Vector, step: float) -> Iterates:
    p = 1 - 1 / np.sqrt(f.L / f.mu)
    beta, gamma, delta = p**2 / (2 - p), p**2 / (1 + p) / (2 - p), p**2 / (1 - p**2)
    now = before = x
    yield x
    while True:
        gradient = f.gradient((1 + gamma) * now - gamma * before)
        before, now = now, (1 + beta) * now - beta * before - (1 + p) * step * gradient
        yield (1 + delta) * now - delta * before


def item_as_printed(f: Oracle, x: Vector, step: float) -> Iterates:
    r, z, A = f.mu / f.L, x, 0.0
    if r > 1 - 1e-6:
        raise Unsuitable("the printed formulas divide by 1 - mu/L")
    while True:
        yield z
        A = min(A, 1e100)  # the coefficients have long reached their limits
        grown = ((1 + r) * A + 2 * (1 + np.sqrt((1 + A) * (1 + r * A)))) / (1 - r) ** 2
        b = A / ((1 - r) * grown)
        c = ((1 - r) ** 2 * grown - (1 + r) * A) / (2 * (1 + r + r * A))
        y = (1 - b) * z + b * x
        descent = step * f.gradient(y)
        x, z, A = y - descent, (1 - r * c) * z + r * c * y - c * descent, grown


def cg_with_fresh_gradients(f: Oracle, x: Vector) -> Iterates:
    gradient = f.gradient(x)
    direction = -gradient
    yield x
    while norm(gradient) > 16 * EPS * (f.L or 0.0) * norm(x):
        if f.is_quadratic:
            t = -(gradient @ direction) / (direction @ f.hessian_times(direction))
        else:
            t = _line_minimum(f, x, direction, by_values=False)
        x = x + t * direction
        yield x
        old, gradient = gradient, f.gradient(x)
        direction = max(gradient @ (gradient - old) / (old @ old), 0) * direction - gradient
        direction = direction if gradient @ direction < 0 else -gradient


def coordinate_in_place(f: Oracle, x: Vector, step: Step) -> Iterates:
    while True:
        yield x
        gradient = f.gradient(x)
        i = f.dim - 1 - np.argmax(gradient[::-1] ** 2)  # the last of a tie, and not the first
        axis = np.eye(1, f.dim, i)[0]
        x[i] -= step(f, x.copy(), -gradient[i] * axis) * gradient[i]


def newton_by_inverse(f: Oracle, x: Vector, step: float) -> Iterates:
    if not f.mu:
        raise Unsuitable("needs a Hessian with an inverse")
    while True:
        yield x
        x = x - step * np.linalg.inv(dense(f.hessian(x))) @ f.gradient(x)


def root_by_inverse(f: Oracle, x: Vector) -> Iterates:
    while True:
        yield x
        residual, jacobian = f.equation(x)
        if not np.any(jacobian):
            raise Stalled("the derivative is zero")
        x = np.linalg.inv(dense(jacobian)) @ (dense(jacobian) @ x - residual)


def frank_wolfe_by_averages(f: Oracle, x: Vector) -> Iterates:
    x = f.project(x)
    for k in count():
        yield x
        x = (k * x + 2 * f.feasible_set.minimise_linear(f.gradient(x))) / (k + 2)


def ellipsoid_by_its_matrix(f: Oracle, x: Vector, radius: float | None) -> Iterates:
    n = f.dim
    radius = radius or (f.mu and norm(f.gradient(x)) / f.mu) or 10 * (np.sqrt(n) + norm(x))
    P = radius**2 * np.eye(n)
    while True:
        yield x
        gradient = f.gradient(x)
        # P squares the ellipsoid's condition number, so it runs out of digits halfway.
        if not gradient @ P @ gradient > 1e-6 * np.trace(P) * (gradient @ gradient):
            return
        reach = P @ gradient / np.sqrt(gradient @ P @ gradient)
        x = x - reach / (n + 1)
        P = n * n / (n * n - 1) * (P - 2 / (n + 1) * np.outer(reach, reach)) if n > 1 else P / 4


def uzawa_by_inverse(f: Oracle, x: Vector, step: float) -> Iterates:
    rows, inverse, pull = f.constraints, np.linalg.inv(dense(f.hessian(x))), f.gradient(0 * x)
    if not (f.is_quadratic and rows.linear):
        raise Unsuitable("needs a QP")
    lam, nu = np.zeros(rows.inequalities), np.zeros(len(rows.b))
    while True:
        x = -inverse @ (pull + rows.G.T @ lam + rows.A.T @ nu)
        yield Iterate(x, Multipliers(lam, nu))
        lam, nu = (lam + step * (rows.G @ x - rows.h)).clip(0), nu + step * (rows.A @ x - rows.b)


class _Reassociated:
    """An oracle whose gradients and Hessians are rounded otherwise."""

    def __init__(self, f: Oracle) -> None:
        self._f = f

    def __getattr__(self, name: str) -> object:
        return getattr(self._f, name)

    def gradient(self, x: Vector) -> Vector:
        return self._f.gradient(x) / 3 * 0.1 * 30

    def hessian(self, x: Vector) -> Vector:
        return self._f.hessian(x) / 7 * 0.1 * 70


# These three are mostly safeguards, which any faithful version would have to copy.
def barrier_rounded_otherwise(f: Oracle, x: Vector, **given: object) -> Iterates:
    return METHODS["barrier"].function(_Reassociated(f), x, **{"weight": None} | given)


def primal_dual_rounded_otherwise(f: Oracle, x: Vector) -> Iterates:
    return METHODS["primal_dual"].function(_Reassociated(f), x)


def conditional_newton_rounded_otherwise(f: Oracle, x: Vector, step: Step) -> Iterates:
    return METHODS["conditional_newton"].function(_Reassociated(f), x, step)


@dataclass(frozen=True)
class Rewriting:
    """`step` is what it runs with, and for code that takes none, what it is meant to use."""

    function: Callable[..., Iterates]
    of: str
    step: str = "auto"

    @property
    def any_step(self) -> bool:
        return "step" in signature(self.function).parameters


REWRITINGS = {
    rewriting.function.__name__: rewriting
    for rewriting in (
        Rewriting(in_place_descent, "gd"),
        Rewriting(descent_from_the_start, "gd"),
        Rewriting(descent_without_a_step, "gd", "1/L"),
        Rewriting(descent_by_slopes, "gd", "exact"),
        Rewriting(descent_by_values, "gd", "exact"),
        Rewriting(descent_by_halving, "gd", "armijo"),
        Rewriting(projected_in_place, "projected_gradient"),
        Rewriting(three_sequence_fista, "fista"),
        Rewriting(fista_by_theta, "fista"),
        Rewriting(proximal.fista_with_a_velocity, "fista"),
        Rewriting(proximal.ista_in_place, "proximal_gradient"),
        Rewriting(proximal.implicit_by_its_slope, "proximal_point"),
        Rewriting(proximal.admm, "douglas_rachford"),
        Rewriting(proximal.subgradient_in_place, "subgradient"),
        Rewriting(nesterov_in_three_sequences, "nesterov"),
        Rewriting(nesterov_with_y_last, "nesterov"),
        Rewriting(nesterov_sc_with_velocity, "nesterov_sc"),
        Rewriting(heavy_ball_with_a_buffer, "heavy_ball"),
        Rewriting(ogm_by_sums, "ogm"),
        Rewriting(triple_momentum_as_printed, "triple_momentum"),
        Rewriting(item_as_printed, "item"),
        Rewriting(cg_with_fresh_gradients, "cg"),
        Rewriting(coordinate_in_place, "coordinate"),
        Rewriting(newton_by_inverse, "newton"),
        Rewriting(root_by_inverse, "newton_root"),
        Rewriting(frank_wolfe_by_averages, "frank_wolfe"),
        Rewriting(ellipsoid_by_its_matrix, "ellipsoid"),
        Rewriting(uzawa_by_inverse, "uzawa"),
        Rewriting(barrier_rounded_otherwise, "barrier"),
        Rewriting(primal_dual_rounded_otherwise, "primal_dual"),
        Rewriting(conditional_newton_rounded_otherwise, "conditional_newton"),
    )
}
