"""Where x must lie: in a set, within general constraints, or in the intersection of both."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.errors import InputError
from .constraints import Constraints
from .errors import Unsuitable
from .linalg import Matrix, Vector, dense, norm, stack
from .polyhedron import Polyhedron
from .sets import Box, FeasibleSet

INSIDE = 1e-12  # of a point's size: how far outside a constraint rounding can leave it
MAX_COMPARED_ENTRIES = 1_000_000  # of the rows that are searched for repeats


@dataclass(frozen=True)
class Region:
    """Keeps what was stated. `feasible_set` and `constraints` each describe all of the region."""

    stated_set: FeasibleSet | None = None
    stated_constraints: Constraints | None = None

    @classmethod
    def of(cls, region: FeasibleSet | None, rows: Constraints | None, dim: int) -> "Region":
        if region is not None and region.constraints is rows:  # one region, said twice
            region, rows = (None, rows) if type(region) is Polyhedron else (region, None)
        if isinstance(region, Box) and region.dim == 1 < dim:
            region = Box(np.repeat(region.lower, dim), region.upper)
        return cls(region, rows)

    def check(self, dim: int) -> None:
        for stated in (self.stated_set, self.stated_constraints):
            if stated is not None and stated.dim != dim:
                raise InputError(f"x0 has {dim} entries but the constraints have {stated.dim}")

    @cached_property
    def constraints(self) -> Constraints | None:
        if self.stated_set is None:
            return self.stated_constraints
        if self.stated_constraints is None:
            return self.stated_set.constraints
        return _joined(self.stated_constraints, self.stated_set.constraints)

    @cached_property
    def feasible_set(self) -> FeasibleSet | None:
        region, rows = self.stated_set, self.constraints
        if rows is None or self.stated_constraints is None:
            return region
        if region is not None and _count(rows) == _count(region.constraints):
            return region  # the constraints add nothing to it
        if rows.linear:
            return Polyhedron(rows)
        if region is None or (rows.vectors and not rows.convex):
            return None
        return _Intersection(region, self.stated_constraints, rows)

    def clipped(self, x: Vector) -> Vector:
        """Within the bounds, outside which the functions may have no value."""
        return x if self.box is None else self.box.project(x)

    @property
    def box(self) -> Box | None:
        """The bounds on the variables, whatever else constrains them."""
        return self.stated_set if isinstance(self.stated_set, Box) else None


def _count(rows: Constraints) -> int:
    return rows.inequalities + rows.equalities


def _joined(first: Constraints, second: Constraints) -> Constraints:
    """The rows of `first`, then those of `second` that it does not have."""
    G, h = _new_rows(first.G, first.h, second.G, second.h)
    A, b = _new_rows(first.A, first.b, second.A, second.b)
    return Constraints(
        first.dim,
        G=stack([first.G, G]),
        h=np.append(first.h, h),
        A=stack([first.A, A]),
        b=np.append(first.b, b),
        nonlinear=list(dict.fromkeys([*first.nonlinear, *second.nonlinear])),
        vectors=list(dict.fromkeys([*first.vectors, *second.vectors])),
    )


def _new_rows(old: Matrix, old_sides: Vector, new: Matrix, sides: Vector) -> tuple[Matrix, Vector]:
    if (len(old_sides) + len(sides)) * new.shape[1] > MAX_COMPARED_ENTRIES:
        return new, sides
    seen = set(map(tuple, np.column_stack([dense(old), old_sides])))
    kept = np.flatnonzero([tuple(row) not in seen for row in np.column_stack([dense(new), sides])])
    return new[kept], sides[kept]


class _Intersection(FeasibleSet):
    """A set within curved constraints. An answer for one side is right if it lies in the other."""

    def __init__(self, region: FeasibleSet, stated: Constraints, whole: Constraints) -> None:
        self._sides = [region, Polyhedron(stated)] if stated.linear else [region]
        self._whole, self.dim = whole, whole.dim
        self.accuracy = max(side.accuracy for side in self._sides)

    @property
    def constraints(self) -> Constraints:
        return self._whole

    @property
    def diameter(self) -> float:
        return self._sides[0].diameter

    def project(self, x: Vector) -> Vector:
        return self._inside(self._sides, lambda side: side.project(x))

    def minimise_linear(self, cost: Vector) -> Vector:
        return self._inside(self._sides[:1], lambda side: side.minimise_linear(cost))

    def _inside(self, sides: list[FeasibleSet], answer: Callable[[FeasibleSet], Vector]) -> Vector:
        for point in map(answer, sides):
            if not self._whole.outside(point[None])[0] > INSIDE * (1 + norm(point)):
                return point
        raise Unsuitable(
            "the feasible set and the constraints both bind, and their intersection has no "
            "projection: use a method for general constraints, such as barrier"
        )
