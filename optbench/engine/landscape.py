"""A two-dimensional problem sampled on a grid, so that a report can draw it without running it."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..model.linalg import Rows, Vector
from ..model.problem import Problem

SIDE = 56
MARGIN = 0.45  # around the box of x0 and x*, as a share of its longer side
PADDING, MAX_WIDENING = 1.08, 25.0  # a frame that is wider still would make a dot of the rest


def landscape(problem: Problem, end: Vector, widening: float = 1.0) -> bytes:
    """Float64 values: x* (2), the axes (2 SIDE), f, the largest inequality and a residual.

    Where x* is unknown, the frame is set around `end`, the point that the run reached.
    """
    star = np.full(2, np.nan) if problem.x_star is None else problem.x_star
    centre, reach = _frame(problem, end)
    axes = centre[:, None] + widening * reach * np.linspace(-1, 1, SIDE)
    points = np.array(np.meshgrid(*axes)).reshape(2, -1).T
    layers = np.full((3, len(points)), np.nan)
    rows, quadratic = problem.constraints, problem.quadratic
    with np.errstate(all="ignore"):
        if quadratic is not None:
            offsets = points - quadratic.centre
            layers[0] = (offsets * (offsets @ quadratic.Q / 2 + quadratic.slope)).sum(axis=1)
        else:
            layers[0] = _sampled(problem.value, points)
        if rows is not None and rows.inequalities:
            if rows.linear:
                layers[1] = ((rows.G @ points.T).T - rows.h).max(axis=1)
            else:
                layers[1] = _sampled(lambda x: rows.values(x).max(), points)
        if rows is not None and len(rows.b):
            layers[2] = (rows.A @ points.T)[0] - rows.b[0]
        elif rows is not None and rows.equalities:
            layers[2] = _sampled(lambda x: rows.residual(x)[0], points)
    return np.concatenate([star, axes.ravel(), layers.ravel()]).tobytes()


def widening_for(problem: Problem, end: Vector, path: Rows) -> float:
    """By how much the usual frame must grow to hold a path; 1 if that would be too much."""
    centre, reach = _frame(problem, end)
    needed = PADDING * float(np.abs(path - centre).max(initial=0.0)) / reach
    return needed if 1 < needed <= MAX_WIDENING else 1.0


def _frame(problem: Problem, end: Vector) -> tuple[Vector, float]:
    """Its centre, and half its side."""
    corners = np.array([problem.x0, end if problem.x_star is None else problem.x_star])
    low, high = np.nanmin(corners, axis=0), np.nanmax(corners, axis=0)
    span = (high - low).max() or 2 * max(1.0, np.abs(low).max())
    return (low + high) / 2, span * (0.5 + (2 * MARGIN if problem.constraints else MARGIN))


def _sampled(function: Callable[[Vector], float], points: Rows) -> Vector:
    values = np.full(len(points), np.nan)
    for index, point in enumerate(points):
        with suppress(Exception):  # outside its domain
            values[index] = function(point)
    return values
