"""When a problem's objective or region is replaced, what is still known of it?

Each fact that was carried over is tested against the new problem, and dropped if it fails. So
wrapping a function to count its calls loses nothing, and a new objective keeps no old optimum.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .linalg import Vector, largest, norm
from .optimality import Optimality
from .optimum import Optimum
from .probes import Probes, curvature_along, differenced_hessian
from .statement import Statement, joined_notes
from .structure import QuadraticForm

STILL_OPTIMAL = 1e-8  # the residual at which a run would stop by default
DIFFERENCE_ERROR = 1e-6  # of the largest curvature, in one found from differences of gradients
MAX_DIRECTIONS = 100
# What is known of the optimum beyond x* and f*, by what it depends on.
_OF_MINIMISER = ("multipliers", "distance", "curvature", "x_error", "multiplier_error")
_OF_MINIMUM = ("gap", "f_error")


def drop_stale(new: Statement, old: Statement, restated: Collection[str]) -> None:
    """Change `new`, which was made from `old`. `restated` names fields of its optimum."""
    same_value, same_gradient = new.value is old.value, new.gradient is old.gradient
    before = _facts(new)
    if not (same_value and same_gradient):
        probes = Probes(new.x0, old.x_star)
        same_value = probes.agree(new.value, old.value)
        same_gradient = probes.agree(new.gradient, old.gradient)
        if not (same_value and same_gradient):
            _revise_structure(new, old, probes, same_gradient)
        if not same_gradient:
            _revise_curvature(new, old, probes)
    same_rest = new.region is old.region and _same_penalty(new, old)
    vars(new).pop("_derived", None)
    _revise_optimum(new, restated, same_gradient and same_rest, same_value and same_rest)
    if lost := [name for name in before if name not in _facts(new)]:
        new.note = joined_notes(
            new.note, f"the problem was changed, so its old {', '.join(lost)} no longer applied"
        )
    vars(new).pop("_derived", None)


def _same_penalty(new: Statement, old: Statement) -> bool:
    first, second = new.penalty, old.penalty
    if first is None or second is None or first is second:
        return first is second
    probes = Probes(new.x0, old.x_star)
    same_domain = probes.agree(first.project, second.project)
    return same_domain and probes.agree(
        lambda x: first.value(first.project(x)), lambda x: second.value(second.project(x))
    )


def _facts(p: Statement) -> list[str]:
    return [name for name in ("L", "mu", "hessian", "x_star") if getattr(p, name) is not None]


def _revise_structure(new: Statement, old: Statement, probes: Probes, same_gradient: bool) -> None:
    parts = []
    for part in new.structure:
        # A penalty is added to f, and is no fact about it.
        inherited = part is not new.penalty and any(part is other for other in old.structure)
        # What is not a formula for f itself describes its shape, which a constant leaves alone.
        if inherited and (isinstance(part, QuadraticForm) or part.refusal or not same_gradient):
            parts.append(part.carried_to(new.value, new.gradient, probes))
        else:
            parts.append(part)
    new.structure = tuple(filter(None, parts))


def _revise_curvature(new: Statement, old: Statement, probes: Probes) -> None:
    if new.hessian_lipschitz is old.hessian_lipschitz:
        new.hessian_lipschitz = None
    if new.hessian is old.hessian and not hessian_matches(new, probes.points[-2]):
        new.hessian = None
    if new.L is not old.L and new.mu is not old.mu:
        return
    basis = None
    if new.dim > MAX_DIRECTIONS:
        directions = np.random.default_rng(0).standard_normal((new.dim, MAX_DIRECTIONS))
        basis = np.linalg.qr(directions)[0].T
    hessians = (differenced_hessian(new.gradient, x, basis) for x in probes.points)
    seen = np.array([np.linalg.eigvalsh(H) for H in hessians if H is not None]).ravel()
    error = DIFFERENCE_ERROR * largest(seen)
    if new.L is old.L and not (len(seen) and largest(seen) - error <= (new.L or 0.0)):
        new.L = None
    if new.mu is old.mu and not (len(seen) and seen.min() + error >= (new.mu or 0.0)):
        new.mu = None


def hessian_matches(p: Statement, x: Vector) -> bool:
    """Whether the stated Hessian is the derivative of the gradient at x."""
    if (hessian := p.hessian) is None:
        return False
    direction = np.random.default_rng(0).standard_normal(p.dim)
    direction /= norm(direction)
    stated = Probes.attempt(lambda x: hessian(x) @ direction, x)
    found = curvature_along(p.gradient, x, direction)
    if stated is None or found is None or stated.shape != found.shape:
        return False
    return norm(stated - found) <= 100 * DIFFERENCE_ERROR * norm(found)


def _revise_optimum(
    new: Statement, restated: Collection[str], same_minimisers: bool, same_values: bool
) -> None:
    stale: list[str] = []
    if not same_minimisers or "x" in restated:
        stale += _OF_MINIMISER
    if not same_minimisers and "x" not in restated and not _still_optimal(new):
        stale.append("x")
    moved = "x" in (*stale, *restated) and new.optimum.f_is_derived
    if not same_values or moved:
        stale.append("f")
    if not same_values or "f" in restated:
        stale += _OF_MINIMUM
    blank = Optimum()
    cleared = {name: getattr(blank, name) for name in stale if name not in restated}
    new.optimum = replace(new.optimum, **cleared)


def _still_optimal(p: Statement) -> bool:
    x = p.x_star
    if x is None or x.shape != p.x0.shape or (p.constraints and p.constraints.dim != p.dim):
        return False
    gradient, least = Probes.attempt(p.gradient, x), Probes.attempt(p.objective, x)
    if gradient is None or least is None or gradient.shape != x.shape or least.size != 1:
        return False
    if not Optimality(p).residual(x, gradient) <= STILL_OPTIMAL:
        return False
    # A stationary point need not be a minimum.
    nearby = (y for y in Probes(x).points if not p.constraints or not p.constraints.violation(y))
    values = (Probes.attempt(p.objective, y) for y in nearby)
    return all(value is None or value >= least - 1e-12 * abs(least) for value in values)
