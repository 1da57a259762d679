"""Correct methods and problems, written as users write them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np

import optbench
from optbench import Iterate, Multipliers, Oracle, Problem, Theorem, claims
from optbench.methods import METHODS
from optbench.methods.registry import Iterates
from optbench.model.linalg import Vector
from optbench.model.structure import Kinked
from optbench.theory import hypotheses as h


def plain_problem(p: Problem, knows_optimum: bool = True) -> Problem:
    """Only the basic facts, and a quadratic multiplied out, with all the cancellation of that."""
    value, gradient, kinked = p.value, p.gradient, p.part(Kinked)
    if p.quadratic is not None:
        Q, b, c = p.quadratic.Q, p.gradient(np.zeros(p.dim)), p.value(np.zeros(p.dim))
        value, gradient = (lambda x: x @ (Q @ x) / 2 + b @ x + c), (lambda x: Q @ x + b)
    return Problem(
        value,
        gradient,
        p.x0,
        p.hessian,
        L=p.L,
        mu=p.mu,
        x_star=p.x_star if knows_optimum else None,
        feasible_set=p.feasible_set,
        constraints=p.constraints,
        penalty=p.penalty,
        G=kinked and kinked.G,
    )


def without_gradient(p: Problem, kind: str) -> Problem:
    """`kind` is automatic, differences, float32, or float32 gradient, which keeps a coarse one."""
    value, gradient = p.value, p.gradient
    if not kind.startswith("float32"):
        return p.amended(gradient=None if kind == "automatic" else "differences")

    def single(x: Vector) -> Vector:
        return np.asarray(x, np.float32).astype(float)

    coarse = (lambda x: single(gradient(single(x)))) if kind == "float32 gradient" else None
    return p.amended(value=lambda x: single(value(single(x))), gradient=coarse)


def in_place_descent(f: Oracle, x: Vector, step: float) -> Iterates:
    while True:
        yield x
        x -= step * f.gradient(x)


def heavy_ball_with_velocity(f: Oracle, x: Vector, step: float) -> Iterates:
    root, velocity = np.sqrt(f.L / f.mu), np.zeros_like(x)
    while True:
        yield x
        velocity = ((root - 1) / (root + 1)) ** 2 * velocity - step * f.gradient(x)
        x = x + velocity


def three_sequence_fista(f: Oracle, x: Vector, step: float) -> Iterates:
    x = z = f.project(x)
    weight = 1.0
    while True:
        yield x
        y = (1 - 1 / weight) * x + z / weight
        previous, x = x, f.project(y - step * f.gradient(y))
        z = previous + weight * (x - previous)
        weight = (1 + np.sqrt(1 + 4 * weight**2)) / 2


def finite_nesterov(f: Oracle, x: Vector, step: float, horizon: int = 40) -> Iterates:
    y = x
    for k in range(horizon + 1):
        yield x
        previous, x = x, y - step * f.gradient(y)
        y = x + k / (k + 3) * (x - previous)


def dual_ascent(f: Oracle, x: Vector) -> Iterates:
    """Uzawa's method for a QP, with a step of its own and multipliers updated in place."""
    rows, Q = f.constraints, f.hessian(x)
    t = f.mu / (rows.lipschitz or 1.0) ** 2
    dual = Multipliers(np.zeros(rows.inequalities), np.zeros(len(rows.b)))
    while True:
        x = x - np.linalg.solve(Q, f.gradient(x) + rows.force(x, dual))
        yield Iterate(x, dual)
        dual.inequality[:] = np.maximum(0, dual.inequality + t * rows.values(x))
        dual.equality[:] += t * rows.residual(x)


def polyak_step(f: Oracle, x: Vector, least: float) -> Iterates:
    while True:
        yield x
        gradient = f.gradient(x)
        if gradient @ gradient > 0:
            x = x - (f.value(x) - least) / (gradient @ gradient) * gradient


def backtracking(f: Oracle, x: Vector) -> Iterates:
    """Halves from 4/L until f falls by t ||g||^2/2, which it does at any t < 1/L."""
    while True:
        yield x
        value, gradient = f.value(x), f.gradient(x)
        for halvings in count():
            t = 4 / f.L / 2**halvings
            if halvings > 6 or f.value(x - t * gradient) <= value - t * (gradient @ gradient) / 2:
                break
        x = x - t * gradient


def extragradient(f: Oracle, x: Vector, step: float) -> Iterates:
    x = f.project(x)
    while True:
        yield x
        ahead = f.project(x - step * f.gradient(x))
        x = f.project(x - step * f.gradient(ahead))


def projected_momentum(f: Oracle, x: Vector, step: float, beta: float = 0.5) -> Iterates:
    x = previous = f.project(x)
    while True:
        yield x
        x, previous = f.project(x - step * f.gradient(x) + beta * (x - previous)), x


LINEAR = {function.__name__: function for function in (extragradient, projected_momentum)}


def _claim(quantity: str, bound: Callable[[optbench.Facts], Vector]) -> Theorem:
    return Theorem("claim", "", quantity, bound, [h.SMOOTH, h.STRONGLY_CONVEX])


@dataclass(frozen=True)
class Written:
    """A user's method, the shipped one whose problems it takes, and what is true of it."""

    function: Callable[..., Iterates]
    like: str
    theorems: tuple[Theorem, ...] = ()  # by default those of the shipped method
    step: str = "1/L"

    def method(self) -> Callable[..., Iterates]:
        if not hasattr(self.function, "theorems"):
            shipped = (t for t in METHODS[self.like].theorems if t.kind != "certificate")
            claims(*(self.theorems or shipped))(self.function)
        return self.function


_DUAL = _claim("dual_distance", lambda run: run.before(run.column("dual_distance")))
_POLYAK = _claim("distance", lambda run: (1 - 0.25 / run.kappa) ** (run.k / 2) * run.R)
_DESCENT = (
    _claim("gap", lambda run: (1 - 0.5 / run.kappa) ** run.k * run.D0),
    _claim("distance", lambda run: np.sqrt(run.kappa * (1 - 0.5 / run.kappa) ** run.k) * run.R),
)
WRITTEN = {
    written.function.__name__: written
    for written in (
        Written(in_place_descent, "gd"),
        Written(heavy_ball_with_velocity, "heavy_ball", step=METHODS["heavy_ball"].auto),
        Written(three_sequence_fista, "fista"),
        Written(finite_nesterov, "nesterov"),
        Written(dual_ascent, "primal_dual", (_DUAL,)),
        Written(polyak_step, "gd", (_POLYAK,)),
        Written(backtracking, "gd", _DESCENT),
    )
}
