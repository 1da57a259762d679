"""What a method asked for between its iterates, from which its random draws can be read."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..model.finite_sum import Terms
from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..model.problem import Problem
from .sketch import Sketch

MAX_STEPS = 2**15
MAX_INDICES = 1_000_000  # besides a few sweeps over all terms; about 100 MB
SWEEPS = 4
NO_MOVE = 1e-12  # of the iterate's size: a step so short may be lost to rounding


class Calls(NamedTuple):
    """Those between two iterates. A point is known by its hash."""

    terms: dict[int, list[int]]  # by point
    gradients: set[int]
    partials: set[int]


def _hash(x: Vector) -> int:
    return hash(np.asarray(x, float).tobytes())


class LoggingOracle(Oracle):
    """`calls[k]` came just before iterate k. `moved[k]` has the coordinates that step k may have
    drawn: the one that changed or, if none did, all along which there was nothing to gain."""

    def __init__(self, problem: Problem, budget: int, follows_coordinates: bool) -> None:
        super().__init__(problem, budget)
        self.sketch = Sketch(problem.dim)
        self.calls = [Calls(defaultdict(list), set(), set())]
        self.points: list[int] = []
        self.moved: list[np.ndarray] = []
        self._follows_coordinates, self._last = follows_coordinates, np.empty(0)
        self._flat: np.ndarray | None = None
        self._room = MAX_INDICES + (SWEEPS * problem.finite_sum.terms if problem.finite_sum else 0)

    def term_gradient(self, x: Vector, i: Terms) -> Vector:
        gradient = super().term_gradient(x, i)
        if self._room > 0:
            indices = np.ravel(i).tolist()
            self.calls[-1].terms[_hash(x)] += indices
            self._room -= len(indices)
        return gradient

    def gradient(self, x: Vector) -> Vector:
        if self._room > 0:
            self.calls[-1].gradients.add(_hash(x))
        return super().gradient(x)

    def partial(self, x: Vector, j: int | np.integer) -> float:
        slope = super().partial(x, j)
        if self._room > 0:
            self.calls[-1].partials.add(int(j))
            self._room -= 1
        return slope

    def saw(self, x: Vector) -> None:
        """The method yielded x."""
        if len(self.points) > MAX_STEPS:
            self._room = 0
        if self._room <= 0:
            return
        if self._follows_coordinates:
            if self.points:
                self.moved.append(self._may_have_moved(x))
            self._last = x.copy()
        self.sketch.keep(x[None])
        self.points.append(_hash(x))
        self.calls.append(Calls(defaultdict(list), set(), set()))

    def _may_have_moved(self, x: Vector) -> np.ndarray:
        change = np.abs(x - self._last)
        if change.any():
            self._flat = None
            return np.array([change.argmax()])
        if self._flat is None:
            steps = np.nan_to_num(np.abs(self._problem.gradient(x)) / self.coordinate_L)
            order = np.argsort(steps)
            count = np.count_nonzero(steps <= NO_MOVE * np.abs(x).max())
            self._flat = order[: max(count, 1)]
        asked = self.calls[-1].partials
        return np.array([*asked]) if len(asked) == 1 and asked <= {*self._flat} else self._flat
