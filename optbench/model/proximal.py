"""What a method may ask about the sum F = f + h. The oracle's `value` and `gradient` are f's."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from .accuracy import Accuracy
from .errors import Unsuitable
from .linalg import Matrix, Vector, diagonal_matrix, factorise, is_sparse
from .penalties import Indicator, Penalty
from .problem import Problem
from .resolvents import Prox, solved_prox

NO_JOINT_PROX = (
    "needs the prox of the penalty within the constraints, which is known only for a separable "
    "penalty in a box"
)


class ProximalCalls(ABC):
    """h is the penalty, the feasible set, both or neither."""

    _problem: Problem
    asked_of_penalty = False  # whether the method has shown that it knows of h

    @abstractmethod
    def value(self, x: Vector) -> float: ...

    @abstractmethod
    def gradient(self, x: Vector) -> Vector: ...

    @abstractmethod
    def hessian(self, x: Vector) -> Matrix: ...

    @property
    def penalty(self) -> Penalty | None:
        self.asked_of_penalty = True
        return self._problem.penalty

    @cached_property
    def _h(self) -> Penalty:
        p = self._problem
        if p.proximal_term is None and p.penalty is not None:
            raise Unsuitable(f"the method {NO_JOINT_PROX}")
        return p.proximal_term or Indicator(None)

    def project(self, x: Vector) -> Vector:
        """The nearest point that is feasible, and at which the penalty is finite."""
        return self._h.project(x)

    def prox(self, x: Vector, t: float) -> Vector:
        """The minimiser of t h(u) + ||u - x||^2/2. On a feasible set, that is the projection."""
        self.asked_of_penalty = True
        if self._problem.constraints is not None and self._problem.proximal_term is None:
            reason = NO_JOINT_PROX if self.penalty else "needs a feasible set with a projection"
            raise Unsuitable(f"the method {reason}")
        return self._h.prox(x, t)

    def objective(self, x: Vector) -> float:
        """The value with the penalty, counted as one value."""
        return self.value(x) + (0.0 if self.penalty is None else self.penalty.value(x))

    def subgradient(self, x: Vector) -> Vector:
        """A subgradient of the sum."""
        penalty = self.penalty
        return self.gradient(x) if penalty is None else self.gradient(x) + penalty.subgradient(x)

    def prox_smooth(self, x: Vector, t: float) -> Vector:
        """The prox of f: one linear solve on a quadratic, and otherwise counted inner steps."""
        if self._problem.quadratic is None:
            return self._solved(lambda u, _: u, x, t, start=x)
        if t not in self._solvers:
            self._solvers.clear()
            self._solvers[t] = self._factorised(x, t)
        return x - t * self._solvers[t](self.gradient(x))

    def prox_sum(self, x: Vector, t: float) -> Vector:
        """The prox of f + h, by counted inner steps."""
        p = self._problem
        if p.penalty is None and p.constraints is None:
            return self.prox_smooth(x, t)
        return self._solved(self.prox, x, t, start=self.project(x))

    def _solved(self, prox: Prox, x: Vector, t: float, start: Vector) -> Vector:
        p, accuracy = self._problem, self._problem.derived(Accuracy)
        error = 0.0 if accuracy.exact else accuracy.gradient_error(start, p.gradient(start))
        return solved_prox(self.gradient, prox, x, t, start, p.L, error)

    @cached_property
    def _solvers(self) -> dict[float, Callable[[Vector], Vector]]:
        return {}

    def _factorised(self, x: Vector, t: float) -> Callable[[Vector], Vector]:
        p = self._problem
        assert p.quadratic is not None
        Q = p.quadratic.Q if p.hessian is None else self.hessian(x)
        unit = diagonal_matrix(np.ones(len(x))) if is_sparse(Q) else np.eye(len(x))
        try:
            return factorise(unit + float(t) * Q)
        except np.linalg.LinAlgError:
            raise Unsuitable("f is not convex, and at this step its prox does not exist") from None
