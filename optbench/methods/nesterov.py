"""Nesterov's accelerated gradient for convex functions."""

from itertools import count

import numpy as np

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..theory import hypotheses as h
from ..theory.general import SPAN_FLOORS
from ..theory.theorem import Theorem
from . import needs
from .registry import FIXED, Iterates, method

CLASSIC = Theorem(
    name="nesterov_classic",
    statement="D_k <= 2R^2/(t (k+1)^2)",
    quantity="gap",
    bound=lambda run: 2 * run.R**2 / (run.t * (run.k + 1) ** 2),
    hypotheses=(h.SMOOTH, h.CONVEX, h.STEP_UP_TO_ONE_OVER_L),
    citation="Nesterov 1983",
)
SHARP = Theorem(
    name="nesterov_sharp",
    statement="D_k <= 2 L R^2/(k^2 + 5k + 6), k >= 1",
    quantity="gap",
    bound=lambda run: np.where(
        run.k >= 1, 2 * run.L * run.R**2 / (run.k**2 + 5 * run.k + 6), np.nan
    ),
    hypotheses=(h.SMOOTH, h.CONVEX, h.STEP_ONE_OVER_L),
    citation="Taylor, Hendrickx and Glineur 2017 (found numerically, not proved)",
    tight="problem=huber problem.horizon=19 method=nesterov",
)


@method(
    "nesterov",
    label="Nesterov's method",
    colour="#e69f00",
    needs=[needs.unconstrained],
    steps=FIXED,
    auto="1/L",
    theorems=[CLASSIC, SHARP, *SPAN_FLOORS],
)
def nesterov(f: Oracle, x: Vector, step: float) -> Iterates:
    """Nesterov's accelerated gradient for convex f, with momentum (k-1)/(k+2)."""
    previous = x
    for k in count():
        yield x
        y = x + (k - 1) / (k + 2) * (x - previous)
        previous, x = x, y - step * f.gradient(y)
