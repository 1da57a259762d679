"""Holds a run against the rate that is proved for its method's code."""

from contextlib import suppress
from itertools import islice

import numpy as np

from ..methods.steps.rules import SearchStep
from ..model.linalg import Vector, norm
from ..model.oracle import Oracle
from ..model.trace import Status
from ..support.errors import describe_error
from ..theory.audit import VIOLATED, Check, check_alone
from ..theory.facts import Facts
from ..theory.general import CERTIFICATES
from ..theory.proofs import Proof, prove_rate, quadratic_rate
from ..theory.proofs.theorem import proved_theorem, rounding_margin
from ..theory.reading.coefficients import LINEAR, NOT_LINEAR
from ..theory.reading.probe import Code, Unreadable
from ..theory.rounding import Rounding
from ..user.sandbox import is_own_code
from .driver import TimeUp, Watch
from .setup import Setup
from .solution import Solution

ALWAYS_REPLAYED = 6  # iterations of a user's method: its start, and a few of its recurrence
ALIKE = 1e-6  # how nearly a replay must repeat the run, beyond rounding
OTHER_CODE = (
    "not judged: the run is not that of the recurrence that was read from the code, so the method "
    "or the gradient acts differently here"
)
BLAME = "; the run follows the code that was proved, so L, mu, x* or the gradient is wrong"


def add_proved_rate(
    solution: Solution, setup: Setup, code: Code, facts: Facts, rounding: Rounding, watch: Watch
) -> None:
    """Adds a check, two rates and a curve, where the class is known. Nothing here fails a run."""
    problem, trace = facts.problem, facts.trace
    if not setup.prove or setup.method.outside or not (problem.L and problem.mu):
        return
    try:
        with watch():
            proof, quadratic = _read(code, facts)
        if proof.lyapunov is not None:
            check = check_alone(proved_theorem(proof, facts), facts, rounding)
            with watch():
                if not _is_about_the_run(proof, check, setup, facts):
                    proof, quadratic = Proof(reason=OTHER_CODE), np.nan
    except (Exception, TimeUp, SystemExit) as error:  # a user's code, where the run never took it
        proof, quadratic = Proof(reason=f"not judged: {describe_error(error)}"), np.nan
    if proof.lyapunov is None:
        check = check_alone(proved_theorem(proof, facts), facts, rounding)
    elif check["applies"]:
        first = check["curve_bound"][0]
        trace.columns["proved_bound"] = first * proof.rate ** (facts.k - check["curve_k"][0])
    check["reason"] += BLAME if check["verdict"] == VIOLATED else ""
    # After the certificates that a user's method begins with, so that its own claims stay last.
    solution.audit.checks.insert(len(CERTIFICATES), check)
    solution.context |= {"rate_proved": proof.rate, "rate_quadratic": quadratic}


def _read(code: Code, facts: Facts) -> tuple[Proof, float]:
    problem, trace = facts.problem, facts.trace
    projects = problem.constraints is not None or problem.penalty is not None
    if trace.status is Status.TIMEOUT and not problem.trusted:
        return Proof(reason="not judged: the run timed out, so f is not called again"), np.nan
    if problem.proximal_term is None:
        return Proof(reason="the constraints have no projection"), np.nan
    if isinstance(facts.step_rule, SearchStep):
        return Proof(reason=NOT_LINEAR), np.nan
    quadratic = np.nan
    with suppress(Unreadable):
        quadratic = quadratic_rate(code, projects, iterations=len(trace))
    return prove_rate(code, projects, iterations=len(trace)), quadratic


def _is_about_the_run(proof: Proof, check: Check, setup: Setup, facts: Facts) -> bool:
    """The code was read on made-up answers. Does what was read repeat the run on the real ones?

    It must do so up to a violation. The proved recurrence then breaks the bound by itself.
    """
    assert proof.lyapunov is not None
    system, problem, columns = proof.lyapunov.argument.system, facts.problem, facts.trace.columns
    last = len(facts.trace) - 1
    if last >= system.first and columns["n_gradient"][last] != system.gradients_before(last):
        return False
    count = 0 if is_own_code(setup.method.function) else min(ALWAYS_REPLAYED, last)
    count = max(count, check["first_violation"] or 0)
    if not count:
        return True
    oracle = Oracle(problem)

    def answer(point: Vector, projection: bool, push: float) -> Vector:
        if not projection:
            return oracle.gradient(point) / facts.L
        return oracle.prox(point, push / facts.L) if push else oracle.project(point)

    slack, previous = rounding_margin(proof, facts), None
    if check["verdict"] != VIOLATED:  # what the reading drops may differ, but must break no bound
        slack = slack + LINEAR * (columns["x_norm"] + norm(problem.x0))
    for k, x in enumerate(islice(system.run(problem.x0, answer), count + 1)):
        for name, origin in (("distance", problem.x_star), ("step_norm", previous)):
            if origin is not None:
                replayed = norm(x - origin)
                if not abs(replayed - columns[name][k]) <= ALIKE * replayed + slack[k]:
                    return False
        previous = x
    return True
