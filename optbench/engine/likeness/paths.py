"""Follows the reference beside the iterates of a finished run, until they differ."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from time import perf_counter

import numpy as np

from ...model.errors import AtRest, Diverged, Stalled
from ...model.linalg import Rows, Vector, norm
from ...model.oracle import Oracle, SearchOracle
from ...theory.rounding import rounding_unit
from ..driver import TimeUp
from ..setup import Setup
from ..sketch import Sketch
from .twins import point_of, twins_of

SAFETY = 30  # a few twins only sample the spread, so the tolerance is this many times theirs
BLURRED = 1e-2  # a tolerance above this share of the way travelled could hide another method
ON_THE_LINE = 1e-3  # of the step, and of the first slope: how well a point is a minimum of a line


class Match(Enum):
    SAME = auto()
    DIFFERENT = auto()
    PARTED = auto()  # they differ, but so do the twins, or the method leaves a choice
    ENDED = auto()  # the reference has no such iterate


@dataclass
class Progress:
    """agreed: the last k at which the two were the same, to a tolerance that means something."""

    agreed: int = 0
    apart: float = 0.0
    tolerance: float = 0.0


class ReferencePath:
    """Twins cost eight runs, so they move only when a difference needs explaining."""

    def __init__(self, reference: Setup, sketch: Sketch, uses_values: bool) -> None:
        self._setup, self._sketch, self._uses_values = reference, sketch, uses_values
        problem = reference.problem
        self._deadline = perf_counter() + (reference.stop.seconds or np.inf)
        self._iterates = self._run()
        self._rows, self._known = np.empty((len(sketch.rows) + 2, sketch.width)), 0
        self._unit = rounding_unit(problem)
        self._memory = np.sqrt(problem.L / problem.mu) if problem.L and problem.mu else np.inf
        self._size, self._travelled = norm(problem.x0), 0.0
        self._spread, self._twins_at = 0.0, 0
        self._latest: deque[Vector] = deque(maxlen=2)
        self.progress = Progress()
        self.resolved = True  # no difference is waiting for the twins
        self.failure = ""  # why it ended, unless that was as planned or at rest

    @property
    def rows(self) -> Rows:
        return self._rows[: self._known]

    def _run(self) -> Iterator[Vector]:
        setup = self._setup
        rule = setup.recipe.new_step_rule()
        searches = setup.method.searches_with(rule)
        oracle = (SearchOracle if searches else Oracle)(setup.problem, setup.stop.max_iter)
        try:
            yield from map(point_of, setup.recipe.start(oracle, setup.problem.x0.copy(), rule))
        except AtRest:
            pass
        except (Stalled, Diverged, OverflowError) as error:
            self.failure = str(error)

    def advance(self) -> bool:
        """One more iterate of the reference, if it has one."""
        self._mind_the_time()
        if (x := next(self._iterates, None)) is None:
            return False
        row = self._rows[self._known] = self._sketch.of(x)
        self._known += 1
        self._latest.append(x)
        if np.isfinite(size := norm(x)):
            self._size = max(self._size, size)
            self._travelled = max(self._travelled, norm(row - self._rows[0]))
        return True

    def meet(self, row: Vector) -> Match:
        """Compare the reference's next iterate with `row`."""
        if not self.advance():
            return Match.ENDED
        k = self._known - 1
        apart = norm(row - self._rows[k])
        if not np.isfinite(apart):
            if not np.isfinite(norm(self._rows[k])):
                self.failure = "its iterate is not finite"
                return Match.ENDED
            apart = np.inf
        if apart > self._tolerance(k):
            self.resolved = False
            self._move_twins(k)
            self.resolved = True
            # A row that is not finite has no size to set against the spread.
            scale = max(self._travelled, apart if apart < np.inf else 0.0)
            if SAFETY * self._spread > BLURRED * scale:
                return Match.PARTED
        self.progress.apart, self.progress.tolerance = apart, self._tolerance(k)
        if apart > self.progress.tolerance:
            return Match.PARTED if self._other_minimum(row, k) else Match.DIFFERENT
        if self.progress.tolerance < BLURRED * self._travelled:
            self.progress.agreed = k
        return Match.SAME

    def _other_minimum(self, row: Vector, k: int) -> bool:
        """Unless f is convex a line can have several minima, and an exact search may take any."""
        problem, rule = self._setup.problem, self._setup.recipe.new_step_rule()
        exact = self._setup.method.searches or (rule is not None and rule.exact)
        if problem.convex or not exact or not k:
            return False
        taken, due = row - self._rows[k - 1], self._rows[k] - self._rows[k - 1]
        share = taken @ due / (due @ due)
        if not (share > 0 and norm(taken - share * due) <= ON_THE_LINE * norm(taken)):
            return False
        start, line = self._latest[0], self._latest[1] - self._latest[0]
        first, there = (problem.gradient(start + t * line) @ line for t in (0.0, share))
        return bool(abs(there) <= ON_THE_LINE * abs(first))

    def _tolerance(self, k: int) -> float:
        """The audit's drift covers errors that always have one sign, which twins do not make."""
        drift = self._unit * self._size * (k + 1) * min(k + 1, self._memory)
        return drift + SAFETY * self._spread

    @cached_property
    def _twins(self) -> list[Iterator[Vector]]:
        return twins_of(self._setup, self._uses_values)

    def _move_twins(self, k: int) -> None:
        for row in self._rows[self._twins_at : k + 1]:
            for twin in self._twins:
                self._mind_the_time()
                apart = norm(self._sketch.of(next(twin)) - row)
                self._spread = max(self._spread, apart if np.isfinite(apart) else np.inf)
        self._twins_at = k + 1

    def _mind_the_time(self) -> None:
        if perf_counter() > self._deadline:
            raise TimeUp
