"""The proximal point method, whose step is implicit and so is never too long."""

import numpy as np

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..model.penalties import Penalty
from ..model.step import Step
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.theorem import Theorem
from . import needs
from .registry import SCHEDULED, Iterates, method


def _time(run: Facts) -> Vector:
    """The sum of t_j over j < k."""
    return np.append(0.0, np.cumsum(run.steps))[run.k.astype(int)]


def _contraction(run: Facts) -> float:
    return 1 / (1 + run.t * run.mu)


CONVEX = Theorem(
    name="proximal_point_convex",
    statement="D_k <= R^2/(4 sum t_j), j < k",
    quantity="gap",
    bound=lambda run: run.R**2 / (4 * _time(run)),
    hypotheses=(h.CONVEX,),
    citation="Taylor, Hendrickx and Glineur 2017",
    implicit=True,
    tight="problem=huber problem.horizon=500 method=proximal_point step=50 stop.max_iter=20",
)
CONTRACTION = Theorem(
    name="proximal_point_contraction",
    statement="e_k <= R/(1 + t mu)^k",
    quantity="distance",
    bound=lambda run: _contraction(run) ** run.k * run.R,
    hypotheses=(h.FIXED_STEP, h.STRONGLY_CONVEX),
    citation="Rockafellar 1976",
    rate=_contraction,
    implicit=True,
    tight="problem=quadratic problem.eigenvalues=[2] method=proximal_point",
)


@method(
    "proximal_point",
    label="Proximal point",
    colour="#997700",
    needs=[needs.prox],
    handles=[Penalty],
    steps=SCHEDULED,
    auto="1/L",
    theorems=[CONVEX, CONTRACTION],
)
def proximal_point(f: Oracle, x: Vector, step: Step) -> Iterates:
    """The prox of the whole objective: the minimiser of t F(u) + ||u - x||^2/2."""
    x, no_direction = f.project(x), np.zeros(len(x))
    while True:
        yield x
        x = f.prox_sum(x, step(f, x, no_direction))
