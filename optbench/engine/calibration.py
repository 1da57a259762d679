"""Measures how exact a user's function and stated optimum are, so the audit allows for that."""

from contextlib import suppress

import numpy as np

from ..model.accuracy import Accuracy
from ..model.linalg import EPS, Vector, norm
from ..model.problem import Problem
from ..model.statement import joined_notes
from .diagnostics import STATIONARY

PROBES = 12
ROUGHLY = 1e-3  # of the first error: a stated optimum that is further off is wrong, not rounded


def calibrated(
    problem: Problem, columns: dict[str, Vector], last: Vector, accuracy: Accuracy
) -> Problem:
    """The problem with the errors that it shows, and a note on those that matter."""
    x_error, f_error, notes = problem.optimum.x_error, problem.optimum.f_error, [problem.note]
    with suppress(Exception):  # the run itself may never have gone to these points
        if problem.f_star is not None and problem.quadratic is None and problem.gap is None:
            f_error = max(
                f_error,
                _noise(problem, last if problem.x_star is None else problem.x_star, accuracy.eps),
            )
        if (mismatch := _mismatch(problem)) <= ROUGHLY * abs(columns["gap"][0]):
            f_error += mismatch
        found, slope, start = *_optimum_error(problem, accuracy), columns["distance"][0]
        if found > max(ROUGHLY * start, x_error):
            notes.append("the stated x_star is not a minimiser: the gradient there rules it out")
        elif found > x_error:
            x_error, f_error = found, f_error + slope * found
            if found > 1e-10 * start:
                notes.append(
                    f"x_star is right only to about {found:.0e}, which the audit allows for"
                )
    return problem.amended(x_star_error=x_error, f_star_error=f_error, note=joined_notes(*notes))


def _noise(problem: Problem, x: Vector, eps: float) -> float:
    """Terms that cancel inside f leave more rounding than its value suggests.

    Over a step this short the trapezoid rule on the gradient is exact, so the rest is that noise.
    """
    steps = np.random.default_rng(0).standard_normal((PROBES, len(x))) / np.sqrt(len(x))
    steps *= max(1e-7, 10 * eps) * max(norm(x), norm(problem.x0 - x))
    value, gradient = problem.value(x), problem.gradient(x)
    misses = np.array(
        [
            problem.value(x + step) - value - (gradient + problem.gradient(x + step)) @ step / 2
            for step in steps
        ]
    )
    # An f that is flat to rounding misses by less than its noise, which one longer step shows.
    for step in np.outer(10.0 ** np.arange(1, 3), steps[0]):
        rule = (
            (gradient + 4 * problem.gradient(x + step / 2) + problem.gradient(x + step)) @ step / 6
        )
        misses = np.append(misses, problem.value(x + step) - value - rule)
    noise = 4 * float(np.abs(misses[np.isfinite(misses)]).max(initial=0.0))
    # More than this is a kink or a wrong gradient, and no excuse.
    fall = abs(problem.value(problem.x0) - value)
    return min(noise, max(1e-6, 1e3 * eps) * fall + 16 * eps * abs(value))


def _optimum_error(problem: Problem, accuracy: Accuracy) -> tuple[float, float]:
    """A bound on the distance from the stated x* to the true one, and the slope there."""
    x, term = problem.x_star, problem.proximal_term
    if x is None or not problem.mu or term is None:
        return 0.0, 0.0
    if not (problem.stationary_at_optimum or problem.L):
        return 0.0, 0.0
    gradient = problem.gradient(x)
    error = 0.0 if accuracy.exact else accuracy.gradient_error(x, gradient)
    if problem.stationary_at_optimum or not problem.L:
        residual = norm(gradient)
    else:  # the proximal gradient step contracts by 1 - mu/L
        residual = norm(x - term.prox(x - gradient / problem.L, 1 / problem.L)) * problem.L
    slope = norm(gradient) + (problem.penalty.steepness(x) if problem.penalty else 0.0)
    # What the gradient's own error explains is no fault of x*, and the audit allows for it.
    return (residual + error) / problem.mu if residual > error else 0.0, slope


def _mismatch(problem: Problem) -> float:
    """How far the stated f* is from the value at the stated x*."""
    if problem.x_star is None or problem.f_star is None or problem.optimum.f_is_derived:
        return 0.0
    x = problem.x_star if problem.penalty is None else problem.penalty.project(problem.x_star)
    return abs(problem.objective(x) - problem.f_star)


def doubt_about_minimum(problem: Problem, columns: dict[str, Vector], eps: float = EPS) -> str:
    """Why the stated f* cannot be right, or nothing."""
    feasible = columns.get("outside", 0.0) <= 1e-12 * np.maximum(columns["x_norm"], 1)
    first = np.abs(columns["gap"][0])
    leeway = (
        ROUGHLY * first
        + max(1e-9, 16 * eps) * abs(problem.f_star or 0.0)
        + 10 * problem.optimum.f_error
    )
    leeway += 1e-12 * np.fmax.reduce(columns["grad_norm"] * columns["x_norm"])
    if (columns["gap"][feasible] < -leeway).any():
        return "f fell below the stated f*"
    with suppress(Exception):
        if _mismatch(problem) > leeway:
            return "the stated f* is not the value at the stated x*"
    unchecked = problem.penalty is not None and problem.convex and problem.x_star is None
    if unchecked and columns["kkt"][-1] <= STATIONARY and columns["gap"][-1] > leeway:
        return "the run found a minimum above the stated f*, which must include the penalty"
    return ""
