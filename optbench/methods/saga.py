"""SAGA: stochastic steps, corrected by a table of the latest gradient of every term."""

import numpy as np
from numpy.random import Generator

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..model.penalties import Penalty
from ..model.problem import Problem
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.term_hypotheses import SMOOTH_TERMS, STRONGLY_CONVEX_TERMS
from ..theory.theorem import Hypothesis, Theorem, distance_factor
from . import needs
from .registry import FIXED, Iterates, method

MAX_TABLE_ENTRIES = 250_000_000  # 2 GB


def _table_fits(problem: Problem) -> str | None:
    entries = problem.dim * (problem.finite_sum.terms if problem.finite_sum else 0)
    if entries <= MAX_TABLE_ENTRIES:
        return None
    return f"would store {entries:,} numbers, a gradient for each term; svrg stores none"


def _contraction(run: Facts) -> float:
    return 1 - min(1 / (4 * run.m), run.term_mu / (3 * run.L_max))


def _bound(run: Facts) -> Vector:
    return _contraction(run) ** run.k * (run.R**2 + 2 * run.m * run.D0 / (3 * run.L_max))


# With a penalty the paper has a Bregman distance of f in the place of D_0, which is no larger.
LINEAR_RATE = Theorem(
    name="saga",
    statement="E e_k^2 <= (1 - min(1/(4m), mu/(3 L_max)))^k (R^2 + 2m D_0/(3 L_max)), "
    "with the mu that each term has",
    quantity="distance_squared",
    kind="expectation",
    bound=_bound,
    hypotheses=(
        SMOOTH_TERMS,
        STRONGLY_CONVEX_TERMS,
        h.CONVEX,
        h.FEASIBLE_START,
        Hypothesis("t = 1/(3 L_max)", lambda run: h.close(3 * run.t * run.L_max, 1)),
    ),
    citation="Defazio, Bach and Lacoste-Julien 2014",
    rate=lambda run: distance_factor(_contraction(run)),
)


@method(
    "saga",
    label="SAGA",
    colour="#1b9e77",
    needs=[needs.terms, needs.prox, _table_fits],
    handles=[Penalty],
    steps=FIXED,
    auto="1/(3*L_max)",
    theorems=[LINEAR_RATE],
    draws=["term"],
)
def saga(f: Oracle, x: Vector, step: float, rng: Generator) -> Iterates:
    """Step against one term's gradient, less the one stored for it, plus the mean of the stored."""
    x = f.project(x)
    yield x
    stored = np.empty((f.terms, f.dim))
    for i in range(f.terms):
        stored[i] = f.term_gradient(x, i)
    mean = stored.mean(axis=0)
    while True:
        gradient = f.term_gradient(x, drawn := rng.integers(f.terms))
        change = gradient - stored[drawn]
        x = f.prox(x - step * (change + mean), step)
        stored[drawn] = gradient
        mean += change / f.terms
        yield x
