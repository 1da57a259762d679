"""Stochastic gradient descent."""

from typing import Annotated

import numpy as np
from numpy.random import Generator

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..model.penalties import Penalty
from ..model.step import Step
from ..support.parameters import at_least, at_most
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.moments import sgd_means
from ..theory.term_hypotheses import CONVEX_TERMS, SMOOTH_TERMS
from ..theory.theorem import Hypothesis, Theorem, distance_factor
from . import needs
from .registry import SCHEDULED, Iterates, method

Batch = Annotated[int, at_least(1), at_most(10_000_000)]


def _batch(run: Facts) -> int:
    return run.parameters.get("batch", 1)


def _steps_are_short(run: Facts) -> bool:
    b = _batch(run)
    smoothness = run.L_max / b + (1 - 1 / b) * min(run.problem.L or np.inf, run.L_max)
    share = 2 * smoothness * run.steps
    return bool(share.min() > 0 and (share.max() <= 1 or h.close(share.max(), 1)))


def _fixed_bound(run: Facts) -> Vector:
    floor = 2 * run.t * run.s2 / (_batch(run) * run.mu)
    return (1 - run.t * run.mu) ** run.k * run.R**2 + floor


def _scheduled_bound(run: Facts) -> Vector:
    mu, noise, bounds = float(run.mu), float(2 * run.s2 / _batch(run)), [float(run.R**2)]
    for t in run.steps.tolist():
        bounds.append((1 - t * mu) * bounds[-1] + t * t * noise)
    return np.array(bounds)[run.k.astype(int)]


_HYPOTHESES = (
    SMOOTH_TERMS,
    CONVEX_TERMS,
    h.STRONGLY_CONVEX,
    Hypothesis("t <= 1/(2 L_b), where L_b = L_max/b + (1 - 1/b) L", _steps_are_short),
)

FIXED_STEP = Theorem(
    name="sgd",
    statement="E e_k^2 <= (1 - t mu)^k R^2 + 2 t s^2/(b mu), for batches of b",
    quantity="distance_squared",
    kind="expectation",
    bound=_fixed_bound,
    hypotheses=(h.FIXED_STEP, *_HYPOTHESES),
    citation="Gower et al. 2019",
    rate=lambda run: distance_factor(1 - run.t * run.mu) if not run.s2 else np.nan,
)

SCHEDULE = Theorem(
    name="sgd_schedule",
    statement="E e_k^2 <= r_k, where r_0 = R^2 and r_(k+1) = (1 - t_k mu) r_k + 2 t_k^2 s^2/b",
    quantity="distance_squared",
    kind="expectation",
    bound=_scheduled_bound,
    hypotheses=(
        Hypothesis("the step follows a schedule", lambda run: not isinstance(run.step_rule, float)),
        *_HYPOTHESES,
    ),
    citation="The one-step inequality of Gower et al. 2019",
)


@method(
    "sgd",
    label="SGD",
    colour="#b2560d",
    needs=[needs.terms, needs.prox],
    handles=[Penalty],
    steps=SCHEDULED,
    auto="1/(2*L_max)",
    named_steps={"diminishing": "1/(2*L_max*sqrt(k+1))"},
    theorems=[FIXED_STEP, SCHEDULE],
    draws=["term"],
    means=sgd_means,
)
def sgd(f: Oracle, x: Vector, step: Step, rng: Generator, *, batch: Batch) -> Iterates:
    """Step against the mean gradient of `batch` terms, drawn uniformly with replacement."""
    x = f.project(x)
    while True:
        yield x
        direction = -f.term_gradient(x, rng.integers(f.terms, size=batch if batch > 1 else None))
        t = step(f, x, direction)
        x = f.prox(x + t * direction, t)
