"""Runs a setup and passes judgement on the trace."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from ..cache import cached
from ..methods.outside import FINAL_POINT_ONLY
from ..model.linalg import EPS, Vector, norm
from ..model.problem import Problem, joined_notes
from ..model.trace import Status, Trace
from ..theory.audit import audit, theorems_about
from ..theory.facts import Facts
from ..theory.predictions import has_double_root, predicted_rate
from ..theory.rates import Rate, estimate_rate
from ..theory.worst_case import computed_theorem
from .calibration import calibrated, undercuts_optimum
from .diagnostics import STATIONARY, diagnose
from .driver import Setup, drive, rest_until
from .solution import Solution

DISPUTED_ABOVE = 1e-4  # a residual, relative to the first, that no solver's "success" explains


def run(
    setup: Setup, pep_iterations: int = 0, watch: Callable[[], AbstractContextManager] = nullcontext
) -> Solution:
    """`watch` surrounds the method alone, so that an alarm never interrupts the audit."""
    with np.errstate(all="ignore"):  # overflow is how divergence shows, and the trace records it
        with watch():
            trace, rule = drive(setup)
        solution = Solution(trace, context=_context(setup, rule))
        if len(trace) and trace.status is not Status.FAILED:
            _judge(solution, setup, rule, pep_iterations)
    trace.columns.pop("x_norm", None)
    return solution


def _context(setup: Setup, rule: Any) -> dict[str, Any]:
    p, fixed = setup.problem, isinstance(rule, float)
    L = setup.constants[0] if fixed else None
    return {
        "dim": p.dim,
        "f_star": np.nan if p.f_star is None else p.f_star,
        "L": np.nan if p.L is None else p.L,
        "mu": np.nan if p.mu is None else p.mu,
        "step_value": float(rule) if fixed else np.nan,
        "step_times_L": float(rule * L) if L else np.nan,
        "false_claim": False,
        "note": p.note,
    }


def _judge(solution: Solution, setup: Setup, rule: Any, pep_iterations: int) -> None:
    problem, method, trace = setup.problem, setup.method, solution.raw
    assert trace.last is not None
    refuted = False
    if not problem.trusted and trace.status is not Status.TIMEOUT:
        problem = calibrated(problem, trace.columns, trace.last.x)
        refuted = undercuts_optimum(problem, trace.columns)
        remark = "f fell below the stated f*, so no theorem is judged on the gap" * refuted
        solution.context["note"] = joined_notes(problem.note, remark)
    facts = Facts(problem, method.name, setup.resolved_step, rule, trace, setup.parameters,
                  setup.line_search, refuted)  # fmt: skip
    theorems = [*theorems_about(method.name), *method.theorems]
    if pep_iterations and not method.outside:
        theorems.append(
            computed_theorem(
                lambda f, x: setup.start(f, x, setup.new_step_rule()), pep_iterations, cached
            )
        )
    solution.audit = audit(facts, theorems)
    trace.columns |= solution.audit.bounds

    if trace.status not in (Status.DIVERGED, Status.TIMEOUT):
        tol = max(STATIONARY, setup.stop.tol if setup.stop.metric in ("kkt", "grad_norm") else 0)
        solution.diagnosis = diagnose(problem, trace.last.x, trace.last.multipliers, tol)
    elsewhere = _settled_elsewhere(problem, trace)
    if method.name not in FINAL_POINT_ONLY:
        solution.rate = _measure_rate(problem, trace, elsewhere, has_double_root(facts))
    if np.isnan(solution.audit.rate) and not elsewhere:
        solution.audit.rate = float(predicted_rate(facts))
        if not np.isnan(solution.audit.rate):
            solution.audit.rate_source = "spectrum" if problem.quadratic else "local"
    _correct_status(solution, setup, elsewhere)


def _settled_elsewhere(problem: Problem, trace: Trace) -> bool:
    """Whether the run is converging to a stationary point other than x*."""
    distance, slope = (
        trace.columns["distance"],
        trace.columns.get("kkt", trace.columns["grad_norm"]),
    )
    if problem.mu or not slope[-1] <= 1e-5 * slope[0]:
        return False
    travelled = np.nansum(trace.columns["step_norm"][3 * len(trace) // 4 :])
    return bool(distance[-1] > max(0.05 * distance[0], 5 * travelled))


def _measure_rate(problem: Problem, trace: Trace, elsewhere: bool, double_root: bool) -> Rate:
    columns = trace.columns
    size = max(columns["x_norm"][0], 0.0 if problem.x_star is None else norm(problem.x_star))
    size = size or float(np.nanmax(columns["x_norm"]))
    accuracy = problem.feasible_set.accuracy if problem.feasible_set else EPS
    if problem.x_star is None or elsewhere:
        errors = columns.get("kkt", columns["grad_norm"])
        floor = 1e3 * accuracy * max(errors[0], (problem.L or 0.0) * size)
    else:
        errors, floor = columns["distance"], 1e3 * accuracy * size + 10 * problem.x_star_error
    rate = estimate_rate(errors, _above_plateau(errors, floor), double_root)
    if rate.regime != "sublinear":
        return rate
    # Sublinear theorems bound the gap, so the exponent is quoted for the gap.
    if not elsewhere and problem.f_star is not None:
        on_gap = estimate_rate(
            np.sqrt(np.abs(columns["gap"])), np.sqrt(EPS**1.5 * abs(columns["gap"][0]))
        )
        if on_gap.regime == "linear":
            return on_gap
        rate = (
            on_gap
            if on_gap.regime == "sublinear"
            else Rate("sublinear", first=rate.first, last=rate.last)
        )
    return replace(rate, exponent=2 * rate.exponent, low=2 * rate.low, high=2 * rate.high)


def _above_plateau(errors: Vector, floor: float) -> float:
    """Raise the floor over a level, far below the start, at which the errors stopped falling."""
    tail = errors[-max(len(errors) // 10, 4) :]
    half = len(tail) // 2
    if len(errors) < 12 or not tail.max() < 1e-5 * errors[0]:
        return floor
    if tail[half:].max() < 0.999 * tail[:half].max() and len(np.unique(tail)) > half:
        return floor
    return max(floor, min(100 * float(tail.max()), 1e-4 * errors[0]))


def _correct_status(solution: Solution, setup: Setup, elsewhere: bool) -> None:
    """Only now is it known whether a small gradient was a minimum, or a rise was divergence."""
    trace, problem, kind = solution.raw, setup.problem, solution.diagnosis.point
    values, rate = trace.columns["f"], solution.rate
    residual = trace.columns.get("kkt", trace.columns["grad_norm"])
    if trace.status is Status.MAX_ITER and _grows_geometrically(trace, rate):
        trace.status, trace.reason = Status.DIVERGED, f"the error grows by {rate.factor:.6g} a step"
    elif kind in ("saddle", "maximum"):
        trace.reason = f"the stationary point is a {kind}, not a minimum: the Hessian is indefinite"
        if kind == "maximum":
            trace.reason = "the stationary point is a maximum, not a minimum"
        trace.status = Status.STALLED
    elif trace.status is Status.CONVERGED:
        if (
            elsewhere
            and problem.f_star is not None
            and values[-1] - problem.f_star > 1e-6 * abs(values[0] - problem.f_star)
        ):
            trace.reason += "; at a stationary point above the known minimum"
    elif trace.claims_success and not residual[-1] <= max(
        DISPUTED_ABOVE * _unit(trace), setup.stop.tol
    ):
        solution.context["false_claim"] = True
        trace.reason += f"; it claims success, but the KKT residual is {residual[-1]:.2g}"
    elif trace.at_rest and not setup.stop.tol and residual[-1] <= 1e-2 * residual[0]:
        rest_until(trace, setup.stop.max_iter)
    elif "infeasible" not in trace.reason and _proved_infeasible(problem, trace):
        trace.status = Status.STALLED if trace.status is Status.MAX_ITER else trace.status
        trace.reason = "the problem is infeasible: the constraints contradict each other"


def _unit(trace: Trace) -> float:
    """The KKT residual of a constrained run is already relative; a gradient's norm is not."""
    return 1.0 if "kkt" in trace.columns else min(max(1.0, trace.columns["grad_norm"][0]), 100.0)


def _grows_geometrically(trace: Trace, rate: Rate) -> bool:
    values = trace.columns["f"]
    steady = rate.low > 1 and np.log(rate.high) < 1.1 * np.log(rate.low)
    # Leaving a saddle also grows geometrically for a while, but downhill.
    return bool(steady and values[-1] > values[0] and rate.factor ** len(trace) > 2)


def _proved_infeasible(problem: Problem, trace: Trace) -> bool:
    if problem.constraints is None or problem.x_star is not None:
        return False
    return not trace.columns["infeasibility"][-1] <= 1e-9 and problem.constraints.empty
