"""Beck and Teboulle's accelerated proximal gradient."""

from math import sqrt

import numpy as np

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..model.penalties import Penalty
from ..model.trace import Iterate
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.general import SPAN_FLOORS
from ..theory.theorem import Hypothesis, Theorem
from . import needs
from .registry import FIXED, Iterates, method
from .steps.backtracking import backtracked


def _gap(run: Facts, shortest: float) -> Vector:
    return np.where(run.k >= 1, 2 * run.R**2 / (shortest * (run.k + 1) ** 2), np.nan)


NO_RESTART = Hypothesis("it does not restart", lambda run: not run.parameters.get("restart"))
BACKTRACKS = Hypothesis("it backtracks", lambda run: run.parameters.get("backtracking"))

ACCELERATION = Theorem(
    name="fista",
    statement="D_k <= 2 R^2/(t (k+1)^2), k >= 1",
    quantity="gap",
    bound=lambda run: _gap(run, run.t),
    hypotheses=(h.SMOOTH, h.CONVEX, h.STEP_UP_TO_ONE_OVER_L, NO_RESTART),
    citation="Beck and Teboulle 2009, Theorem 4.4",
)
BACKTRACKING = Theorem(
    name="fista_backtracking",
    statement="D_k <= 2 max(1/t, 2L) R^2/(k+1)^2, k >= 1",
    quantity="gap",
    bound=lambda run: _gap(run, min(run.t, 1 / (2 * run.L))),
    hypotheses=(BACKTRACKS, h.SMOOTH, h.CONVEX, NO_RESTART),
    citation="Beck and Teboulle 2009, Theorem 4.4",
)


@method(
    "fista",
    label="FISTA",
    colour="#aa4499",
    needs=[needs.prox],
    handles=[Penalty],
    steps=FIXED,
    auto="1/L",
    stand_in=lambda parameters: "1" if parameters.get("backtracking") else None,
    theorems=[ACCELERATION, BACKTRACKING, *SPAN_FLOORS],
)
def fista(
    f: Oracle, x: Vector, step: float, *, restart: bool = False, backtracking: bool = False
) -> Iterates:
    """Beck and Teboulle's accelerated proximal gradient."""
    x = y = f.project(x)
    weight, t = 1.0, float(step)
    while True:
        yield Iterate(x, step_size=t) if backtracking else x
        previous = x
        x, t = backtracked(f, y, t) if backtracking else (f.prox(y - t * f.gradient(y), t), t)
        if restart and (y - x) @ (x - previous) > 0:  # the momentum points uphill
            weight = 1.0
        old_weight, weight = weight, (1 + sqrt(1 + 4 * weight**2)) / 2
        y = x + (old_weight - 1) / weight * (x - previous)
