"""Takes iterates from any method: times it, measures them in blocks and applies the stopping test.

Blocks grow with k, so a method runs at most a quarter further than the iterate at which the test
first holds, and that surplus is dropped. Their sizes depend on nothing else, which keeps every
number the same from run to run.
"""

from array import array
from time import perf_counter
from typing import Any

import numpy as np

from ..model.constraints import Multipliers
from ..model.linalg import Vector, row_norms
from ..model.oracle import Oracle
from ..model.problem import Problem
from ..model.trace import Iterate, Status, Trace
from .measure import Meter
from .stopping import Stop

MAX_BLOCK_ROWS = 512
MAX_BLOCK_ENTRIES = 1_000_000
COUNTS = ("n_value", "n_gradient", "n_hessian")
TALLIES = ("seconds", "step_size", *COUNTS)


class RunOver(BaseException):
    """Unwinds the method. Not an Exception, so that a solver's own handlers let it through."""


class Recorder:
    def __init__(self, problem: Problem, oracle: Oracle, step: Any, stop: Stop) -> None:
        self._problem, self._oracle, self._step, self._stop = problem, oracle, step, stop
        self._meter = Meter(problem)
        rows = max(1, min(MAX_BLOCK_ROWS, MAX_BLOCK_ENTRIES // problem.dim, stop.max_iter + 1))
        self._points = np.empty((rows, problem.dim))
        self._tallies: list[tuple[float, ...]] = []
        self._rich: dict[int, Iterate] = {}
        self._columns: dict[str, array[float]] = {}
        self._measured, self._block_size = 0, 1
        self._trace = Trace(Status.MAX_ITER)
        self._over = False
        self._deadline = perf_counter() + (stop.seconds or np.inf)
        self._seconds, self._resumed = 0.0, perf_counter()

    def add(self, iterate: Any) -> None:
        now = perf_counter()
        self._seconds += now - self._resumed
        row, oracle = len(self._tallies), self._oracle
        if type(iterate) is Iterate:
            self._rich[row] = iterate
            iterate = iterate.x
        if getattr(iterate, "shape", None) != (oracle.dim,) and np.shape(iterate) != (oracle.dim,):
            raise ValueError(
                f"the method gave an iterate of shape {np.shape(iterate)}, not ({oracle.dim},)"
            )
        self._points[row] = iterate
        size = np.nan if self._step is None else self._step.last
        self._tallies.append(
            (self._seconds, size, oracle.values, oracle.gradients, oracle.hessians)
        )
        if row + 1 == self._block_size or now > self._deadline:
            self._measure()
            if now > self._deadline:
                self.end(Status.TIMEOUT, f"stop.seconds = {self._stop.seconds:g} was reached")
            if self._over:
                raise RunOver
        self._resumed = perf_counter()

    def end(self, status: Status, reason: str, measure: bool = True, **details: Any) -> None:
        """Say how the method ended, unless an iterate before that already ended the run."""
        if measure and self._tallies and not self._over:
            self._measure()
        if not self._over:
            self._over, self._trace.status, self._trace.reason = True, status, reason
            vars(self._trace).update(details)

    def trace(self) -> Trace:
        length = self._measured
        self._trace.columns = {
            name: np.frombuffer(data)[:length] for name, data in self._columns.items()
        }
        return self._trace

    def _measure(self) -> None:
        tallies, rich = self._tallies, self._rich
        self._tallies, self._rich = [], {}
        points = self._points[: len(tallies)]
        multipliers: list[Multipliers | None] = [None] * len(points)
        block = dict(zip(TALLIES, np.array(tallies).T, strict=True))
        for row, iterate in rich.items():
            multipliers[row] = iterate.multipliers
            for name, value in iterate.columns.items():
                block.setdefault(name, np.full(len(points), np.nan))[row] = value
        before = self._trace.last.x if self._trace.last else np.full(points.shape[1], np.nan)
        block["step_norm"] = row_norms(points - np.vstack([before, points[:-1]]))
        block |= self._meter(points, multipliers)
        if not self._measured:
            block["step_size"][0] = np.nan

        ending = self._stop.first_end(self._problem, block, self._measured)
        kept = ending[0] + 1 if ending else len(points)
        self._append(block, kept)
        self._trace.last = Iterate(points[kept - 1].copy(), multipliers[kept - 1])
        remaining = self._stop.max_iter + 1 - self._measured
        if ending:
            self.end(*ending[1:])
        elif not remaining:
            self.end(Status.MAX_ITER, f"stop.max_iter = {self._stop.max_iter} was reached")
        # Without a stopping test only divergence can end the run early, so blocks grow faster.
        growth = self._measured // 4 if self._stop.tol else 4 * self._measured
        self._block_size = min(max(growth, 1), len(self._points), remaining)

    def _append(self, block: dict[str, Vector], kept: int) -> None:
        for name in block.keys() - self._columns.keys():
            self._columns[name] = array("d", [np.nan]) * self._measured
        for name, data in self._columns.items():
            data.frombytes(
                (block[name][:kept] if name in block else np.full(kept, np.nan)).tobytes()
            )
        self._measured += kept
