"""Inexact line searches, and the line that every search works on."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ...model.errors import AtRest, Diverged, Stalled
from ...model.linalg import EPS, Vector, norm
from ...model.oracle import Oracle

MAX_DOUBLINGS = 200
MAX_TRIALS = 5_000
# The math module's words, and ours for a negative float to a fractional power.
_OUTSIDE_DOMAIN = "^math domain|^expected a |has complex numbers"


def where_defined(function: Callable[[Vector], float], x: Vector) -> float:
    """Where NumPy gives NaN or infinity, the math module raises."""
    try:
        return float(function(x))
    except (ArithmeticError, ValueError) as error:
        if isinstance(error, ValueError) and not re.search(_OUTSIDE_DOMAIN, str(error)):
            raise
        return np.nan


class Line:
    """t -> f(x + t direction) for 0 <= t <= longest."""

    def __init__(self, f: Oracle, x: Vector, direction: Vector, longest: float) -> None:
        self.f, self.x, self.direction, self.longest = f, x, direction, longest
        self.gradient = f.gradient(x)
        self.initial_slope = float(self.gradient @ direction)

    def value(self, t: float) -> float:
        value = where_defined(self.f.value, self.x + t * self.direction)
        return np.inf if np.isnan(value) else value  # outside the domain counts as too far

    def slope(self, t: float) -> float:
        return where_defined(
            lambda x: float(self.f.gradient(x) @ self.direction), self.x + t * self.direction
        )

    def moves(self, t: float) -> bool:
        return bool((self.x + t * self.direction != self.x).any())

    @cached_property
    def initial_value(self) -> float:
        return self.f.value(self.x)

    @cached_property
    def noise(self) -> float:
        """Differences of f below this say nothing."""
        return 4 * self.f.eps * abs(self.initial_value)

    def decreases_enough(self, t: float, value: float, a: float) -> bool:
        """Armijo's test. Where f is too flat to tell, its form on slopes, exact for a parabola."""
        change, wanted = value - self.initial_value, a * t * self.initial_slope
        if abs(change - wanted) <= self.noise:
            return self.slope(t) <= (2 * a - 1) * self.initial_slope
        return change <= wanted

    def failure(self) -> Stalled:
        return AtRest(
            "the line search failed: no step lowers f, so either only rounding is left "
            "or the gradient is wrong"
        )


Search: TypeAlias = Callable[[Line], float]


def search_along(search: Search, line: Line) -> float:
    if not np.isfinite(line.initial_slope):
        raise Diverged("the slope along the search direction is not finite")
    if line.initial_slope >= 0:
        if line.initial_slope <= 1e-8 * norm(line.gradient) * norm(line.direction):
            raise AtRest("f is flat along the search direction")
        raise Stalled("the line search failed: the direction points uphill")
    return search(line)


def unbounded() -> Diverged:
    return Diverged("the objective is unbounded below along the search direction")


def armijo(a: float, b: float, parabola: bool = False) -> Search:
    def search(line: Line) -> float:
        start, t, risen = line.initial_value, min(1.0, line.longest), 0.0
        for _ in range(MAX_TRIALS):
            if not line.moves(t):
                raise line.failure()
            value = line.value(t)
            if line.decreases_enough(t, value, a):
                # Slopes may overrule rounding, but not a clear rise that they fail to explain.
                unproved = risen and value >= start - line.noise
                if unproved and line.slope(risen) <= line.initial_slope / 2:
                    raise line.failure()
                return t
            risen = t if 1e3 * line.noise < value - start < np.inf else risen
            bend = value - start - t * line.initial_slope
            if parabola and bend > 2 * line.noise:
                t = max(b * t, min(-t * t * line.initial_slope / (2 * bend), t / (2 - 2 * a)))
            else:
                t *= b
        raise Stalled(f"the line search failed: no step passed in {MAX_TRIALS:,} trials")

    return search


def wolfe(a: float, c: float) -> Search:
    def search(line: Line) -> float:
        line.initial_value  # noqa: B018  (asked first, while the oracle still remembers it)
        low, high, t = 0.0, np.inf, min(1.0, line.longest)
        for _ in range(MAX_TRIALS):
            if line.decreases_enough(t, line.value(t), a):
                slope = line.slope(t)
                if abs(slope) <= -c * line.initial_slope or (slope < 0 and t == line.longest):
                    return t
                low, high = (t, high) if slope < 0 else (low, t)
            else:
                high = t
            if high == np.inf and t > 2.0**MAX_DOUBLINGS:
                raise unbounded()
            if high < np.inf and (high - low <= 4 * EPS * high or not line.moves(high)):
                break
            t = min(2 * t, line.longest) if high == np.inf else (low + high) / 2
        raise line.failure()

    return search


def barzilai_borwein(fallback: Search) -> Search:
    """Falls back at first, and where a step met no positive curvature or left f's domain."""
    previous: Line | None = None

    def search(line: Line) -> float:
        nonlocal previous
        before, previous = previous, line
        if before is not None:
            moved, turned = line.x - before.x, line.gradient - before.gradient
            if moved @ turned > 0:
                # The step to the minimum of a model whose curvature is s'y/s's in all directions.
                curvature = moved @ turned / (moved @ moved) * (line.direction @ line.direction)
                t = min(float(-line.initial_slope / curvature), line.longest)
                # With a global L, f is defined everywhere, and no value need be paid for.
                if line.f.smooth_everywhere or line.value(t) < np.inf:
                    return t
        return fallback(line)

    return search
