"""Douglas and Rachford's splitting, which is ADMM on the constraint x = z."""

import numpy as np

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..model.penalties import Penalty
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.theorem import Theorem
from . import needs
from .registry import FIXED, Iterates, method


def contraction(run: Facts) -> float:
    return max(1 / (1 + run.t * run.mu), run.t * run.L / (1 + run.t * run.L))


def _distance(run: Facts) -> Vector:
    """z is the method's own, and shows through x_(k+1) = prox_tf(z_k), which also contracts."""
    first = run.distance_from_start(along_gradient=run.t)
    bound = contraction(run) ** (run.k - 1) * first / (1 + run.t * run.mu)
    return np.where(run.k >= 1, bound, np.nan)


CONTRACTION = Theorem(
    name="douglas_rachford",
    statement="e_k <= max(1/(1 + t mu), tL/(1 + tL))^(k-1) ||x0 - x* - t g(x*)||/(1 + t mu)",
    quantity="distance",
    bound=_distance,
    hypotheses=(h.FIXED_STEP, h.SMOOTH, h.STRONGLY_CONVEX),
    citation="Giselsson and Boyd 2017",
    rate=contraction,
    implicit=True,
    tight=(
        "problem=quadratic problem.eigenvalues=[1,9] problem.x_star=[0,0] problem.x0=[1,0] "
        "method=douglas_rachford"
    ),
)


@method(
    "douglas_rachford",
    label="Douglas-Rachford",
    colour="#bb5566",
    needs=[needs.prox],
    handles=[Penalty],
    steps=FIXED,
    auto="1/sqrt(L*mu)",
    stand_in=lambda parameters: "1/L",
    theorems=[CONTRACTION],
)
def douglas_rachford(f: Oracle, x: Vector, step: float) -> Iterates:
    """From z = x0: x = prox_tf(z), then z + prox_th(2x - z) - x."""
    z = x
    while True:
        yield x
        x = f.prox_smooth(z, step)
        z = z + f.prox(2 * x - z, step) - x
