"""Whether x* is a fixed point of a method when the gradient there is not zero."""

import numpy as np

from ...model.linalg import Vector
from .coefficients import read_coefficients
from .probe import Code, Unreadable
from .recurrence import read_recurrence

BALANCED = 1e-8  # of the largest push: a smaller difference is rounding
NO_PROX = "it never calls f.prox, so its code does not show what it does with the penalty"
PUSHED_AWAY = "the gradient at x* moves it away from x*"
WRONG_STEP = "the t in its f.prox(x, t) is not its gradient step, so it does not come to rest at x*"


def balanced(pushes: Vector, steps: Vector) -> bool:
    """The prox with step t takes x* - push g(x*) back to x* for every penalty only if t = push."""
    return bool((np.abs(pushes - steps) <= BALANCED * np.abs(pushes).max(initial=0.0)).all())


def require_rest(code: Code) -> None:
    """Of the later iterations, under a penalty or on a set. Raises Unreadable."""
    found, system = read_coefficients(code, projects=True), read_recurrence(code, projects=True)
    before = found.calls_before[:-1] or found.calls_before  # a last step may be special
    late = slice(before[len(before) // 2], before[-1])
    projections, steps = np.array(found.projections)[late], found.steps[late]
    if not projections.any():
        raise Unreadable(NO_PROX)
    pushes, of_iterate = found.pushes(found.queries[late]), found.pushes(found.iterates[-1:])
    if system is not None:  # in the limit, since the start may still show
        pushes, of_iterate = np.resize(system.pushes(), len(steps)), system.push_of_iterate()
    moved = np.append(pushes[~projections], of_iterate)
    if np.abs(moved).max() > BALANCED * np.abs(pushes).max():
        raise Unreadable(PUSHED_AWAY)
    if code.setting.has_penalty and not balanced(pushes, steps):
        raise Unreadable(WRONG_STEP)
    if not (pushes[projections] > BALANCED * np.abs(pushes).max()).all():
        raise Unreadable("it projects a point that no gradient has moved")
