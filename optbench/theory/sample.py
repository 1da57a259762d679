"""What one run contributes to a bound on a mean."""

from functools import lru_cache
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from ..model.linalg import Vector
from ..model.trace import Status, Trace

PER_DOUBLING = 6  # iterations that are kept; neighbours closer than this say much the same
LARGEST = 1e150  # of a ratio: far past any threshold, and its square is still a number


class Sample(TypedDict):
    """At iterations that were fixed before the run, so that every repeat has the same.

    `measured` is NaN where it shows nothing, and `slack` is the allowance for rounding.
    """

    theorem: str
    k: NDArray[np.int_]
    measured: Vector
    bound: Vector
    slack: Vector
    peak: float  # the largest ratio at any iteration, which is where a divergence shows
    budget: int
    drew: bool  # from `rng`, so that repeats are independent even if they come out alike
    planned: bool  # the last entry is where the method chose to end, and counts only if all do so


@lru_cache(maxsize=64)
def checkpoints(budget: int) -> NDArray[np.int_]:
    powers = np.arange(PER_DOUBLING * np.log2(max(budget, 1))) / PER_DOUBLING
    return np.union1d(np.round(2**powers).astype(int), [0, budget])


def ratios(measured: Vector, bound: Vector, slack: Vector) -> Vector:
    """Never negative, and NaN where `measured` is."""
    with np.errstate(all="ignore"):
        ratio = np.where(measured <= 0, 0.0, measured / (np.maximum(bound, 0) + slack))
    return np.minimum(ratio, LARGEST)


def sample_of(theorem: str, trace: Trace, measured: Vector, bound: Vector, slack: Vector) -> Sample:
    """`bound` is NaN where it is silent."""
    k, speaks = trace.k.astype(int), np.isfinite(bound)
    budget = int(k[-1]) if trace.budget is None else trace.budget
    peak = float(np.fmax.reduce(ratios(measured, bound, slack)[speaks], initial=0.0))
    early = k[-1] < budget and trace.status is not Status.CONVERGED
    planned = bool(early and speaks[-1] and trace.status is Status.FINISHED)
    if planned or (early and trace.is_scheduled):
        speaks[-1] = False  # it may have ended where no other repeat is measured
    rows = np.flatnonzero(speaks)
    places = np.unique(np.searchsorted(k[rows], checkpoints(budget)))
    rows = np.append(rows[places[places < len(rows)]], np.full(int(planned), len(k) - 1))
    return Sample(
        theorem=theorem,
        k=k[rows],
        measured=measured[rows],
        bound=bound[rows],
        slack=slack[rows],
        peak=peak,
        budget=budget,
        drew=trace.drew,
        planned=planned,
    )
