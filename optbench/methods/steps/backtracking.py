"""Beck and Teboulle's search, in which each trial is a proximal gradient step."""

import numpy as np

from ...model.errors import Diverged, Stalled
from ...model.linalg import Vector, norm
from ...model.oracle import Oracle
from .line_search import where_defined

MAX_HALVINGS = 1_000  # nearly the whole range of a float
ULPS = 4


def backtracked(f: Oracle, y: Vector, t: float) -> tuple[Vector, float]:
    """The step from y, with t halved until f lies below the parabola of curvature 1/t."""
    value, gradient = where_defined(f.value, y), f.gradient(y)
    if not (np.isfinite(value) and np.isfinite(gradient).all()):
        raise Diverged("the momentum has led to a point where f is not finite")
    for _ in range(MAX_HALVINGS):
        x = f.prox(y - t * gradient, t)
        if _is_below_parabola(f, y, value, gradient, x, t):
            return x, t
        t /= 2
    raise Stalled(f"backtracking failed: no step passed in {MAX_HALVINGS:,} trials")


def _is_below_parabola(
    f: Oracle, y: Vector, value: float, gradient: Vector, x: Vector, t: float
) -> bool:
    """The step never grows again, so rounding must not be able to fail this test."""
    move = x - y
    if norm(move) <= ULPS * f.eps * (norm(y) + t * norm(gradient)):
        return True
    bend = move @ move / (2 * t)
    excess = where_defined(f.value, x) - value - gradient @ move - bend
    noise = ULPS * f.eps * abs(value)
    if not np.isfinite(excess) or excess < -noise:
        return bool(np.isfinite(excess))
    # Half the change in slope is a parabola's bend, and all of it bounds any convex f's.
    share = 0.5 if excess <= noise else 1.0
    return bool(share * (f.gradient(x) - gradient) @ move <= bend)
