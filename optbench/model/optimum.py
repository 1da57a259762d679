"""What is known of a problem's solution."""

from collections.abc import Callable
from dataclasses import dataclass

from .constraints import Multipliers
from .linalg import Rows, Vector


@dataclass(frozen=True)
class Optimum:
    x: Vector | None = None
    f: float | None = None
    f_is_derived: bool = False  # nobody stated it: it is the value at x
    multipliers: Multipliers | None = None
    # f(x) - f*, where it can be computed with less cancellation than by subtracting.
    gap: Callable[[Vector], float] | None = None
    # Distances to the nearest solution, where there are several.
    distance: Callable[[Rows], Vector] | None = None
    # The extreme eigenvalues that govern the last phase, where they are not those of H(x*).
    curvature: tuple[float, float] | None = None
    # How far the computed numbers may be from the true ones.
    x_error: float = 0.0
    f_error: float = 0.0
    multiplier_error: float = 0.0
