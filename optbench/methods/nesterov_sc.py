"""Nesterov's accelerated gradient for strongly convex functions."""

import numpy as np

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.general import SPAN_FLOORS
from ..theory.local import largest_root
from ..theory.theorem import Theorem, distance_factor
from . import needs
from .registry import FIXED, Iterates, method
from .steps.momentum import Beta, Momentum

MOMENTUM = Momentum("q", lambda q: q)


def _accelerated(run: Facts) -> float:
    return distance_factor(1 - 1 / np.sqrt(run.kappa))


ACCELERATION = Theorem(
    name="nesterov_sc",
    statement="D_k <= (1 - 1/sqrt(kappa))^k (D_0 + mu R^2/2)",
    quantity="gap",
    bound=lambda run: _accelerated(run) ** (2 * run.k) * (run.D0 + run.mu * run.R**2 / 2),
    hypotheses=(h.SMOOTH, h.STRONGLY_CONVEX, h.STEP_ONE_OVER_L, MOMENTUM.is_own),
    citation="Nesterov; see d'Aspremont, Scieur and Taylor 2021",
    rate=_accelerated,
)


def _local_rate(run: Facts) -> float:
    beta = MOMENTUM.used(run)
    gains = (1 - run.t * curvature for curvature in run.local_curvature)
    return max(largest_root(total=(1 + beta) * gain, product=beta * gain) for gain in gains)


@method(
    "nesterov_sc",
    label="Nesterov's method, strongly convex",
    colour="#009e73",
    needs=[needs.unconstrained],
    steps=FIXED,
    auto="1/L",
    theorems=[ACCELERATION, *SPAN_FLOORS],
    local_rate=_local_rate,
    stationary=True,
)
def nesterov_sc(f: Oracle, x: Vector, step: float, *, beta: Beta | None = None) -> Iterates:
    """Nesterov's accelerated gradient with a constant momentum beta, by default q."""
    beta, previous = MOMENTUM.chosen(f, beta), x
    while True:
        yield x
        y = x + beta * (x - previous)
        previous, x = x, y - step * f.gradient(y)
