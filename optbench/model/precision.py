"""How many digits a function's results have, read from the results themselves.

Their type would not do: `float(loss)` and `loss.item()` turn a float32 into a float64.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .linalg import EPS, Vector
from .probes import Probes
from .sets import Box

BRAIN, HALF, SINGLE = 2.0**-7, 2.0**-10, 2.0**-23  # the epsilon of each format
FORMATS = {BRAIN: "bfloat16", HALF: "float16", SINGLE: "float32"}


def last_bit(values: Vector) -> Vector:
    """The largest power of two of which each entry is a multiple; infinite for 0 and NaN."""
    usable = np.isfinite(values) & (values != 0)
    fraction, exponent = np.frexp(np.where(usable, np.abs(values), 1.0))
    digits = np.ldexp(fraction, 53).astype(np.int64)
    return np.where(usable, np.ldexp((digits & -digits).astype(float), exponent - 53), np.inf)


def points_near(x0: Vector, box: Box | None) -> list[Vector]:
    """A few points within the bounds, whose entries use all their digits."""
    start = x0 if box is None else box.project(x0)
    points = Probes(start).points[1:]
    if box is None:
        return points
    # Mirrored, so that a start in a corner does not get itself back.
    return [box.project(np.where(box.project(x) == x, x, 2 * start - x)) for x in points]


def epsilon_of(function: Callable, points: Sequence[Vector], may_be_whole: bool = False) -> float:
    """`may_be_whole`: short results may be exact, as the signs in a gradient are."""
    results: list[Vector] = []
    coarsest = np.inf
    for x in points:
        if (result := Probes.attempt(function, x)) is None:
            continue
        results.append(result)
        leading = np.ldexp(1.0, np.frexp(result)[1] - 1)
        coarsest = min(coarsest, (last_bit(result) / leading).min(initial=np.inf))
        if coarsest < SINGLE:
            return EPS
    if all(np.array_equal(result, results[0]) for result in results):
        return EPS  # a constant shows nothing
    eps = next(eps for eps in (*FORMATS, EPS) if eps <= coarsest)
    return EPS if may_be_whole and eps > SINGLE else eps
