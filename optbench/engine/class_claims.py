"""Decides a method's guarantees over a class. Only a real run, in the audit, refutes one."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Literal, NamedTuple, TypedDict

import numpy as np

from ..model.problem import Problem
from ..model.trace import Status, Trace
from ..theory.audit import VIOLATED, Audit, Check, audit
from ..theory.facts import Facts, Unknown
from ..theory.theorem import Theorem
from ..theory.worst_case.claimed import DIMS, Claimed
from ..theory.worst_case.contest import Outcome, contest
from ..theory.worst_case.question import POWERS, Question
from ..user.sandbox import detached
from .class_setups import Extra, moved, scope_of, widest_extra
from .driver import drive
from .setup import Setup

# A bound that has the wrong power of R is false at one of these.
OTHER_DISTANCES = (1e3, 1e-3)


class Claim(TypedDict):
    """One guarantee against the class."""

    theorem: str
    statement: str
    verdict: Literal["confirmed", "refuted", "undecided"]
    k: int | None  # confirmed up to it, or first refuted at it
    ratio: float  # the largest worst case/claim
    adversary: Problem | None
    reason: str


class _Trial(NamedTuple):
    k: int
    claimed: Claimed
    outcome: Outcome


def decide_claims(setup: Setup, iterations: int, extra: Extra) -> list[Claim]:
    guarantees = (theorem for theorem in setup.method.theorems if theorem.kind == "guarantee")
    with np.errstate(all="ignore"):
        return [_decided(theorem, setup, iterations, extra) for theorem in guarantees]


def mark_refuted(found: Audit, setup: Setup) -> None:
    """A claim that is false over the run's class is `violated`, even if the run kept to it."""
    iterations = setup.pep_iterations
    sets = Extra.NOTHING if setup.problem.constraints is None else Extra.SET
    extra = widest_extra(setup, iterations, Extra.PENALTY if setup.problem.penalty else sets)
    claims = decide_claims(setup, iterations, extra)
    refuted = {(c["theorem"], c["statement"]): c for c in claims if c["verdict"] == "refuted"}
    for check in found.checks:
        if claim := refuted.get((check["theorem"], check["statement"])):
            own = f"; this run breaks it {check['reason']}" if check["verdict"] == VIOLATED else ""
            check.update({"verdict": VIOLATED, "reason": claim["reason"] + own})


def _decided(theorem: Theorem, setup: Setup, iterations: int, extra: Extra) -> Claim:
    row = Claim(
        theorem=theorem.name,
        statement=theorem.statement,
        verdict="undecided",
        k=None,
        ratio=np.nan,
        adversary=None,
        reason="",
    )
    try:
        _decide(row, _on_widest_class(theorem, setup, iterations, extra), setup)
    except Unknown as obstacle:
        row["reason"] = str(obstacle)
    return row


def _on_widest_class(
    theorem: Theorem, setup: Setup, iterations: int, extra: Extra
) -> list[Claimed]:
    """The claim for each budget that is studied."""
    scope = scope_of(setup, iterations, extra)
    scope.steps(iterations)  # an unreadable method says so, whatever the theorem
    if theorem.quantity not in POWERS:
        raise Unknown(f"the worst case of {theorem.quantity} is not computed")
    run = _facts(moved(setup, setup.problem, iterations), Trace(Status.MAX_ITER))
    obstacle = ""
    for quadratic, each in product((False, True), map(Extra, range(extra, -1, -1))):
        scope = scope_of(setup, iterations, each, quadratic)
        budgets = range(1, iterations + 1) if scope.plans_ahead and iterations else [iterations]
        found = [Claimed(theorem, run, scope, budget) for budget in budgets]
        if any(np.isfinite(claimed.table).any() for claimed in found):
            return found
        obstacle = found[-1].obstacle
    raise Unknown(obstacle or f"it speaks at no k up to {iterations}")


def _decide(row: Claim, budgets: list[Claimed], setup: Setup) -> None:
    longest = budgets[-1]
    scope, doubt = longest.scope, ""
    if scope.constrained and longest.theorem.quantity.endswith("grad_norm"):
        raise Unknown("under constraints the gradient has no worst case")
    trials = list(_trials(budgets))
    suspects = [trial for trial in trials if trial.outcome.exceeded]
    if not all(each.same_as(each.changed(dim=DIMS[1])) for each in budgets):
        doubt, suspects = "it depends on more of the run than L, mu, R and D_0", trials
    else:
        # As in the audit, k = 0 only restates the start, unless the claim is false there.
        ratios = [t.outcome.ratio for t in trials if t.k or t.outcome.exceeded]
        row["ratio"] = float(np.fmax.reduce([np.nan, *ratios]))
        for R in OTHER_DISTANCES:
            elsewhere = [each.changed(R=R) for each in budgets]
            if not all(map(Claimed.same_as, budgets, elsewhere)):
                doubt = "it does not scale with R as the worst case does"
                suspects += [trial for trial in _trials(elsewhere) if trial.outcome.exceeded]
    if any(_refutes(row, trial, setup) for trial in suspects):
        return
    if doubt:
        raise Unknown(f"{doubt}, and no adversary broke it")
    _confirm(row, trials, longest)


def _trials(budgets: list[Claimed]) -> Iterator[_Trial]:
    """In order of k: the last iteration of each shorter run, and all of the longest."""
    longest = budgets[-1]
    for k, claimed in product(range(longest.budget + 1), budgets):
        studied = (claimed is longest or k == claimed.budget) and claimed.speaks(k)
        measured = Question(k, claimed.theorem.quantity).iterations
        if studied and measured and k <= claimed.scope.last(claimed.budget):
            yield _Trial(k, claimed, contest(claimed, k))


def _confirm(row: Claim, trials: list[_Trial], longest: Claimed) -> None:
    last, limit = longest.scope.last(longest.budget), ""
    for k, _, outcome in trials:
        if not outcome.below and outcome.exceeded:
            raise Unknown(f"at k = {k} the worst case is above it, but the audit did not see that")
    if unsettled := [trial.k for trial in trials if not trial.outcome.below]:
        last, limit = unsettled[0] - 1, f"at k = {unsettled[0]} the worst case was not settled"
    if not any(0 < trial.k <= last for trial in trials):
        raise Unknown(limit or f"it speaks at no k from 1 to {last}")
    reason = f"it holds up to k = {last} on {_class_name(longest)}" + (limit and f"; {limit}")
    row.update({"verdict": "confirmed", "k": last, "reason": reason})


def _class_name(claimed: Claimed) -> str:
    functions = "quadratic" if claimed.scope.quadratic else "function"
    sets = "over every convex set" if claimed.scope.constrained else "without constraints"
    if claimed.scope.penalised:
        sets = "with every convex penalty"
    return f"every {functions} of the class, {sets}"


def _refutes(row: Claim, trial: _Trial, setup: Setup) -> bool:
    """Fills in the row if a run on the trial's witness breaks the claim."""
    k, claimed, outcome = trial
    if outcome.witness is None:
        return False
    adversary = outcome.witness.problem(*claimed.scope.constants, R=claimed.R)
    for max_iter in [claimed.budget] if claimed.scope.plans_ahead else [k, claimed.budget]:
        check = _audited(claimed.theorem, moved(setup, adversary, max_iter))
        if check is None or (first := check["first_violation"]) is None:
            continue
        factor, ratio = check["worst_ratio"], float(np.fmax(row["ratio"], check["worst_ratio"]))
        reason = f"refuted at k = {first}: a run on an adversary "
        if max_iter == first:
            reason += f"is {factor:.6g} times the bound"
        else:
            reason += f"with max_iter = {max_iter} is up to {factor:.6g} times the bound"
        if f"{ratio:.3g}" != f"{factor:.3g}":
            reason += f"; up to k = {claimed.scope.iterations} the factor reaches {ratio:.6g}"
        row.update({"verdict": "refuted", "k": first, "ratio": ratio, "reason": reason})
        row["adversary"] = adversary
        return True
    return False


def _audited(theorem: Theorem, setup: Setup) -> Check | None:
    # A run that the user did not ask for must leave the variables of their method alone.
    function, parameters = detached((setup.method.function, dict(setup.parameters)))
    setup = replace(setup, method=replace(setup.method, function=function), parameters=parameters)
    trace = drive(setup).trace
    if not len(trace) or trace.status is Status.FAILED:
        return None
    return audit(_facts(setup, trace), [theorem]).checks[0]


def _facts(setup: Setup, trace: Trace) -> Facts:
    return Facts(
        setup.problem,
        method=setup.method.name,
        step=setup.resolved_step,
        step_rule=setup.meant_rule(setup.recipe.new_step_rule()),
        trace=trace,
        parameters=setup.parameters,
        line_search=setup.line_search,
    )
