"""Constraints in general form: F(x) <= 0 and Ax = b."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .linalg import Matrix, Vector, dense, is_sparse, largest, stack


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


class Constraints:
    """Gx <= h, then the non-linear inequalities, and Ax = b. Together the first two are F."""

    def __init__(
        self,
        dim: int,
        *,
        G: Matrix = None,
        h: Any = (),
        A: Matrix = None,
        b: Any = (),
        nonlinear: Sequence[Inequality] = (),
    ) -> None:
        self.dim = dim
        self.G, self.h = _rows(G, h, dim, "G", "h")
        self.A, self.b = _rows(A, b, dim, "A", "b")
        self.nonlinear = tuple(nonlinear)

    @property
    def inequalities(self) -> int:
        return len(self.h) + len(self.nonlinear)

    @property
    def linear(self) -> bool:
        return not self.nonlinear

    @property
    def convex(self) -> bool:
        return all(row.convex for row in self.nonlinear)

    @property
    def has_hessians(self) -> bool:
        return all(row.hessian is not None for row in self.nonlinear)

    def values(self, x: Vector) -> Vector:
        linear = self.G @ x - self.h
        return linear if self.linear else np.append(linear, [c.value(x) for c in self.nonlinear])

    def jacobian(self, x: Vector) -> Matrix:
        if self.linear:
            return self.G
        return stack([self.G, np.array([row.gradient(x) for row in self.nonlinear], float)])

    def residual(self, x: Vector) -> Vector:
        return self.A @ x - self.b

    def force(self, x: Vector, multipliers: Multipliers) -> Vector:
        """What the constraints add to the gradient of the Lagrangian."""
        return self.jacobian(x).T @ multipliers.inequality + self.A.T @ multipliers.equality

    def lagrangian_hessian(self, hessian: Matrix, x: Vector, weights: Vector) -> Matrix:
        for weight, row in zip(weights[len(self.h) :], self.nonlinear, strict=True):
            assert row.hessian is not None
            hessian = dense(hessian) + weight * dense(row.hessian(x))
        return hessian

    def violation(self, x: Vector) -> float:
        return max(largest(np.maximum(self.values(x), 0)), largest(self.residual(x)))

    @cached_property
    def lipschitz(self) -> float | None:
        """A Lipschitz constant of the whole map x -> (F(x), Ax - b), where one is known."""
        constants = [row.lipschitz for row in self.nonlinear]
        if None in constants:
            return None
        rows = dense(stack([self.G, self.A]))
        linear = np.linalg.norm(rows, 2) if rows.size else 0.0
        return float(np.sqrt(linear**2 + sum(c**2 for c in constants if c)))

    def minimise_linear(self, cost: Vector) -> Any:
        """SciPy's result for the LP over the linear rows: status 2 is empty, 3 unbounded."""
        from scipy.optimize import linprog

        tolerances = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        return linprog(cost / (largest(cost) or 1.0), self.G, self.h, self.A, self.b,
                       bounds=(None, None), options=tolerances)  # fmt: skip

    @cached_property
    def empty(self) -> bool:
        """Whether the linear rows alone contradict each other."""
        return bool(self.minimise_linear(np.zeros(self.dim)).status == 2)


def _rows(matrix: Matrix, side: Any, dim: int, name: str, side_name: str) -> tuple[Matrix, Vector]:
    side = np.atleast_1d(np.asarray(side, float))
    if matrix is None:
        matrix = np.zeros((0, dim))
    matrix = matrix.tocsr() if is_sparse(matrix) else dense(matrix)
    if matrix.shape != (len(side), dim):
        raise ValueError(
            f"{name} is {matrix.shape[0]} x {matrix.shape[1]}, but {side_name} has "
            f"{len(side)} entries and there are {dim} variables"
        )
    return matrix, side
