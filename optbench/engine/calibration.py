"""Measures how exact a user's function and stated optimum are, so the audit allows for that."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..model.linalg import EPS, Vector, norm
from ..model.problem import Problem, joined_notes

PROBES = 12
ROUGHLY = 1e-3  # of the first error: a stated optimum that is further off is wrong, not rounded


def calibrated(problem: Problem, columns: dict[str, Vector], last: Vector) -> Problem:
    """The problem with the errors that it shows, and a note on those that matter."""
    x_error, f_error, notes = problem.x_star_error, problem.f_star_error, [problem.note]
    with suppress(Exception):  # the run itself may never have gone to these points
        if problem.f_star is not None and problem.quadratic is None and problem.gap is None:
            f_error = max(
                f_error, _noise(problem, last if problem.x_star is None else problem.x_star)
            )
        found, slope, start = *_optimum_error(problem), columns["distance"][0]
        if found > max(ROUGHLY * start, x_error):
            notes.append("the stated x_star is not a minimiser: the gradient there rules it out")
        elif found > x_error:
            x_error, f_error = found, f_error + slope * found
            if found > 1e-10 * start:
                notes.append(
                    f"x_star is right only to about {found:.0e}, which the audit allows for"
                )
    return replace(problem, x_star_error=x_error, f_star_error=f_error, note=joined_notes(*notes))


def _noise(problem: Problem, x: Vector) -> float:
    """Terms that cancel inside f leave more rounding than its value suggests.

    Over a step this short the trapezoid rule on the gradient is exact, so the rest is that noise.
    """
    steps = np.random.default_rng(0).standard_normal((PROBES, len(x))) / np.sqrt(len(x))
    steps *= 1e-7 * max(norm(x), norm(problem.x0 - x))
    value, gradient = problem.value(x), problem.gradient(x)
    misses = np.array([
        problem.value(x + step) - value - (gradient + problem.gradient(x + step)) @ step / 2
        for step in steps
    ])  # fmt: skip
    # An f that is flat to rounding misses by less than its noise, which one longer step shows.
    for step in np.outer(10.0 ** np.arange(1, 3), steps[0]):
        rule = (
            (gradient + 4 * problem.gradient(x + step / 2) + problem.gradient(x + step)) @ step / 6
        )
        misses = np.append(misses, problem.value(x + step) - value - rule)
    noise = 4 * float(np.abs(misses[np.isfinite(misses)]).max(initial=0.0))
    # More than this is a kink or a wrong gradient, and no excuse.
    return min(noise, 1e-6 * abs(problem.value(problem.x0) - value) + 16 * EPS * abs(value))


def _optimum_error(problem: Problem) -> tuple[float, float]:
    """A bound on the distance from the stated x* to the true one, and the gradient's norm there."""
    x, region = problem.x_star, problem.feasible_set
    if x is None or not problem.mu or (problem.constraints and not (region and problem.L)):
        return 0.0, 0.0
    gradient = problem.gradient(x)
    if region is None or not problem.L:
        return norm(gradient) / problem.mu, norm(gradient)
    # The projected gradient step contracts by 1 - mu/L.
    return norm(x - region.project(x - gradient / problem.L)) * problem.L / problem.mu, norm(
        gradient
    )


def undercuts_optimum(problem: Problem, columns: dict[str, Vector]) -> bool:
    """Whether a feasible iterate lies clearly below the stated f*."""
    gaps = columns["gap"][columns.get("infeasibility", 0 * columns["x_norm"]) <= 1e-12]
    rounding = 1e-9 * abs(problem.f_star or 0.0) + 10 * problem.f_star_error
    return bool((gaps < -(ROUGHLY * abs(columns["gap"][0]) + rounding + 1e-12)).any())
