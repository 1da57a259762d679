"""Proximal gradient descent, which on the lasso is ISTA."""

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..model.penalties import Penalty
from ..model.step import Step
from ..theory import hypotheses as h
from ..theory.general import SPAN_FLOORS
from ..theory.theorem import Theorem
from . import gd, needs
from .registry import SCHEDULED, Iterates, method

CONVEX = Theorem(
    name="projected_convex",
    statement="D_k <= L R^2/(2k)",
    quantity="gap",
    bound=lambda run: run.L * run.R**2 / (2 * run.k),
    hypotheses=(h.FIXED_STEP, h.SMOOTH, h.CONVEX, h.STEP_ONE_OVER_L),
    citation="Beck and Teboulle 2009",
)
THEOREMS = (
    gd.CONTRACTION,
    gd.SHARP_GAP,
    gd.CLASSIC_DISTANCE,
    CONVEX,
    gd.PROXIMAL_SHARP,
    *SPAN_FLOORS,
)


@method(
    "proximal_gradient",
    label="Proximal gradient",
    colour="#228833",
    needs=[needs.prox],
    handles=[Penalty],
    steps=SCHEDULED,
    auto="1/L",
    theorems=THEOREMS,
    local_rate=gd.fixed_step_rate,
    stationary=True,
)
def proximal_gradient(f: Oracle, x: Vector, step: Step) -> Iterates:
    """Proximal gradient: prox(x - t g, t)."""
    x = f.project(x)
    while True:
        yield x
        direction = -f.gradient(x)
        t = step(f, x, direction)
        x = f.prox(x + t * direction, t)
