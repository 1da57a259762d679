"""A step rule, as methods and theorems see it."""

from typing import Protocol

from .linalg import Vector
from .oracle import Oracle


class Step(Protocol):
    """`step(f, x, direction)` is the size of the next step. A fixed step is also a float."""

    last: float  # the size that it gave last
    exact: bool  # whether it finds the minimum along the line

    def __call__(self, f: Oracle, x: Vector, direction: Vector, longest: float = ...) -> float: ...
