"""Ten sums of squares from Moré, Garbow and Hillstrom (1981).

Each function returns its residuals and their Jacobian, and accepts complex points, so that
the Hessian can be taken from the gradient by a complex step, exactly to rounding.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.random import Generator

from ..model.linalg import Rows, Vector
from ..model.problem import Problem
from .registry import family

Residuals = tuple[Any, Any]  # and their Jacobian, as nested lists of real or complex numbers


def _rosenbrock_pairs(x: Vector) -> Residuals:
    odd, first = x[::2], np.arange(0, len(x), 2)
    residuals, jacobian = np.zeros_like(x), np.zeros((len(x), len(x)), x.dtype)
    residuals[::2], residuals[1::2] = 10 * (x[1::2] - odd**2), 1 - odd
    jacobian[first, first], jacobian[first, first + 1] = -20 * odd, 10
    jacobian[first + 1, first] = -1
    return residuals, jacobian


def _freudenstein_roth(x: Vector) -> Residuals:
    a, b = x
    return (
        [a - 13 + ((5 - b) * b - 2) * b, a - 29 + ((b + 1) * b - 14) * b],
        [[1, 10 * b - 3 * b**2 - 2], [1, 3 * b**2 + 2 * b - 14]],
    )


def _powell_badly_scaled(x: Vector) -> Residuals:
    return [1e4 * x[0] * x[1] - 1, np.exp(-x).sum() - 1.0001], [1e4 * x[::-1], -np.exp(-x)]


def _brown_badly_scaled(x: Vector) -> Residuals:
    return [x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2], [[1, 0], [0, 1], x[::-1]]


def _beale(x: Vector) -> Residuals:
    a, b = x
    powers, slopes = np.array([b, b * b, b**3]), np.array([1, 2 * b, 3 * b * b])
    return [1.5, 2.25, 2.625] - a * (1 - powers), np.column_stack([powers - 1, a * slopes])


def _helical_valley(x: Vector) -> Residuals:
    a, b, c = x
    if abs(a.real) >= abs(b.real):
        turn = np.arctan(b / a) / (2 * np.pi) + 0.5 * (a.real < 0)
    else:  # the same angle, written so that it stays finite at a = 0
        turn = -0.25 if a.real >= 0 > b.real else 0.25 if b.real > 0 else 0.75
        turn = turn - np.arctan(a / b) / (2 * np.pi)
    squared = a * a + b * b
    radius, twist = np.sqrt(squared), 50 / (np.pi * squared)
    return (
        [10 * (c - 10 * turn), 10 * (radius - 1), c],
        [[twist * b, -twist * a, 10], [10 * a / radius, 10 * b / radius, 0], [0, 0, 1]],
    )


def _box_3d(x: Vector) -> Residuals:
    t = np.arange(1, 11) / 10
    first, second, target = np.exp(-t * x[0]), np.exp(-t * x[1]), np.exp(-t) - np.exp(-10 * t)
    return first - second - x[2] * target, np.column_stack([-t * first, t * second, -target])


def _powell_singular(x: Vector) -> Residuals:
    u, v, r5, r10 = x[1] - 2 * x[2], x[0] - x[3], np.sqrt(5), np.sqrt(10)
    return (
        [x[0] + 10 * x[1], r5 * (x[2] - x[3]), u * u, r10 * v * v],
        [[1, 10, 0, 0], [0, 0, r5, -r5], [0, 2 * u, -4 * u, 0], [2 * r10 * v, 0, 0, -2 * r10 * v]],
    )


def _wood(x: Vector) -> Residuals:
    (a, b, c, d), r90, r10 = x, np.sqrt(90), np.sqrt(10)
    return (
        [10 * (b - a * a), 1 - a, r90 * (d - c * c), 1 - c, r10 * (b + d - 2), (b - d) / r10],
        [
            [-20 * a, 10, 0, 0],
            [-1, 0, 0, 0],
            [0, 0, -2 * r90 * c, r90],
            [0, 0, -1, 0],
            [0, r10, 0, r10],
            [0, 1 / r10, 0, -1 / r10],
        ],
    )


def _powell_minimiser() -> list[float]:
    """x1 x2 = 1e-4 and exp(-x1) + exp(-x2) = 1.0001, by a contraction on x2."""
    second = 9.0
    for _ in range(40):
        second = -np.log(1e-4 - np.expm1(-1e-4 / second))
    return [1e-4 / second, second]


class _Function(NamedTuple):
    residuals: Callable[[Vector], Residuals]
    start: list[float]
    minimiser: list[float]


_FUNCTIONS = {
    "rosenbrock": _Function(_rosenbrock_pairs, [-1.2, 1], [1, 1]),
    "freudenstein_roth": _Function(_freudenstein_roth, [0.5, -2], [5, 4]),
    "powell_badly_scaled": _Function(_powell_badly_scaled, [0, 1], _powell_minimiser()),
    "brown_badly_scaled": _Function(_brown_badly_scaled, [1, 1], [1e6, 2e-6]),
    "beale": _Function(_beale, [1, 1], [3, 0.5]),
    "helical_valley": _Function(_helical_valley, [-1, 0, 0], [1, 0, 0]),
    "box_3d": _Function(_box_3d, [0, 10, 20], [1, 10, 1]),
    "powell_singular": _Function(_powell_singular, [3, -1, 0, 1], [0, 0, 0, 0]),
    "wood": _Function(_wood, [-3, -1, -3, -1], [1, 1, 1, 1]),
    "extended_rosenbrock": _Function(_rosenbrock_pairs, [-1.2, 1] * 5, [1.0] * 10),
}
Name = Literal[
    "rosenbrock",
    "freudenstein_roth",
    "powell_badly_scaled",
    "brown_badly_scaled",
    "beale",
    "helical_valley",
    "box_3d",
    "powell_singular",
    "wood",
    "extended_rosenbrock",
]


@family("mgh", dimension=lambda settings: len(_FUNCTIONS[settings["function"]].start))
def mgh(rng: Generator, *, function: Name) -> Problem:
    """A test function of Moré, Garbow and Hillstrom, from its standard start."""
    residuals, start, minimiser = _FUNCTIONS[function]

    def gradient(x: Vector) -> Vector:
        values, jacobian = residuals(x)
        return 2 * np.asarray(values) @ np.asarray(jacobian)

    def hessian(x: Vector) -> Rows:
        return np.array([gradient(x + 1e-30j * axis).imag * 1e30 for axis in np.eye(len(x))])

    return Problem(
        lambda x: float(np.square(residuals(x)[0]).sum()),
        gradient,
        np.array(start, float),
        hessian,
        x_star=np.array(minimiser, float),
        f_star=0.0,
    )
