"""What is kept of a run's iterates, so that they can be compared after its clock has stopped."""

from array import array

import numpy as np

from ..model.linalg import Rows, Vector

WIDTH = 16  # with this many sums, a distance is kept to within a factor of about two
MAX_ITERATES = 2**18  # 32 MB of sums


class Sketch:
    """A few numbers for each iterate: the point itself, or randomly weighted sums of its entries.

    The map is linear, so differences and directions can be read from its values.
    """

    def __init__(self, dim: int) -> None:
        self.width = min(dim, WIDTH)
        self._starts = np.arange(self.width) * dim // self.width
        rng = np.random.default_rng(0)
        # Weights of unequal size, so that a change of +d and -d in two entries cannot cancel.
        self._weights = rng.choice([-1.0, 1.0], dim) * rng.uniform(0.5, 1.5, dim)
        self._kept = array("d")

    def of(self, points: Rows | Vector) -> Rows | Vector:
        if points.shape[-1] == self.width:
            return points
        return np.add.reduceat(points * self._weights, self._starts, axis=-1)

    def keep(self, points: Rows) -> None:
        if room := MAX_ITERATES - len(self._kept) // self.width:
            self._kept.frombytes(self.of(points[:room]).tobytes())

    def shorten(self, count: int) -> None:
        del self._kept[count * self.width :]

    @property
    def rows(self) -> Rows:
        return np.frombuffer(self._kept).reshape(-1, self.width)
