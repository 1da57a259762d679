"""Where a run's own measurements drown in the error of its gradient."""

import numpy as np

from ..model.linalg import Vector
from ..model.trace import Trace

CLEAR = 100  # times its error: from here a residual is right to 1%


def drowned(trace: Trace) -> np.ndarray:
    """For each iteration, whether the residual is near its own error."""
    columns = trace.columns
    if "residual_error" not in columns:
        return np.zeros(len(trace), bool)
    return columns["residual"] < CLEAR * columns["residual_error"]


def noise_floor(trace: Trace, errors: Vector) -> float:
    """The level of `errors` below which they show the gradient's error, and not the method."""
    columns = trace.columns
    if "residual_error" not in columns or not (unclear := drowned(trace)).any():
        return 0.0
    clear = np.flatnonzero(~unclear & (columns["residual"] > 0))
    if not len(clear):
        return float(np.fmax.reduce(errors))
    late = clear[3 * len(clear) // 4 :]
    per_residual = np.median(errors[late] / columns["residual"][late])
    return float(CLEAR * np.median(columns["residual_error"][unclear]) * per_residual)
