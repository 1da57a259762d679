"""What may be known of an objective beyond its values. Each kind of knowledge is one typed part."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf
from typing import ClassVar, Self

from ..support.errors import InputError
from .linalg import Matrix, Vector
from .numbers import real_array, real_matrix, real_number
from .probes import Probes


class Part:
    # Set for a part that changes what is to be solved. A method must say that it handles such a
    # part; any other is skipped with these words, so a new part needs no edit to old methods.
    refusal: ClassVar[str] = ""

    def carried_to(self, value: Callable, gradient: Callable, probes: Probes) -> Self | None:
        """The part as it holds for another objective, if it does."""
        return None


@dataclass(frozen=True)
class QuadraticForm(Part):
    """constant + slope'(x - centre) + (x - centre)'Q(x - centre)/2."""

    Q: Matrix
    centre: Vector
    slope: Vector
    constant: float = 0.0

    def __post_init__(self) -> None:
        vars(self).update(
            Q=real_matrix("Q", self.Q),
            centre=real_array("the centre", self.centre),
            slope=real_array("the slope", self.slope),
            constant=real_number("the constant", self.constant),
        )

    def value(self, x: Vector) -> float:
        offset = x - self.centre
        return float(offset @ (self.Q @ offset / 2 + self.slope)) + self.constant

    def gradient(self, x: Vector) -> Vector:
        return self.Q.dot(x - self.centre) + self.slope  # on small arrays, quicker than @

    def carried_to(self, value: Callable, gradient: Callable, probes: Probes) -> Self | None:
        if not probes.agree(self.gradient, gradient):
            return None
        if probes.agree(self.value, value):
            return self
        constant = probes.attempt(value, self.centre)
        shifted = None if constant is None else replace(self, constant=constant.item())
        return shifted if shifted and probes.agree(shifted.value, value) else None


@dataclass(frozen=True)
class Equation(Part):
    """F(x) = 0 is to be solved. The objective is then ||F||^2/2."""

    refusal = "needs an objective, not an equation"

    residual: Callable[[Vector], Vector]
    jacobian: Callable[[Vector], Matrix]


@dataclass(frozen=True)
class WorstCase(Part):
    """f is Nesterov's tridiagonal quadratic, on which the lower bound holds."""


@dataclass(frozen=True)
class Kinked(Part):
    """f is not differentiable. Its `gradient` gives a subgradient, never longer than G."""

    refusal = "needs a differentiable objective"

    G: float

    def __post_init__(self) -> None:
        vars(self)["G"] = real_number("G", self.G)
        if not 0 <= self.G < inf:
            raise InputError(f"G must be finite and not negative, not {self.G}")


@dataclass(frozen=True)
class Rescaled(Part):
    """f was multiplied by `factor`, which is then the unit that it is measured in."""

    factor: float
