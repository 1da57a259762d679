"""Chooses the errors to fit, and the model that reads their rate."""

import numpy as np

from ...model.linalg import EPS, Vector
from .envelope import read_envelope
from .fast import faster_than_linear
from .geometric import read_geometric
from .rate import Rate, Reading
from .trend import MIN_POINTS, fit_trend

ROUNDING = 0.01  # the noise that the fits allow for in each error, as a share of the floor
SETTLED = 1e-4  # an interval this narrow, relative to log(factor), leaves nothing to improve
MAX_LEVER = 100  # a correction this many times the curve's own bend is a fit of its rounding
MIN_DOUBT = 1e-3  # relative to log(factor): the models are seldom more exact than this


def estimate_rate(errors: Vector, floor: float = 0.0, double_root: bool = False) -> Rate:
    """`errors[k]` is on the scale of ||x_k - x*||; what is at or below `floor` is rounding.

    A double root is recognised from the errors. `double_root` only settles the doubtful cases.
    """
    errors = np.asarray(errors, float)
    errors = errors[: _first(~np.isfinite(errors))]
    # A single dip under the floor is an oscillation passing through zero.
    above = np.flatnonzero(errors > floor)
    if not len(above):
        return Rate()
    sunk = errors <= floor
    end = min(above[-1] + 1, _first(sunk[:-1] & sunk[1:]) + 1)
    end -= int(sunk[end - 1])
    if fast := faster_than_linear(errors[:end], errors[: end + 1], floor):
        return fast
    k = np.flatnonzero(errors[:end] > floor)
    if len(k) < MIN_POINTS:
        return Rate()
    rounding = max(ROUNDING * floor, EPS * errors[k].min(), 1e-300)
    logs = np.log(np.maximum(errors[:end], rounding))
    trend = fit_trend(k, logs[k])
    if trend.high - trend.low <= SETTLED * abs(trend.factor - 1):
        return trend
    reading = read_envelope(logs)
    if reading is None and trend.regime == "linear":
        reading = read_geometric(logs, rounding, double_root)
        bend = np.log(trend.high / trend.low)
        if reading is not None and abs(reading.slope - np.log(trend.factor)) > MAX_LEVER * bend:
            return trend
    if reading is None or (reading.slope > 0) != (trend.factor > 1):
        return trend
    return _as_rate(reading, last=int(k[-1]))


def _first(flags: np.ndarray) -> int:
    return int(np.argmax(flags)) if flags.any() else len(flags)


def _as_rate(reading: Reading, last: int) -> Rate:
    doubt = max(reading.doubt, MIN_DOUBT * abs(reading.slope))
    low, factor, high = np.exp(reading.slope + np.array([-doubt, 0, doubt])).tolist()
    regime = "linear" if reading.slope < 0 else "none"
    return Rate(
        regime, factor, low=low, high=high, first=reading.first, last=last, power=reading.power
    )
