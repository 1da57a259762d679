"""Nobody declares that a user's method handles a penalty, so the run has to show it."""

from contextlib import suppress

from ..model.linalg import Vector, norm
from ..model.oracle import Oracle
from ..model.problem import Problem
from ..model.trace import Status, Trace
from ..theory.reading.coefficients import read_coefficients
from ..theory.reading.probe import Code, Unreadable
from .diagnostics import STATIONARY
from .setup import Setup

IGNORED = "the method cannot handle a penalty: it never called f.prox or f.subgradient"
BALANCED = 0.1  # of f's gradient: with less than this left over, the penalty holds x against it


def skipped_if_heedless(trace: Trace, setup: Setup, oracle: Oracle, code: Code) -> Trace:
    """A method that never asked about the penalty was solving another problem.

    One whose last point shows that it has a prox of its own is judged like any other.
    """
    problem = setup.problem
    if problem.penalty is None or oracle.asked_of_penalty or trace.last is None or len(trace) < 2:
        return trace
    if trace.status in (Status.FAILED, Status.TIMEOUT):
        return trace
    solved = trace.columns["kkt"][-1] <= STATIONARY
    if solved and not any(theorem.kind == "guarantee" for theorem in setup.method.theorems):
        return trace  # even by luck, since no theorem can misjudge it
    with suppress(Exception):  # a run that diverged may have left f's domain
        if (solved or _shows_a_prox(problem, trace.last.x)) and not _is_linear(code):
            return trace
    # Even if it has `converged`: a test on the step is met at the minimiser of f alone too.
    return Trace(Status.SKIPPED, IGNORED)


def _is_linear(code: Code) -> bool:
    """Code that only combines gradients and projections has no threshold, whatever x suggests."""
    try:
        read_coefficients(code, projects=True)
    except Unreadable:
        return False
    return True


def _shows_a_prox(problem: Problem, x: Vector) -> bool:
    if (term := problem.proximal_term) is None:
        return False
    gradient = problem.gradient(x)
    t = 1 / problem.L if problem.L else (norm(x) or 1.0) / norm(gradient)
    ahead = x - t * gradient
    plain, penalised = term.project(ahead), term.prox(ahead, t)
    # Gradient steps and projections leave no entry at exactly 0 while f pulls it away from there.
    held = (x == 0) & (penalised == 0) & (plain != 0)
    return bool(held.any() or norm(x - penalised) < BALANCED * norm(x - plain))
