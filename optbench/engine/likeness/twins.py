"""Runs of the reference with other rounding errors. Their spread is what rounding can do.

A formula cannot say that: Newton's method magnifies rounding by kappa, conjugate gradient
exponentially, and a tie between two vertices turns one ulp into a whole step.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...methods.steps.rules import FixedStep, SearchStep
from ...model.accuracy import Accuracy
from ...model.finite_sum import Terms
from ...model.linalg import EPS, Matrix, Vector, dense, norm
from ...model.oracle import Oracle, SearchOracle
from ...model.step import Step
from ...model.trace import Iterate
from ..setup import Setup

NOISE = 64 * EPS  # above what a rewriting adds in one step, so that twins part before it does
SEARCH_ERROR = 1e-6  # of the step: an "exact" search stops at a tolerance of its author's choice
PAIRS = 4  # the two of a pair get opposite noise, so a tie is always broken both ways


def point_of(iterate: Vector | Iterate) -> Vector:
    return iterate.x if isinstance(iterate, Iterate) else iterate


def twins_of(reference: Setup, uses_values: bool) -> list[Iterator[Vector]]:
    """`uses_values`: the code under test looks at f, so its searches may rest on values alone."""
    return [
        _twin(reference, _NoisyOracle(reference, seed, sign, uses_values))
        for seed in range(PAIRS)
        for sign in (1.0, -1.0)
    ]


def _twin(reference: Setup, f: "_NoisyOracle") -> Iterator[Vector]:
    """One that ends, for whatever reason, stays at its last point."""
    x, rule = reference.problem.x0.copy(), reference.recipe.new_step_rule()
    if isinstance(rule, float):
        rule = FixedStep(rule * (1 + NOISE * f.chance()))
    elif rule is not None and rule.exact:
        rule = _RoughSearch(rule, f)
    with suppress(Exception):
        for iterate in reference.recipe.start(f, x, rule):
            x = point_of(iterate)
            yield x
            f.move_to(x)
    while True:
        yield x


class _NoisyOracle(SearchOracle):
    def __init__(self, reference: Setup, seed: int, sign: float, uses_values: bool) -> None:
        problem = reference.problem
        super().__init__(problem, reference.stop.max_iter)
        self._rng, self._sign, self._uses_values = np.random.default_rng(seed), sign, uses_values
        self._noise = max(NOISE, self.feasible_set.accuracy if self.feasible_set else 0.0)
        self._accuracy = problem.derived(Accuracy)
        self._error: float | None = None
        self._curvature, self._size = self.L or 0.0, norm(problem.x0)
        # A search inside the method is out of reach, so it is misled through the gradient.
        self._misleads = reference.method.searches and (uses_values or not self.is_quadratic)
        self._bias = np.zeros(self.dim)
        if self.mu:
            self.mu *= 1 - NOISE * abs(self.chance())

    def chance(self) -> float:
        return self._sign * self._rng.standard_normal()

    def _chances(self) -> Vector:
        return self._sign * self._rng.standard_normal(self.dim)

    def _vector(self, length: float) -> Vector:
        return length / np.sqrt(self.dim) * self._chances()

    def _value_noise(self, x: Vector) -> float:
        noise = max(self._noise, 4 * self._accuracy.value_eps)
        return noise * (abs(super().value(x)) + self._curvature * norm(x) ** 2)

    def blind_to(self, x: Vector) -> float:
        """The fall in f that a search by the code under test may fail to see."""
        return self._value_noise(x) if self._uses_values else 0.0

    def move_to(self, x: Vector) -> None:
        """The bias stays for a whole iteration, so that a search sees a smooth function."""
        self._size, self._error = norm(x), None
        if self._misleads:
            unseen = np.sqrt(self._curvature * self.blind_to(x))
            self._bias = (SEARCH_ERROR * norm(super().gradient(x)) + unseen) * self._chances()

    def value(self, x: Vector) -> float:
        return super().value(x) + self._value_noise(x) * self.chance()

    def gradient(self, x: Vector) -> Vector:
        # Without an L, only a nudge of x shows how much its rounding matters.
        gradient = super().gradient(x if self.L else x * (1 + self._noise * self._chances()))
        size = norm(gradient) + self._curvature * norm(x)
        if self._error is None:  # it is dear, so it is measured once in an iteration
            self._error = (
                0.0 if self._accuracy.exact else self._accuracy.gradient_error(x, gradient)
            )
        return gradient + self._vector(self._noise * size + self._error) + self._bias

    def term_gradient(self, x: Vector, i: Terms) -> Vector:
        gradient = super().term_gradient(x, i)
        size = norm(gradient) + (self._sum.L_max or self._curvature) * norm(x)
        return gradient + self._vector(max(self._noise, 4 * self._accuracy.eps) * size)

    def partial(self, x: Vector, j: int | np.integer) -> float:
        return float(self.gradient(x)[j])

    def hessian(self, x: Vector) -> Matrix:
        hessian = super().hessian(x)
        if isinstance(hessian, np.ndarray):
            return hessian + np.diag(self._noise * hessian.diagonal() * self._chances())
        return hessian

    def hessian_times(self, direction: Vector) -> Vector:
        """Code that recomputes a gradient, where the reference updates it, has its noise too."""
        bent, length = super().hessian_times(direction), norm(direction)
        error = self._vector(self._noise * self._curvature * self._size) + self._bias
        along = norm(bent) / length if length else 0.0
        return bent + self._vector(self._noise * self._curvature * length) + along * error

    def equation(self, x: Vector) -> tuple[Vector, Matrix]:
        residual, jacobian = super().equation(x)
        size = norm(residual) + norm(np.abs(dense(jacobian)) @ np.abs(x))
        return residual + self._vector(self._noise * size), jacobian


class _RoughSearch(SearchStep):
    """An exact search that misses the minimum by as much as a sound one can."""

    def __init__(self, rule: Step, f: _NoisyOracle) -> None:
        self._rule, self._f, self.exact, self.last = rule, f, True, np.nan

    def __call__(self, f: Oracle, x: Vector, direction: Vector, longest: float = np.inf) -> float:
        t = self._rule(f, x, direction, longest)
        fall = abs(t * float(f.gradient(x) @ direction))
        error = SEARCH_ERROR + (np.sqrt(min(self._f.blind_to(x) / fall, 1.0)) if fall else 0.0)
        self.last = min(t * (1 + error * self._f.chance()), longest)
        return self.last
