"""Conjugate gradient."""

from math import sqrt

from ..model.errors import AtRest, Diverged
from ..model.linalg import EPS, Vector, norm
from ..model.oracle import Oracle, SearchOracle
from ..model.trace import Iterate
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.general import SPAN_FLOORS
from ..theory.local import accelerated_factor
from ..theory.theorem import Theorem
from . import needs
from .registry import Iterates, method
from .steps.exact_search import exact
from .steps.rules import SearchStep

CHEBYSHEV = Theorem(
    name="cg",
    statement="D_k <= 4 q^(2k) D_0",
    quantity="gap",
    bound=lambda run: 4 * run.q ** (2 * run.k) * run.D0,
    hypotheses=(h.QUADRATIC, h.SMOOTH, h.STRONGLY_CONVEX),
    citation="Classic: from Chebyshev polynomials",
    rate=lambda run: run.q,
)


def _local_rate(run: Facts) -> float:
    low, high = run.local_curvature
    return accelerated_factor(high, low)


@method(
    "cg",
    label="Conjugate gradient",
    colour="#cc79a7",
    needs=[needs.unconstrained],
    searches=True,
    theorems=[CHEBYSHEV, *SPAN_FLOORS],
    local_rate=_local_rate,
)
def conjugate_gradient(f: SearchOracle, x: Vector) -> Iterates:
    """Conjugate gradient; off quadratics, Polak-Ribière+ with an exact search."""
    yield x
    yield from (_linear_cg if f.is_quadratic else _polak_ribiere)(f, x)


def _linear_cg(f: Oracle, x: Vector) -> Iterates:
    gradient = f.gradient(x)
    direction, squared = -gradient, gradient @ gradient
    # The updated gradient goes on shrinking after the true one has reached its rounding level;
    # following it further would, on a singular Q, amplify that rounding.
    while squared > (EPS * (f.L or 0.0) * norm(x) / 16) ** 2:
        bent = f.hessian_times(direction)
        curvature = direction @ bent
        if curvature <= EPS * (f.L or 0.0) * (direction @ direction):
            if sqrt(squared) <= 1e-7 * (f.L or 0.0) * norm(x):
                break
            raise Diverged("the objective is unbounded below: a direction has no curvature")
        t = float(squared / curvature)
        x, gradient = x + t * direction, gradient + t * bent
        yield Iterate(x, step_size=t)
        previous, squared = squared, gradient @ gradient
        direction = -gradient + squared / previous * direction
    raise AtRest("only rounding is left of the gradient")


def _polak_ribiere(f: Oracle, x: Vector) -> Iterates:
    step = SearchStep(exact, exact=True)
    gradient = f.gradient(x)
    direction = -gradient
    while True:
        x = x + step(f, x, direction) * direction
        yield Iterate(x, step_size=step.last)
        previous, gradient = gradient, f.gradient(x)
        beta = max(0.0, float(gradient @ (gradient - previous) / (previous @ previous)))
        direction = -gradient + beta * direction
        if gradient @ direction >= 0:
            direction = -gradient
