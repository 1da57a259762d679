"""The rate of errors that jump at random, and are known at some iterations only."""

import numpy as np

from ...model.linalg import Vector
from .fitting import fit_line
from .rate import Rate

MIN_POINTS = 8
TRANSIENT = 1 / 3  # the share of the way that is left out
CLEAR = 10  # the fitted change is at least this many times the scatter about the line
LEAST_CHANGE = 2.0  # in log(error): over less, a drift towards a noise floor looks straight too
ALIKE = 1.5  # the most by which the slopes of the two halves differ, as a ratio


def scattered_rate(k: Vector, errors: Vector, floor: float) -> Rate:
    """Linear, or none. `low` and `high` are the factors of the window's two halves."""
    unusable = np.flatnonzero(~(np.isfinite(errors) & (errors > floor)))
    end = unusable[0] if len(unusable) else len(k)
    window = np.flatnonzero(k[:end] >= TRANSIENT * k[max(end - 1, 0)])
    if len(window) < MIN_POINTS:
        return Rate()
    k, logs, half = k[window], np.log(errors[window]), len(window) // 2
    line = fit_line(k, logs)
    halves = [fit_line(k[part], logs[part]).slope for part in (np.s_[: half + 1], np.s_[half:])]
    if abs(line.slope) * (k[-1] - k[0]) < max(LEAST_CHANGE, CLEAR * line.scatter):
        return Rate()
    if not halves[1] or not 1 / ALIKE < halves[0] / halves[1] < ALIKE:
        return Rate()
    low, high = np.exp([min(line.slope, *halves), max(line.slope, *halves)]).tolist()
    regime, factor = "linear" if line.slope < 0 else "none", float(np.exp(line.slope))
    return Rate(regime, factor, low=low, high=high, first=int(k[0]), last=int(k[-1]))
