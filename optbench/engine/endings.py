"""Corrects a status afterwards: only then is it known what the last point was."""

import numpy as np

from ..model.problem import Problem
from ..model.trace import Status, Trace
from ..theory.rates import Rate
from .setup import Setup
from .solution import Solution

DISPUTED_ABOVE = 1e-4  # a residual, relative to the first, that no solver's "success" explains
BEYOND_CHANCE = 1e6  # of the first gap


def correct_status(solution: Solution, setup: Setup, elsewhere: bool) -> None:
    """`elsewhere`: the run is settling at a stationary point other than x*."""
    trace, problem, kind = solution.raw, setup.problem, solution.diagnosis.point
    residual = trace.residuals
    least = residual[-1] - 2 * trace.columns.get("residual_error", [0.0])[-1]
    ran_out = trace.status in (Status.MAX_ITER, Status.FINISHED)
    rests = trace.at_rest and not trace.is_scheduled  # another draw might have moved it
    if ran_out and _grows_geometrically(trace, solution.rate):
        reason = f"the error grows by {solution.rate.factor:.6g} a step"
        trace.status, trace.reason = Status.DIVERGED, reason
    elif kind in ("saddle", "maximum"):
        detail = ": the Hessian is indefinite" if kind == "saddle" else ""
        reason = f"the stationary point is a {kind}, not a minimum{detail}"
        trace.status, trace.reason = Status.STALLED, reason
    elif trace.status is Status.CONVERGED:
        if elsewhere and trace.columns["gap"][-1] > 1e-6 * abs(trace.columns["gap"][0]):
            trace.reason += "; at a stationary point above the known minimum"
    elif trace.claims_success and not least <= _disputed_above(setup, residual[0]):
        solution.context["false_claim"] = True
        trace.reason += f"; it claims success, but the KKT residual is {residual[-1]:.2g}"
    elif rests and not setup.stop.tol and residual[-1] <= 1e-2 * residual[0]:
        _rest_until(trace, setup.stop.max_iter)
    elif "infeasible" not in trace.reason and _proved_infeasible(problem, trace):
        trace.status = Status.STALLED if ran_out else trace.status
        trace.reason = "the problem is infeasible: the constraints contradict each other"


def _disputed_above(setup: Setup, first_residual: float) -> float:
    """With constraints or a penalty the residual is relative; a gradient's norm is not."""
    relative = setup.problem.constraints or setup.problem.penalty
    leeway = 1.0 if relative else min(max(1.0, first_residual), 100.0)
    return max(DISPUTED_ABOVE * leeway, setup.stop.tol)


def _grows_geometrically(trace: Trace, rate: Rate) -> bool:
    gaps = trace.columns["gap"]  # unlike f, a shift leaves it all its digits
    values = trace.columns["f"] if np.isnan(gaps[0]) else gaps
    if trace.is_scheduled:  # a random run may rise for a while, as from x* to its noise floor
        return bool(rate.low > 1 and values[-1] > values[0] + BEYOND_CHANCE * abs(values[0]))
    steady = rate.low > 1 and np.log(rate.high) < 1.1 * np.log(rate.low)
    # Leaving a saddle also grows geometrically for a while, but downhill.
    return bool(steady and values[-1] > values[0] and rate.factor ** len(trace) > 2)


def _proved_infeasible(problem: Problem, trace: Trace) -> bool:
    if problem.constraints is None or problem.x_star is not None:
        return False
    return not trace.columns["infeasibility"][-1] <= 1e-9 and problem.constraints.empty


def _rest_until(trace: Trace, max_iter: int) -> None:
    """With tol = 0 the whole budget is used, so a method that is at rest stays where it is."""
    missing = max_iter + 1 - len(trace)
    trace.reason = f"at rest from k = {len(trace) - 1}: {trace.reason}"
    trace.status = Status.MAX_ITER
    for name, values in trace.columns.items():
        filler = 0.0 if name in ("step_size", "step_norm") else values[-1]
        filler = np.nan if name.endswith("_bound") else filler
        trace.columns[name] = np.append(values, np.full(missing, filler))
