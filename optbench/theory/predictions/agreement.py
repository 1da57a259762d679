"""Compares a measured rate with a prediction."""

from math import ceil, log, log10
from typing import NamedTuple

import numpy as np

from ...model.linalg import Vector
from ...model.trace import Status, Trace
from ..rates import Rate
from .observed import AGREES, FASTER, SLOWER, TOLERANCE, Observed
from .prediction import Prediction
from .shortness import MIN_POINTS, Wait, for_active_set, waits

TOO_SHORT, NO_PREDICTION = "too_short", "no_prediction"
LOST = "the run does not approach x*, where the prediction holds"
OFF_CURVE = "the run leaves the curve that is predicted on this quadratic"

EXPONENT_TOLERANCE = 0.1  # a power law gains little in a run, so its fit is rougher
LEAST_ORDER = 1.3  # three errors show an order 2 no better
NEAR = 1e-3  # of the first error: from here an order 2 must show
ROUNDING = 1e-20  # of the first error: far enough below the floor for a rough budget to be sure
SUDDEN = 10  # a step that gains this many times more than the usual one is not of a steady rate
LANDS_WITHIN = 8  # iterations from there, or from the settling of the active set


class Agreement(NamedTuple):
    word: str = NO_PREDICTION
    reason: str = ""
    iterations_needed: int | None = None


def compare(prediction: Prediction, trace: Trace, rate: Rate) -> Agreement:
    """`rate` was measured from `trace`. The prediction may be that of other code."""
    if prediction.regime == "none":
        return Agreement(NO_PREDICTION, prediction.source)
    run = Observed(prediction, trace, rate)
    if prediction.regime == "linear":
        return _against_factor(run)
    return _against_exponent(run) if prediction.regime == "sublinear" else _against_collapse(run)


def _against_factor(run: Observed) -> Agreement:
    expected, slope = log(run.prediction.factor), np.log(run.rate.factor)
    ratio = slope / expected if expected else np.nan
    matches = abs(slope - expected) <= TOLERANCE * abs(expected) + 1e-12
    if matches and not run.far_from_model():
        return Agreement(AGREES, f"log(rate) is within {TOLERANCE:.0%} of the prediction's")
    if (side := run.side_of_curve()) in (FASTER, SLOWER):
        return Agreement(side, OFF_CURVE)
    if not side and run.lost():
        return Agreement(SLOWER, LOST)
    causes = [wait for wait in waits(run, expected, ratio) if wait]
    if side and not causes:
        cause = "the run follows the predicted curve, which has not yet settled to its rate"
        causes = [Wait(cause, run.last)]
    if causes:
        return _too_short(run, causes[0].cause, 2 * max(wait.until for wait in causes))
    if run.rate.regime in ("finite", "superlinear"):
        return Agreement(FASTER, f"the measured convergence is {run.rate.regime}")
    if np.isnan(slope):
        return Agreement(SLOWER, "the error does not fall by a steady factor")
    word = FASTER if slope < expected else SLOWER
    return Agreement(word, f"log(rate) is {ratio:.3g} times the prediction's")


def _against_exponent(run: Observed) -> Agreement:
    ratio = run.rate.exponent / run.prediction.exponent
    if abs(ratio - 1) <= EXPONENT_TOLERANCE:
        reason = f"the exponent is within {EXPONENT_TOLERANCE:.0%} of the prediction"
        return Agreement(AGREES, reason)
    side, landed = run.side_of_curve(), run.landing() is not None
    if side in (FASTER, SLOWER):
        return Agreement(side, OFF_CURVE)
    if side or (run.last < run.prediction.onset and not landed and not run.lost()):
        return _too_short(run, "the power law has not yet taken over", run.prediction.onset)
    if np.isnan(ratio):
        word = FASTER if landed or run.rate.factor < 1 else SLOWER
        return Agreement(word, "the gap does not fall as a power of k")
    word = FASTER if ratio > 1 else SLOWER
    return Agreement(word, f"the exponent is {ratio:.3g} times the prediction")


def _against_collapse(run: Observed) -> Agreement:
    landing, regime = run.landing(), run.rate.regime
    if regime == "finite" or (regime == "superlinear" and run.rate.order >= LEAST_ORDER):
        return Agreement(AGREES, f"the measured convergence is {regime}")
    if landing is not None and landing <= (run.trace.settled or 0) + LANDS_WITHIN:
        if run.prediction.regime == "finite":
            return Agreement(AGREES, f"only rounding is left of the error at k = {landing}")
        return _too_short(run, "too few errors are above rounding to show an order", 0)
    if run.lost():
        return Agreement(SLOWER, LOST)
    if wait := for_active_set(run):
        return _too_short(run, wait.cause, 2 * wait.until)
    near = run.errors[:landing] <= NEAR * run.errors[0]
    if run.prediction.regime == "superlinear" and near.sum() <= LANDS_WITHIN:
        return _too_short(run, "the run spent too few iterations near x*", 0)
    if run.trace.status is Status.CONVERGED and _speeds_up(run.errors):
        return _too_short(run, "the run stopped just as its fast phase began", 0)
    if len(run.trace) <= (run.trace.settled or 0) + LANDS_WITHIN:
        return _too_short(run, "the run has too few iterations", 0)
    return Agreement(SLOWER, f"the measured convergence is not {run.prediction.regime}")


def _speeds_up(errors: Vector) -> bool:
    factors = errors[1:] / errors[:-1]
    return len(factors) > 1 and bool(SUDDEN * factors[-1] < np.median(factors[:-1]))


def _too_short(run: Observed, cause: str, needed: float) -> Agreement:
    needed = min(max(needed, 1.5 * run.last, len(run.trace) + 2 * MIN_POINTS), 1e15)
    digit = 10 ** max(int(log10(needed)) - 1, 0)
    count = ceil(needed / digit) * digit
    reason = f"{cause}; it needs about {count:,} iterations"
    factor = run.prediction.factor if 0 < run.prediction.factor < 1 else 1.0
    left = run.errors[-1] / run.errors[0] * factor ** (count - len(run.trace))
    if run.trace.status is Status.DIVERGED:
        reason += ", but it is stopped as diverged first"
    elif left < ROUNDING or (run.last < len(run.trace) - 1 and run.landing() is not None):
        reason += ", but rounding comes first"
    elif run.trace.status is Status.CONVERGED:
        reason += ", with stop.tol=0"
    return Agreement(TOO_SHORT, reason, count)
