"""Finds the prediction for a run, and compares the run with it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ..model.trace import Status
from ..support.errors import describe_error
from ..theory.facts import Facts, Unknown
from ..theory.noise import drowned
from ..theory.predictions.agreement import AGREES, NO_PREDICTION, TOO_SHORT, Agreement, compare
from ..theory.predictions.first_order import predict_linear
from ..theory.predictions.instance import Instance
from ..theory.predictions.prediction import Prediction
from ..theory.predictions.second_order import newton_gain, predict_newton
from ..theory.reading.momentum import require_steady
from ..theory.reading.probe import NOT_LINEAR, Code, Unreadable
from ..theory.reading.recurrence import read_recurrence
from .driver import TimeUp
from .setup import Setup
from .solution import Solution

SOLVED = 1e-11  # a residual that is only rounding
UPPER_BOUND = "so its limit depends on the start, and theory gives only an upper bound"


def forecast(solution: Solution, setup: Setup, code: Code, facts: Facts, elsewhere: bool) -> None:
    """Fills in the solution's prediction and agreement. Nothing here can fail a run."""
    trace, instance = solution.raw, Instance(facts.problem, solution.raw, elsewhere)
    try:
        prediction = _route(setup, code, facts, solution)(instance)
        agreement = compare(prediction, trace, solution.rate)
        if agreement.word not in (AGREES, NO_PREDICTION):
            if agreement.word != TOO_SHORT and drowned(trace).any():
                raise Unknown("the run comes too near the error of its gradient to be compared")
            _require_stable(prediction, instance)
            # The code may change later than it was read, unless the run kept to its exact curve.
            shown = prediction.curves and agreement.word == TOO_SHORT and read_recurrence(code)
            if setup.method.predict is None and not shown:
                require_steady(code, len(trace))
    except Unknown as obstacle:
        prediction = Prediction(source=str(obstacle))
    except (Exception, TimeUp) as error:  # a user's function, at points that the run never met
        prediction = Prediction(source=f"f could not be examined at x*: {describe_error(error)}")
    else:
        solution.comparison = agreement
    if prediction.regime == "none":
        reason = prediction.source
        if reason == NOT_LINEAR and solution.audit.rate < 1:
            reason += "; theory gives only an upper bound"
        solution.comparison, prediction = Agreement(reason=reason), replace(prediction, source="")
    solution.prediction = prediction
    trace.columns |= {f"{name}_predicted": curve for name, curve in prediction.curves.items()}


def _route(
    setup: Setup, code: Code, facts: Facts, solution: Solution
) -> Callable[[Instance], Prediction]:
    method, trace = setup.method, solution.raw
    if method.outside:
        raise Unknown("an outside solver's code cannot be read")
    if trace.status is Status.TIMEOUT and not setup.problem.trusted:
        raise Unknown("the run timed out, so f is not called again")
    if trace.residuals.max() <= SOLVED or (len(trace) == 1 and trace.status is Status.CONVERGED):
        raise Unknown("the run starts at a solution")
    if method.predict is not None:
        return partial(method.predict, facts)
    if setup.problem.penalty is None and (trace.columns["n_hessian"][-1] or len(trace) == 1):
        with suppress(Unreadable):
            code.remembered(newton_gain)
            return partial(predict_newton, code)
    if method.searches_with(facts.step_rule):
        raise Unknown(f"it searches along a line, {UPPER_BOUND}")
    return partial(predict_linear, code)


def _require_stable(prediction: Prediction, instance: Instance) -> None:
    slowest = prediction.modes.roots.factors.max() if prediction.modes else 0.0
    if slowest >= 1 and not instance.linear:
        raise Unknown(
            f"near x* the error is multiplied by {slowest:.6g} at each step, so the run need not "
            "stay where a prediction holds"
        )
