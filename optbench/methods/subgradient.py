"""The subgradient method, which needs no derivative and does not always descend."""

import numpy as np

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..model.penalties import Penalty
from ..model.problem import Problem
from ..model.step import Step
from ..model.structure import Kinked
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.theorem import Theorem
from . import needs
from .registry import SCHEDULED, Iterates, method


def _best_gap(run: Facts) -> Vector:
    # x_k is itself a candidate, so the sums take in the step that would leave it.
    steps, k = run.first_steps(run.trace.iterations + 1), run.k.astype(int)
    return (run.R**2 + run.G**2 * np.cumsum(steps**2)[k]) / (2 * np.cumsum(steps)[k])


BEST_GAP = Theorem(
    name="subgradient",
    statement="min of D_j <= (R^2 + G^2 sum t_j^2)/(2 sum t_j), all over j <= k",
    quantity="best_gap",
    bound=_best_gap,
    hypotheses=(h.CONVEX,),
    citation="Shor 1985; Nesterov 2004",
    tight="problem=max_norm problem.dim=16 problem.tied=true method=subgradient step=0.25",
)


def _has_subgradient(problem: Problem) -> str | None:
    missing = problem.penalty is not None and not problem.penalty.has_subgradient
    return "needs the penalty's subgradient: Penalty(value, prox, subgradient)" if missing else None


def _constants(problem: Problem) -> tuple[float, float]:
    """Where the gradient has no Lipschitz constant, L in a step means that of f itself."""
    f, kinked = Oracle(problem), problem.part(Kinked)
    return kinked.G if kinked else f.L, f.mu


@method(
    "subgradient",
    label="Subgradient",
    colour="#555555",
    needs=[needs.prox, _has_subgradient],
    handles=[Penalty, Kinked],
    steps=SCHEDULED,
    auto="1/(L*sqrt(k+1))",
    constants=_constants,
    theorems=[BEST_GAP],
)
def subgradient(f: Oracle, x: Vector, step: Step) -> Iterates:
    """x - t s for a subgradient s of the whole objective, projected if there is a set."""
    x = f.project(x)
    while True:
        yield x
        direction = -f.subgradient(x)
        x = f.project(x + step(f, x, direction) * direction)
