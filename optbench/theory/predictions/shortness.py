"""Why a run may not yet show its rate. A cause must be large enough to explain that."""

from math import isnan, log
from typing import NamedTuple

import numpy as np

from .observed import FAR, TOLERANCE, Observed
from .prediction import Modes

MIN_POINTS = 6  # that any fit needs
LOCAL = 0.02  # the drift of a curvature at which the model at x* takes over
E_FOLDS, E_FOLDS_OSCILLATING, PERIODS = 3.0, 12.0, 6  # that a fit needs
TO_ROUNDING = 30.0  # e-folds from an error of 1
SWING = 2.0  # by how many e-folds an oscillation can tilt a fit
BLEND = 0.2  # how far a fit can overshoot the slowest of several modes


class Wait(NamedTuple):
    cause: str
    until: float  # the iteration from which that cause is gone


def waits(run: Observed, expected: float, ratio: float) -> list[Wait | None]:
    """`expected` is the predicted log(rate), and `ratio` the measured one as a multiple of it."""
    modes = run.prediction.modes
    waits = [for_active_set(run)]
    if modes is not None:
        waits += [
            _for_model(run, modes, expected, ratio),
            _for_slowest(run, modes, expected, ratio),
        ]
    return [*waits, _for_fit(run, modes, expected, ratio)]


def for_active_set(run: Observed) -> Wait | None:
    settled = run.trace.settled
    if not run.prediction.on_face or (settled is not None and settled <= run.first):
        return None
    if settled is None:
        return Wait("the active set has not settled", 2 * run.last)
    return Wait(f"the active set settled only at k = {settled}", settled + MIN_POINTS)


def _for_model(run: Observed, modes: Modes, expected: float, ratio: float) -> Wait | None:
    start = run.checkpoint(run.first)
    if modes.drift is None or start is None or not (drift := modes.drift(start[1])) > LOCAL:
        return None
    if drift < FAR and abs(np.log(ratio)) > 3 * drift**0.5:  # a double root moves that much
        return None
    until = start[0] + (log(min(drift, 1e3) / LOCAL) + 1) / max(abs(expected), 1e-15)
    return Wait("the run is not yet near enough to x* for its Hessian to decide", until)


def _for_slowest(run: Observed, modes: Modes, expected: float, ratio: float) -> Wait | None:
    """Faster modes steepen the curve, so they cannot excuse a run that is much slower."""
    if ratio < 1 - BLEND and expected < 0:
        return None
    start, slopes = (
        run.checkpoint(run.first),
        np.log(np.maximum(modes.roots.factors, 1e-300)),
    )
    since, sizes = 0, np.ones(len(slopes))
    if modes.sizes is not None and start is not None:
        since, sizes = start[0], np.abs(modes.sizes(start[1])) + 1e-300
    elif modes.sizes is None and len(slopes) == 2:
        slopes = np.linspace(slopes.min(), slopes.max(), 200)  # only the ends are known
        sizes = np.ones(len(slopes))
    later = (run.first - since + 1) * 1.25 ** np.arange(120) - 1
    logs = 2 * (np.log(sizes) + np.outer(later, slopes))
    shares = np.exp(logs - logs.max(axis=1, keepdims=True))
    bias = np.abs(shares @ slopes / shares.sum(axis=1) - expected)
    mixed = np.flatnonzero(bias > TOLERANCE / 2 * abs(expected))
    explained = 2 * bias[0] / max(abs(expected), 1e-15) + _tilt(run, modes, expected)
    if not len(mixed) or ratio > 1 + explained + BLEND / 2:
        return None
    return Wait("the slowest mode has not yet taken over", since + 1.25 * later[mixed[-1]])


def _for_fit(run: Observed, modes: Modes | None, expected: float, ratio: float) -> Wait | None:
    turn, speed = _slowest_turn(modes, expected), max(abs(expected), 1e-15)
    e_folds = E_FOLDS_OSCILLATING if _swings(run, modes, expected) else E_FOLDS
    least = max(e_folds / speed, 2 * MIN_POINTS, PERIODS * np.pi / turn if turn else 0)
    if np.isnan(ratio) or run.rate.regime in ("finite", "superlinear"):
        cause = "the error has not fallen for long enough to show a factor"
        if speed * 2 * MIN_POINTS > TO_ROUNDING:
            return Wait("the error reaches rounding in too few steps to show a factor", 0)
        return Wait(cause, least / 2) if run.last < least else None
    unsure = run.rate.low <= run.prediction.factor <= run.rate.high
    if abs(ratio - 1) > _tilt(run, modes, expected) and not unsure:
        return None
    until = max(least, run.last * min(abs(ratio - 1) / TOLERANCE, 4)) / 2
    return Wait("the measured rate is not yet exact enough to compare", until)


def _tilt(run: Observed, modes: Modes | None, expected: float) -> float:
    """By what share a factor k^-p or an oscillation can tilt the fit of this window."""
    power, speed = abs(_power(run)), max(abs(expected), 1e-15)
    e_folds = power * log(max(run.last, 1) / max(run.first, 1))
    e_folds += SWING * _swings(run, modes, expected)
    possible = e_folds / (speed * max(run.last - run.first, 1))
    # A curve that is in fact straight was tilted by neither.
    bent = np.log(run.rate.high / run.rate.low) / speed
    return float(np.fmin(possible, BLEND / 2 + 10 * bent))


def _swings(run: Observed, modes: Modes | None, expected: float) -> bool:
    return bool(modes is None or _power(run) or _slowest_turn(modes, expected))


def _power(run: Observed) -> float:
    return 0.0 if isnan(run.prediction.power) else run.prediction.power


def _slowest_turn(modes: Modes | None, expected: float) -> float:
    """The least angle among the slow roots that oscillate, or 0."""
    if modes is None:
        return 0.0
    factors, _, turns = modes.roots
    slow = np.log(np.maximum(factors, 1e-300)) > expected - abs(expected)
    return min(turns[slow & (turns > 0) & (turns < np.pi)], default=0.0)
