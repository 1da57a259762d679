"""Reads the factor of errors whose envelope is k^-p rho^k."""

import numpy as np

from ...model.linalg import Vector
from .averages import SAMPLES, Averages, average
from .fitting import fit_curve, fit_line
from .modes import slowest_mode, split
from .rate import Reading

MIN_POINTS = 20  # fewer hold too few swings to average
# A momentum of 1 - 3/k makes each mode a Bessel function, whose envelope has this power. Faster
# modes add to the fitted power, so a value a little above it is read as this one.
BESSEL = 1.5
BESSEL_RANGE = (1.2, 1.95)
# The scatter, as a share of a straight line's, with which the envelope fits well or exactly.
GOOD, EXACT = 0.15, 0.01
MIN_POWER = 0.2  # a smaller one changes the factor by less than the fit's own error
MIN_FOLDS = 1.0  # rho^k must fall by this many e-folds in the run, or a power law fits as well
MIN_SWING = 0.02  # the least downward bend of an oscillation, as a share of the mean slope
SMOOTH_SCATTER = 1e-6  # in the log of errors that follow the formula itself
MAX_ORIGIN = 3.0  # how far from k = 0 a true power of k can start
POWER_ERROR = 0.05  # of a fitted power; it moves the slope at k by this over k
BESSEL_NOISE = 1e-6  # the envelope is only the leading term of the Bessel function


def read_envelope(logs: Vector) -> Reading | None:
    """None unless the errors have both a power of k and a geometric factor."""
    if len(logs) < MIN_POINTS:
        return None
    return _read_swinging(logs) if _swings(logs) else _read_smooth(logs)


def _swings(logs: Vector) -> bool:
    """Whether the errors oscillate, before rounding can make it seem so."""
    steps = np.diff(logs[len(logs) // 4 : 3 * len(logs) // 4])
    return bool(-np.diff(steps).min() > MIN_SWING * abs(steps.mean()))


def _read_smooth(logs: Vector) -> Reading | None:
    """A sum of geometric terms can bend as a power does, so only an exact fit counts."""
    at = np.linspace(len(logs) // 5, len(logs) - 1, SAMPLES).astype(int)
    k = at.astype(float)
    # The last two terms let k be counted from anywhere near 0.
    (slope, power, shift, _), scatter = fit_curve(logs[at], k, -np.log(k), 1 / k, 1 / k**2)
    fits = scatter < SMOOTH_SCATTER and abs(shift) < MAX_ORIGIN * abs(power)
    if not fits or abs(power) < MIN_POWER or abs(slope) * len(logs) < MIN_FOLDS:
        return None
    return Reading(slope, POWER_ERROR / k[-1], int(at[0]), power)


def _read_swinging(logs: Vector) -> Reading | None:
    averages = average(logs, skip=0.2, width=0.45, power=BESSEL)
    k, log_k = averages.k, np.log(averages.k)
    (slope, excess), scatter = fit_curve(averages.logs, k, -log_k)
    slope, power = slope + averages.slope, BESSEL + excess
    straight = fit_line(k, averages.logs - BESSEL * log_k).scatter
    if power < MIN_POWER or scatter > GOOD * straight or -slope * len(logs) < MIN_FOLDS:
        return None
    exact = scatter < EXACT * straight
    if exact and not BESSEL_RANGE[0] < power < BESSEL_RANGE[1]:
        return Reading(slope, POWER_ERROR / k[-1], averages.first, power)
    return _read_bessel(averages, free_slope=slope) if power > BESSEL_RANGE[0] else None


def _read_bessel(averages: Averages, free_slope: float) -> Reading:
    """With the power taken out, what is left is a sum of geometric terms."""
    whole, late = averages.line().slope, averages.line(start=len(averages.k) // 2).slope
    terms = split(averages, noise=BESSEL_NOISE)
    mode = terms and slowest_mode(terms, averages.slope)
    # The fit with a free power shows about how far the faster modes still bend the line.
    reach = 2 * abs(free_slope - late)
    slope = mode.slope if mode and mode.roots == 1 and 0 <= mode.slope - late <= reach else late
    doubt = max(abs(free_slope - slope), abs(slope - late) / 2, abs(late - whole) / 2)
    return Reading(slope, doubt, averages.first, BESSEL)
