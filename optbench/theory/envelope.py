"""The tightest bounds on the gap and the distance that follow from a run's guarantees."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ..model.linalg import Vector, some
from .facts import Facts, Unknown


def tightest_bounds(
    facts: Facts,
    guaranteed: Mapping[str, Vector],
    feasible: NDArray[np.bool_],
    slope: Callable[[], float],
) -> dict[str, Vector]:
    """The columns `gap_bound` and `distance_bound`, NaN at each k of which nothing speaks.

    `guaranteed` has the least bound on each quantity, and `slope` gives ||g(x*)||.
    """
    columns = {}
    for quantity, candidates in (
        ("gap", _on_gap(facts, guaranteed, slope)),
        ("distance", _on_distance(facts, guaranteed, feasible)),
    ):
        least = guaranteed.get(quantity, np.full(len(facts.k), np.nan))
        with suppress(Unknown):
            facts.column(quantity)  # a bound is of no use beside a curve that is not known
            for bound in candidates:
                least = np.fmin(least, bound)
        if some(speaks := np.isfinite(least)):
            columns[f"{quantity}_bound"] = np.where(speaks, least, np.nan)
    return columns


def _on_gap(
    facts: Facts, guaranteed: Mapping[str, Vector], slope: Callable[[], float]
) -> Iterator[Vector]:
    p = facts.problem
    if "grad_norm" in guaranteed and p.convex and p.mu and p.stationary_at_optimum:
        yield guaranteed["grad_norm"] ** 2 / (2 * p.mu)
    if "distance" in guaranteed and p.L is not None and p.penalty is None:
        # The descent lemma at x*, where only constraints keep the gradient from vanishing.
        distance = guaranteed["distance"]
        yield distance * (slope() + p.L * distance / 2)


def _on_distance(
    facts: Facts, guaranteed: Mapping[str, Vector], feasible: NDArray[np.bool_]
) -> Iterator[Vector]:
    p = facts.problem
    if not (p.convex and p.mu):
        return
    if "grad_norm" in guaranteed and p.stationary_at_optimum:
        yield guaranteed["grad_norm"] / p.mu
    if "gap" in guaranteed:
        # Outside the feasible set the gap can vanish far from x*.
        yield np.where(feasible, np.sqrt(2 * guaranteed["gap"] / p.mu), np.nan)
