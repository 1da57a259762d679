"""Picks the points of a long curve that are worth keeping."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray


def thinned(count: int, points: int) -> NDArray[np.int_]:
    """At most `points` of range(count), ends included, spread for linear and log axes alike."""
    if count <= points:
        return np.arange(count)
    return _spread(int(count), points).copy()


@lru_cache(maxsize=64)
def _spread(count: int, points: int) -> NDArray[np.int_]:
    even = np.linspace(0, 1, points)
    blend = (count**even - 1 + (count - 1) * even**2) / 2
    # Adding the position keeps the early points, which round to the same k, distinct.
    return np.round(blend * (count - points) / (count - 1)).astype(int) + np.arange(points)
