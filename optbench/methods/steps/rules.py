"""The three kinds of step rule: a fixed number, a schedule in k, and a line search."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...model.errors import Unsuitable
from ...model.linalg import Vector
from ...model.oracle import Oracle
from .line_search import Line, Search, search_along


class FixedStep(float):
    """A number that is also a step rule, so `x - step * g` reads as in a textbook."""

    last: float
    exact = False

    def __init__(self, size: float) -> None:
        self.last = float(size)
        self._array = np.array(self.last)

    def __mul__(self, other: Any) -> Any:
        """NumPy takes longer to make sense of a subclass of float than to multiply by it."""
        if type(other) is np.ndarray and other.dtype is self._array.dtype:
            return self._array * other
        return float.__mul__(self, other)

    def __call__(self, f: Oracle, x: Vector, direction: Vector, longest: float = np.inf) -> float:
        return longest if longest < self.last else self.last


class _Varying:
    def _refuse(self, *_: object) -> float:
        raise Unsuitable("the method uses its step as a number, so it needs a fixed step")

    __float__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = __neg__ = _refuse


class Schedule(_Varying):
    exact = False

    def __init__(self, size_at: Callable[[int], float]) -> None:
        self.size_at, self._k, self.last = size_at, 0, np.nan

    def __call__(self, f: Oracle, x: Vector, direction: Vector, longest: float = np.inf) -> float:
        self.last = min(self.size_at(self._k), longest)
        self._k += 1
        return self.last


class SearchStep(_Varying):
    def __init__(self, search: Search, exact: bool = False) -> None:
        self._search, self.exact, self.last = search, exact, np.nan

    def __call__(self, f: Oracle, x: Vector, direction: Vector, longest: float = np.inf) -> float:
        self.last = search_along(self._search, Line(f, x, direction, longest))
        return self.last
