"""The content of a problem, and what follows from it. `Problem` builds and revises one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from .constraints import Constraints, Multipliers
from .finite_sum import FiniteSum
from .linalg import DENSE_LIMIT, Matrix, Rows, Vector, dense, row_norms
from .optimum import Optimum
from .penalties import Boxed, Indicator, Penalty
from .region import Region
from .sets import Box, FeasibleSet
from .structure import Equation, Kinked, Part, QuadraticForm, WorstCase

Kind = TypeVar("Kind", bound=Part)
Result = TypeVar("Result")

DEGENERATE = 1e-14  # of the largest eigenvalue: a smaller one is zero, up to rounding


@dataclass(eq=False)
class Statement:
    value: Callable[[Vector], float]
    gradient: Callable[[Vector], Vector]
    x0: Vector
    hessian: Callable[[Vector], Matrix] | None = None
    L: float | None = None
    mu: float | None = None
    hessian_lipschitz: float | None = None
    region: Region = field(default_factory=Region)
    optimum: Optimum = field(default_factory=Optimum)
    structure: tuple[Part, ...] = ()
    note: str = ""
    shape: tuple[int, ...] | None = None  # in which the user's functions see x, unless it is flat
    # Built by a family, so its functions need no protection from their callers, or from it.
    trusted: bool = field(default=False, init=False)

    def part(self, kind: type[Kind]) -> Kind | None:
        """The part of the objective's structure of that kind, if it has one."""
        for part in self.structure:
            if isinstance(part, kind):
                return part
        return None

    def derived(self, work_out: Callable[[Any], Result]) -> Result:
        """`work_out(self)`, remembered until the problem changes."""
        memory = vars(self).setdefault("_derived", {})
        if work_out not in memory:
            memory[work_out] = work_out(self)
        return memory[work_out]

    @property
    def dim(self) -> int:
        return len(self.x0)

    @property
    def convex(self) -> bool:
        return self.mu is not None and (self.constraints is None or self.constraints.convex)

    def objective(self, x: Vector) -> float:
        """What is minimised: the value plus the penalty."""
        penalty = self.penalty
        return self.value(x) if penalty is None else self.value(x) + penalty.value(x)

    @property
    def proximal_term(self) -> Penalty | None:
        """The penalty and the region as one function with a prox, or None if that is not known."""
        return self.derived(_proximal_term)

    @property
    def stationary_at_optimum(self) -> bool:
        """Whether the gradient vanishes at a minimiser: no constraint or kink holds it there."""
        return self.constraints is None and self.penalty is None and self.part(Kinked) is None

    def distances(self, points: Rows) -> Vector:
        if self.optimum.distance is not None:
            return self.optimum.distance(points)
        if self.x_star is None:
            return np.full(len(points), np.nan)
        return row_norms(points - self.x_star)

    @property
    def local_curvature(self) -> tuple[float, float] | None:
        """The extreme eigenvalues of H(x*) at a non-degenerate unconstrained minimum."""
        return self.optimum.curvature or self.derived(_local_curvature)

    # The constructor's arguments that live in the parts.

    @property
    def feasible_set(self) -> FeasibleSet | None:
        return self.region.feasible_set

    @property
    def constraints(self) -> Constraints | None:
        return self.region.constraints

    @property
    def x_star(self) -> Vector | None:
        return self.optimum.x

    @property
    def f_star(self) -> float | None:
        return self.optimum.f

    @property
    def multipliers(self) -> Multipliers | None:
        return self.optimum.multipliers

    @property
    def gap(self) -> Callable[[Vector], float] | None:
        return self.optimum.gap

    @property
    def solution_distance(self) -> Callable[[Rows], Vector] | None:
        return self.optimum.distance

    @property
    def active_curvature(self) -> tuple[float, float] | None:
        return self.optimum.curvature

    @property
    def x_star_error(self) -> float:
        return self.optimum.x_error

    @property
    def f_star_error(self) -> float:
        return self.optimum.f_error

    @property
    def multiplier_error(self) -> float:
        return self.optimum.multiplier_error

    @property
    def quadratic(self) -> QuadraticForm | None:
        return self.part(QuadraticForm)

    @property
    def penalty(self) -> Penalty | None:
        return self.part(Penalty)

    @property
    def finite_sum(self) -> FiniteSum | None:
        return self.part(FiniteSum)

    @property
    def worst_case(self) -> bool:
        return self.part(WorstCase) is not None

    @property
    def equation(self) -> tuple[Callable[[Vector], Vector], Callable[[Vector], Matrix]] | None:
        part = self.part(Equation)
        return None if part is None else (part.residual, part.jacobian)


def _proximal_term(p: Statement) -> Penalty | None:
    penalty, region = p.penalty, p.feasible_set
    if p.constraints is None:
        return penalty or Indicator(None)
    if penalty is None:
        return None if region is None else Indicator(region)
    return Boxed(penalty, region) if penalty.separable and isinstance(region, Box) else None


def _local_curvature(p: Statement) -> tuple[float, float] | None:
    if p.x_star is None or p.hessian is None or not p.stationary_at_optimum or p.equation:
        return None
    if p.quadratic is not None:
        return (p.mu, p.L) if p.mu and p.L else None
    if p.dim > DENSE_LIMIT:
        return None
    hessian = dense(p.hessian(p.x_star))
    if not np.isfinite(hessian).all():
        return None
    low, high = np.linalg.eigvalsh(hessian)[[0, -1]]
    return (float(low), float(high)) if low > DEGENERATE * high else None


def joined_notes(*notes: str) -> str:
    return "; ".join(filter(None, notes))
