"""Takes iterates from any method: times it, measures them in blocks and applies the stopping test.

Blocks grow with k, so a method runs at most a quarter further than the iterate at which the test
first holds, and that surplus is dropped. Their sizes depend on nothing else, which keeps every
number the same from run to run. With a cadence, only some iterates become rows of a block.
"""

from array import array
from collections.abc import Callable
from time import perf_counter

import numpy as np

from ..model.constraints import Multipliers
from ..model.linalg import Rows, Vector, row_norms
from ..model.numbers import real_array, real_number
from ..model.oracle import Oracle
from ..model.problem import Problem
from ..model.step import Step
from ..model.trace import COUNTS, MAX_CHECKPOINT_DIM, MEASURED_COLUMNS, Iterate, Status, Trace
from ..support.errors import InputError
from .cadence import Cadence
from .measure import Meter
from .sketch import Sketch
from .stopping import Stop

MAX_BLOCK_ROWS = 512
MAX_BLOCK_ENTRIES = 1_000_000
FLOAT = np.dtype(float)
MAX_SCHEDULED_ROWS = 12  # k grows by 2% from row to row, so by a quarter in these
TALLIES = ("k", "seconds", "step_size", *COUNTS, "terms", "partials")


class RunOver(BaseException):
    """Unwinds the method. Not an Exception, so that a solver's own handlers let it through."""


class Recorder:
    def __init__(
        self, problem: Problem, oracle: Oracle, step: Step | None, stop: Stop, repeats: bool = False
    ) -> None:
        """`repeats`: the method shows a point again when it rejects a step, as outside ones do."""
        self._repeats = repeats
        self._problem, self._oracle, self._step, self._stop = problem, oracle, step, stop
        self._meter = Meter(problem)
        self.optimality = self._meter.optimality
        self.sketch: Sketch | None = None
        self.cadence: Cadence | None = None
        self.watcher: Callable[[Vector], None] | None = None  # sees every iterate
        self.counts_passes = False
        self.ignores_start = False  # so a start that is optimal is no credit to the solver
        rows = max(1, min(MAX_BLOCK_ROWS, MAX_BLOCK_ENTRIES // problem.dim, stop.max_iter + 1))
        self._points = np.empty((rows, problem.dim))
        self._shape, self._waiting = (problem.dim,), 0  # rows that are not yet measured
        self._tallies: list[float] = []
        self._k, self._due, self._scheduled = -1, 0, False
        self._passed_over: tuple[float, ...] = ()  # the latest iterate's, if it was not due
        self._rich: dict[int, Iterate] = {}
        self._columns: dict[str, array[float]] = {}
        self._measured, self._block_size, self._next_checkpoint = 0, 1, 0
        self._trace = Trace(Status.MAX_ITER, eps=self.optimality.accuracy.eps)
        self._over = False
        self._deadline = perf_counter() + (stop.seconds or np.inf)
        self._seconds, self._resumed = 0.0, perf_counter()

    def add(self, iterate: Vector | Iterate) -> None:
        now = perf_counter()
        self._seconds += now - self._resumed
        row, oracle = self._waiting, self._oracle
        if self._rich:  # an iterate that was passed over may have had this row
            self._rich.pop(row, None)
        if type(iterate) is np.ndarray and iterate.dtype is FLOAT and iterate.shape == self._shape:
            self._points[row] = iterate
        else:
            self._points[row] = self._checked(iterate)
        size = np.nan if self._step is None else self._step.last
        self._k = k = self._k + 1
        tally = (
            k,
            self._seconds,
            size,
            oracle.values,
            oracle.gradients,
            oracle.hessians,
            oracle.term_gradients,
            oracle.partials,
        )
        if self.watcher is not None:
            self.watcher(self._points[row])
        if k < self._due and now <= self._deadline:
            self._passed_over, self._resumed = tally, perf_counter()
            return
        self._tallies += tally
        self._waiting, self._passed_over = row + 1, ()
        if self.cadence is not None and (self.cadence.at_once or oracle.term_gradients):
            self._scheduled, self._due = True, self.cadence.after(k)
        if row + 1 == self._block_size or now > self._deadline or k == self._stop.max_iter:
            self._measure()
            if now > self._deadline:
                self.end(Status.TIMEOUT, f"stop.seconds = {self._stop.seconds:g} was reached")
            if self._over:
                raise RunOver
        self._resumed = perf_counter()

    def _checked(self, iterate: Vector | Iterate) -> Vector:
        if isinstance(iterate, Iterate):
            self._rich[self._waiting] = self._own_copy(iterate)
            iterate = iterate.x
        x = real_array("the method's iterate", iterate)
        if x.shape != self._shape:
            raise InputError(f"the method gave an iterate of shape {x.shape}, not {self._shape}")
        return x

    def _own_copy(self, iterate: Iterate) -> Iterate:
        """It is measured later, by when the method may have changed its arrays in place."""
        copy, rows = Iterate(iterate.x), self._problem.constraints
        for name, value in iterate.columns.items():
            column = f"method_{name}" if name in MEASURED_COLUMNS else name
            copy.columns[column] = (
                np.nan if value is None else real_number(f"the column {name}", value)
            )
        if iterate.multipliers is not None and rows is not None:
            blocks = [np.atleast_1d(real_array("a multiplier", b)) for b in iterate.multipliers]
            if [b.shape for b in blocks] != [(rows.inequalities,), (rows.equalities,)]:
                raise InputError(
                    f"the method gave {' and '.join(str(b.size) for b in blocks)} multipliers, for "
                    f"{rows.inequalities} inequalities and {rows.equalities} equalities"
                )
            copy.multipliers = Multipliers(*blocks)
        return copy

    def end(self, status: Status, reason: str, measure: bool = True, **details: object) -> None:
        """Say how the method ended, unless an iterate before that already ended the run."""
        if self._passed_over:  # the last iterate is always measured
            self._tallies += self._passed_over
            self._waiting, self._passed_over = self._waiting + 1, ()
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
        columns = self._trace.columns
        if not self._scheduled:
            columns.pop("k", None)
        if self._trace.last is not None and "kkt" not in columns:
            if self._trace.status is not Status.TIMEOUT:  # f may hang again
                self.optimality.units.settle()
            # The unit may have been found only on the way; the last one serves for the whole run.
            unit = self.optimality.units.at(self._trace.last.x, columns["grad_norm"][-1])
            if unit != 1 or "gradient_error" in columns:
                columns["kkt"] = (columns["grad_norm"] + columns.get("gradient_error", 0)) / unit
        if self._trace.last is not None and "active_set" in columns:
            row = self._meter.active_set.settled_from(columns, self._trace.last.x)
            self._trace.settled = None if row is None else int(self._trace.k[row])
        return self._trace

    def _measure(self) -> None:
        tallies, rich, points = self._tallies, self._rich, self._points[: self._waiting]
        self._tallies, self._rich, self._waiting = [], {}, 0
        multipliers: list[Multipliers | None] = [None] * len(points)
        counted = np.fromiter(tallies, float, len(tallies)).reshape(-1, len(TALLIES))
        block = dict(zip(TALLIES, counted.T, strict=True))
        self._count_passes(block)
        for row, iterate in rich.items():
            multipliers[row] = iterate.multipliers
            for name, value in iterate.columns.items():
                block.setdefault(name, np.full(len(points), np.nan))[row] = value
        before = self._trace.last.x if self._trace.last else np.full(points.shape[1], np.nan)
        block["step_norm"] = row_norms(points - np.concatenate([before[None], points[:-1]]))
        if self._repeats and self._stop.metric == "step_norm":  # that is no short step
            block["step_norm"][block["step_norm"] == 0] = np.nan
        block |= self._meter(points, multipliers)
        if not self._measured:
            block["step_size"][0] = np.nan

        ending = self._stop.first_end(self._problem, block)
        if ending and ending[1] is Status.CONVERGED and self.ignores_start and not self._measured:
            ending = None
        kept = ending[0] + 1 if ending else len(points)
        if not self._scheduled:
            self._keep_checkpoints(points[:kept])
        if self.sketch is not None:
            self.sketch.keep(points[:kept])
        self._append(block, kept)
        self._trace.last = Iterate(points[kept - 1].copy(), multipliers[kept - 1])
        remaining = self._stop.max_iter - int(block["k"][kept - 1])
        if ending:
            self.end(*ending[1:])
        elif not remaining:
            self.end(Status.MAX_ITER, f"stop.max_iter = {self._stop.max_iter} was reached")
        # Without a stopping test only divergence can end the run early, so blocks grow faster.
        growth = self._measured // 4 if self._stop.tol else 4 * self._measured
        if self._scheduled:
            growth = min(growth, MAX_SCHEDULED_ROWS)
        self._block_size = min(max(growth, 1), len(self._points), remaining)

    def _count_passes(self, block: dict[str, Vector]) -> None:
        """All the terms, or all the partial derivatives, count as one gradient."""
        terms, partials, whole = block.pop("terms"), block.pop("partials"), self._problem.finite_sum
        shares = terms / (whole.terms if whole else 1) + partials / self._problem.dim
        if self.counts_passes:
            block["passes"] = shares + sum(block[name] for name in COUNTS)
        block["n_gradient"] = block["n_gradient"] + np.ceil(shares)

    def _keep_checkpoints(self, points: Rows) -> None:
        while (k := self._next_checkpoint) < self._measured + len(points):
            if points.shape[1] <= MAX_CHECKPOINT_DIM:
                self._trace.checkpoints[k] = points[k - self._measured].copy()
            self._next_checkpoint += max(k // 4, 1)

    def _append(self, block: dict[str, Vector], kept: int) -> None:
        for name in block.keys() - self._columns.keys():
            self._columns[name] = array("d", [np.nan]) * self._measured
        for name, data in self._columns.items():
            data.frombytes(
                (block[name][:kept] if name in block else np.full(kept, np.nan)).tobytes()
            )
        self._measured += kept
