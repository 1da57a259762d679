"""The one loop that runs every method."""

import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from ..methods import Method
from ..methods.outside import FINAL_POINT_ONLY
from ..methods.registry import second_derivatives
from ..methods.steps import SearchSettings, SearchStep, parse_step
from ..model.errors import AtRest, Diverged, Stalled, Unsuitable
from ..model.oracle import Oracle, SearchOracle
from ..model.problem import Problem
from ..model.trace import Status, Trace
from .recorder import Recorder, RunOver
from .stopping import Stop


class TimeUp(BaseException):
    """Raised from outside, by an alarm, into a call that does not return."""


@dataclass(frozen=True)
class Setup:
    """Everything that defines a run."""

    problem: Problem
    method: Method
    parameters: Mapping[str, Any]
    step: str
    line_search: SearchSettings
    stop: Stop

    @cached_property
    def constants(self) -> tuple[float | None, float | None]:
        """The L and mu that a step formula refers to."""
        if self.method.constants is not None:
            return self.method.constants(self.problem)
        f = Oracle(self.problem)
        return f.L, f.mu

    @cached_property
    def resolved_step(self) -> str:
        if self.step != "auto":
            return self.step
        if self.method.auto == "1/L" and "search" in self.method.steps and not self.constants[0]:
            return "armijo"
        return self.method.auto

    def new_step_rule(self) -> Any:
        if not self.method.steps:
            return None
        choice = parse_step(self.resolved_step)
        if choice.kind not in self.method.steps:
            kinds = {"schedule": "a schedule", "search": "a line search"}
            raise Unsuitable(f"{self.method.name} cannot use {kinds[choice.kind]} for its step")
        return choice.rule(*self.constants, self.line_search)

    def start(self, oracle: Any, x0: Any, rule: Any) -> Iterator[Any]:
        step = () if rule is None else (rule,)
        iterates = self.method.function(oracle, x0, *step, **self.parameters)
        if not isinstance(iterates, Iterator):
            raise TypeError(
                f"a method must yield its iterates, not return {type(iterates).__name__}"
            )
        return iterates


def drive(setup: Setup) -> tuple[Trace, Any]:
    """The trace and the step rule. Whatever goes wrong becomes the trace's status."""
    problem, method, recorder, rule = setup.problem, setup.method, None, None
    try:
        method.require(problem)
        setup.stop.require(problem)
        rule = setup.new_step_rule()
        searches = isinstance(rule, SearchStep) or method.name == "cg"
        oracle = (SearchOracle if searches else Oracle)(problem)
        _import_ahead(setup)
        recorder = Recorder(problem, oracle, rule, setup.stop)
        if method.outside:
            claim = method.function(oracle, problem.x0.copy(), recorder.add, setup.stop,
                                    **setup.parameters)  # fmt: skip
            recorder.end(claim.status, f"the solver stopped: {claim.message}",
                         claims_success=claim.success)  # fmt: skip
        else:
            for iterate in setup.start(oracle, problem.x0.copy(), rule):
                recorder.add(iterate)
            recorder.end(Status.STALLED, "the method yielded no more iterates")
    except RunOver:
        pass
    except (Exception, TimeUp, SystemExit) as error:
        status, reason, details = _ending(error, setup.stop)
        if recorder is None:
            return Trace(status, reason, **details), rule
        try:
            recorder.end(status, reason, **details)
        except (Exception, TimeUp):  # the function that stopped the method stops the measuring too
            recorder.end(status, reason, measure=False, **details)
    assert recorder is not None
    trace = recorder.trace()
    return (Trace(trace.status, trace.reason) if trace.status is Status.SKIPPED else trace), rule


def _import_ahead(setup: Setup) -> None:
    """What a method imports on first use must not count towards its seconds."""
    method = setup.method
    if method.outside or setup.problem.constraints or second_derivatives in method.needs:
        for library in ("scipy.optimize", "scipy.sparse.linalg"):
            import_module(library)
    if method.name in FINAL_POINT_ONLY:
        import_module(method.name)


def _ending(error: BaseException, stop: Stop) -> tuple[Status, str, dict[str, Any]]:
    match error:
        case Unsuitable():
            return Status.SKIPPED, str(error), {}
        case Stalled():
            return Status.STALLED, str(error), {"at_rest": isinstance(error, AtRest)}
        case Diverged():
            return Status.DIVERGED, str(error), {}
        case OverflowError():
            return Status.DIVERGED, f"a value overflowed: {error}", {}
        case TimeUp():
            return (
                Status.TIMEOUT,
                f"a call was still running at stop.seconds = {stop.seconds:g}",
                {},
            )
    return Status.FAILED, describe_error(error), {"error": error}


def describe_error(error: BaseException) -> str:
    """The error and the innermost line outside installed libraries."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if "-packages" not in frame.filename] or frames
    place = f" ({own[-1].filename.rpartition('/')[2]}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}"


def rest_until(trace: Trace, max_iter: int) -> None:
    """With tol = 0 the whole budget is used, so a method that is at rest stays where it is."""
    missing = max_iter + 1 - len(trace)
    trace.reason = f"at rest from k = {len(trace) - 1}: {trace.reason}"
    trace.status = Status.MAX_ITER
    for name, values in trace.columns.items():
        filler = 0.0 if name in ("step_size", "step_norm") else values[-1]
        filler = np.nan if name.endswith("_bound") else filler
        trace.columns[name] = np.append(values, np.full(missing, filler))
