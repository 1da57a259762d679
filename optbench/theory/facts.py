"""The symbols that a theorem may use, for one run."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..model.dual import DualConstants, dual_constants
from ..model.finite_sum import FiniteSum
from ..model.linalg import Vector, norm, some
from ..model.oracle import Oracle
from ..model.problem import Problem
from ..model.step import Step
from ..model.structure import Kinked
from ..model.trace import Trace


class Unknown(Exception):
    """A theorem asked for something that is not known of this run; the message says what."""


def known(value: float | None, what: str) -> float:
    if value is None or math.isnan(value):
        raise Unknown(f"{what} is not known")
    if math.isinf(value):
        raise Unknown(f"{what} is not finite")
    return np.float64(value)  # so that dividing by it warns and does not raise


def require_callable(problem: Problem, trace: Trace) -> None:
    if trace.interrupted and not problem.trusted:
        raise Unknown("the run timed out inside a call, so f is not called again")


class _UnknownParameter(Unknown, KeyError):
    def __str__(self) -> str:
        return f"the method has no parameter '{self.args[0]}'"


class _Parameters(dict[str, Any]):
    def __missing__(self, name: str) -> object:
        raise _UnknownParameter(name)


def _variance_at_optimum(p: Problem) -> float:
    assert p.finite_sum is not None and p.x_star is not None
    return p.finite_sum.mean_square(p.x_star, p.gradient(p.x_star))


def _change_from_start(p: Problem) -> float:
    assert p.finite_sum is not None and p.x_star is not None
    return p.finite_sum.mean_square_change(Oracle(p).project(p.x0), p.x_star)


class SearchConstants(Protocol):
    @property
    def a(self) -> float: ...
    @property
    def b(self) -> float: ...


@dataclass
class Facts:
    problem: Problem
    method: str
    step: str  # with `auto` resolved
    step_rule: Step | None
    trace: Trace
    parameters: Mapping[str, Any]  # the method's
    line_search: SearchConstants
    f_star_doubt: str = ""  # why the stated f* cannot be right

    def __post_init__(self) -> None:
        self.parameters = _Parameters(self.parameters)
        self._steps = np.empty(0)

    @property
    def k(self) -> Vector:
        return self.trace.k.copy()

    @property
    def n(self) -> int:
        return self.problem.dim

    @property
    def L(self) -> float:
        return known(self.problem.L, "a global constant L")

    @property
    def mu(self) -> float:
        return known(self.problem.mu, "convexity")

    @property
    def kappa(self) -> float:
        return known(self.L / self.mu, "kappa = L/mu")

    @property
    def q(self) -> float:
        return (np.sqrt(self.kappa) - 1) / (np.sqrt(self.kappa) + 1)

    @property
    def M(self) -> float:
        if self.problem.quadratic is not None:
            return 0.0
        return known(self.problem.hessian_lipschitz, "a Lipschitz constant of the Hessian")

    @property
    def t(self) -> float:
        if not isinstance(self.step_rule, float):
            raise Unknown("the step is not fixed")
        return np.float64(self.step_rule)

    @property
    def steps(self) -> Vector:
        """t_0, t_1, ... of every step of the run, where they are known in advance."""
        return self.first_steps(max(self.trace.iterations, 1))

    def first_steps(self, count: int) -> Vector:
        if (size_at := getattr(self.step_rule, "size_at", None)) is None:
            return np.broadcast_to(self.t, count)
        if len(self._steps) != count:
            self._steps = np.fromiter(map(size_at, range(count)), float, count)
        return self._steps.copy()

    @property
    def _terms(self) -> FiniteSum:
        if self.problem.finite_sum is None:
            raise Unknown("f is not a finite sum")
        return self.problem.finite_sum

    @property
    def m(self) -> int:
        return self._terms.terms

    @property
    def L_max(self) -> float:
        return known(self._terms.L_max, "the terms' L_max")

    @property
    def term_mu(self) -> float:
        """The strong convexity that each term has by itself."""
        return known(self._terms.mu, "the terms' convexity")

    @property
    def s2(self) -> float:
        """The variance of the terms' gradients at x*: the mean of ||g_i(x*) - g(x*)||^2."""
        return self._of_terms(_variance_at_optimum, "s^2")

    @property
    def term_distance(self) -> float:
        """The mean of ||g_i(x0) - g_i(x*)||^2."""
        return self._of_terms(_change_from_start, "the terms' gradient at x0")

    def _of_terms(self, work_out: Callable[[Problem], float], what: str) -> float:
        if self.m and self.problem.x_star is None:
            raise Unknown("x* is not known")
        require_callable(self.problem, self.trace)
        return known(self.problem.derived(work_out), what)

    @property
    def exact_step(self) -> bool:
        return self.step_rule is not None and self.step_rule.exact

    @property
    def oracle(self) -> Oracle:
        """The problem as the method saw it: its L and mu may be those of H(x*)."""
        return Oracle(self.problem, self.trace.budget)

    @property
    def local_curvature(self) -> tuple[float, float]:
        if self.problem.local_curvature is None:
            raise Unknown("the Hessian at x* is not known")
        return self.problem.local_curvature

    @property
    def R(self) -> float:
        return known(self.column("distance")[0], "x*")

    def distance_from_start(self, along_gradient: float) -> float:
        """From x0 to x* + along_gradient g(x*)."""
        p = self.problem
        if p.x_star is None:
            raise Unknown("x* is not known")
        require_callable(p, self.trace)
        pull = 0.0 if p.stationary_at_optimum else along_gradient * p.gradient(p.x_star)
        return known(norm(p.x0 - p.x_star - pull), "the gradient at x*")

    @property
    def G(self) -> Vector:
        """For each k, a bound on the objective's subgradients at x_0 ... x_k."""
        p, kinked = self.problem, self.problem.part(Kinked)
        slopes = np.full(len(self.trace), kinked.G) if kinked else self.column("grad_norm")
        if p.penalty is not None:
            if (steepest := p.penalty.steepest(p.dim, self.column("x_norm"))) is None:
                raise Unknown("no bound on the penalty's subgradients is known")
            slopes = slopes + steepest
        return np.maximum.accumulate(slopes)

    @property
    def D0(self) -> float:
        return max(known(self.column("gap")[0], "f*"), 0.0)

    @property
    def dual(self) -> DualConstants:
        p = self.problem
        if not (p.constraints and p.hessian and p.mu):
            raise Unknown("the dual's constants need constraints, a Hessian and mu > 0")
        return dual_constants(p)

    def column(self, name: str) -> Vector:
        """A column of the trace, or another of the quantities that can be bounded."""
        if name == "distance_squared":
            return self.column("distance") ** 2
        if name == "best_gap":
            return np.fmin.accumulate(self.column("gap"))
        if name == "best_grad_norm":
            return self.before(np.fmin.accumulate(self.column("grad_norm")))
        if name == "volume":
            return np.exp(self.column("log_volume") / self.n)
        if name == "gap" and self.f_star_doubt:
            raise Unknown(self.f_star_doubt)
        values = self.trace.columns.get(name)
        if values is None or not some(~np.isnan(values)):
            missing = {"gap": "f*", "distance": "x*", "dual_distance": "the optimal multiplier"}
            if name in missing:
                raise Unknown(f"{missing[name]} is not known")
            raise Unknown(f"the run recorded no {name}")
        return values.copy()  # a theorem may change it in place

    def before(self, values: Vector) -> Vector:
        """Each iteration's predecessor, or NaN where that was not measured."""
        earlier = np.append(np.nan, values[:-1])
        if self.trace.is_scheduled:
            earlier[1:][np.diff(self.trace.k) > 1] = np.nan
        return earlier
