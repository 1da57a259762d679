"""A convex penalty through given subgradients: the largest of a few planes."""

from dataclasses import dataclass

import numpy as np

from ...model.linalg import Rows, Vector, row_norms
from ...model.penalties import Penalty
from .envelope import Envelope


@dataclass(frozen=True, eq=False)
class Planes(Penalty, shipped=True):
    """max(slopes x - offsets). The first slope and offset are zero, and no offset is negative."""

    slopes: Rows
    offsets: Vector

    def value(self, x: Vector) -> float:
        return float((self.slopes @ x - self.offsets).max())

    def prox(self, x: Vector, t: float) -> Vector:
        if not t > 0:
            return x
        root = np.sqrt(t)
        return x - root * Envelope(root * self.slopes, self.offsets)(x / root)[1]

    def subgradient(self, x: Vector) -> Vector:
        return self.slopes[np.argmax(self.slopes @ x - self.offsets)].copy()

    def steepness(self, x: Vector) -> float:
        return float(row_norms(self.slopes).max())


@dataclass(frozen=True, eq=False)
class Slope(Penalty, shipped=True):
    """slope'x."""

    slope: Vector

    def value(self, x: Vector) -> float:
        return float(self.slope @ x)

    def prox(self, x: Vector, t: float) -> Vector:
        return x - t * self.slope

    def subgradient(self, x: Vector) -> Vector:
        return self.slope.copy()
