"""Measures how fast a sequence of errors falls. docs/audit.md describes the method."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..model.linalg import Vector

MIN_POINTS = 6
MAX_FIT_POINTS = 20_000


@dataclass(frozen=True)
class Rate:
    """`low` and `high` bracket the factor or, in the sublinear regime, the exponent."""

    regime: str = "none"
    factor: float = np.nan
    exponent: float = np.nan
    order: float = np.nan
    low: float = np.nan
    high: float = np.nan
    first: int | None = None
    last: int | None = None


class _Line(NamedTuple):
    slope: float
    scatter: float
    error: float


def estimate_rate(errors: Vector, floor: float = 0.0, double_root: bool = False) -> Rate:
    """`errors[k]` is on the scale of ||x_k - x*||; what is at or below `floor` is rounding."""
    errors = np.asarray(errors, float)
    errors = errors[: _first(~np.isfinite(errors))]
    # A single dip under the floor is an oscillation passing through zero.
    above = np.flatnonzero(errors > floor)
    if not len(above):
        return Rate()
    sunk = errors <= floor
    end = min(above[-1] + 1, _first(sunk[:-1] & sunk[1:]) + 1)
    end -= int(sunk[end - 1])
    if fast := _faster_than_linear(errors[:end], errors[: end + 1], floor):
        return fast
    k = np.flatnonzero(errors[:end] > floor)
    if len(k) < MIN_POINTS:
        return Rate()
    return _fit_tail(k, np.log(errors[k]), double_root)


def _first(flags: np.ndarray) -> int:
    return int(np.argmax(flags)) if flags.any() else len(flags)


def _faster_than_linear(clear: Vector, with_landing: Vector, floor: float) -> Rate | None:
    drops = -np.diff(np.log(np.maximum(with_landing[-6:], max(floor, 1e-300))))
    last = len(with_landing) - 1
    # One collapse that the step before gave no sign of; rounding may need a step to clear up.
    for back in (1, 2):
        if len(drops) >= back and drops[-back] > np.log(1e6):
            before = drops[-back - 1] if len(drops) > back else 0.0
            if before < min(np.log(100), drops[-back] / 4) and (back == 1 or len(clear) <= last):
                return Rate("finite", 0.0, first=0, last=last - back + 1)
    drops = -np.diff(np.log(np.maximum(clear[-4:], 1e-300)))
    accelerating = len(drops) >= 2 and drops[-1] > max(np.log(30), 1.3 * drops[-2])
    if accelerating and drops[-2] > np.log(3) and (len(drops) < 3 or drops[-2] > drops[-3] > 0):
        order = float(drops[-1] / drops[-2])
        return Rate("superlinear", 0.0, order=order, first=len(clear) - 3, last=len(clear) - 1)
    return None


def _fit_tail(k: np.ndarray, logs: Vector, double_root: bool) -> Rate:
    slows_down = _slows_down(k, logs)
    tail = _envelope(logs, len(k) - max(len(k) // 2, MIN_POINTS - 1))
    tail = tail[:: 1 + len(tail) // MAX_FIT_POINTS]
    window = Rate(first=int(k[tail[0]]), last=int(k[tail[-1]]))
    overall, k, logs = logs[tail[-1]] - logs[0], k[tail].astype(float), logs[tail]
    log_k = np.log(np.maximum(k, 1))
    linear, power = _line(k, logs), _line(log_k, logs)
    if abs(linear.slope) * (k[-1] - k[0]) < 1e-9:
        return replace(window, factor=1.0, low=1.0, high=1.0)
    if abs(linear.slope) < 3 * linear.error or (linear.slope < 0) != (overall < 0):
        return Rate()
    # Where noise hides the bend within the tail, the longer history decides.
    decisive = not 0.5 * linear.scatter < power.scatter < 2 * linear.scatter
    power_law = power.scatter < linear.scatter if decisive else slows_down
    # A steep power law is only a curved stretch of linear convergence.
    if linear.slope < 0 and power_law and power.slope > (-8 if slows_down else -2.5):
        low, high = _interval(log_k, logs, power)
        return replace(window, regime="sublinear", exponent=-power.slope, low=-high, high=-low)
    if linear.slope > 0 and linear.scatter > power.scatter:
        return Rate()
    low, high = _interval(k, logs, linear)
    slope = linear.slope
    if slope < 0 and (slowest := _slowest_mode(k, logs)) is not None:
        slope = slowest
    elif slope < 0:
        # A double root, as in the optimally tuned momentum methods, gives k rho^k.
        doubled = _line(k, logs - log_k)
        if doubled.scatter < 0.6 * linear.scatter:
            slope, (low, high) = doubled.slope, _interval(k, logs - log_k, doubled)
        elif double_root and linear.scatter > 0.1 * doubled.scatter:
            slope = doubled.slope  # other modes blur the fit, so the interval covers both readings
    factor, low, high = np.exp([slope, min(low, slope), max(high, slope)]).tolist()
    regime = "linear" if slope < 0 else "none"
    return replace(window, regime=regime, factor=factor, low=low, high=high)


def _slows_down(k: np.ndarray, logs: Vector) -> bool:
    """Each doubling of k gains as much as the last under a power law, and twice that if linear."""
    ceiling = np.maximum.accumulate(logs[::-1])[::-1]
    early, middle, late = np.interp(0.8 * k[-1] / np.array([9, 3, 1]), k, ceiling)
    return bool(middle - late < 1.6 * (early - middle))


def _slowest_mode(k: Vector, logs: Vector) -> float | None:
    """The log-factor of the slowest term, where the squared errors are a sum of geometric terms.

    Faster terms bias a straight line. The squares are then moments, so the largest node of their
    Gauss rule approaches the slowest factor from below, and much sooner (Prony's method).
    """
    slopes = np.diff(logs) / np.diff(k)
    if np.ptp(np.diff(k)) or not (np.diff(slopes) >= -1e-9).all():
        return None
    best = float(slopes[len(slopes) * 3 // 4 :].mean())
    for terms in (2, 3, 4):
        stride = (len(k) - 1) // (2 * terms - 1)
        if not stride:
            break
        at = len(k) - 1 - stride * np.arange(2 * terms)[::-1]
        moments = np.exp(2 * (logs[at] - logs[-1] - best * (k[at] - k[-1])))
        index = np.add.outer(np.arange(terms), np.arange(terms))
        sizes, axes = np.linalg.eigh(moments[index])
        if sizes[0] < 1e-8 * sizes[-1]:
            break
        whiten = axes / np.sqrt(sizes)
        nodes, vectors = np.linalg.eigh(whiten.T @ moments[index + 1] @ whiten)
        weight = (moments[:terms] @ whiten @ vectors[:, -1]) ** 2
        slope = best + np.log(nodes[-1]) / (2 * (k[at[1]] - k[at[0]]))
        # A term that is hardly present at the end of the run would be a guess.
        if weight * nodes[-1] ** (2 * terms - 1) < 0.1 or slope >= 0:
            break
        best = float(slope)
    return best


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


def _line(x: Vector, y: Vector) -> _Line:
    x, y = x - x.mean(), y - y.mean()
    slope = float(x @ y / (x @ x))
    scatter = float(np.sqrt(np.square(y - slope * x).sum() / max(len(x) - 2, 1)))
    return _Line(slope, scatter, scatter / float(np.sqrt(x @ x)))


def _interval(x: Vector, y: Vector, whole: _Line) -> tuple[float, float]:
    """The slopes of the window's halves and of the whole, widened by two standard errors."""
    half = len(x) // 2
    slopes = [
        whole.slope,
        _line(x[: half + 1], y[: half + 1]).slope,
        _line(x[half:], y[half:]).slope,
    ]
    return min(slopes) - 2 * whole.error, max(slopes) + 2 * whole.error
