"""Chooses the errors from which a run's rate is measured, and their rounding floor."""

from dataclasses import replace

import numpy as np

from ..model.linalg import EPS, Vector, norm
from ..model.problem import Problem
from ..model.trace import Status, Trace
from ..theory.noise import CLEAR, noise_floor
from ..theory.rates import Rate, estimate_rate
from ..theory.rates.scattered import scattered_rate

VALUES_RESOLVE = 10 * EPS**0.5  # of the first error
JUMPS = 0.05  # in log(error), from one iteration to the next
PLUNGE = 0.1  # of the error, in one step
SOLVED, APART = 1e-8, 1e-10  # of the first gap, and of the first distance
FEW = 50  # iterations, within which a superlinear run gets there


def settled_elsewhere(problem: Problem, trace: Trace) -> bool:
    """Whether the run is converging to a stationary point other than x*."""
    distance, slope = trace.columns["distance"], trace.residuals
    if (problem.mu and problem.convex) or not slope[-1] <= 1e-5 * slope[0]:
        return False
    travelled = np.nansum(trace.columns["step_norm"][3 * len(trace) // 4 :])
    gaps = np.abs(trace.columns["gap"])
    # A lasso can have other minimisers arbitrarily near to x*.
    solved = problem.penalty is not None and gaps[-1] <= SOLVED * gaps[0]
    apart = (APART if solved else 0.05) * distance[0]
    return bool(distance[-1] > max(apart, 5 * travelled))


def measure_rate(problem: Problem, trace: Trace, elsewhere: bool) -> Rate:
    columns = trace.columns
    size = max(columns["x_norm"][0], 0.0 if problem.x_star is None else norm(problem.x_star))
    # From the origin, the iterates show the size, unless they run away.
    ran_away = trace.status is Status.DIVERGED and len(trace) > 1
    size = size or float(columns["x_norm"][1] if ran_away else np.nanmax(columns["x_norm"]))
    accuracy = problem.feasible_set.accuracy if problem.feasible_set else EPS
    if problem.x_star is None or elsewhere:
        errors = columns["kkt" if problem.constraints or problem.penalty else "grad_norm"]
        floor = 1e3 * accuracy * max(errors[0], (problem.L or 0.0) * size)
    else:
        errors, floor = columns["distance"], 1e3 * accuracy * size + 10 * problem.optimum.x_error
    noise = noise_floor(trace, errors)
    if trace.is_scheduled:
        return scattered_rate(trace.k, errors, max(floor, noise))
    rate = estimate_rate(errors, _above_plateau(errors, max(floor, noise)))
    if noise > floor and rate.regime == "linear" and _plunges(errors, noise, rate.factor):
        return Rate()  # its last phase is faster, and lies where nothing can be measured
    if columns["n_value"][-1] and rate.factor != 0:
        # Values of f place x only to the square root of eps, so a search may creep on from there.
        coarse = estimate_rate(errors[:FEW], max(VALUES_RESOLVE * errors[0], noise))
        if coarse.regime == "superlinear" and errors[:FEW].min() <= VALUES_RESOLVE * errors[0]:
            return coarse
    # Over a window in which the errors hardly fall, every curve looks like a straight line.
    hardly_fell = rate.regime == "linear" and rate.factor ** _length(rate) > 1 / np.e
    if rate.regime != "sublinear" and not hardly_fell:
        return rate
    # Sublinear theorems bound the gap, so the exponent is quoted for the gap.
    if not elsewhere and problem.f_star is not None:
        roots = np.sqrt(np.abs(columns["gap"]))
        on_gap = estimate_rate(roots, max(EPS**0.75 * roots[0], _gap_floor(trace, roots)))
        if on_gap.regime == "sublinear":
            rate = on_gap
        elif not hardly_fell:
            unknown = Rate("sublinear", first=rate.first, last=rate.last)
            return on_gap if on_gap.regime == "linear" else unknown
    if rate.regime == "linear":
        return rate
    return replace(rate, exponent=2 * rate.exponent, low=2 * rate.low, high=2 * rate.high)


def _plunges(errors: Vector, floor: float, factor: float) -> bool:
    """Whether the step that takes them under the floor gains far more than `factor` explains."""
    last = np.flatnonzero(errors > floor)[-1]
    after = errors[last + 1 : last + 3]
    return bool(len(after) and after.max() < errors[last] * min(PLUNGE, factor**4))


def _gap_floor(trace: Trace, roots: Vector) -> float:
    """For the roots of the gap: what an inexact gradient, or float32, leaves of them."""
    coarse = CLEAR * trace.eps * abs(trace.columns["f"][-1]) if trace.eps > EPS else 0.0
    return max(noise_floor(trace, roots), np.sqrt(coarse))


def _length(rate: Rate) -> int:
    return (rate.last or 0) - (rate.first or 0)


def _above_plateau(errors: Vector, floor: float) -> float:
    """Raise the floor over a level, far below the start, at which the errors stopped falling."""
    tail = errors[-max(len(errors) // 10, 4) :]
    half = len(tail) // 2
    if len(errors) < 12 or not tail.max() < 1e-5 * errors[0]:
        return floor
    falls = tail[half:].max() < 0.999 * tail[:half].max() and len(np.unique(tail)) > half
    if falls and not _is_noise(errors[len(errors) // 2 :]):
        return floor
    return max(floor, min(100 * float(tail.max()), 1e-4 * errors[0]))


def _is_noise(errors: Vector) -> bool:
    """Whether they jump about one level."""
    logs, half = np.log(np.maximum(errors, 1e-300)), len(errors) // 2
    jump, trend = np.median(np.abs(np.diff(logs))), logs[:half].mean() - logs[half:].mean()
    return bool(jump > JUMPS and abs(trend) < jump)
