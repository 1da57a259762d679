"""Holds a user's prox against the value of the penalty.

u = prox(x, t) is right exactly when (x - u)/t is a subgradient of the penalty at u, so the plane
through u with that slope must lie below the penalty everywhere.
"""

import numpy as np

from ..model.linalg import Rows, Vector, largest, norm
from ..model.penalties import Penalty
from ..model.probes import Probes
from ..model.problem import Problem
from ..support.errors import InputError

# The penalty's scale is not known, so these reach from no effect to its whole effect.
STEPS = 0.3 * 1e3 ** np.array([0.0, -1 / 3, 1 / 3, -1, 1, -2, 2, -3, 3, -4, 4])
TOLERANCE = 1e-3  # of the plane's rise: a prox that is found by iteration is seldom exact
NOISE = 1e-5  # of a point or a value: above the rounding of float32
SHARES = (0.0, 0.5, 0.95, 1.05, 2.0)
TO_SKIP = (
    "(to skip this check, give a sweep problem.check_gradient=false, or give solve "
    "check_gradient=False)"
)


def check_penalty(problem: Problem, source: str, thoroughly: bool = True) -> None:
    """Raise InputError for a guarded penalty that is wrong in itself."""
    if (penalty := problem.penalty) is None or penalty.shipped:
        return
    name = f"the penalty of {source}"
    points = Probes(problem.x0).points[-2:]
    _value(penalty, problem.x0, name)
    _prox(penalty, points[0], STEPS[0], name)
    for x in points if thoroughly else ():
        for t in STEPS:
            u = _prox(penalty, x, t, name)
            doubt = NOISE * max(norm(x), norm(u)) / t
            if not _supports(penalty, u, (x - u) / t, doubt, np.array([x, *points])):
                raise InputError(
                    f"the prox of {name} does not match its value at t = {t:.2g}: prox(x, t) must "
                    f"minimise t value(u) + ||u - x||^2/2, and the value must be convex {TO_SKIP}"
                )
            if penalty.separable and not _acts_on_each_entry(penalty, x, u, t):
                raise InputError(f"{name} is said to be separable, but its prox mixes entries")
        inside = penalty.project(x)
        if penalty.has_subgradient and not _supports(
            penalty, inside, penalty.subgradient(inside), 0.0, np.array(points)
        ):
            raise InputError(f"the subgradient of {name} does not match its value {TO_SKIP}")


def _value(penalty: Penalty, x: Vector, name: str) -> float:
    value = penalty.value(x)
    if not value > -np.inf:
        raise InputError(f"the value of {name} is {value}; outside its domain it must be inf")
    return value


def _prox(penalty: Penalty, x: Vector, t: float, name: str) -> Vector:
    u = penalty.prox(x, t)
    if not np.isfinite(u).all():
        raise InputError(f"the prox of {name} is not finite near x0, at t = {t:.2g}")
    if _value(penalty, u := penalty.project(u), name) == np.inf:
        raise InputError(
            f"the value of {name} is infinite at a point that its own prox gave; if that is only "
            "rounding, let the value allow for it"
        )
    return u


def _supports(penalty: Penalty, u: Vector, slope: Vector, doubt: float, others: Rows) -> bool:
    """Whether the penalty stays above the plane through u. `doubt` is the error in its slope."""
    around = [u + share * (other - u) for other in others for share in (-0.1, 0.1, 1.0)]
    here = penalty.value(u)
    for point in (*around, *(share * u for share in SHARES)):
        there, move = penalty.value(point), point - u
        slack = TOLERANCE * np.abs(slope) @ np.abs(move) + doubt * norm(move) + NOISE * abs(here)
        if not there >= here + slope @ move - slack and not np.isnan(there):
            return False
    return True


def _acts_on_each_entry(penalty: Penalty, x: Vector, u: Vector, t: float) -> bool:
    kept = np.arange(len(x)) % 2 == 0
    changed = penalty.prox(np.where(kept, x, 3 * x), t)
    return largest((changed - u)[kept]) <= NOISE * max(largest(x), largest(u))
