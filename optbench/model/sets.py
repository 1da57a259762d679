"""Convex sets with a closed-form projection and, where bounded, a linear minimiser."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..support.errors import InputError
from .constraints import Constraints, Inequality
from .errors import Unsuitable
from .linalg import EPS, Matrix, Vector, dense, diagonal_matrix, norm, stack
from .numbers import real_array, real_matrix, real_number


class FeasibleSet(ABC):
    dim: int
    accuracy = EPS  # relative error of a projection

    @abstractmethod
    def project(self, x: Vector) -> Vector: ...

    @property
    @abstractmethod
    def constraints(self) -> Constraints:
        """The set in general form."""

    @property
    def smooth(self) -> bool:
        """Whether `constraints` is differentiable."""
        return self.constraints.smooth

    @property
    def diameter(self) -> float:
        """The diameter or an upper bound on it; infinite for an unbounded set."""
        return np.inf

    def minimise_linear(self, cost: Vector) -> Vector:
        raise Unsuitable("the feasible set is unbounded, so it has no linear minimiser")


class Box(FeasibleSet):
    """lower <= x <= upper; entries may be infinite."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        self.lower, self.upper = np.broadcast_arrays(
            real_array("the lower bound", lower).ravel(),
            real_array("the upper bound", upper).ravel(),
        )
        self.dim = len(self.lower)
        if np.isnan([self.lower, self.upper]).any():
            raise InputError("a bound of the box is None or NaN; write np.inf for no bound")
        if (self.lower > self.upper).any():
            raise InputError("the box is empty: a lower bound is above its upper bound")

    def project(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def minimise_linear(self, cost: Vector) -> Vector:
        return np.where(cost > 0, self.lower, self.upper)

    @property
    def diameter(self) -> float:
        return norm(self.upper - self.lower)

    @cached_property
    def constraints(self) -> Constraints:
        unit = diagonal_matrix(np.ones(self.dim))
        fixed = self.lower == self.upper
        low = np.flatnonzero(np.isfinite(self.lower) & ~fixed)
        high = np.flatnonzero(np.isfinite(self.upper) & ~fixed)
        return Constraints(
            self.dim,
            G=stack([-unit[low], unit[high]]),
            h=np.concatenate([-self.lower[low], self.upper[high]]),
            A=unit[np.flatnonzero(fixed)],
            b=self.lower[fixed],
        )


class Orthant(Box):
    def __init__(self, dim: int) -> None:
        super().__init__(np.zeros(dim), np.inf)


class _Round(FeasibleSet):
    def __init__(self, centre: ArrayLike, radius: float = 1.0) -> None:
        self.centre, self.radius = (
            real_array("the centre", centre),
            real_number("the radius", radius),
        )
        self.dim = len(self.centre)
        if not self.radius > 0:
            raise InputError(f"the radius of a ball must be positive, not {radius}")

    @property
    def diameter(self) -> float:
        return 2 * self.radius


class Ball(_Round):
    """||x - centre|| <= radius."""

    def project(self, x: Vector) -> Vector:
        length = norm(x - self.centre)
        return (
            x if length <= self.radius else self.centre + self.radius / length * (x - self.centre)
        )

    def minimise_linear(self, cost: Vector) -> Vector:
        return self.centre - self.radius / (norm(cost) or 1.0) * cost

    @cached_property
    def constraints(self) -> Constraints:
        inside = Inequality(
            value=lambda x: (norm(x - self.centre) ** 2 - self.radius**2) / 2,
            gradient=lambda x: x - self.centre,
            hessian=lambda x: np.eye(self.dim),
        )
        return Constraints(self.dim, nonlinear=[inside])


class L1Ball(_Round):
    """||x - centre||_1 <= radius."""

    def project(self, x: Vector) -> Vector:
        offset = x - self.centre
        if np.abs(offset).sum() <= self.radius:
            return x
        return self.centre + np.sign(offset) * _onto_simplex(np.abs(offset), self.radius)

    def minimise_linear(self, cost: Vector) -> Vector:
        vertex, steepest = self.centre.copy(), np.argmax(np.abs(cost))
        vertex[steepest] -= self.radius * np.sign(cost[steepest])
        return vertex

    @cached_property
    def constraints(self) -> Constraints:
        inside = Inequality(
            value=lambda x: np.abs(x - self.centre).sum() - self.radius,
            gradient=lambda x: np.sign(x - self.centre),
            smooth=False,
        )
        return Constraints(self.dim, nonlinear=[inside])


class Simplex(FeasibleSet):
    """x >= 0 with sum(x) = total."""

    def __init__(self, dim: int, total: float = 1.0) -> None:
        self.dim, self.total = dim, float(total)

    def project(self, x: Vector) -> Vector:
        return _onto_simplex(x, self.total)

    def minimise_linear(self, cost: Vector) -> Vector:
        vertex = np.zeros(self.dim)
        vertex[np.argmin(cost)] = self.total
        return vertex

    @property
    def diameter(self) -> float:
        return self.total * 2**0.5

    @cached_property
    def constraints(self) -> Constraints:
        ones = np.ones(self.dim)
        return Constraints(self.dim, G=diagonal_matrix(-ones), h=0 * ones, A=[ones], b=self.total)


class Affine(FeasibleSet):
    """Ax = b."""

    def __init__(self, A: Matrix, b: ArrayLike) -> None:
        self.A, self.b = dense(real_matrix("A", A)), np.atleast_1d(real_array("b", b))
        self.dim = self.A.shape[1]
        self._inverse = np.linalg.pinv(self.A)
        self.accuracy = EPS * float(np.linalg.norm(self.A, 2) * np.linalg.norm(self._inverse, 2))
        if norm(self.A @ (self._inverse @ self.b) - self.b) > 1e-8 * norm(self.b):
            raise InputError("the affine set is empty: Ax = b has no solution")

    def project(self, x: Vector) -> Vector:
        return x - self._inverse @ (self.A @ x - self.b)

    @cached_property
    def constraints(self) -> Constraints:
        return Constraints(self.dim, A=self.A, b=self.b)


class Hyperplane(Affine):
    """normal'x = offset."""

    def __init__(self, normal: ArrayLike, offset: float) -> None:
        super().__init__(real_array("the normal", normal)[None], [offset])


class HalfSpace(FeasibleSet):
    """normal'x <= offset."""

    def __init__(self, normal: ArrayLike, offset: float) -> None:
        self.normal, self.offset = (
            real_array("the normal", normal),
            real_number("the offset", offset),
        )
        self.dim = len(self.normal)

    def project(self, x: Vector) -> Vector:
        excess = max(float(self.normal @ x) - self.offset, 0.0)
        return x - excess / (self.normal @ self.normal) * self.normal

    @cached_property
    def constraints(self) -> Constraints:
        return Constraints(self.dim, G=[self.normal], h=self.offset)


class Product(FeasibleSet):
    """Each factor constrains the next few coordinates."""

    def __init__(self, factors: Sequence[FeasibleSet]) -> None:
        ends = np.cumsum([factor.dim for factor in factors])
        self.parts = [(f, slice(end - f.dim, end)) for f, end in zip(factors, ends, strict=True)]
        self.dim = int(ends[-1])
        self.accuracy = max(factor.accuracy for factor in factors)

    def project(self, x: Vector) -> Vector:
        return np.concatenate([factor.project(x[part]) for factor, part in self.parts])

    def minimise_linear(self, cost: Vector) -> Vector:
        return np.concatenate([factor.minimise_linear(cost[part]) for factor, part in self.parts])

    @property
    def diameter(self) -> float:
        return norm(np.array([factor.diameter for factor, _ in self.parts]))

    @cached_property
    def constraints(self) -> Constraints:
        unit = diagonal_matrix(np.ones(self.dim))
        pieces = [(factor.constraints, unit[part]) for factor, part in self.parts]
        return Constraints(
            self.dim,
            G=stack([piece.G @ select for piece, select in pieces]),
            h=np.concatenate([piece.h for piece, _ in pieces]),
            A=stack([piece.A @ select for piece, select in pieces]),
            b=np.concatenate([piece.b for piece, _ in pieces]),
            nonlinear=[_lift(row, select) for piece, select in pieces for row in piece.nonlinear],
        )


def _lift(row: Inequality, select: Matrix) -> Inequality:
    hessian = row.hessian
    return Inequality(
        value=lambda x: row.value(select @ x),
        gradient=lambda x: select.T @ row.gradient(select @ x),
        hessian=(lambda x: select.T @ hessian(select @ x) @ select) if hessian else None,
        lipschitz=row.lipschitz,
        convex=row.convex,
        smooth=row.smooth,
    )


def _onto_simplex(x: Vector, total: float) -> Vector:
    # Moving along (1, ..., 1) changes nothing, and keeps `total` visible beside huge entries.
    x = x - x.max()
    shifts = (np.cumsum(np.sort(x)[::-1]) - total) / np.arange(1, len(x) + 1)
    return np.maximum(x - shifts.max(), 0.0)
