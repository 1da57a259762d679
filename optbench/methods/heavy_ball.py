"""Polyak's heavy ball."""

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.general import SPAN_FLOORS
from ..theory.local import largest_root
from ..theory.theorem import Theorem
from . import needs
from .registry import FIXED, Iterates, method
from .steps.momentum import Beta, Momentum

MOMENTUM = Momentum("q^2", lambda q: q * q)

POLYAK = Theorem(
    name="heavy_ball",
    statement="e_k <= (1 + (1+q)k) q^k R",
    quantity="distance",
    bound=lambda run: (1 + (1 + run.q) * run.k) * run.q**run.k * run.R,
    hypotheses=(h.QUADRATIC, h.SMOOTH, h.STRONGLY_CONVEX, h.POLYAK, MOMENTUM.is_own),
    citation="Polyak 1964, with the factor of the double root",
    rate=lambda run: run.q,
    tight=(
        "problem=quadratic problem.eigenvalues=[1,100] problem.x_star=[0,0] "
        "problem.x0=[0,1] method=heavy_ball"
    ),
)


def _local_rate(run: Facts) -> float:
    beta = MOMENTUM.used(run)
    gains = (1 - run.t * curvature for curvature in run.local_curvature)
    return max(largest_root(total=gain + beta, product=beta) for gain in gains)


@method(
    "heavy_ball",
    label="Heavy ball",
    colour="#d55e00",
    needs=[needs.unconstrained],
    steps=FIXED,
    auto="4/(sqrt(L)+sqrt(mu))^2",
    theorems=[POLYAK, *SPAN_FLOORS],
    local_rate=_local_rate,
    stationary=True,
)
def heavy_ball(f: Oracle, x: Vector, step: float, *, beta: Beta | None = None) -> Iterates:
    """Polyak's heavy ball: x - t g + beta (x_k - x_(k-1)), by default with beta = q^2."""
    beta, previous = MOMENTUM.chosen(f, beta), x
    while True:
        yield x
        previous, x = x, x - step * f.gradient(x) + beta * (x - previous)
