"""Theorems about the methods for constrained problems."""

import numpy as np

from ..methods.steps import EXACT_STEPS
from ..model.linalg import Vector
from . import hypotheses as h
from .facts import Facts, known
from .theorem import Hypothesis, Theorem

_CONVEX = (h.SMOOTH, h.CONVEX)
_QP = (h.STRONGLY_CONVEX, h.QUADRATIC, h.LINEAR_CONSTRAINTS)


def _frank_wolfe(c: Facts) -> Vector:
    assert c.problem.feasible_set is not None
    return np.where(c.k >= 1, 2 * c.L * c.problem.feasible_set.diameter**2 / (c.k + 2), np.nan)


def _dual_contraction(c: Facts) -> float:
    return max(abs(1 - c.t * c.dual.mu), abs(1 - c.t * c.dual.L))


def _dual_error(c: Facts) -> Vector:
    return _dual_contraction(c) ** c.k * c.column("dual_distance")[0]


def _short_dual_step(c: Facts) -> bool:
    assert c.problem.constraints is not None
    C = known(c.problem.constraints.lipschitz, "a Lipschitz constant of the constraints")
    return c.t < 2 * c.mu / C**2


def _log_barrier(c: Facts) -> Vector:
    assert c.problem.constraints is not None
    centred = np.isfinite(c.column("certificate"))
    return np.where(centred, c.problem.constraints.inequalities * c.column("weight"), np.nan)


def _off_centre(c: Facts) -> Vector:
    """A Newton decrement of d moves the gap by at most about d times the bound."""
    return 1e-5 * c.column("certificate")


def _previous_dual(c: Facts) -> Vector:
    return c.before(c.column("dual_distance"))


def _barrier_kind(kind: str) -> Hypothesis:
    return Hypothesis(f"the barrier is {kind}", lambda c: c.parameters["kind"] == kind)


_FULL_RANK = Hypothesis("the stacked rows B have full rank", lambda c: c.dual.mu > 0)
_FRANK_WOLFE_STEP = Hypothesis(
    "the step is 2/(k+2) or exact", lambda c: c.step in ("2/(k+2)", "2/(2+k)", *EXACT_STEPS)
)

THEOREMS = [
    Theorem(
        "projected_convex", "D_k <= L R^2/(2k)", "gap", lambda c: c.L * c.R**2 / (2 * c.k),
        (h.FIXED_STEP, *_CONVEX, h.STEP_ONE_OVER_L), "Beck and Teboulle 2009",
        ("projected_gradient",),
    ),
    Theorem(
        "fista", "D_k <= 2 L R^2/(k+1)^2, k >= 1", "gap",
        lambda c: np.where(c.k >= 1, 2 * c.L * c.R**2 / (c.k + 1) ** 2, np.nan),
        (*_CONVEX, h.STEP_ONE_OVER_L), "Beck and Teboulle 2009, Theorem 4.4", ("fista",),
    ),
    Theorem(
        "frank_wolfe", "D_k <= 2 L diam^2/(k+2), k >= 1", "gap", _frank_wolfe,
        (*_CONVEX, _FRANK_WOLFE_STEP), "Jaggi 2013, Theorem 1", ("frank_wolfe",),
    ),
    Theorem(
        "frank_wolfe_certificate", "D_k <= g'(x - s)", "gap", lambda c: c.column("certificate"),
        (h.CONVEX,), "Jaggi 2013", ("frank_wolfe",), kind="certificate",
    ),
    Theorem(
        "uzawa_monotone", "the dual distance never grows", "dual_distance", _previous_dual,
        (h.STRONGLY_CONVEX, Hypothesis("t < 2 mu/C^2", _short_dual_step)),
        "Arrow, Hurwicz and Uzawa", ("uzawa",), solves=True,
    ),
    Theorem(
        "uzawa_qp_monotone", "the dual distance never grows", "dual_distance", _previous_dual,
        (*_QP, Hypothesis("t < 2/max eig(S)", lambda c: c.t * c.dual.L < 2)),
        "Projected gradient on the dual", ("uzawa",), solves=True,
    ),
    Theorem(
        "uzawa_dual", "dual error <= r^k of the first, r = max |1 - t eig(S)|, S = B Q^-1 B'",
        "dual_distance", _dual_error, (*_QP, _FULL_RANK), "Projected gradient on the dual",
        ("uzawa",), rate=_dual_contraction, solves=True,
    ),
    Theorem(
        "uzawa_primal", "e_k <= ||Q^-1 B'|| r^k times the first dual error", "distance",
        lambda c: c.dual.primal_gain * _dual_error(c), (*_QP, _FULL_RANK),
        "Projected gradient on the dual", ("uzawa",), rate=_dual_contraction, solves=True,
    ),
    Theorem(
        "barrier_log", "D <= m w at a centred point", "gap", _log_barrier,
        (h.CONVEX, _barrier_kind("log")), "Fiacco and McCormick", ("barrier",), margin=_off_centre,
    ),
    Theorem(
        "barrier_inverse", "D <= w bar(x) at a centred point", "gap",
        lambda c: c.column("certificate"), (h.CONVEX, _barrier_kind("inverse")),
        "Fiacco and McCormick", ("barrier",), margin=_off_centre,
    ),
]  # fmt: skip
