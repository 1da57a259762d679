"""What a theorem claims over a class, found by showing it made-up runs."""

from dataclasses import replace

import numpy as np

from ...model.linalg import Rows, Vector
from ...model.problem import Problem
from ...model.trace import Status, Trace
from ..audit import require_hypotheses
from ..facts import Facts, Unknown
from ..theorem import Theorem
from .members import member
from .question import POWERS
from .scope import Scope

GAPS = 49  # values of D_0 at which the claim is compared with the worst case
FLATTEST, STEEPEST = 1e-8, 1e8  # their range in L R^2, where the class sets no limit
SAME_CLAIM = 1e-9  # two evaluations of one formula differ by less
DIMS = (2, 7)
COLUMNS = ("f", "gap", "distance", "grad_norm", "step_norm", "kkt")


class Claimed:
    """A theorem's bound as a function of D_0, for runs with one budget that start at distance R.

    Bounds are in units of L and R, and raised to their quantity's power. Where the theorem is
    silent, or its hypotheses fail, they are infinite. `run` supplies the method and its step.
    """

    def __init__(
        self,
        theorem: Theorem,
        run: Facts,
        scope: Scope,
        budget: int,
        R: float = 1.0,
        dim: int = DIMS[0],
    ) -> None:
        self.theorem, self.scope, self.budget, self.R = theorem, scope, budget, R
        self.obstacle = ""  # why it was last found not to apply
        L, mu = scope.constants
        self._run = run
        self._problem: Problem = member(
            L, mu, scope.constrained, scope.quadratic, R, dim, scope.penalised
        )
        self._units = dict.fromkeys(COLUMNS, R) | {"f": L * R**2, "gap": L * R**2}
        self._units |= {"grad_norm": L * R}
        noise = np.random.default_rng(dim).uniform(0.1, 1.0, (len(COLUMNS), budget + 1))
        self._columns = {name: self._units[name] * noise[i] for i, name in enumerate(COLUMNS)}
        self._columns["distance"][0] = R
        highest = STEEPEST if scope.constrained else 0.5
        self.gaps: Vector = np.geomspace(max(mu / L / 2, FLATTEST), highest, GAPS)
        self.table: Rows = np.array([self.at(gap) for gap in self.gaps])

    def at(self, gap: float) -> Vector:
        """For k = 0 ... budget, from a start with D_0 = gap L R^2."""
        columns = {name: values.copy() for name, values in self._columns.items()}
        columns["gap"][0] = gap * self._units["gap"]
        trace = Trace(Status.MAX_ITER, columns=columns, budget=self.budget)
        run = replace(self._run, problem=self._problem, trace=trace)
        try:
            require_hypotheses(self.theorem, run)
            bound = np.broadcast_to(np.asarray(self.theorem.bound(run), float), len(trace))
        except Unknown as obstacle:
            self.obstacle = str(obstacle)
            return np.full(len(trace), np.inf)
        except Exception as error:  # it may need something of a real run that this one lacks
            self.obstacle = f"it cannot be evaluated without a real run ({type(error).__name__})"
            return np.full(len(trace), np.inf)
        bound = bound / self._units[self.theorem.quantity.removeprefix("best_")]
        powered = np.sign(bound) * np.abs(bound) ** POWERS[self.theorem.quantity]
        return np.where(np.isfinite(powered), powered, np.inf)

    def speaks(self, k: int) -> bool:
        return bool(np.isfinite(self.table[:, k]).any())

    def changed(self, R: float = 1.0, dim: int = DIMS[0]) -> "Claimed":
        return Claimed(self.theorem, self._run, self.scope, self.budget, R, dim)

    def same_as(self, other: "Claimed") -> bool:
        return np.allclose(self.table, other.table, rtol=SAME_CLAIM, atol=0.0)
