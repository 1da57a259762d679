"""The one loop that runs every method."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from ..methods.outside.protocol import Budget, Claim
from ..methods.registry import Iterates
from ..methods.solver_settings import split_settings
from ..model.errors import AtRest, Diverged, Stalled, Unsuitable
from ..model.linalg import norm
from ..model.optimality import Optimality
from ..model.oracle import Oracle, SearchOracle
from ..model.step import Step
from ..model.trace import Iterate, Status, Trace
from ..support.errors import describe_error
from ..theory.reading.probe import Code
from .cadence import cadence_of
from .call_log import LoggingOracle
from .heedless import skipped_if_heedless
from .method_code import code_of
from .recorder import Recorder, RunOver
from .setup import Setup, stream
from .sketch import Sketch
from .stopping import Stop

Watch = Callable[[], AbstractContextManager[object]]

TIGHTER, TIGHTEST = 100, 1e-13  # an outside solver's own tolerance, against the harness's


class TimeUp(BaseException):
    """Raised from outside, by an alarm, into a call that does not return."""


class Driven(NamedTuple):
    trace: Trace
    rule: Step | None = None
    optimality: Optimality | None = None  # as the stopping test measured it
    code: Code | None = None  # the method as it was before the run
    sketch: Sketch | None = None  # of the iterates, if they are to be compared with a reference
    log: LoggingOracle | None = None  # in its place, if the reference is random


def drive(setup: Setup) -> Driven:
    """Whatever goes wrong becomes the trace's status.

    A solver that shows only its final point stops by a test of its own, on another scale than
    ours. If it is content too soon, it is asked again for more, and only that attempt counts.
    With a tolerance of the user's it has `finished` instead, and is not asked again.
    """
    own_tol, attempts = max(setup.stop.tol / TIGHTER, TIGHTEST), 1
    driven = _attempt(setup, own_tol)
    while setup.method.final_point_only and own_tol > TIGHTEST and _content_too_soon(driven.trace):
        own_tol = max(own_tol / TIGHTER, TIGHTEST)
        driven, attempts = _attempt(setup, own_tol), attempts + 1
    if attempts > 1 and len(driven.trace):
        driven.trace.columns["solver_attempts"] = np.full(len(driven.trace), float(attempts))
    return driven


def _content_too_soon(trace: Trace) -> bool:
    return trace.status is Status.STALLED and trace.claims_success


def _attempt(setup: Setup, own_tol: float) -> Driven:
    problem, method, recorder, rule = setup.problem, setup.method, None, None
    rng = stream(setup.repeat) if method.random else None
    try:
        setup.require()
        recipe = setup.recipe._replace(new_rng=lambda: rng)
        rule = recipe.new_step_rule()
        code = code_of(setup)
        oracle = _oracle(setup, rule)
        _import_ahead(setup)
        recorder = _recorder(setup, oracle, rule)
        if method.outside:
            _call_outside(setup, oracle, recorder, own_tol)
        else:
            _iterate(recipe.start(oracle, problem.x0.copy(), rule), recorder)
    except RunOver:
        pass
    except (Exception, TimeUp, SystemExit) as error:
        status, reason, details = _ending(error, setup.stop)
        if recorder is None:
            return Driven(Trace(status, reason, **details), rule)
        try:
            recorder.end(status, reason, **details)
        except (Exception, TimeUp):  # the function that stopped the method stops the measuring too
            recorder.end(status, reason, measure=False, **details)
    assert recorder is not None
    trace = recorder.trace()
    if not method.outside:  # which is given the penalty by its adapter, or else refuses it
        trace = skipped_if_heedless(trace, setup, oracle, code)
    trace.budget = setup.stop.max_iter
    trace.drew = rng is not None and rng.random() != stream(setup.repeat).random()
    if trace.status is Status.SKIPPED:
        return Driven(Trace(trace.status, trace.reason), rule)
    log = oracle if isinstance(oracle, LoggingOracle) else None
    return Driven(trace, rule, recorder.optimality, code, recorder.sketch, log)


def _oracle(setup: Setup, rule: Step | None) -> Oracle:
    problem, method, budget = setup.problem, setup.method, setup.stop.max_iter
    if method.reference is not None and (draws := method.reference.draws):
        return LoggingOracle(problem, budget, follows_coordinates="variable" in draws)
    return (SearchOracle if method.searches_with(rule) else Oracle)(problem, budget)


def _recorder(setup: Setup, oracle: Oracle, rule: Step | None) -> Recorder:
    problem, method = setup.problem, setup.method
    recorder = Recorder(problem, oracle, rule, setup.stop, repeats=method.outside)
    if isinstance(oracle, LoggingOracle):
        recorder.watcher = oracle.saw
    elif method.reference is not None:
        recorder.sketch = Sketch(problem.dim)
    recorder.ignores_start = method.final_point_only and setup.stop.max_iter > 0
    recorder.cadence = cadence_of(setup)
    # A solver that is handed the data reads it out of the oracle's sight.
    has_parts = problem.finite_sum is not None or setup.by_chance
    recorder.counts_passes = has_parts and not method.final_point_only
    return recorder


def _iterate(iterates: Iterates, recorder: Recorder) -> None:
    iterate = None
    for iterate in iterates:
        recorder.add(iterate)
    if iterate is None:
        raise Stalled("the method yielded no iterate")
    recorder.end(Status.FINISHED, "the method ended as planned")


def _call_outside(setup: Setup, oracle: Oracle, recorder: Recorder, own_tol: float) -> None:
    stop, x0 = setup.stop, setup.problem.x0
    recorder.optimality.units.settle()
    start = setup.problem.region.clipped(x0)
    unit = recorder.optimality.units.at(start, norm(setup.problem.gradient(start)))
    method, (parameters, settings) = setup.method, split_settings(setup.parameters)
    budget = Budget(stop.max_iter, stop.seconds, own_tol * min(unit, 1), settings)
    claim: Claim = method.function(oracle, x0.copy(), recorder.add, budget, **parameters)
    if (answer := claim.answer) is not None:
        # The claim goes with the point, since that may end the run at once.
        said = answer.columns | {"solver_success": float(claim.success)}
        recorder.add(Iterate(answer.x, answer.multipliers, **said))
    tolerances = method.settings.tolerances if method.settings else ()
    as_planned = claim.success and (parameters.get("tol") or settings.keys() & tolerances)
    status = Status.FINISHED if as_planned else claim.status
    recorder.end(status, f"the solver stopped: {claim.message}", claims_success=claim.success)


def _import_ahead(setup: Setup) -> None:
    """What a method imports on first use must not count towards its seconds."""
    for_constraints = ("scipy.optimize", "scipy.sparse.linalg") if setup.problem.constraints else ()
    for library in (*setup.method.imports, *for_constraints):
        import_module(library)
    if setup.method.warm_up is not None:
        setup.method.warm_up()


def _ending(error: BaseException, stop: Stop) -> tuple[Status, str, dict[str, Any]]:
    """The status, the reason, and further fields of the trace."""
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
            reason = f"a call was still running at stop.seconds = {stop.seconds:g}"
            return Status.TIMEOUT, reason, {"interrupted": True}
    return Status.FAILED, describe_error(error), {"error": error}
