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


def estimate_rate(errors: Vector, floor: float = 0.0) -> Rate:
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
    return _fit_tail(k, np.log(errors[k]))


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


def _fit_tail(k: np.ndarray, logs: Vector) -> Rate:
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
    # Beyond k^-8 a power law is only a curved stretch of linear convergence.
    if linear.slope < 0 and power.scatter < linear.scatter and power.slope > -8:
        low, high = _interval(log_k, logs, power)
        return replace(window, regime="sublinear", exponent=-power.slope, low=-high, high=-low)
    # A double root, as in the optimally tuned momentum methods, gives k rho^k.
    doubled = _line(k, logs - log_k)
    if linear.slope < 0 and doubled.scatter < 0.6 * linear.scatter:
        logs, linear = logs - log_k, doubled
    elif linear.slope > 0 and linear.scatter > power.scatter:
        return Rate()
    low, high = _interval(k, logs, linear)
    if len(k) >= 4 * MIN_POINTS and _is_bending(k, logs):
        # Faster modes are still dying out, so the latest stretch is nearest to the limit.
        k, logs = k[len(k) // 2 :], logs[len(k) // 2 :]
        linear, window = _line(k, logs), replace(window, first=int(k[0]))
    return replace(window, regime="linear" if linear.slope < 0 else "none",
                   factor=float(np.exp(linear.slope)), low=float(np.exp(low)),
                   high=float(np.exp(high)))  # fmt: skip


def _is_bending(k: Vector, logs: Vector) -> bool:
    return bool((np.diff(np.diff(logs) / np.diff(k)) >= -1e-9).all())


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
