"""Several non-linear constraints that one function gives at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .linalg import Matrix, Vector, stack

REMEMBERED_POINTS = 1_024  # twice what the harness measures at once
REMEMBERED_ENTRIES = 4_000_000


class _Remembered:
    """The harness asks several things of each iterate, and the function may be slow."""

    def __init__(self, function: Callable[[Vector], Any], entries: int) -> None:
        self._function = function
        self._room = max(1, min(REMEMBERED_POINTS, REMEMBERED_ENTRIES // entries))
        self._answers: dict[bytes, Any] = {}

    def __call__(self, x: Vector) -> Any:
        answer = self._answers.get(np.asarray(x, float).tobytes())
        return self.afresh(x) if answer is None else answer

    def afresh(self, x: Vector) -> Any:
        """For a solver, whose seconds must not gain from what the harness has asked."""
        key, answer = np.asarray(x, float).tobytes(), self._function(x)
        if key not in self._answers and len(self._answers) >= self._room:
            del self._answers[next(iter(self._answers))]
        self._answers[key] = answer
        return answer.copy()


@dataclass(frozen=True, eq=False)
class VectorConstraint:
    """lower <= value(x) <= upper. An entry whose two sides are the same is an equality.

    Its inequalities are the finite lower sides, then the finite upper ones.
    `hessian(x, weights)` is the weighted sum of the entries' Hessians.
    `convex` says that each inequality, written as F(x) <= 0, has a convex F.
    """

    dim: int
    value: Callable[[Vector], Vector]
    jacobian: Callable[[Vector], Matrix]
    lower: Vector
    upper: Vector
    hessian: Callable[[Vector, Vector], Matrix] | None = None
    convex: bool = False

    @cached_property
    def value_at(self) -> _Remembered:
        return _Remembered(self.value, len(self.lower) + self.dim)

    @cached_property
    def jacobian_at(self) -> _Remembered:
        return _Remembered(self.jacobian, (len(self.lower) + 1) * self.dim)

    @cached_property
    def fixed(self) -> np.ndarray:
        return np.flatnonzero(self.lower == self.upper)

    @cached_property
    def _bounded(self) -> tuple[np.ndarray, np.ndarray]:
        free = self.lower != self.upper
        low, high = (np.flatnonzero(np.isfinite(side) & free) for side in (self.lower, self.upper))
        return low, high

    @cached_property
    def sides(self) -> Vector:
        low, high = self._bounded
        return np.append(-self.lower[low], self.upper[high])

    def inequality_values(self, x: Vector) -> Vector:
        (low, high), values = self._bounded, self.value_at(x)
        return np.append(-values[low], values[high]) - self.sides

    def inequality_jacobian(self, x: Vector) -> Matrix:
        (low, high), rows = self._bounded, self.jacobian_at(x)
        return stack([-rows[low], rows[high]])

    def residual(self, x: Vector) -> Vector:
        return (self.value_at(x) - self.lower)[self.fixed]

    def equality_jacobian(self, x: Vector) -> Matrix:
        return self.jacobian_at(x)[self.fixed]

    def weights(self, inequality: Vector, equality: Vector | float = 0.0) -> Vector:
        """The multipliers of its rows, as one for each entry of `value`."""
        (low, high), weights = self._bounded, np.zeros(len(self.lower))
        weights[low] -= inequality[: len(low)]
        weights[high] += inequality[len(low) :]
        weights[self.fixed] = equality
        return weights
