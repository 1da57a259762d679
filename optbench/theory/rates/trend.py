"""Tells a geometric trend from a power law, by straight lines through the later errors."""

from dataclasses import replace

import numpy as np

from ...model.linalg import Vector
from .fitting import Line, fit_line
from .rate import Rate

MIN_POINTS = 6  # fewer leave nothing to test a line with
MAX_FIT_POINTS = 20_000  # more add cost and no accuracy
FLAT = 1e-9  # log errors that move less than this over the window stand still
# The steepest power laws that are believed, on the tail's word alone and with the history's.
STEEPEST, STEEPEST_IF_SLOWING = 2.5, 8.0
STRETCH_FROM = 40  # in a shorter run, the start's transient slows down in the same way
# A slope that falls as k^-a is stretched if a is this large and stays within this share of its
# largest value. A faster mode that dies out makes a halve each time that k doubles.
MIN_STRETCH, STEADY = 0.2, 0.7


def fit_trend(k: np.ndarray, logs: Vector) -> Rate:
    slows_down, stretched = _slows_down(k, logs), _stretched(k, logs)
    tail = _envelope(logs, len(k) - max(len(k) // 2, MIN_POINTS - 1))
    tail = tail[:: 1 + len(tail) // MAX_FIT_POINTS]
    window = Rate(first=int(k[tail[0]]), last=int(k[tail[-1]]))
    overall, k, logs = logs[tail[-1]] - logs[0], k[tail].astype(float), logs[tail]
    log_k = np.log(np.maximum(k, 1))
    linear, power = fit_line(k, logs), fit_line(log_k, logs)
    if abs(linear.slope) * (k[-1] - k[0]) < FLAT:
        return replace(window, factor=1.0, low=1.0, high=1.0)
    if abs(linear.slope) < 3 * linear.error or (linear.slope < 0) != (overall < 0):
        return Rate()
    # Where noise hides the bend within the tail, the longer history decides.
    decisive = not 0.5 * linear.scatter < power.scatter < 2 * linear.scatter
    power_law = power.scatter < linear.scatter if decisive else slows_down
    # A steep power law is only a curved stretch of linear convergence.
    power_law &= power.slope > -(STEEPEST_IF_SLOWING if slows_down else STEEPEST)
    if linear.slope < 0 and (power_law or stretched):
        low, high = _interval(log_k, logs, power)
        return replace(window, regime="sublinear", exponent=-power.slope, low=-high, high=-low)
    if linear.slope > 0 and linear.scatter > power.scatter:
        return Rate()
    low, high = _interval(k, logs, linear)
    factor, low, high = np.exp([linear.slope, low, high]).tolist()
    regime = "linear" if linear.slope < 0 else "none"
    return replace(window, regime=regime, factor=factor, low=low, high=high)


def _slows_down(k: np.ndarray, logs: Vector) -> bool:
    """Each doubling of k gains as much as the last under a power law, and twice that if linear."""
    ceiling = np.maximum.accumulate(logs[::-1])[::-1]
    early, middle, late = np.interp(0.8 * k[-1] / np.array([9, 3, 1]), k, ceiling)
    return bool(middle - late < 1.6 * (early - middle))


def _stretched(k: np.ndarray, logs: Vector) -> bool:
    """Whether the slope itself falls as a steady power of k, as under a diminishing step.

    Such errors, exp(-sqrt(k)) for one, fall faster than any power and still have no factor.
    """
    if k[-1] < STRETCH_FROM:
        return False
    ends = k[-1] / 2.0 ** np.arange(2.5, -0.25, -0.5)
    slopes = -np.diff(np.interp(ends, k, logs)) / np.diff(ends)
    if slopes.min() <= 0:
        return False
    decays = -2 * np.diff(np.log2(slopes))
    return bool(decays.min() > max(MIN_STRETCH, STEADY * decays.max()))


def _envelope(logs: Vector, start: int) -> np.ndarray:
    """The indices to fit: the tail from `start`, or only its peaks if it oscillates."""
    steps = np.diff(logs[start:])
    if (steps <= 0).all() or (steps >= 0).all():
        return np.arange(start, len(logs))
    peaks = 1 + np.flatnonzero((logs[1:-1] >= logs[:-2]) & (logs[1:-1] > logs[2:]))
    if logs[start:].max() < logs[: start + 1].max():
        peaks = peaks[logs[peaks] >= np.maximum.accumulate(logs[::-1])[::-1][peaks]]
    for earliest in (start, start // 2):
        late = peaks[peaks >= earliest]
        if len(late) >= 4 and late[-1] - late[0] >= (len(logs) - start) / 2:
            return late
    return np.arange(start, len(logs))


def _interval(x: Vector, y: Vector, whole: Line) -> tuple[float, float]:
    """The slopes of the window's halves and of the whole, widened by two standard errors."""
    half = len(x) // 2
    slopes = [
        whole.slope,
        fit_line(x[: half + 1], y[: half + 1]).slope,
        fit_line(x[half:], y[half:]).slope,
    ]
    return min(slopes) - 2 * whole.error, max(slopes) + 2 * whole.error
