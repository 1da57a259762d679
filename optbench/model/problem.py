"""A minimisation problem and what is known about it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .constraints import Constraints, Multipliers
from .errors import InputError
from .linalg import DENSE_LIMIT, Matrix, Rows, Vector, dense, row_norms
from .polyhedron import Polyhedron
from .sets import Box, FeasibleSet


@dataclass(frozen=True)
class Quadratic:
    """constant + slope'(x - centre) + (x - centre)'Q(x - centre)/2."""

    Q: Matrix
    centre: Vector
    slope: Vector
    constant: float = 0.0

    def value(self, x: Vector) -> float:
        offset = x - self.centre
        return float(offset @ (self.Q @ offset / 2 + self.slope)) + self.constant

    def gradient(self, x: Vector) -> Vector:
        return self.Q @ (x - self.centre) + self.slope

    def problem(self, x0: Vector, **facts: Any) -> "Problem":
        return Problem(self.value, self.gradient, x0, lambda x: self.Q, quadratic=self, **facts)


@dataclass(eq=False)
class Problem:
    """Minimise `value` from `x0`. Every optional fact lets more theorems be judged.

    L: a Lipschitz constant of the gradient, valid everywhere.
    mu: the strong convexity; 0 says "convex", None says "not known to be convex".
    x_star, f_star: a minimiser and the minimum. Either may be given alone.
    feasible_set: a set with a projection. `constraints`: the general form, for other constraints.
    multipliers: the Lagrange multipliers at x_star.
    hessian_lipschitz: a Lipschitz constant of the Hessian, for Newton's theorem.
    gap: f(x) - f*, where it can be computed with less cancellation than by subtracting.
    """

    value: Callable[[Vector], float]
    gradient: Callable[[Vector], Vector]
    x0: Vector
    hessian: Callable[[Vector], Matrix] | None = None
    L: float | None = None
    mu: float | None = None
    x_star: Vector | None = None
    f_star: float | None = None
    feasible_set: FeasibleSet | None = None
    constraints: Constraints | None = None
    multipliers: Multipliers | None = None
    hessian_lipschitz: float | None = None
    gap: Callable[[Vector], float] | None = None
    quadratic: Quadratic | None = None
    # Distances to the nearest solution, where there are several.
    solution_distance: Callable[[Rows], Vector] | None = None
    # The extreme eigenvalues that govern the last phase, where they are not those of H(x*).
    active_curvature: tuple[float, float] | None = None
    # How far a computed optimum may be from the true one.
    x_star_error: float = 0.0
    f_star_error: float = 0.0
    multiplier_error: float = 0.0
    # For F(x) = 0: F and its Jacobian. The objective is then ||F||^2/2.
    equation: tuple[Callable[[Vector], Vector], Callable[[Vector], Matrix]] | None = None
    # Nesterov's tridiagonal quadratic, on which the lower bound holds.
    worst_case: bool = False
    note: str = ""
    # Built by a family, so its functions need no protection from their callers, or from it.
    trusted: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        self.x0 = _point("x0", self.x0)
        if self.x_star is not None:
            self.x_star = _point("x_star", self.x_star)
            if len(self.x_star) != self.dim:
                raise InputError(f"x0 has {self.dim} entries but x_star has {len(self.x_star)}")
            if self.f_star is None:
                self.f_star = float(self.value(self.x_star.copy()))
        for name in ("L", "mu", "hessian_lipschitz"):
            constant = getattr(self, name)
            if constant is not None and not 0 <= constant < np.inf:
                raise InputError(f"{name} must be finite and not negative, not {constant}")
        if self.L is not None and self.mu is not None and self.mu > self.L:
            raise InputError(f"mu = {self.mu} cannot exceed L = {self.L}")
        if isinstance(box := self.feasible_set, Box) and box.dim == 1 < self.dim:
            self.feasible_set = Box(np.repeat(box.lower, self.dim), box.upper)
        if self.constraints is None and self.feasible_set is not None:
            self.constraints = self.feasible_set.constraints
        elif self.feasible_set is None and self.constraints and self.constraints.linear:
            self.feasible_set = Polyhedron(self.constraints)
        if self.constraints is not None and self.constraints.dim != self.dim:
            raise InputError(
                f"x0 has {self.dim} entries but the constraints have {self.constraints.dim}"
            )

    @property
    def dim(self) -> int:
        return len(self.x0)

    @property
    def convex(self) -> bool:
        return self.mu is not None and (self.constraints is None or self.constraints.convex)

    def distances(self, points: Rows) -> Vector:
        if self.solution_distance is not None:
            return self.solution_distance(points)
        if self.x_star is None:
            return np.full(len(points), np.nan)
        return row_norms(points - self.x_star)

    @cached_property
    def local_curvature(self) -> tuple[float, float] | None:
        """The extreme eigenvalues of H(x*) at a non-degenerate unconstrained minimum."""
        if self.active_curvature is not None:
            return self.active_curvature
        if self.x_star is None or self.hessian is None or self.constraints or self.equation:
            return None
        if self.quadratic is not None:
            return (self.mu, self.L) if self.mu and self.L else None
        if self.dim > DENSE_LIMIT:
            return None
        low, high = np.linalg.eigvalsh(dense(self.hessian(self.x_star)))[[0, -1]]
        return (float(low), float(high)) if low > 1e-14 * high else None


def joined_notes(*notes: str) -> str:
    return "; ".join(filter(None, notes))


def _point(name: str, entries: Any) -> Vector:
    try:
        point = np.atleast_1d(np.array(entries, float))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a list of numbers, not {entries!r}") from None
    if point.ndim != 1 or not point.size or not np.isfinite(point).all():
        raise InputError(f"{name} must be a flat, non-empty list of finite numbers")
    return point
