"""Greedy coordinate descent."""

import numpy as np

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..model.step import Step
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.theorem import Theorem, distance_factor
from . import needs
from .registry import SEARCHED, Iterates, method


def _factor(run: Facts) -> float:
    quadratic = run.problem.quadratic
    steepest = run.L if quadratic is None else quadratic.Q.diagonal().max()
    return distance_factor(1 - run.mu / (run.n * steepest))


GAUSS_SOUTHWELL = Theorem(
    name="coordinate",
    statement="D_k <= (1 - mu/(n L_max))^k D_0, L_max = max Q_ii (L off quadratics)",
    quantity="gap",
    bound=lambda run: _factor(run) ** (2 * run.k) * run.D0,
    hypotheses=(h.EXACT_STEP, h.SMOOTH, h.STRONGLY_CONVEX),
    citation="Classic: the Gauss-Southwell rule",
    rate=_factor,
)


@method(
    "coordinate",
    label="Greedy coordinate descent",
    colour="#56b4e9",
    needs=[needs.unconstrained],
    steps=SEARCHED,
    auto="exact",
    theorems=[GAUSS_SOUTHWELL],
)
def coordinate(f: Oracle, x: Vector, step: Step) -> Iterates:
    """Steepest descent in the l1 norm: move the coordinate with the largest |g_i|."""
    while True:
        yield x
        gradient = f.gradient(x)
        steepest = np.argmax(np.abs(gradient))
        direction = np.zeros_like(x)
        direction[steepest] = -gradient[steepest]
        x = x + step(f, x, direction) * direction
