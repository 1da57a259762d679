"""Holds a user's gradient against finite differences of the value."""

import numpy as np

from ..model.accuracy import Accuracy
from ..model.linalg import EPS, Vector, norm
from ..model.precision import SINGLE, last_bit
from ..model.problem import Problem
from ..support.errors import InputError

EVERY_COORDINATE_UP_TO = 50
TOLERANCE = 1e-4
WIDTHS = (1e-6, 1e-4, 1e-8, 1e-2, 1e-10)
COARSE_TOLERANCE, COARSE_WIDTHS = 2e-2, (2e-3, 1e-2, 5e-2, 5e-4)  # for float32


def check_gradient(problem: Problem, source: str, eps: float = EPS) -> None:
    """At x0 and at a point nearby, as a wrong term may happen to vanish at the start."""
    rng, x0 = np.random.default_rng(0), problem.region.clipped(problem.x0)
    eps = max(eps, problem.derived(Accuracy).eps)
    nearby = x0 + 0.05 * np.maximum(np.abs(x0), 0.1) * rng.uniform(0.5, 1, problem.dim)
    small = problem.dim <= EVERY_COORDINATE_UP_TO
    directions = np.eye(problem.dim) if small else rng.standard_normal((6, problem.dim))
    # On a kink the two legitimately differ, and x0 often lies on one, so x0 gets some leeway.
    for x, place in ((x0, "x0"), (nearby, "a point near x0")):
        gradient = problem.gradient(x)
        for index, direction in enumerate(directions):
            direction = direction / norm(direction)
            claimed = float(gradient @ direction)
            found = _disagreement(problem, x, direction, claimed, norm(gradient), x is x0, eps)
            if found is not None:
                what = f"entry {index}" if small else "the slope along a random direction"
                raise InputError(
                    f"the gradient of {source} disagrees with finite differences at {place}: "
                    f"{what} is {claimed:.6g}, but the values give {found:.6g} "
                    "(to skip this check, give a sweep problem.check_gradient=false, or give "
                    "solve check_gradient=False)"
                )


def _disagreement(
    problem: Problem,
    x: Vector,
    direction: Vector,
    claimed: float,
    size: float,
    lenient: bool,
    eps: float,
) -> float | None:
    """The measured slope, unless a step width bears the claim out or none is informative."""
    centre, estimates = problem.value(x), []
    tolerance, widths = (TOLERANCE, WIDTHS) if eps == EPS else (COARSE_TOLERANCE, COARSE_WIDTHS)
    for width in widths:
        h = width * max(1.0, abs(float(x @ direction)))
        ahead, behind = problem.value(x + h * direction), problem.value(x - h * direction)
        slope, noise = (ahead - behind) / (2 * h), 8 * eps * max(abs(ahead), abs(behind)) / h
        if ahead == behind == centre:  # values that never change do not show their precision
            noise = max(noise, min(last_bit(np.array(centre)).item(), SINGLE * abs(centre)) / h)
        allowed = tolerance * max(abs(claimed), abs(slope), 1e-3 * size)
        if not np.isfinite([slope, claimed]).all():
            continue
        kink = abs(ahead - 2 * centre + behind) / (2 * h) if lenient and width <= widths[0] else 0.0
        if noise <= allowed and abs(slope - claimed) <= allowed + min(kink, abs(slope) + size):
            return None
        if abs(slope - claimed) > 10 * noise:
            estimates.append(slope)
    # Truncation error changes with the width; a wrong gradient's error does not.
    for index, slope in enumerate(estimates):
        for other in estimates[index + 1 :]:
            if abs(slope - other) <= 0.1 * abs(slope - claimed):
                return slope
    return None
