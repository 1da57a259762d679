"""Van Scoy, Freeman and Lynch's triple momentum method."""

from math import sqrt

import numpy as np

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.general import SPAN_FLOORS
from ..theory.local import largest_root
from ..theory.theorem import Theorem
from . import needs
from .registry import FIXED, Iterates, method


def _coefficients(f: Oracle) -> tuple[float, float, float]:
    """p, the momentum, and how far ahead the gradient is taken."""
    p = 1 - sqrt(f.mu / f.L)
    return p, p**2 / (2 - p), p**2 / ((1 + p) * (2 - p))


def contraction(run: Facts) -> float:
    return max(1 - np.sqrt(run.mu / run.L), 0.0)


# The method's potential is at least e_k^2 and shrinks by p^2 a step. From a start at rest,
# interpolation between x_0 and x* bounds it at k = 1 by kappa p^2 g_0'(x_0 - x*)/L, and that is
# at most kappa p^2 R^2.
CONTRACTION = Theorem(
    name="triple_momentum",
    statement="e_k <= sqrt(kappa) (1 - 1/sqrt(kappa))^k R",
    quantity="distance",
    bound=lambda run: np.sqrt(run.kappa) * contraction(run) ** run.k * run.R,
    hypotheses=(h.SMOOTH, h.STRONGLY_CONVEX, h.STEP_ONE_OVER_L),
    citation="Van Scoy, Freeman and Lynch 2018, with the constant of a start at rest",
    rate=contraction,
    tight=(
        "problem=quadratic problem.eigenvalues=[1,100] problem.x_star=[0,0] "
        "problem.x0=[0,1] method=triple_momentum"
    ),
)


def local_rate(run: Facts) -> float:
    p, momentum, ahead = _coefficients(run.oracle)
    pulls = ((1 + p) * run.t * curvature for curvature in run.local_curvature)
    return max(
        largest_root(total=1 + momentum - (1 + ahead) * pull, product=momentum - ahead * pull)
        for pull in pulls
    )


@method(
    "triple_momentum",
    label="Triple momentum",
    colour="#994455",
    needs=[needs.unconstrained, needs.strong_convexity],
    steps=FIXED,
    auto="1/L",
    theorems=[CONTRACTION, *SPAN_FLOORS],
    local_rate=local_rate,
    stationary=True,
)
def triple_momentum(f: Oracle, x: Vector, step: float) -> Iterates:
    """Triple momentum: one momentum each for the state, the gradient's point and the output."""
    p, momentum, ahead = _coefficients(f)
    s = previous = x
    while True:
        d = s - previous
        yield s + p**2 / (1 - p**2) * d
        previous, s = s, s + momentum * d - (1 + p) * step * f.gradient(s + ahead * d)
