"""What can be proved of a method over a whole class of functions."""

from collections.abc import Callable
from dataclasses import dataclass
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np

from ..engine.class_claims import Claim
from ..engine.class_setups import BY_CHANCE, Extra
from ..engine.class_study import ClassStudy
from ..engine.door import PepIterations, admitted
from ..engine.setup import Setup
from ..methods import Method
from ..model.errors import Unsuitable
from ..model.linalg import Vector
from ..model.problem import Problem
from ..support.errors import InputError
from ..support.parameters import NonNegative, Positive, convert
from ..theory.audit import NOT_MET
from ..theory.facts import Unknown
from ..theory.proofs import Lyapunov, Proof, prove_rate, quadratic_rate
from ..theory.proofs.theorem import rate_text, rounded_up
from ..user.sources import load_source

if TYPE_CHECKING:
    import pandas as pd

CLAIM_COLUMNS = ("theorem", "verdict", "k", "ratio", "reason", "statement", "adversary")
WIDTH = 96
EXTRAS = {
    Extra.NOTHING: "",
    Extra.SET: ", over any closed convex set",
    Extra.PENALTY: ", over any closed convex set or with any convex penalty",
}


@dataclass(repr=False)
class Certificate:
    """What `optbench.certify` returns. docs/certificates.md describes it."""

    method: str
    step: str | None
    L: float
    mu: float
    rate_quadratic: float
    proof: Proof
    claim_rows: list[Claim]
    _study: ClassStudy
    _no_quadratic_rate: str = ""

    @property
    def rate(self) -> float:
        """e_k <= constant rate^k R for every function of the class and all k, or NaN."""
        return self.proof.rate

    @property
    def constant(self) -> float:
        return self.proof.constant

    @property
    def reason(self) -> str:
        """Why `rate` is NaN."""
        return self.proof.reason

    @property
    def lyapunov(self) -> Lyapunov | None:
        return self.proof.lyapunov

    @property
    def worst_gap(self) -> Vector:
        """The largest f(x_k) - f* over the class for R = 1, from k = 0."""
        return self._study.worst_gap

    def adversary(self, k: int) -> Problem:
        """A problem of the class on which a run attains `worst_gap[k]`."""
        return self._study.adversary(k)

    @property
    def claims(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.claim_rows, columns=list(CLAIM_COLUMNS))

    @property
    def refuted(self) -> list[Claim]:
        return [row for row in self.claim_rows if row["verdict"] == "refuted"]

    def __repr__(self) -> str:
        lines = [f"{self.method}{f' with step {self.step}' if self.step else ''}, {self.scope()}:"]
        relevant = [row for row in self.claim_rows if not row["reason"].startswith(NOT_MET)]
        lines += [*self.findings(), *map(claim_text, relevant)]
        if others := [row["theorem"] for row in self.claim_rows if row not in relevant]:
            lines.append(f"Not about this step or class: {', '.join(others)}.")
        wrapped = (
            fill(line, WIDTH, initial_indent="  ", subsequent_indent="    ") for line in lines
        )
        return "\n".join([lines[0], *list(wrapped)[1:]])

    def scope(self) -> str:
        kind = f"L = {self.L:g} and mu = {self.mu:g}" if self.mu else f"convex, with L = {self.L:g}"
        sets = EXTRAS[self._study.extra]
        return f"for every f {'with' if self.mu else 'that is'} {kind}{sets}"

    def findings(self) -> list[str]:
        """Each rate and the last worst case, as sentences."""
        if np.isnan(self.worst_gap[1:]).all() and np.isnan(self.rate_quadratic):
            return [f"Nothing can be proved from its code: {self._study.reason or self.reason}."]
        if np.isnan(self.rate_quadratic):
            lines = [f"On quadratics it has no single rate: {self._no_quadratic_rate}."]
        elif self.rate_quadratic > 1 + 1e-12:
            lines = [f"It diverges on some quadratics, by {self.rate_quadratic:.6g} a step."]
        else:
            lines = [f"On quadratics its worst rate is {self.rate_quadratic:.6g}."] * bool(self.mu)
        if np.isnan(self.rate):
            lines.append(f"No linear rate is proved: {self.reason}.")
        else:
            constant = rounded_up(self.constant, self.constant)
            lines.append(f"Proved for all k: e_k <= {constant} * {rate_text(self.rate)}^k R.")
        solved = np.flatnonzero(np.isfinite(self.worst_gap))
        if len(solved) and (k := solved[-1]):
            lines.append(f"The worst gap at k = {k} is {self.worst_gap[k]:.6g} R^2.")
        elif np.isinf(self.worst_gap[-1]):
            lines.append("Its gap has no bound in terms of R alone.")
        return lines


def claim_text(row: Claim) -> str:
    if row["verdict"] == "confirmed":
        return f"Confirmed up to k = {row['k']}: {row['theorem']}, {row['statement']}."
    if row["verdict"] == "refuted":
        return f"REFUTED at k = {row['k']}: {row['theorem']}, {row['statement']}: {row['reason']}."
    return f"Undecided: {row['theorem']}: {row['reason']}."


def certify(
    method: str | Method | Callable[..., object],
    step: str | float = "auto",
    *,
    L: float,
    mu: float,
    iterations: int = 10,
    **parameters: object,
) -> Certificate:
    """Study `method` over all L-smooth, mu-strongly convex functions; mu = 0 means convex.

    `method` is a name, your own generator, or `my.py:function`. Worst cases and claims are worked
    out for the first `iterations` steps. Bad input raises InputError.
    """
    L, mu = convert("L", L, Positive), convert("mu", mu, NonNegative)
    iterations = convert("iterations", iterations, PepIterations)
    if isinstance(method, str) and ":" in method:
        method = load_source(method)
    setup = _stand_in(method, step, L, mu, iterations, parameters)
    study = ClassStudy(setup, iterations)
    with np.errstate(all="ignore"):
        try:
            worst, obstacle = quadratic_rate(study.code, study.projects), ""
        except Unknown as unknown:
            worst, obstacle = np.nan, str(unknown)
        proof, rows = prove_rate(study.code, study.projects), study.claims()
    name = setup.method.name if setup.method.name != "python" else name_of(method)
    return Certificate(name, setup.recipe.step, L, mu, worst, proof, rows, study, obstacle)


def name_of(function: object) -> str:
    return getattr(getattr(function, "func", function), "__name__", type(function).__name__)


def _stand_in(
    method: str | Method | Callable[..., object],
    step: object,
    L: float,
    mu: float,
    iterations: int,
    parameters: dict[str, object],
) -> Setup:
    """A run on one member of the class, which fixes the step and fills in the parameters."""
    curvatures = np.array([mu, L])
    problem = Problem(
        lambda x: x @ (curvatures * x) / 2,
        lambda x: curvatures * x,
        x0=[0.6, 0.8],
        L=L,
        mu=mu,
        x_star=[0, 0],
    )
    setup = admitted(
        problem,
        method,
        parameters=parameters,
        step=step,
        line_search={},
        stop={"max_iter": iterations, "tol": 0},
        pep_iterations=0,
    )
    if setup.by_chance:
        raise InputError(f"{method if isinstance(method, str) else name_of(method)}: {BY_CHANCE}")
    try:
        setup.recipe.new_step_rule()
    except Unsuitable as refusal:
        raise InputError(f"with L = {L:g} and mu = {mu:g}, {refusal}") from None
    return setup
