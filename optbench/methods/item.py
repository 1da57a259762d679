"""Taylor and Drori's information-theoretic exact method."""

from collections.abc import Iterator
from math import sqrt
from typing import NamedTuple

import numpy as np

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.general import SPAN_FLOORS
from ..theory.theorem import Theorem
from . import needs, triple_momentum
from .registry import FIXED, Iterates, method


class _Stage(NamedTuple):
    b: float
    c: float
    shrinkage: float  # 1/(1 + r A_k)


def _stages(r: float) -> Iterator[_Stage]:
    """The recurrence of A_k, written in w = 1/(1 + A) and v = A/(1 + A).

    A_k itself overflows on a long run, and is infinite after one step at r = 1.
    """
    w = 1.0
    while True:
        v = 1 - w
        lead = w + sqrt(w + r * v)
        grown = (1 + r) * v + 2 * lead  # (1 - r)^2 w A_(k+1)
        yield _Stage(
            b=(1 - r) * v / grown, c=lead / ((1 + r) * w + r * v), shrinkage=w / (w + r * v)
        )
        w = (1 - r) ** 2 * w / ((1 - r) ** 2 * w + grown)


def _distance(run: Facts) -> Vector:
    shrinkages = (stage.shrinkage for stage in _stages(float(run.mu / run.L)))
    return run.R * np.sqrt(np.fromiter(shrinkages, float, len(run.k)))


EXACT = Theorem(
    name="item",
    statement="e_k^2 <= R^2/(1 + A_k/kappa)",
    quantity="distance",
    bound=_distance,
    hypotheses=(h.SMOOTH, h.STRONGLY_CONVEX, h.STEP_ONE_OVER_L),
    citation="Taylor and Drori 2022",
    rate=triple_momentum.contraction,
    tight=(
        "problem=quadratic problem.eigenvalues=[1,10] problem.x_star=[0,0] "
        "problem.x0=[1,0] method=item"
    ),
)


@method(
    "item",
    label="Information-theoretic exact method",
    colour="#77aadd",
    needs=[needs.unconstrained, needs.strong_convexity],
    steps=FIXED,
    auto="1/L",
    theorems=[EXACT, *SPAN_FLOORS],
    local_rate=triple_momentum.local_rate,  # its coefficients tend to that method's
)
def item(f: Oracle, x: Vector, step: float) -> Iterates:
    """The information-theoretic exact method: the least worst-case distance at every k."""
    r, z = f.mu / f.L, x
    for b, c, _ in _stages(r):
        yield z
        y = (1 - b) * z + b * x
        descent = step * f.gradient(y)
        x, z = y - descent, z + r * c * (y - z) - c * descent
