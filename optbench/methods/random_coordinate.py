"""Coordinate descent in a random order."""

from numpy.random import Generator

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.theorem import Theorem, distance_factor
from . import needs
from .registry import Iterates, method


def _contraction(run: Facts) -> float:
    return max(1 - run.mu / (run.n * run.oracle.coordinate_L.max()), 0.0)


LINEAR_RATE = Theorem(
    name="random_coordinate",
    statement="E D_k <= (1 - mu/(n max L_j))^k D_0",
    quantity="gap",
    kind="expectation",
    bound=lambda run: _contraction(run) ** run.k * run.D0,
    hypotheses=(h.SMOOTH, h.STRONGLY_CONVEX, h.UNCONSTRAINED),
    citation="Nesterov 2012",
    tight="problem=quadratic problem.eigenvalues=[1,1] problem.x_star=[0,0] problem.x0=[1,1] "
    "method=random_coordinate stop.max_iter=1 repeat=range(0,10)",
    rate=lambda run: distance_factor(_contraction(run)),
)


@method(
    "random_coordinate",
    label="Random coordinate descent",
    colour="#e7298a",
    needs=[needs.unconstrained, needs.coordinate_constants],
    theorems=[LINEAR_RATE],
    draws=["variable"],
)
def random_coordinate(f: Oracle, x: Vector, rng: Generator) -> Iterates:
    """Draw a coordinate j uniformly, and move it by -g_j/L_j."""
    constants = f.coordinate_L
    while True:
        yield x
        j = rng.integers(f.dim)
        slope, x = f.partial(x, j), x.copy()
        if constants[j]:  # f is flat along a column of zeros
            x[j] -= slope / constants[j]
