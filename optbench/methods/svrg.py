"""Loopless SVRG: stochastic steps, corrected by the full gradient at an earlier point."""

from numpy.random import Generator

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..model.penalties import Penalty
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.term_hypotheses import CONVEX_TERMS, SMOOTH_TERMS
from ..theory.theorem import Hypothesis, Theorem, distance_factor
from . import needs
from .registry import FIXED, Iterates, method


def _contraction(run: Facts) -> float:
    return max(1 - run.t * run.mu, 1 - 1 / (2 * run.m))


def _bound(run: Facts) -> Vector:
    return _contraction(run) ** run.k * (run.R**2 + 4 * run.t**2 * run.m * run.term_distance)


def _step_is_short(run: Facts) -> bool:
    share = 6 * run.t * run.L_max
    return share <= 1 or h.close(share, 1)


LINEAR_RATE = Theorem(
    name="svrg",
    statement="E e_k^2 <= max(1 - t mu, 1 - 1/(2m))^k (R^2 + 4 t^2 sum ||g_i(x0) - g_i(x*)||^2)",
    quantity="distance_squared",
    kind="expectation",
    bound=_bound,
    hypotheses=(
        SMOOTH_TERMS,
        CONVEX_TERMS,
        h.STRONGLY_CONVEX,
        Hypothesis("t <= 1/(6 L_max)", _step_is_short),
    ),
    citation="Kovalev, Horváth and Richtárik 2020",
    rate=lambda run: distance_factor(_contraction(run)),
)


@method(
    "svrg",
    label="Loopless SVRG",
    colour="#7570b3",
    needs=[needs.terms, needs.prox],
    handles=[Penalty],
    steps=FIXED,
    auto="1/(6*L_max)",
    theorems=[LINEAR_RATE],
    draws=["term", "coin"],
)
def svrg(f: Oracle, x: Vector, step: float, rng: Generator) -> Iterates:
    """Step against g_i(x) - g_i(w) + g(w); with probability 1/m, w moves to where x was."""
    x = f.project(x)
    yield x
    anchor, full = x, f.gradient(x)
    while True:
        i = rng.integers(f.terms)
        estimate = f.term_gradient(x, i) - f.term_gradient(anchor, i) + full
        if rng.random() < 1 / f.terms:
            anchor, full = x, f.gradient(x)
        x = f.prox(x - step * estimate, step)
        yield x
