"""Follows the active inequalities, or a penalty's support, to find when they stop changing."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from ..model.constraints import Multipliers
from ..model.linalg import Rows, Vector, norm, row_norms
from ..model.objective import Evaluation
from ..model.pieces import leads_to, pieces
from ..model.problem import Problem

TOUCHING = 1e-11  # of a point's size: what rounding leaves between a projected point and its face
SOLVED = 1e-6  # a residual at which a run is on a solution's face, whichever that is


class ActiveSet:
    """Each set of active rows is told by one number, a sum of random whole weights."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._steepest = problem, 0.0

    def marks(
        self,
        points: Rows,
        values: Rows,
        found: Evaluation,
        multipliers: Sequence[Multipliers | None],
    ) -> Vector:
        sizes = np.maximum(row_norms(points), self._size)
        slack = -values / (self._lengths * sizes[:, None])
        active = slack <= TOUCHING
        self._steepest = self._steepest or norm(found.gradients[0])
        for row, given in enumerate(multipliers):
            # A dual or interior method is never on the face, but its multipliers say where that is.
            if given is not None:
                force = given.inequality * self._lengths / (self._steepest or 1.0)
                active[row] = force > np.maximum(slack[row], 0)
        return self._mark(points, active)

    def supports(self, points: Rows) -> Vector:
        """The same marks for the pieces of a penalty."""
        return pieces(self._problem, points, self._size) @ self._weights[-self._problem.dim :]

    def settled_from(self, columns: dict[str, Vector], last: Vector) -> int | None:
        """None unless the run ends with the active set and the support of a solution."""
        marks = columns["active_set"]
        if not (marks[-1] == self._of_solution() or self._is_solution(last, columns["kkt"][-1])):
            return None
        others = np.flatnonzero(marks != marks[-1])
        return int(others[-1]) + 1 if len(others) else 0

    def _is_solution(self, x: Vector, residual: float) -> bool:
        """A point can be all but optimal and have no zero. A proximal step then gives it some."""
        p = self._problem
        if not residual <= SOLVED or p.penalty is None or p.proximal_term is None:
            return residual <= SOLVED
        with suppress(Exception):  # the user's functions
            return leads_to(p, x, x, self._size)
        return False

    def _of_solution(self) -> float:
        x, rows = self._problem.x_star, self._problem.constraints
        if x is None:
            return np.nan
        mark = 0.0 if self._problem.penalty is None else float(self.supports(x[None])[0])
        if rows is None or not rows.inequalities:
            return mark
        slack = -rows.values(x) / (self._lengths * max(norm(x), self._size))
        return mark + float(self._mark(x[None], slack[None] <= SOLVED)[0])

    def _mark(self, points: Rows, active: np.ndarray) -> Vector:
        rows = self._problem.constraints
        assert rows is not None
        marks = active @ self._weights[: rows.inequalities]
        # A row with corners, such as the l1 norm, has many faces, which its gradient tells apart.
        for index, row in enumerate(rows.nonlinear, len(rows.h)):
            for at in () if row.smooth else np.flatnonzero(active[:, index]):
                marks[at] += np.sign(row.gradient(points[at])) @ self._weights[rows.inequalities :]
        return marks

    @cached_property
    def _weights(self) -> Vector:
        rows = self._problem.constraints
        count = (rows.inequalities if rows else 0) + self._problem.dim
        return np.random.default_rng(0).integers(1, 2**30, count).astype(float)

    @cached_property
    def _size(self) -> float:
        x = self._problem.x_star
        return (0.0 if x is None else norm(x)) or norm(self._problem.x0) or 1.0

    @cached_property
    def _lengths(self) -> Vector:
        problem = self._problem
        assert problem.constraints is not None
        near = problem.region.clipped(problem.x0) if problem.x_star is None else problem.x_star
        return problem.constraints.inequality_lengths(near)
