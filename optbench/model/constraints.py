"""Constraints in general form: F(x) <= 0 and E(x) = 0."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..support.errors import InputError
from .linalg import Matrix, Rows, Vector, dense, is_sparse, largest, stack
from .numbers import real_array, real_matrix
from .vector_constraint import VectorConstraint

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


class Multipliers(NamedTuple):
    inequality: Vector
    equality: Vector


@dataclass(frozen=True)
class Inequality:
    """One non-linear constraint value(x) <= 0. `lipschitz` bounds its gradient's norm."""

    value: Callable[[Vector], float]
    gradient: Callable[[Vector], Vector]
    hessian: Callable[[Vector], Matrix] | None = None
    lipschitz: float | None = None
    convex: bool = True
    smooth: bool = True


class Constraints:
    """F is Gx - h, then `nonlinear`, then the inequalities of `vectors`.

    E is Ax - b, then the equalities of `vectors`.
    """

    def __init__(
        self,
        dim: int,
        *,
        G: Matrix = None,
        h: ArrayLike = (),
        A: Matrix = None,
        b: ArrayLike = (),
        nonlinear: Sequence[Inequality] = (),
        vectors: Sequence[VectorConstraint] = (),
    ) -> None:
        self.dim = dim
        self.G, self.h = _rows(G, h, dim, "G", "h")
        self.A, self.b = _rows(A, b, dim, "A", "b")
        self.nonlinear = tuple(nonlinear)
        self.vectors = tuple(vectors)

    def with_curved(
        self, nonlinear: Sequence[Inequality], vectors: Sequence[VectorConstraint]
    ) -> "Constraints":
        """The same linear rows, with other non-linear ones."""
        linear = {"G": self.G, "h": self.h, "A": self.A, "b": self.b}
        return Constraints(self.dim, **linear, nonlinear=nonlinear, vectors=vectors)

    @property
    def inequalities(self) -> int:
        return len(self.h) + len(self.nonlinear) + sum(len(part.sides) for part in self.vectors)

    @property
    def equalities(self) -> int:
        return len(self.b) + sum(len(part.fixed) for part in self.vectors)

    @property
    def sides(self) -> Vector:
        """The constant of each inequality, which shows its size."""
        curved = (part.sides for part in self.vectors)
        return np.concatenate([self.h, np.zeros(len(self.nonlinear)), *curved])

    @property
    def equality_sides(self) -> Vector:
        return np.concatenate([self.b, *(part.lower[part.fixed] for part in self.vectors)])

    @property
    def linear(self) -> bool:
        return not (self.nonlinear or self.vectors)

    @property
    def convex(self) -> bool:
        flat = self.equalities == len(self.b)
        return flat and all(row.convex for row in self.curved)

    @property
    def smooth(self) -> bool:
        return all(row.smooth for row in self.nonlinear)

    @property
    def has_hessians(self) -> bool:
        return all(row.hessian is not None for row in self.curved)

    @property
    def curved(self) -> tuple[Inequality | VectorConstraint, ...]:
        return (*self.nonlinear, *self.vectors)

    def values(self, x: Vector) -> Vector:
        linear = self.G @ x - self.h
        return linear if self.linear else np.append(linear, self._curved_values(x))

    def _curved_values(self, x: Vector) -> Vector:
        single = np.array([row.value(x) for row in self.nonlinear], float).ravel()
        return np.concatenate([single, *(part.inequality_values(x) for part in self.vectors)])

    def jacobian(self, x: Vector) -> Matrix:
        if self.linear:
            return self.G
        return stack([self.G, self._curved_jacobian(x)])

    def _curved_jacobian(self, x: Vector) -> Matrix:
        single = np.array([row.gradient(x) for row in self.nonlinear], float).reshape(-1, self.dim)
        return stack([single, *(part.inequality_jacobian(x) for part in self.vectors)])

    def residual(self, x: Vector) -> Vector:
        linear = self.A @ x - self.b
        if not self.vectors:
            return linear
        return np.concatenate([linear, *(part.residual(x) for part in self.vectors)])

    def equality_jacobian(self, x: Vector) -> Matrix:
        if not self.vectors:
            return self.A
        return stack([self.A, *(part.equality_jacobian(x) for part in self.vectors)])

    def force(self, x: Vector, multipliers: Multipliers) -> Vector:
        """What the constraints add to the gradient of the Lagrangian."""
        of_equalities = self.equality_jacobian(x).T @ multipliers.equality
        return self.jacobian(x).T @ multipliers.inequality + of_equalities

    def weighted(self, multipliers: Multipliers) -> Iterator[tuple[VectorConstraint, Vector]]:
        """Each of `vectors`, with a multiplier for each entry of its value."""
        row, equality = len(self.h) + len(self.nonlinear), len(self.b)
        for part in self.vectors:
            own = multipliers.inequality[row : (row := row + len(part.sides))]
            fixed = multipliers.equality[equality : (equality := equality + len(part.fixed))]
            yield part, part.weights(own, fixed)

    def lagrangian_hessian(self, hessian: Matrix, x: Vector, weights: Vector) -> Matrix:
        """`weights` are the multipliers of the inequalities; equalities count as linear."""
        for weight, row in zip(weights[len(self.h) :], self.nonlinear, strict=False):
            assert row.hessian is not None
            hessian = dense(hessian) + weight * dense(row.hessian(x))
        for part, own in self.weighted(Multipliers(weights, np.zeros(self.equalities))):
            assert part.hessian is not None
            hessian = dense(hessian) + dense(part.hessian(x, own))
        return hessian

    def violation(self, x: Vector) -> float:
        return max(largest(np.maximum(self.values(x), 0)), largest(self.residual(x)))

    def inequality_values(self, points: Rows) -> Rows:
        """F at each point, a row."""
        linear = (self.G @ points.T).T - self.h
        if self.linear:
            return linear
        return np.hstack([linear, np.array([self._curved_values(x) for x in points])])

    def excess(self, points: Rows, values: Rows | None = None) -> Rows:
        """By how much each point, a row, breaks each constraint: the inequalities first."""
        values = self.inequality_values(points) if values is None else values
        if self.vectors:
            residuals = np.array([self.residual(x) for x in points])
        else:
            residuals = (self.A @ points.T).T - self.b
        return np.hstack([np.maximum(values, 0), np.abs(residuals)])

    def outside(self, points: Rows, excess: Rows | None = None) -> Vector:
        """About how far each point is from the constraint that it breaks most, in units of x."""
        excess = self.excess(points) if excess is None else excess
        m, flat = self.inequalities, self.inequalities + len(self.b)
        lengths = np.ones(excess.shape[1])
        lengths[: len(self.h)], lengths[m:flat] = self._lengths, self.equality_lengths
        distances = excess / lengths
        for at in np.flatnonzero(excess[:, flat:].any(axis=1)):
            distances[at, m:] = excess[at, m:] / self.equality_lengths_at(points[at])
        for at in np.flatnonzero(excess[:, len(self.h) : m].any(axis=1)):
            distances[at, :m] = excess[at, :m] / self.inequality_lengths(points[at])
        return distances.max(axis=1, initial=0.0)

    def inequality_lengths(self, x: Vector) -> Vector:
        """The norm of each row's gradient, or 1 where that is zero."""
        if self.linear:
            return self._lengths
        return np.append(self._lengths, _lengths(self._curved_jacobian(x)))

    def equality_lengths_at(self, x: Vector) -> Vector:
        return _lengths(self.equality_jacobian(x)) if self.vectors else self.equality_lengths

    @cached_property
    def equality_lengths(self) -> Vector:
        return _lengths(self.A)

    @cached_property
    def _lengths(self) -> Vector:
        return _lengths(self.G)

    @cached_property
    def lipschitz(self) -> float | None:
        """A Lipschitz constant of the whole map x -> (F(x), Ax - b), where one is known."""
        constants = [row.lipschitz for row in self.nonlinear]
        if None in constants or self.vectors:
            return None
        rows = dense(stack([self.G, self.A]))
        linear = np.linalg.norm(rows, 2) if rows.size else 0.0
        return float(np.sqrt(linear**2 + sum(c**2 for c in constants if c)))

    def minimise_linear(self, cost: Vector) -> "OptimizeResult":
        """SciPy's result for the LP over the linear rows: status 2 is empty, 3 unbounded."""
        from scipy.optimize import linprog

        tolerances = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        return linprog(
            cost / (largest(cost) or 1.0),
            self.G,
            self.h,
            self.A,
            self.b,
            bounds=(None, None),
            options=tolerances,
        )

    @cached_property
    def empty(self) -> bool:
        """Whether the linear rows alone contradict each other."""
        return bool(self.minimise_linear(np.zeros(self.dim)).status == 2)


def _rows(
    matrix: Matrix, side: ArrayLike, dim: int, name: str, side_name: str
) -> tuple[Matrix, Vector]:
    side = np.atleast_1d(real_array(side_name, side))
    if matrix is None:
        matrix = np.zeros((0, dim))
    matrix = real_matrix(name, matrix)
    if matrix.shape != (len(side), dim):
        raise InputError(
            f"{name} is {matrix.shape[0]} x {matrix.shape[1]}, but {side_name} has "
            f"{len(side)} entries and there are {dim} variables"
        )
    return matrix, side


def _lengths(rows: Matrix) -> Vector:
    squares = rows.multiply(rows) if is_sparse(rows) else rows * rows
    lengths = np.sqrt(np.asarray(squares.sum(axis=1), float).ravel())
    return np.where(lengths > 0, lengths, 1.0)
