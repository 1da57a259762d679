"""Least-squares fits to the logarithms of errors."""

from typing import NamedTuple

import numpy as np

from ...model.linalg import Vector


class Line(NamedTuple):
    slope: float
    scatter: float
    error: float  # the standard error of the slope


def fit_line(x: Vector, y: Vector) -> Line:
    x, y = x - x.sum() / len(x), y - y.sum() / len(y)
    spread = float(x @ x)
    slope = float(x @ y) / spread
    misfit = y - slope * x
    scatter = (float(misfit @ misfit) / max(len(x) - 2, 1)) ** 0.5
    return Line(slope, scatter, scatter / spread**0.5)


def fit_curve(y: Vector, *terms: Vector) -> tuple[list[float], float]:
    """The terms' coefficients in a fit that also has a constant, and the scatter about it."""
    columns = np.array([*terms, y])
    columns -= columns.sum(axis=1, keepdims=True) / len(y)
    sizes = np.abs(columns[:-1]).max(axis=1)
    coefficients = np.linalg.lstsq(columns[:-1].T / sizes, columns[-1], rcond=None)[0] / sizes
    misfit = columns[-1] - coefficients @ columns[:-1]
    freedom = max(len(y) - len(terms) - 1, 1)
    return coefficients.tolist(), (float(misfit @ misfit) / freedom) ** 0.5
