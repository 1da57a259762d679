"""Everything that can be found out about one user's method, with no choices left to the user."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from ..engine.door import admitted
from ..engine.setup import Setup
from ..engine.solution import Solution
from ..methods import METHODS
from ..model.oracle import Oracle
from ..model.penalties import Penalty
from ..model.problem import Problem
from ..store.labels import printable
from ..support.config import Config
from ..support.errors import InputError, describe_error
from ..user.sources import load_source
from .certifying import Certificate, certify, claim_text
from .examination_of_means import REPEATS, judged_means
from .examination_problems import FOR_COMPOSITE, FOR_SUMS, problems_for
from .solving import make_problem, solve

BUDGET, WORST_CASE_STEPS = 300, 8
SAFE_STEP = "1/(6*L_max)"  # for one term 1/L is too long, and SGD and SVRG both allow this
CLASSES = ((10.0, 1.0), (100.0, 1.0), (1.0, 0.0))  # L and mu

PASSED, UNCHECKED = "passed", "nothing claimed"
DIFFERS, BROKEN, REFUTED, CRASHED = "differs", "breaks a bound", "refuted", "crashed"


@dataclass(frozen=True)
class Submission:
    source: str  # my.py:function
    step: str = "auto"
    parameters: Config = field(default_factory=dict)


@dataclass
class Findings:
    """`faults` maps each kind that was found to its first example."""

    source: str
    faults: dict[str, str] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)
    meant_to_be: str = ""
    held: bool = False  # whether some claim was judged, and held
    rate_quadratic: float = np.nan  # in the first of CLASSES
    rate_proved: float = np.nan

    @property
    def result(self) -> str:
        return next(iter(self.faults), PASSED if self.held else UNCHECKED)

    def fault(self, kind: str, text: str) -> None:
        self.faults.setdefault(kind, printable(text))


def try_briefly(submission: Submission) -> None:
    """A few iterations, so that a method that hangs is found out before the long part starts."""
    with _quiet():
        function = load_source(submission.source)
        for family in ("quadratic", "box_qp", "least_squares"):
            with suppress(Exception, SystemExit):
                _run(submission, function, make_problem(family), 3)


def examine(submission: Submission) -> Findings:
    """Raises InputError for a function that cannot be loaded or is no method."""
    with _quiet(), np.errstate(all="ignore"):
        function = load_source(submission.source)
        setup = _setup(submission, function, make_problem("box_qp"))
        reference = setup.method.reference
        found = Findings(submission.source, meant_to_be=reference.name if reference else "")
        asked = _asked(setup) | _asked(replace(setup, problem=make_problem("least_squares")))
        problems = problems_for(setup, asked)
        if asked & FOR_SUMS and submission.step == "auto" and setup.method.auto == "1/L":
            submission = replace(submission, step=SAFE_STEP)
            found.lines.append(f"It asks for single terms, so it was given the step {SAFE_STEP}.")
        certificates = list(_certificates(submission, function))
        for each in certificates:
            with suppress(InputError):
                problems[f"adversary L={each.L:g} mu={each.mu:g}"] = each.adversary(
                    WORST_CASE_STEPS
                )
        runs = _runs(submission, function, problems, found)
        _report_runs(runs, found)
        if DIFFERS not in found.faults:  # or the bounds would be another method's
            _report_means(submission, function, problems, runs, found)
        if runs and not reference:
            smooth = "logistic" if asked & FOR_SUMS else "softplus"
            family = "lasso" if asked & FOR_COMPOSITE else smooth
            found.lines += _resemblance(submission, function, family)
        if runs:
            _report_certificates(certificates, found)
    return found


@contextmanager
def _quiet() -> Iterator[None]:
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        yield


def _setup(submission: Submission, function: Callable[..., object], problem: Problem) -> Setup:
    return admitted(
        problem,
        function,
        parameters=submission.parameters,
        step=submission.step,
        line_search={},
        stop={},
        pep_iterations=0,
    )


def _run(
    submission: Submission,
    function: Callable[..., object],
    problem: Problem,
    budget: int = BUDGET,
    **changes: Any,
) -> Solution:
    settings = submission.parameters | changes
    return solve(problem, function, submission.step, max_iter=budget, **settings)


def _asked(setup: Setup) -> set[str]:
    """A method that never looks at constraints is not meant for problems that have any."""
    asked: set[str] = set()

    class Watched(Oracle):
        def __getattribute__(self, name: str) -> object:
            asked.add(name)
            return super().__getattribute__(name)

    oracle = Watched(setup.problem)
    asked.clear()
    with suppress(Exception, SystemExit):
        list(islice(setup.recipe.started(oracle, setup.problem.x0.copy()), 3))
    return asked


def _certificates(submission: Submission, function: Callable[..., object]) -> Iterator[Certificate]:
    for L, mu in CLASSES:
        with suppress(InputError):  # as when its step needs mu > 0
            yield certify(
                function,
                submission.step,
                L=L,
                mu=mu,
                iterations=WORST_CASE_STEPS,
                **submission.parameters,
            )


def _runs(
    submission: Submission,
    function: Callable[..., object],
    problems: dict[str, Problem],
    found: Findings,
) -> dict[str, Solution]:
    runs, errors, refusal = {}, {}, ""
    for name, problem in problems.items():
        try:
            run = _run(submission, function, problem)
        except (Exception, SystemExit) as error:
            errors[name] = str(error) if isinstance(error, InputError) else describe_error(error)
            continue
        if run.status == "skipped":
            refusal = refusal or run.reason
        else:
            runs[name] = run
    for name, text in list(errors.items())[:1]:
        found.lines.append(f"It raised an error on {', '.join(errors)}: {text}.")
        # Without a reference, it may just not be meant for that kind of problem.
        if found.meant_to_be or not runs:
            found.fault(CRASHED, f"on {name}: {text}")
    if not runs and not errors:
        found.fault(CRASHED, f"it skips every problem: {refusal}")
    return runs


def _report_runs(runs: dict[str, Solution], found: Findings) -> None:
    by_status: dict[str, list[str]] = {}
    broken: dict[str, str] = {}
    same, held = [], set()
    for name, run in runs.items():
        by_status.setdefault(str(run.status), []).append(name)
        for check in run.audit.checks:
            compares = check["theorem"].startswith("implements")
            if check["verdict"] == "violated" and compares:
                found.fault(DIFFERS, f"on {name}, {check['reason']}")
            elif check["verdict"] == "violated":
                broken.setdefault(
                    check["theorem"], f"{check['statement']}, on {name} {check['reason']}"
                )
            elif check["verdict"] == "holds" and compares:
                same.append(name)
            elif check["verdict"] == "holds" and check["kind"] == "guarantee":
                held.add(check["theorem"])
    if DIFFERS in found.faults:
        found.lines.append(f"It is NOT {found.meant_to_be}: {found.faults[DIFFERS]}.")
    elif same:
        found.lines.append(
            f"Its iterates are those of {found.meant_to_be} on {len(same)} problems."
        )
    for theorem, text in broken.items():
        found.fault(BROKEN, f"{theorem}, {text}")
        found.lines.append(f"It BREAKS {theorem}, {text}.")
    if kept := sorted(held - broken.keys()):
        found.lines.append(f"It kept to {', '.join(kept)}.")
    found.held = bool(same or kept)
    endings = {
        "max_iter": f"was still going after {BUDGET} iterations",
        "finished": "ended by itself",
    }
    found.lines += [
        f"It {endings.get(status, status)} on {', '.join(names)}."
        for status, names in by_status.items()
    ]


def _report_means(
    submission: Submission,
    function: Callable[..., object],
    problems: dict[str, Problem],
    runs: dict[str, Solution],
    found: Findings,
) -> None:
    try:
        broken, kept = judged_means(
            runs, lambda name, repeat: _run(submission, function, problems[name], repeat=repeat)
        )
    except (Exception, SystemExit) as error:
        found.fault(CRASHED, f"with other draws: {describe_error(error)}")
        found.lines.append(f"It raised an error {found.faults[CRASHED]}.")
        return
    for theorem, text in broken.items():
        found.fault(BROKEN, f"{theorem}, {text}")
        found.lines.append(f"The mean of {REPEATS} repeats BREAKS {theorem}, {text}.")
    if kept:
        found.lines.append(f"The mean of {REPEATS} repeats kept to {', '.join(kept)}.")
        found.held = True


def _resemblance(submission: Submission, function: Callable[..., object], family: str) -> list[str]:
    """Names the shipped methods whose iterates it has."""
    problem, alike = make_problem(family), []
    for name in (name for name, method in METHODS.items() if not method.outside):
        with suppress(Exception, SystemExit):
            checks = _run(submission, function, problem, 20, implements=name).audit.checks
            if any(
                c["theorem"].startswith("implements") and c["verdict"] == "holds" for c in checks
            ):
                alike.append(name)
    if not alike:
        return []
    # Without a penalty, proximal gradient is only another name for gradient descent.
    alike = [name for name in alike if Penalty not in METHODS[name].handles] or alike
    return [
        f'On {family} it is {" and ".join(alike)}: say so with @optbench.implements("{alike[0]}").'
    ]


def _report_certificates(certificates: list[Certificate], found: Findings) -> None:
    said: set[str] = set()
    for each in certificates:
        if (each.L, each.mu) == CLASSES[0]:
            found.rate_quadratic, found.rate_proved = each.rate_quadratic, each.rate
        for row in each.refuted:
            found.fault(REFUTED, f"{row['theorem']} at k = {row['k']}, {each.scope()}")
        confirmed = [
            str(row["theorem"]) for row in each.claim_rows if row["verdict"] == "confirmed"
        ]
        found.held |= bool(confirmed)
        lines = [*each.findings(), *map(claim_text, each.refuted)]
        lines += [f"Confirmed up to k = {WORST_CASE_STEPS}: {', '.join(confirmed)}."] * bool(
            confirmed
        )
        if not said.issuperset(lines):
            scope = each.scope()
            found.lines += [f"{scope[0].upper()}{scope[1:]}:", *(f"  {line}" for line in lines)]
        said.update(lines)
