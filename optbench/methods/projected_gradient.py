"""Projected gradient descent: proximal gradient, where the prox is a projection."""

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..model.step import Step
from . import gd, needs
from .proximal_gradient import THEOREMS, proximal_gradient
from .registry import SCHEDULED, Iterates, method


@method(
    "projected_gradient",
    label="Projected gradient",
    colour="#4477aa",
    needs=[needs.projection],
    steps=SCHEDULED,
    auto="1/L",
    theorems=THEOREMS,
    local_rate=gd.fixed_step_rate,
    stationary=True,
)
def projected_gradient(f: Oracle, x: Vector, step: Step) -> Iterates:
    """Projected gradient: P(x - t g)."""
    return proximal_gradient(f, x, step)
