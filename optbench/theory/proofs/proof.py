"""From a method's code to a verified rate, or to the reason why there is none."""

from dataclasses import dataclass

import numpy as np

from ..reading.probe import NOT_NEWTON, Code, Unreadable
from .lyapunov import Argument, Lyapunov
from .memory import known_lyapunov
from .quadratics import class_constants, worst_factor
from .search import well_scaled
from .steadiness import require_unchanged
from .system import read_system

MAX_CALLS = 12  # in one claim; the program has a multiplier for each pair of them
NEUTRAL = 1e-12  # a factor this near to 1 may be 1
NONE_FOUND = "no Lyapunov function of this form was found"
SECOND_ORDER = "it uses second derivatives, so its steps are not fixed combinations of gradients"


@dataclass(frozen=True)
class Proof:
    """e_k <= constant rate^k R, with R = ||x0 - x*||, for all k >= 0 and all f of the class.

    Where nothing is proved, `rate` and `constant` are NaN and `reason` says why.
    """

    rate: float = np.nan
    constant: float = np.nan
    lyapunov: Lyapunov | None = None
    reason: str = ""


def prove_rate(code: Code, projects: bool = False, iterations: int | None = None) -> Proof:
    """For every L-smooth, mu-strongly convex f and, with `projects`, every closed convex set.

    If the code's setting has a penalty, it is for every convex penalty too.

    The proof is of the recurrence that the code begins with. The code is followed for
    `iterations`, by default its budget and at least 512, to see that it keeps to it.
    """
    iterations = code.setting.budget if iterations is None else iterations
    try:
        proof = code.remembered(_prove, projects)
        require_unchanged(code, projects, iterations)
    except Unreadable as refusal:
        return Proof(reason=SECOND_ORDER if str(refusal) == NOT_NEWTON else str(refusal))
    return proof


def _prove(code: Code, projects: bool) -> Proof:
    L, mu = class_constants(code)
    if mu == 0:
        raise Unreadable("mu = 0, and without strong convexity no method has a linear rate")
    system, ratio = read_system(code, projects), mu / L
    quadratic = code.remembered(worst_factor, projects)
    if quadratic > 1 + NEUTRAL:
        raise Unreadable(f"it diverges on a quadratic of the class, by {quadratic:.6g} a step")
    if quadratic > 1 - NEUTRAL:
        raise Unreadable("on a quadratic of the class its error does not fall")
    if max(len(system.queries), system.calls) + system.calls > MAX_CALLS:
        raise Unreadable("it makes too many calls in an iteration for a proof to be sought")
    try:
        with np.errstate(all="ignore"):
            argument = Argument(well_scaled(system, ratio, quadratic), ratio)
            lyapunov = known_lyapunov(argument, quadratic)
    except np.linalg.LinAlgError:
        lyapunov = None
    if lyapunov is None:
        raise Unreadable(f"{NONE_FOUND}, though it converges on every quadratic of the class")
    return Proof(lyapunov.rate, lyapunov.constant, lyapunov)
