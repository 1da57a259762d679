"""The non-smooth part h of an objective f + h: convex, with a prox that is cheap.

A feasible set is such an h too, and so is nothing at all, so methods need only one code path.
"""

from collections.abc import Callable
from dataclasses import dataclass
from inspect import signature
from math import prod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..support.errors import InputError
from .errors import Unsuitable
from .linalg import EPS, Rows, Vector, norm
from .sets import Box, FeasibleSet
from .shapes import Checked, Shaped, checked
from .structure import Kinked, Part

# With a step this short a prox only moves a point into the domain. Some divide by it, so not 0.
INSTANT = 1e-100
# Shares by which a point is shrunk or stretched if rounding has left it just outside the domain.
NUDGES = (0.0, -4 * EPS, 4 * EPS, -256 * EPS, 256 * EPS)
PROBE_WIDTH = 1e-6  # of a point's size, for the difference that shows how steep h is


class Penalty(Part):
    """A convex function h, given by `value(x)` and `prox(x, t)`, or a subclass with these.

    `prox(x, t)` is the minimiser over u of t h(u) + ||u - x||^2/2. The value may be infinite.
    subgradient: a subgradient of h at x, which only the method `subgradient` needs.
    G: a bound on the length of that subgradient, for that method's theorem.
    separable: h is a sum over the coordinates, so it can be combined with a `Box`.
    """

    refusal = "cannot handle a penalty"
    separable = False
    G: float | None = None
    shipped = False  # ours, so it works on flat vectors and needs no checking

    def __init__(
        self,
        value: Callable[[Vector], float] | None = None,
        prox: Callable[[Vector, float], ArrayLike] | None = None,
        subgradient: Callable[[Vector], ArrayLike] | None = None,
        separable: bool = False,
        G: float | None = None,
    ) -> None:
        defaults: list[Callable[..., object]] = [Penalty.value, Penalty.prox, Penalty.subgradient]
        for default, function in zip(defaults, (value, prox, subgradient), strict=True):
            name, optional = default.__name__, default is Penalty.subgradient
            if callable(function):
                vars(self)[name] = function
            elif function is not None or not (optional or self._has(default)):
                found = "None" if function is None else type(function).__name__
                raise InputError(f"a penalty's {name} must be a function, not {found}")
        _require_two_arguments(self.prox)
        if separable:
            self.separable = True
        if G is not None:
            self.G = Kinked(G).G

    def __init_subclass__(cls, shipped: bool = False) -> None:
        cls.shipped = shipped  # not inherited: a user's subclass of L1 is the user's

    def value(self, x: Vector) -> float:
        raise NotImplementedError

    def prox(self, x: Vector, t: float) -> Vector:
        raise NotImplementedError

    def subgradient(self, x: Vector) -> Vector:
        raise Unsuitable("the penalty gives no subgradient: use Penalty(value, prox, subgradient)")

    @property
    def has_subgradient(self) -> bool:
        return self._has(Penalty.subgradient)

    def _has(self, default: Callable[..., object]) -> bool:
        name = default.__name__
        return name in vars(self) or getattr(type(self), name) is not default

    def check(self, dim: int) -> None:
        """Raise InputError unless it is a function of `dim` variables."""

    def project(self, x: Vector) -> Vector:
        """The nearest point at which h is finite."""
        if self.value(x) != np.inf:
            return x
        edge = self.prox(x, INSTANT)
        nearby = (edge * (1 + nudge) for nudge in NUDGES)
        return next((point for point in nearby if self.value(point) != np.inf), edge)

    def values(self, points: Rows) -> Vector:
        """h at points within its domain."""
        return np.array([self.value(x) for x in points], float)

    def projections(self, points: Rows) -> Rows:
        return np.array([self.project(x) for x in points], float)

    def rises(self, points: Rows, base: Vector) -> Vector:
        """h(x) - h(base) for each x, without cancellation if the formula allows."""
        return self.values(points) - self.value(self.project(base))

    def pattern(self, points: Rows) -> NDArray[np.int8] | None:
        """Which smooth piece of h each point is on, or None if that is not known.

        It has the shape of `points`, which may be one point. An entry is 0 where a kink holds
        that coordinate, so the others are the support. Equal patterns mean the same piece.
        """
        return None

    def steepness(self, x: Vector) -> float:
        """About how fast h can change near x: enough for an allowance, and no bound."""
        x = self.project(x)
        width = PROBE_WIDTH * (norm(x) or 1.0)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (2, len(x)))
        directions = np.vstack([signs, np.where(x < 0, -1.0, 1.0)]) / np.sqrt(len(x))
        nearby = self.projections(x + width * np.vstack([directions, -directions]))
        rises = np.abs(self.rises(nearby, x))
        return float(rises[np.isfinite(rises)].max(initial=0.0)) / width

    def steepest(self, dim: int, radii: Vector) -> Vector | float | None:
        """A bound on ||subgradient(x)|| where ||x|| is at most each radius, if one is known."""
        return self.G

    def scaled(self, factor: float) -> "Penalty":
        """factor h."""
        return Penalty(
            lambda x: factor * self.value(x),
            lambda x, t: self.prox(x, factor * t),
            (lambda x: factor * self.subgradient(x)) if self.has_subgradient else None,
            self.separable,
            self.G and factor * self.G,
        )

    def shaped(self, shape: tuple[int, ...]) -> "Penalty":
        """For flat vectors, where a user's functions take them in `shape`."""
        if self.shipped or isinstance(self.value, Checked):
            return self
        subgradient = Shaped(self.subgradient, shape) if self.has_subgradient else None
        value, prox = Shaped(self.value, shape), Shaped(self.prox, shape)
        return Penalty(value, prox, subgradient, self.separable, self.G).guarded(prod(shape))

    def guarded(self, dim: int) -> "Penalty":
        """With functions that may change their argument, reuse a buffer or give lists."""
        if self.shipped:
            return self
        subgradient = checked(self.subgradient, "the penalty's subgradient", dim)
        return Penalty(
            checked(self.value, "the penalty's value"),
            checked(self.prox, "the penalty's prox", dim),
            subgradient if self.has_subgradient else None,
            self.separable,
            self.G,
        )


def _require_two_arguments(prox: Callable[..., object]) -> None:
    try:
        signature(prox).bind("x", "t")
    except TypeError:
        raise InputError("a penalty's prox must take two arguments, x and the step t") from None
    except ValueError:  # compiled code need not show its signature
        return


def as_penalty(given: object) -> Penalty:
    """Any object with `value` and `prox` will do."""
    if isinstance(given, Penalty) and given._has(Penalty.value) and given._has(Penalty.prox):
        return given
    value, prox = getattr(given, "value", None), getattr(given, "prox", None)
    if isinstance(given, type | Penalty) or not (callable(value) and callable(prox)):
        found = f"the class {given.__name__}" if isinstance(given, type) else type(given).__name__
        raise InputError(
            "a penalty must have value(x) and prox(x, t), as optbench.L1(0.5) and "
            f"optbench.Penalty(value, prox) do; this is {found}"
        )
    subgradient = getattr(given, Penalty.subgradient.__name__, None)
    return Penalty(value, prox, subgradient, getattr(given, "separable", False) is True)


@dataclass(frozen=True, eq=False)
class Indicator(Penalty, shipped=True):
    """0 on a set and infinite outside it. Without a set, 0 everywhere."""

    region: FeasibleSet | None

    def value(self, x: Vector) -> float:
        return 0.0  # how far x is outside a set is measured apart from its value

    def prox(self, x: Vector, t: float) -> Vector:
        return x if self.region is None else self.region.project(x)

    def project(self, x: Vector) -> Vector:
        return self.prox(x, 0.0)

    def subgradient(self, x: Vector) -> Vector:
        return np.zeros(len(x))


@dataclass(frozen=True, eq=False)
class Boxed(Penalty, shipped=True):
    """A separable penalty within a box. In one variable, clipping the minimiser is exact."""

    penalty: Penalty
    box: Box

    def value(self, x: Vector) -> float:
        return self.penalty.value(x)

    def prox(self, x: Vector, t: float) -> Vector:
        return self.box.project(self.penalty.prox(x, t))

    def project(self, x: Vector) -> Vector:
        return self.box.project(self.penalty.project(x))

    def subgradient(self, x: Vector) -> Vector:
        return self.penalty.subgradient(x)
