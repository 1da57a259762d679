"""Scalar equations F(x) = 0, and the small textbook problems that are not convex."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.random import Generator

from ..model.constraints import Constraints, Inequality, Multipliers
from ..model.linalg import Vector
from ..model.problem import Problem, Quadratic
from .registry import family


class _Equation(NamedTuple):
    F: Callable[[Vector], Vector]
    derivative: Callable[[Vector], Vector]
    roots: list[float]
    start: float


_CARDANO = float(np.cbrt(-1 + np.sqrt(19 / 27)) + np.cbrt(-1 - np.sqrt(19 / 27)))
_EQUATIONS = {
    "sqrt2": _Equation(lambda x: x**2 - 2, lambda x: 2 * x, [2**0.5, -(2**0.5)], 1.0),
    "log2": _Equation(lambda x: np.exp(x) - 2, np.exp, [float(np.log(2))], 3.0),
    "arctan": _Equation(np.arctan, lambda x: 1 / (1 + x**2), [0.0], 1.0),
    "double_root": _Equation(lambda x: (x - 1) ** 2, lambda x: 2 * (x - 1), [1.0], 2.0),
    "cycle": _Equation(lambda x: x**3 - 2 * x + 2, lambda x: 3 * x**2 - 2, [_CARDANO], 0.0),
}


@family("equation", dimension=lambda settings: 1, scalable=False)
def equation(
    rng: Generator, *, function: Literal["sqrt2", "log2", "arctan", "double_root", "cycle"]
) -> Problem:
    """A scalar equation for newton_root. `distance` is to the nearest root, `grad_norm` is |F|."""
    F, derivative, roots, start = _EQUATIONS[function]
    return Problem(
        value=lambda x: float(F(x)[0] ** 2 / 2),
        gradient=lambda x: F(x) * derivative(x),
        x0=np.array([start]),
        x_star=np.array(roots[:1]),
        f_star=0.0,
        solution_distance=lambda points: np.abs(points - np.array(roots)).min(axis=1),
        equation=(F, derivative),
    )


@family("saddle", dimension=lambda settings: 2)
def saddle(rng: Generator) -> Problem:
    """8x + 12y + x^2 - 2y^2: unbounded below, with a saddle at (-4, 3)."""
    objective = Quadratic(np.diag([2.0, -4.0]), np.zeros(2), np.array([8.0, 12.0]))
    return objective.problem(np.zeros(2), L=4.0)


@family("crescent", dimension=lambda settings: 2)
def crescent(rng: Generator) -> Problem:
    """Maximise x + y inside one disc and outside another; (2, 0) is not a regular point."""
    hole = np.array([1.0, 0.0])
    inside = Inequality(lambda x: float(x @ x) - 4, lambda x: 2 * x, lambda x: 2 * np.eye(2))
    outside = Inequality(
        lambda x: 1 - (x - hole) @ (x - hole),
        lambda x: -2 * (x - hole),
        lambda x: -2 * np.eye(2),
        convex=False,
    )
    return Quadratic(np.zeros((2, 2)), np.zeros(2), -np.ones(2)).problem(
        np.array([0.0, 1.0]),
        L=0.0,
        mu=0.0,
        x_star=np.full(2, 2**0.5),
        constraints=Constraints(2, nonlinear=[inside, outside]),
        multipliers=Multipliers(np.array([8**-0.5, 0.0]), np.zeros(0)),
    )
