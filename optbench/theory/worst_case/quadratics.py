"""The worst case on quadratics without constraints, where it is that of a single eigenvalue."""

import numpy as np

from ...model.linalg import Rows, Vector
from ..reading.coefficients import Coefficients
from .question import Question, Worst
from .witness import Mode

CURVATURES = 4001  # spaced as Chebyshev's nodes, so that no peak of a polynomial falls between
FLATTEST = 1e-12  # stands in for a curvature of 0, where a start with D_0 = 1 does not exist


def worst_on_quadratics(
    steps: Coefficients, ratio: float, question: Question, declared: bool
) -> Worst:
    lowest = ratio if question.on_distance else max(ratio, FLATTEST)
    grid = lowest + (1 - lowest) * np.sin(np.linspace(0, np.pi / 2, CURVATURES)) ** 2
    peak = int(np.argmax(_errors(steps, grid, question).min(axis=0)))
    around = np.linspace(grid[max(peak - 1, 0)], grid[min(peak + 1, CURVATURES - 1)], CURVATURES)
    grid = np.append(grid, around)
    errors = _errors(steps, grid, question)
    if not np.isfinite(errors).all():
        return Worst()
    # The least error over several iterations can be larger on a mixture than on any one mode.
    upper, least = errors.max(axis=1).min(), errors.min(axis=0)
    return Worst(float(upper), float(least.max()), Mode(float(grid[np.argmax(least)]), declared))


def _errors(steps: Coefficients, curvatures: Vector, question: Question) -> Rows:
    squares = steps.on_modes(curvatures)[list(question.iterations)] ** 2
    weights = {"distance": curvatures**0, "gap": curvatures / 2, "grad_norm": curvatures**2}
    start = question.on_distance + question.on_gap * curvatures / 2
    return squares * weights[question.measure] / start
