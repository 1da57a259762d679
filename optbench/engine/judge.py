"""Runs a setup and passes judgement on the trace."""

from contextlib import nullcontext, suppress
from dataclasses import replace

import numpy as np

from ..methods.registry import Method
from ..model.statement import joined_notes
from ..model.step import Step
from ..model.trace import WORKING_COLUMNS, Status
from ..theory.audit import audit
from ..theory.facts import Facts, Unknown
from ..theory.predictions.agreement import Agreement
from ..theory.rounding import Rounding
from ..theory.worst_case.bound import computed_theorem
from .calibration import calibrated, doubt_about_minimum
from .class_claims import mark_refuted
from .diagnostics import STATIONARY, diagnose_with
from .driver import Driven, TimeUp, Watch, drive
from .endings import correct_status
from .forecast import forecast
from .likeness.check import implementation_check
from .proving import add_proved_rate
from .proximal_reference import lacks_reference, with_proximal_reference
from .run_rate import measure_rate, settled_elsewhere
from .setup import Setup
from .solution import Solution

NO_RATE_BY_CHANCE = "it draws random numbers, so no rate is predicted for a single run"
NO_RATE_BY_TERMS = "it works on single terms, and was measured on a schedule"


def run(setup: Setup, watch: Watch = nullcontext) -> Solution:
    """`watch` surrounds the method and the prediction. An alarm never interrupts the audit."""
    with np.errstate(all="ignore"):  # overflow is how divergence shows, and the trace records it
        if lacks_reference(setup.problem):
            # What goes wrong in a user's function is for the run to meet and report.
            with suppress(Exception, TimeUp), watch():
                setup = replace(setup, problem=with_proximal_reference(setup.problem))
        with watch():
            driven = drive(setup)
        # Autograd was found wrong on the way, so the run starts again with differences.
        while driven.optimality and driven.optimality.accuracy.has_changed():
            with watch():
                driven = drive(setup)
        trace = driven.trace
        rule = setup.meant_rule(driven.rule) if len(trace) else driven.rule
        solution = Solution(trace, context=_context(setup, rule, driven))
        if len(trace) and trace.status is not Status.FAILED:
            _judge(solution, setup, driven, watch)
        else:
            solution.comparison = Agreement(reason=f"the run's status is {trace.status}")
    for name in WORKING_COLUMNS:
        trace.columns.pop(name, None)
    return solution


def _context(setup: Setup, rule: Step | None, driven: Driven) -> dict[str, object]:
    p, accuracy = setup.problem, driven.optimality and driven.optimality.accuracy
    step = float(rule) if isinstance(rule, float) else np.nan
    L = setup.constants[0] if isinstance(rule, float) else None
    return {
        "dim": p.dim,
        "f_star": np.nan if p.f_star is None else p.f_star,
        "L": np.nan if p.L is None else p.L,
        "mu": np.nan if p.mu is None else p.mu,
        "step_value": step,
        "step_times_L": float(step * L) if L else np.nan,
        "false_claim": False,
        "gradient_source": accuracy.source if accuracy else "",
        "note": joined_notes(p.note, accuracy.note if accuracy else ""),
    }


def _judge(solution: Solution, setup: Setup, driven: Driven, watch: Watch) -> None:
    problem, method, trace = setup.problem, setup.method, driven.trace
    assert trace.last is not None and driven.optimality is not None and driven.code is not None
    doubt = ""
    if not problem.trusted and trace.status is not Status.TIMEOUT:
        problem = calibrated(problem, trace.columns, trace.last.x, driven.optimality.accuracy)
        doubt = doubt_about_minimum(problem, trace.columns, trace.eps)
        remark = doubt and f"{doubt}, so no theorem is judged on the gap"
        solution.context["note"] = joined_notes(
            problem.note, driven.optimality.accuracy.note, remark
        )
    facts = Facts(
        problem,
        method=method.name,
        step=setup.resolved_step,
        step_rule=setup.meant_rule(driven.rule),
        trace=trace,
        parameters=setup.parameters,
        line_search=setup.line_search,
        f_star_doubt=doubt,
    )
    theorems = list(method.theorems)
    is_steady = not (setup.by_chance or trace.is_scheduled)  # so its code says what it will do
    if setup.pep_iterations and is_steady and not method.outside:
        theorems.append(computed_theorem(driven.code, setup.pep_iterations))
    rounding = Rounding(facts)
    solution.audit = audit(facts, theorems, rounding)
    trace.columns |= solution.audit.bounds
    if is_steady:
        add_proved_rate(solution, setup, driven.code, facts, rounding, watch)
    if method.reference is not None:
        with watch():
            solution.audit.require(implementation_check(setup, driven))
    if setup.pep_iterations and is_steady:
        mark_refuted(solution.audit, setup)

    if trace.status not in (Status.DIVERGED, Status.TIMEOUT):
        tol = max(STATIONARY, setup.stop.tol if setup.stop.metric in ("kkt", "grad_norm") else 0)
        last = trace.last
        solution.diagnosis = diagnose_with(
            driven.optimality, problem, last.x, last.multipliers, tol
        )
    elsewhere = settled_elsewhere(problem, trace)
    if not method.final_point_only:
        solution.rate = measure_rate(problem, trace, elsewhere)
    if np.isnan(solution.audit.rate) and method.local_rate and not elsewhere:
        with suppress(Unknown):
            solution.audit.rate = float(method.local_rate(facts))
        if not np.isnan(solution.audit.rate):
            solution.audit.rate_source = "spectrum" if problem.quadratic else "local"
    correct_status(solution, setup, elsewhere)
    if not is_steady:
        reason = NO_RATE_BY_CHANCE if setup.by_chance else NO_RATE_BY_TERMS
        solution.comparison = Agreement(reason=reason)
        _add_means(solution, method, facts)
        return
    with watch():
        forecast(solution, setup, driven.code, facts, elsewhere)


def _add_means(solution: Solution, method: Method, facts: Facts) -> None:
    if method.means is not None:
        with suppress(Unknown):
            means = method.means(facts)
            solution.raw.columns |= means.columns
            solution.context["noise_floor_predicted"] = means.floor
