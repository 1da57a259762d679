"""What a method may ask of a problem. Calls are counted; the optimum is out of reach."""

from typing import Any

import numpy as np

from .linalg import Matrix, Vector
from .problem import Problem


class Oracle:
    """`L` and `mu` are the global constants or, where there are none, those of H(x*)."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.dim = problem.dim
        self.feasible_set: Any = problem.feasible_set
        self.constraints: Any = problem.constraints
        self.is_quadratic = problem.quadratic is not None
        self.has_hessian = problem.hessian is not None
        self.L: Any = problem.L
        self.mu: Any = problem.mu
        if problem.L is None and problem.local_curvature is not None:
            self.mu, self.L = problem.local_curvature
        self.values = self.gradients = self.hessians = 0

    def value(self, x: Vector) -> float:
        self.values += 1
        return self._problem.value(x)

    def gradient(self, x: Vector) -> Vector:
        self.gradients += 1
        return self._problem.gradient(x)

    def hessian(self, x: Vector) -> Matrix:
        if self._problem.hessian is None:
            raise AttributeError("this problem has no Hessian")
        self.hessians += 1
        return self._problem.hessian(x)

    def hessian_times(self, direction: Vector) -> Vector:
        """Q d on a quadratic. It costs what a gradient costs, and is counted as one."""
        assert self._problem.quadratic is not None
        self.gradients += 1
        return self._problem.quadratic.Q @ direction

    def equation(self, x: Vector) -> tuple[Vector, Matrix]:
        """F(x) and its Jacobian, counted as a value and a gradient."""
        assert self._problem.equation is not None
        self.values += 1
        self.gradients += 1
        residual, jacobian = self._problem.equation
        return residual(x), jacobian(x)

    def project(self, x: Vector) -> Vector:
        return x if self.feasible_set is None else self.feasible_set.project(x)


class SearchOracle(Oracle):
    """Remembers its last answers, so that a method and its line search pay once for a point."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._value = (b"", np.nan)
        self._gradient = (b"", np.empty(0))

    def value(self, x: Vector) -> float:
        if (key := x.tobytes()) != self._value[0]:
            self._value = key, super().value(x)
        return self._value[1]

    def gradient(self, x: Vector) -> Vector:
        if (key := x.tobytes()) != self._gradient[0]:
            self._gradient = key, super().gradient(x)
        return self._gradient[1].copy()
