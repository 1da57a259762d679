"""Reads the factor of errors that are a sum of geometric terms, with or without a double root."""

import numpy as np

from ...model.linalg import Vector
from .averages import Averages, average
from .double_root import DoubleRoot, fit_double_root
from .fitting import fit_curve, fit_line
from .modes import Mode, slowest_mode, split
from .rate import Reading

MIN_POINTS = 8  # fewer cannot show two terms and that they are all
# A run crawls if this share of its length passes before it has made this share of its fall.
CRAWL_LENGTH, CRAWL_FALL = 0.4, 0.15
# The shares of a run to leave out, tried in turn until what is left is a sum of a few terms: an
# early phase may be non-linear, or on another face of the constraints.
SKIPS = (0.2, 0.5, 0.75)
MAX_LATE_TERMS = 6  # near the rounding floor, more terms than this fit a short window of anything
WIDTH = 0.3  # of the window, for one average
AVERAGE_FROM = 60  # a shorter window has no points to spare for averaging
SAME_MODULUS = 0.002  # an oscillation this near in slope belongs to the mode, and confirms it
# A double root's scatter, as a share of a straight line's, at which it is sure, clear or likely.
SURE, CLEAR, LIKELY = 0.15, 0.3, 0.9
MIN_ROOT_SHARE = 0.7  # of the last squared error; a smaller double root fits any slight bend
MAX_ROOT_SHIFT = 0.08  # k rho^k falls at most this much more slowly than rho^k over a whole run
# A double root falls faster in the end than it has so far. Close terms with under this share of
# the present slope only imitate a polynomial, as on the worst-case quadratic in a short run.
MIN_ROOT_PACE = 0.7
NOISY = 0.15  # log errors that scatter more about a line have bends that come by chance
BENT = 0.25  # a parabola with this share of a line's scatter shows a real bend
UNSURE = 0.25  # the share of a correction that may be wrong


def read_geometric(logs: Vector, rounding: float, double_root: bool) -> Reading | None:
    """`double_root`: the caller knows of one, so it need not show clearly."""
    onset = _onset(logs)
    logs = logs[onset:]
    if len(logs) < MIN_POINTS:
        return None
    reading = _read_terms(logs, rounding, double_root) or _read_rough(logs, double_root)
    return reading._replace(first=onset + reading.first)


def _onset(logs: Vector) -> int:
    """Where a long crawl ends and the fall begins, or 0 if there is no crawl."""
    level = logs[0] - CRAWL_FALL * (logs[0] - logs[-1])
    onset = len(logs) - 1 - int(np.argmax(logs[::-1] >= level))
    return onset if onset > CRAWL_LENGTH * len(logs) else 0


def _read_terms(logs: Vector, rounding: float, double_root: bool) -> Reading | None:
    for skip in SKIPS:
        points, late = (1 - skip) * len(logs), skip != SKIPS[0]
        if late and points < MIN_POINTS:
            break
        averages = average(logs, skip=skip, width=WIDTH if points > AVERAGE_FROM else 0.0)
        terms = split(averages, rounding=rounding, most=MAX_LATE_TERMS if late else None)
        if terms and (mode := slowest_mode(terms, averages.slope)):
            return _read_mode(logs, averages, mode, double_root)
    return None


def _read_mode(logs: Vector, averages: Averages, mode: Mode, double_root: bool) -> Reading | None:
    last_stretch = averages.line(start=2 * len(averages.k) // 3).slope
    if mode.roots > 1 and mode.slope > MIN_ROOT_PACE * last_stretch:
        return None
    reading = Reading(
        slope=mode.slope,
        doubt=UNSURE * abs(mode.slope - last_stretch),
        first=averages.first,
        power=-1.0 if mode.roots == 3 else np.nan,
    )
    confirmed = (np.abs(mode.ringing - mode.slope) < SAME_MODULUS * abs(mode.slope)).any()
    # Modes that oscillate and fall nearly as fast can hide one or two terms of a double root.
    suspect = mode.roots == 2 or len(mode.ringing) > 0
    if mode.slope >= 0 or confirmed or not suspect:
        return reading
    wide = _widely(logs)
    if (root := fit_double_root(wide)) is None:
        return reading
    shift = root.slope / mode.slope - 1
    shows = mode.roots == 2 or _shows(root, wide, SURE if mode.roots == 3 else LIKELY)
    if -SAME_MODULUS < shift < MAX_ROOT_SHIFT and (shows or (double_root and mode.roots == 1)):
        return Reading(root.slope, UNSURE * abs(root.slope - mode.slope), wide.first, power=-1.0)
    hidden = min(shift, MAX_ROOT_SHIFT / 2) * -mode.slope
    return reading._replace(doubt=max(reading.doubt, hidden))


def _read_rough(logs: Vector, double_root: bool) -> Reading:
    """For errors that are noisy, or have more terms than the run can tell apart."""
    wide = _widely(logs)
    line, late = wide.line(), wide.line(start=len(wide.k) // 2)
    tail = logs[len(logs) // 2 :]
    noisy = fit_line(np.arange(len(tail), dtype=float), tail).scatter > NOISY
    root = fit_double_root(wide)
    if root and (double_root or _shows(root, wide, CLEAR if noisy else LIKELY)):
        return Reading(root.slope, UNSURE * abs(root.slope - late.slope), wide.first, power=-1.0)
    doubt = abs(late.slope - line.slope) + 2 * line.scatter / wide.span
    if fit_curve(wide.logs, wide.k, wide.k**2)[1] > BENT * line.scatter:
        return Reading(line.slope, doubt, wide.first)
    return Reading(late.slope, doubt, (wide.first + len(logs)) // 2)


def _shows(root: DoubleRoot, averages: Averages, scatter_share: float) -> bool:
    return root.share > MIN_ROOT_SHARE and root.scatter < scatter_share * averages.line().scatter


def _widely(logs: Vector) -> Averages:
    """Nearly the whole run, averaged so widely that even slow oscillations cancel."""
    return average(logs, skip=0.1, width=0.4)
