"""Theorems that are about a problem, or a whole class of methods, and not about one method."""

import numpy as np

from ..model.linalg import Vector
from ..model.structure import WorstCase
from . import hypotheses as h
from .facts import Facts
from .theorem import Hypothesis, Theorem


def _floor(run: Facts) -> Vector:
    return np.where(run.k < run.n, run.L / 8 * (1 / (run.k + 1) - 1 / (run.n + 1)), np.nan)


def _famous_floor(run: Facts) -> Vector:
    return np.where(2 * run.k + 1 == run.n, 3 * run.L * run.R**2 / (32 * (run.k + 1) ** 2), np.nan)


_WORST_CASE = (
    Hypothesis("f is problem=worst_case", lambda run: run.problem.part(WorstCase) is not None),
    h.FROM_ORIGIN,
    h.NO_PENALTY,
)

# They hold at any point, however it was found.
CERTIFICATES = (
    Theorem(
        name="distance_certificate",
        statement="e_k <= ||g_k||/mu",
        quantity="distance",
        bound=lambda run: run.column("grad_norm") / run.mu,
        hypotheses=(h.UNCONSTRAINED, h.STRONGLY_CONVEX),
        citation="From strong convexity",
        kind="certificate",
        solves=True,
    ),
    Theorem(
        name="gap_certificate",
        statement="D_k <= ||g_k||^2/(2 mu)",
        quantity="gap",
        bound=lambda run: run.column("grad_norm") ** 2 / (2 * run.mu),
        hypotheses=(h.UNCONSTRAINED, h.STRONGLY_CONVEX),
        citation="Polyak and Łojasiewicz's inequality",
        kind="certificate",
        solves=True,
    ),
)
# For methods whose iterates stay in x0 + the span of their past gradients.
SPAN_FLOORS = (
    Theorem(
        name="span_floor",
        statement="D_k >= (L/8)(1/(k+1) - 1/(n+1)), k < n",
        quantity="gap",
        bound=_floor,
        hypotheses=_WORST_CASE,
        citation="Nemirovski and Yudin; Nesterov",
        kind="floor",
        tight="problem=worst_case method=cg",
    ),
    Theorem(
        name="span_floor_classic",
        statement="D_k >= 3 L R^2/(32 (k+1)^2) at k = (n-1)/2 only",
        quantity="gap",
        bound=_famous_floor,
        hypotheses=_WORST_CASE,
        citation="Nemirovski and Yudin; Nesterov",
        kind="floor",
    ),
)
