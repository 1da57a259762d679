"""What one method does at worst over all L-smooth, mu-strongly convex functions."""

from contextlib import suppress
from functools import cached_property
from numbers import Integral

import numpy as np

from ..model.linalg import Vector
from ..model.problem import Problem
from ..support.errors import InputError
from ..theory.reading.probe import Code, Unreadable
from ..theory.worst_case.question import Question, Worst
from ..theory.worst_case.scope import Scope
from .class_claims import Claim, decide_claims
from .class_setups import Extra, scope_of, widest_extra
from .method_code import code_of
from .setup import Setup


class NoAdversary(InputError):
    """The request is well formed, but this method has no adversary; the message says why."""


class ClassStudy:
    """`setup.problem` only carries L and mu. Everything is worked out when it is first asked for.

    For a method that plans by its budget, iteration k is that of a run with max_iter = k.
    """

    def __init__(self, setup: Setup, iterations: int) -> None:
        self.setup, self.iterations = setup, iterations

    @cached_property
    def extra(self) -> Extra:
        """The class has every convex set if the code calls f.project, and penalty if f.prox."""
        return widest_extra(self.setup, self.iterations)

    @property
    def projects(self) -> bool:
        return self.extra is not Extra.NOTHING

    @cached_property
    def _scope(self) -> Scope:
        return scope_of(self.setup, self.iterations, self.extra)

    @cached_property
    def code(self) -> Code:
        """As it runs on the class. Raises Unsuitable if the method cannot take the step."""
        try:
            return self._scope.code
        except Unreadable:
            return code_of(self.setup)

    @cached_property
    def reason(self) -> str:
        """Why `worst_gap` is all NaN, or nothing."""
        try:
            self._scope.steps(self.iterations)
        except Unreadable as refusal:
            return str(refusal)
        return ""

    @cached_property
    def worst_gap(self) -> Vector:
        """For k = 0 ... iterations and R = 1. NaN where not solved, or the method has ended."""
        values = np.array([self._worst(k, k).value for k in range(self.iterations + 1)])
        return values * (self.setup.problem.L or np.nan)

    def adversary(self, k: int, budget: int | None = None) -> Problem:
        """A problem of the class on which a run with max_iter = k attains `worst_gap[k]`.

        With `budget`, it is the hardest at k for a run with that max_iter.
        """
        if isinstance(k, bool) or not isinstance(k, Integral) or not 0 <= k <= self.iterations:
            raise InputError(f"k must be a whole number from 0 to {self.iterations}, not {k!r}")
        if self.reason:
            raise NoAdversary(f"the method has no adversary: {self.reason}")
        budget = max(int(k), budget or 0)
        worst = self._worst(int(k), budget)
        if worst.witness is not None and np.isfinite(worst.value):
            return worst.witness.problem(*self._scope.constants)
        why = "the gap has no bound" if worst.value == np.inf else "the worst case was not solved"
        with suppress(Unreadable):
            why = "the method has ended" if k > self._scope.last(budget) else why
        raise NoAdversary(f"there is no adversary at k = {k}: {why}")

    def claims(self) -> list[Claim]:
        """A row for each of the method's guarantees."""
        return decide_claims(self.setup, self.iterations, self.extra)

    def _worst(self, k: int, budget: int) -> Worst:
        with suppress(Unreadable):
            # A run with no budget takes no step, so it has no coefficients of its own.
            if not self.reason and k <= self._scope.last(budget or self.iterations):
                return self._scope.worst(Question(k), budget or self.iterations)
        return Worst()
