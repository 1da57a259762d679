"""Every vector of a run on an unknown function, as a combination of a few unknown vectors.

f(x) = ratio |x|^2/2 + (1 - ratio) h(x) + tilt'x, where h is convex and 1-smooth with its minimum at
0. The unknowns are x0, the tilt, the gradients of h and the projected points. Nothing is divided by
1 - ratio, and each unknown is measured against its size on quadratics, so that a run that shrinks
or grows by many orders of magnitude still gives a program whose numbers are near 1.

A method whose prox steps match its gradient steps cannot tell a tilt of f from one of the penalty.
So under a penalty there is no tilt, and the penalty too has its minimum 0 at 0.
"""

from typing import NamedTuple

import numpy as np

from ...model.linalg import Vector, norm
from ..reading.coefficients import Coefficients
from ..reading.probe import Unreadable
from .question import Question

SMALLEST = 1e-9  # of R: the coefficients' rounding is over 1e-7 of a smaller point
SAME_POINT = 1e-13  # of a point's size
CURVATURES = 65


class Sample(NamedTuple):
    """A point at which h is evaluated."""

    point: Vector
    slope: Vector
    size: float  # of the value of h


class Touch(NamedTuple):
    """A point at which the penalty is evaluated. At the start it needs no subgradient."""

    point: Vector
    slope: Vector | None
    size: float  # of the penalty's value


class Layout:
    """It answers the method's calls, in place of a problem."""

    def __init__(
        self, steps: Coefficients, ratio: float, constrained: bool, question: Question
    ) -> None:
        self.ratio, self.penalised = ratio, bool(steps.steps.any())
        self.constrained = constrained and not self.penalised
        self.samples: list[Sample] = []
        self.touches: list[Touch] = []
        self.walls: list[tuple[Vector, Vector]] = []  # a point of the set, and a normal there
        self._shares = np.linspace(0, 1, CURVATURES) ** 2  # curvatures of h; slow modes are low
        self._capacity = len(steps.queries) + (1 + self.penalised) * len(steps.iterates) + 3
        self.used = 0
        self._on_modes = np.zeros((self._capacity, CURVATURES))  # each unknown, on quadratics
        self._curvatures = ratio + (1 - ratio) * self._shares
        self.last_size = float(np.abs(steps.on_modes(self._curvatures)[-1]).max())

        self.start = self._unknown(np.ones(CURVATURES))
        self.tilt = np.zeros(self._capacity)
        if self.constrained:  # a larger tilt would have pushed x onto x* by now
            reach = min(self.last_size, 1.0) / max(question.k, 1)
            self.tilt = self._unknown(np.zeros(CURVATURES), size=reach)
        self.feasible = [self.start] if constrained else []
        self.iterates = steps.followed(self, self.start)

    def _unknown(self, on_modes: Vector, size: float = 0.0) -> Vector:
        size = max(size, np.abs(on_modes).max(), SMALLEST)
        vector = np.zeros(self._capacity)
        vector[self.used], self._on_modes[self.used] = size, on_modes / size
        self.used += 1
        return vector

    def sample(self, point: Vector) -> int:
        """The index of h's sample there. A second at one point would leave no interior."""
        for index, sample in enumerate(self.samples):
            if same(point, sample.point):
                return index
        self.samples.append(Sample(point, *self._new_slope(point @ self._on_modes, norm(point))))
        return len(self.samples) - 1

    def _new_slope(self, on_modes: Vector, length: float) -> tuple[Vector, float]:
        """At a point of that length, and the size of h there."""
        size = max((self._shares * on_modes**2).max(), SMALLEST**2)
        return self._unknown(self._shares * on_modes, size=size / max(length, SMALLEST)), size

    def touch(self, point: Vector) -> int:
        """The index of the penalty's value there."""
        for index, touch in enumerate(self.touches):
            if same(point, touch.point):
                return index
        length = max(norm(point), SMALLEST)
        slope = None if same(point, self.start) else self._unknown(np.zeros(CURVATURES), length)
        self.touches.append(Touch(point, slope, length**2))
        return len(self.touches) - 1

    def gradient(self, point: Vector) -> Vector:
        slope = self.samples[self.sample(point)].slope
        return self.ratio * point + (1 - self.ratio) * slope + self.tilt

    def project(self, x: Vector) -> Vector:
        if any(same(x, inside) for inside in self.feasible):
            return x
        if self.penalised:
            raise Unreadable("besides its prox, it projects on where the penalty is finite")
        return self.prox(x, 0.0)

    def prox(self, x: Vector, t: float) -> Vector:
        for inside, normal in self.walls:
            if same(x, inside + normal):
                return inside
        return self._landed(self._unknown(x @ self._on_modes), x, t)

    def prox_smooth(self, x: Vector, t: float) -> Vector:
        on_modes = x @ self._on_modes / (1 + t * self._curvatures)
        slope, size = self._new_slope(on_modes, norm(x) / (1 + t * self.ratio))
        point = (x - t * ((1 - self.ratio) * slope + self.tilt)) / (1 + t * self.ratio)
        self.samples.append(Sample(point, slope, size))
        return point

    def prox_sum(self, x: Vector, t: float) -> Vector:
        point = self._unknown(x @ self._on_modes / (1 + t * self._curvatures))
        return self._landed(point, x - t * self.gradient(point), t)

    def _landed(self, point: Vector, origin: Vector, t: float) -> Vector:
        self.feasible.append(point)
        if self.penalised:
            self.touches.append(Touch(point, (origin - point) / t, norm(point) ** 2 / max(t, 1.0)))
        else:
            self.walls.append((point, origin - point))
        return point


def same(first: Vector, second: Vector) -> bool:
    return norm(first - second) <= SAME_POINT * norm(first)
