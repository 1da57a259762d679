"""What a method may ask of a problem. Calls are counted; the optimum is out of reach."""

from functools import cached_property
from typing import TypeGuard, cast

import numpy as np

from ..support.config import section_defaults
from ..support.errors import InputError
from .accuracy import Accuracy
from .constraints import Constraints
from .coordinates import Partials, coordinate_constants
from .errors import Unsuitable
from .finite_sum import FiniteSum, Terms
from .linalg import Matrix, Vector
from .linear_model import LinearModel
from .problem import Problem
from .proximal import ProximalCalls
from .sets import FeasibleSet

NO_TERMS = "needs a finite sum, and this problem has no terms"


class Oracle(ProximalCalls):
    """`L` and `mu` are the global constants or, where there are none, those of H(x*).

    `budget` is the run's stop.max_iter, for a method that plans its steps. Outside a run it is
    that key's default.
    """

    def __init__(self, problem: Problem, budget: int | None = None) -> None:
        self._problem = problem
        self.budget: int = section_defaults("stop")["max_iter"] if budget is None else budget
        self.dim = problem.dim
        self.is_quadratic = problem.quadratic is not None
        self.has_hessian = problem.hessian is not None
        self.has_constraints = problem.constraints is not None
        self.smooth_everywhere = problem.L is not None
        mu, L = problem.mu, problem.L
        if L is None and problem.local_curvature is not None:
            mu, L = problem.local_curvature
        # Each of these is None where the problem lacks it. A method's `needs` rule that out.
        self.feasible_set = cast(FeasibleSet, problem.feasible_set)
        self.constraints = cast(Constraints, problem.constraints)
        self.region = problem.region
        self.L, self.mu = cast(float, L), cast(float, mu)
        self.values = self.gradients = self.hessians = 0
        self.term_gradients = self.partials = 0

    @property
    def eps(self) -> float:
        """The relative rounding in a value of f, which is coarser if f works in float32."""
        return self._problem.derived(Accuracy).value_eps

    def value(self, x: Vector) -> float:
        self.values += 1
        return self._problem.value(x)

    def gradient(self, x: Vector) -> Vector:
        self.gradients += 1
        return self._problem.gradient(x)

    @cached_property
    def _sum(self) -> FiniteSum:
        if self._problem.finite_sum is None:
            raise Unsuitable(f"the method {NO_TERMS}")
        return self._problem.finite_sum

    @property
    def terms(self) -> int:
        """How many functions f is the mean of."""
        return self._sum.terms

    @property
    def regression(self) -> LinearModel:
        """The features, target and loss, for a solver that works on the data itself."""
        if self._sum.model is None:
            raise Unsuitable("the method needs the data of a regression")
        return self._sum.model

    @property
    def L_max(self) -> float:
        if self._sum.L_max is None:
            raise Unsuitable("the method needs the terms' L_max, which this problem does not give")
        return self._sum.L_max

    def term_gradient(self, x: Vector, i: Terms) -> Vector:
        """The gradient of term i, counted from 0, or the mean over a batch of indices."""
        terms = self._sum
        if _is_index(i, terms.terms):
            self.term_gradients += 1
            return terms.gradient(x, int(i))
        batch = terms.batch(i)
        self.term_gradients += len(batch)
        return terms.mean_gradient(x, batch)

    @cached_property
    def coordinate_L(self) -> Vector:
        """For each j, a Lipschitz constant of the j-th partial derivative along x_j."""
        if (constants := self._problem.derived(coordinate_constants)) is None:
            raise Unsuitable("the method needs a constant L, which this problem does not give")
        return constants.copy()

    @cached_property
    def _partials(self) -> Partials:
        return Partials(self._problem)

    def partial(self, x: Vector, j: int | np.integer) -> float:
        """Entry j of the gradient."""
        if not _is_index(j, self.dim):
            raise InputError(f"f.partial takes one index from 0 to {self.dim - 1}, not {j}")
        self.partials += 1
        return self._partials(x, int(j))

    def hessian(self, x: Vector) -> Matrix:
        if self._problem.hessian is None:
            raise AttributeError("this problem has no Hessian")
        self.hessians += 1
        return self._problem.hessian(x).copy()  # a method may change it in place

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


def _is_index(i: object, count: int) -> TypeGuard[int]:
    return (type(i) is int or isinstance(i, np.integer)) and 0 <= int(i) < count


class SearchOracle(Oracle):
    """Remembers its last answers, so that a method and its line search pay once for a point."""

    def __init__(self, problem: Problem, budget: int | None = None) -> None:
        super().__init__(problem, budget)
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
