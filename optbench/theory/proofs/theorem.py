"""A proved rate as a theorem that the audit can hold a run against."""

import math

import numpy as np

from ...model.linalg import Vector, norm
from .. import hypotheses as h
from ..facts import Facts, Unknown
from ..rounding import rounding_unit
from ..theorem import Theorem
from .proof import Proof

NAME = "proved_rate"
STATEMENT = "e_k <= C rate^k R"
DIGITS = 5  # of C, and of 1 - rate


def proved_theorem(proof: Proof, facts: Facts) -> Theorem:
    """Where nothing is proved, the audit records the proof's reason."""
    statement, restarts = STATEMENT, False
    if proof.lyapunov is not None:
        constant, rate = rounded_up(proof.constant, proof.constant), rate_text(proof.rate)
        statement += f", with C = {constant} and rate = {rate}"
        system = proof.lyapunov.argument.system
        restarts = system.starts_anew
        statement += "" if restarts else "; here R = ||x0 - x*||, before the first iterate"

    def bound(run: Facts) -> Vector:
        if proof.lyapunov is None:
            raise Unknown(proof.reason)
        start = run.R if restarts else run.problem.distances(run.problem.x0[None])[0]
        return proof.constant * proof.rate**run.k * start

    return Theorem(
        name=NAME,
        statement=statement,
        quantity="distance",
        bound=bound,
        hypotheses=(h.SMOOTH, h.STRONGLY_CONVEX),
        citation="A Lyapunov function for this very code (Taylor, Van Scoy and Lessard 2018)",
        kind="certificate",
        margin=lambda run: rounding_margin(proof, run),
    )


def rounding_margin(proof: Proof, run: Facts) -> Vector:
    """The proof is for exact arithmetic.

    A rounding error lasts for about 1/(1 - rate) iterations, and momentum may add it again in each.
    """
    p = run.problem
    size = np.fmax(np.fmax.accumulate(run.column("x_norm")), norm(p.x0))
    if not p.stationary_at_optimum:  # before its projection or prox a point is ||g||/L away
        size = size + np.fmax.accumulate(run.column("grad_norm")) / run.L
    unit = rounding_unit(p)
    lasts = np.minimum(run.k + 1, 1 / (1 - proof.rate))
    gain = max(proof.constant, 1.0)  # a start that lands near x* does not make rounding smaller
    return gain * (unit * size * lasts**2 + p.optimum.x_error * proof.rate**run.k)


def rate_text(rate: float) -> str:
    return rounded_up(rate, 1 - rate)


def rounded_up(value: float, size: float) -> str:
    """To DIGITS of `size`. Rounded down, a bound would no longer be proved."""
    decimals = max(DIGITS - 1 - math.floor(math.log10(size)), 0)
    return f"{math.ceil(value * 10**decimals) / 10**decimals:.{decimals}f}"
