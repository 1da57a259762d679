"""A two-dimensional problem sampled on a grid, so that a report can draw it without running it."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..model.linalg import Rows, Vector
from ..model.problem import Problem

SIDE = 56
MARGIN = 0.45  # around the box of x0 and x*, as a share of its longer side


def landscape(problem: Problem, end: Vector) -> bytes:
    """Float64 values: x* (2), the axes (2 SIDE), f, the largest inequality and a residual.

    Where x* is unknown, the frame is set around `end`, the point that the run reached.
    """
    star = np.full(2, np.nan) if problem.x_star is None else problem.x_star
    corners = np.array([problem.x0, end if problem.x_star is None else star])
    low, high = np.nanmin(corners, axis=0), np.nanmax(corners, axis=0)
    span = (high - low).max() or 2 * max(1.0, np.abs(low).max())
    reach = span * (0.5 + (2 * MARGIN if problem.constraints else MARGIN))
    axes = (low + high)[:, None] / 2 + reach * np.linspace(-1, 1, SIDE)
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
    return np.concatenate([star, axes.ravel(), layers.ravel()]).tobytes()


def _sampled(function: Callable[[Vector], float], points: Rows) -> Vector:
    values = np.full(len(points), np.nan)
    for index, point in enumerate(points):
        with suppress(Exception):  # outside its domain
            values[index] = function(point)
    return values
