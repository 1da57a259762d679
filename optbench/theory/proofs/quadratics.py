"""The worst asymptotic factor of a method over all quadratics of the class."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...model.linalg import Vector
from ..reading.coefficients import read_coefficients
from ..reading.momentum import cycle_factors, read_cycle, read_limit, require_steady
from ..reading.probe import Code, Unreadable
from ..reading.recurrence import Recurrence, read_recurrence, slowest_roots
from ..reading.rest import require_rest
from .steadiness import require_unchanged
from .system import NEVER_PROJECTS, read_system

Factors = Callable[[Vector], Vector]  # of each curvature, in units

POINTS_A_DEGREE = 16  # of the grid, for each degree of the polynomial whose roots are sought
ZOOMS, ZOOM_POINTS = 7, 17  # each zoom narrows a peak eightfold
FLAT = 1e-9  # a peak that stands out by less is rounding


def quadratic_rate(code: Code, projects: bool = False, iterations: int | None = None) -> float:
    """Over all eigenvalues in [mu, L]. Raises Unreadable if the method has no single rate.

    With `projects`, the quadratic may be restricted to an affine set. The code is followed for
    `iterations`, by default its budget, in case it changes late.
    """
    iterations = code.setting.budget if iterations is None else iterations
    rate = code.remembered(worst_factor, projects)
    try:
        read_system(code, projects)
    except Unreadable:
        require_steady(code, iterations)
    else:
        require_unchanged(code, projects, iterations)
    return rate


def class_constants(code: Code) -> tuple[float, float]:
    """L and mu."""
    L, mu = code.setting.L, code.setting.mu
    if not L or mu is None or not 0 <= mu <= L < np.inf:
        raise Unreadable("the class needs constants with 0 <= mu <= L")
    return L, mu


def worst_factor(code: Code, projects: bool) -> float:
    """The same, of the code as it begins."""
    L, mu = class_constants(code)
    worst = partial(_largest, low=mu / code.unit, high=L / code.unit)
    recurrence = read_recurrence(code)
    if recurrence is not None:
        degree = len(recurrence.A) * len(recurrence.C)
        rate = worst(partial(_factors, recurrence, 1.0), degree)
    elif (steps := read_cycle(code)) is not None:
        rate = worst(partial(cycle_factors, steps), len(steps))
    else:
        limit = read_limit(code)
        rate = worst(lambda curvatures: limit.roots(curvatures).factors, 2)
    if projects and not any(read_coefficients(code, projects=True).projections):
        raise Unreadable(NEVER_PROJECTS)
    if code.setting.has_penalty:
        require_rest(code)
    if projects and (across := read_recurrence(code, projects=True)) is not None:
        rate = max(rate, worst(partial(_factors, across, 0.0), len(across.A) * len(across.C)))
    return rate


def _factors(recurrence: Recurrence, kept: float, curvatures: Vector) -> Vector:
    """`kept` is what a projection leaves of the mode: 1 along an affine set, and 0 across it."""
    responses = np.where(recurrence.projections, kept, curvatures[:, None])
    return slowest_roots(recurrence.closed_loop(responses[:, :, None, None])).factors


def _largest(factors: Factors, degree: int, low: float, high: float) -> float:
    count = POINTS_A_DEGREE * degree + 1
    # Chebyshev's points follow the ripples of a polynomial, and geometric ones the slow modes.
    grid = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    grid = np.unique(np.append(grid, np.geomspace(low or FLAT * high, high, count)[1:-1]))
    values = factors(grid)
    middle, sides = values[1:-1], np.array([values[:-2], values[2:]])
    peaks = np.flatnonzero((middle >= sides.max(axis=0)) & (middle > sides.min(axis=0) + FLAT))
    best, left, right, each = values.max(), grid[peaks], grid[peaks + 2], np.arange(len(peaks))
    for _ in range(ZOOMS if len(peaks) else 0):
        grid = np.linspace(left, right, ZOOM_POINTS)
        values = factors(grid.ravel()).reshape(grid.shape)
        top = values.argmax(axis=0).clip(1, ZOOM_POINTS - 2)
        best, left, right = max(best, values.max()), grid[top - 1, each], grid[top + 1, each]
    return float(best)
