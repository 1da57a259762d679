"""Theorems about the methods for unconstrained problems."""

import numpy as np

from ..model.linalg import Vector
from . import hypotheses as h
from .facts import Facts
from .theorem import Hypothesis, Theorem

_SC = (h.SMOOTH, h.STRONGLY_CONVEX)
_CONVEX = (h.SMOOTH, h.CONVEX)
_DIAGONAL = "problem=quadratic problem.eigenvalues=[2,4] problem.x_star=[0,0] problem.x0=[2,1]"
SPAN_METHODS = ("gd", "nesterov", "nesterov_sc", "heavy_ball", "cg", "projected_gradient", "fista")


def contraction(c: Facts) -> float:
    return max(abs(1 - c.t * c.mu), abs(1 - c.t * c.L))


def _root(factor: float) -> float:
    return np.sqrt(max(factor, 0.0))


def _classic_distance(c: Facts) -> float:
    return _root((1 - c.mu * c.t) ** 2 + (c.L**2 - c.mu**2) * c.t**2)


def _classic_gap(c: Facts) -> float:
    return _root(1 - c.mu * c.t * (2 - c.L * c.t))


def _kantorovich(c: Facts) -> float:
    return (c.kappa - 1) / (c.kappa + 1)


def _armijo(c: Facts) -> float:
    a, b = c.line_search.a, c.line_search.b
    return _root(1 - 2 * c.mu * a * min(1, 2 * b * (1 - a) / c.L))


def _coordinate(c: Facts) -> float:
    quadratic = c.problem.quadratic
    steepest = c.L if quadratic is None else quadratic.Q.diagonal().max()
    return _root(1 - c.mu / (c.n * steepest))


def _accelerated(c: Facts) -> float:
    return _root(1 - 1 / np.sqrt(c.kappa))


def _silver(c: Facts) -> Vector:
    m = np.log2(c.k + 1)
    bound = c.L * c.R**2 / (1 + np.sqrt(4 * (1 + np.sqrt(2)) ** (2 * m) - 3))
    return np.where(m == np.round(m), bound, np.nan)


def _ellipsoid(c: Facts) -> Vector:
    radius = c.column("radius")[0]
    return c.L * (radius + c.R) * radius * np.exp(-c.k / (2 * c.n**2))


def _floor(c: Facts) -> Vector:
    return np.where(c.k < c.n, c.L / 8 * (1 / (c.k + 1) - 1 / (c.n + 1)), np.nan)


def _famous_floor(c: Facts) -> Vector:
    return np.where(2 * c.k + 1 == c.n, 3 * c.L * c.R**2 / (32 * (c.k + 1) ** 2), np.nan)


_HOLDS_X_STAR = Hypothesis("the first ball holds x*", lambda c: c.column("radius")[0] >= c.R)
_WORST_CASE = (Hypothesis("f is problem=worst_case", lambda c: c.problem.worst_case), h.FROM_ORIGIN)

THEOREMS = [
    Theorem(
        "gd_contraction", "e_k <= max(|1 - t mu|, |1 - t L|)^k R", "distance",
        lambda c: contraction(c) ** c.k * c.R, (h.FIXED_STEP, *_SC),
        "Polyak 1987, Section 1.4, Theorem 3", ("gd", "projected_gradient"), rate=contraction,
        tight="problem=quadratic problem.eigenvalues=[2,4] method=gd step=optimal",
    ),
    Theorem(
        "gd_classic_distance", "e_k <= (1 - 2 mu t + L^2 t^2)^(k/2) R", "distance",
        lambda c: _classic_distance(c) ** c.k * c.R,
        (h.FIXED_STEP, *_SC, Hypothesis("t < 2 mu/L^2", lambda c: c.t < 2 * c.mu / c.L**2)),
        "Classic: from strong monotonicity", ("gd", "projected_gradient"), rate=_classic_distance,
    ),
    Theorem(
        "gd_classic_gap", "D_k <= (1 - 2 mu t + mu L t^2)^k D_0", "gap",
        lambda c: _classic_gap(c) ** (2 * c.k) * c.D0,
        (h.FIXED_STEP, *_SC, h.STEP_BELOW_TWO_OVER_L),
        "Classic: from the descent lemma", ("gd",), rate=_classic_gap,
    ),
    Theorem(
        "gd_convex_classic", "D_k <= 2R^2/(t (2 - tL)(k+1))", "gap",
        lambda c: 2 * c.R**2 / (c.t * (2 - c.t * c.L) * (c.k + 1)),
        (h.FIXED_STEP, *_CONVEX, h.STEP_BELOW_TWO_OVER_L),
        "Classic: from the descent lemma", ("gd",),
    ),
    Theorem(
        "gd_convex_sharp", "D_k <= L R^2/(4kLt + 2)", "gap",
        lambda c: c.L * c.R**2 / (4 * c.k * c.L * c.t + 2),
        (h.FIXED_STEP, *_CONVEX, h.STEP_UP_TO_ONE_OVER_L),
        "Drori and Teboulle 2014, Theorem 3.1", ("gd",),
        tight="problem=huber problem.horizon=10 method=gd step=1/L",
    ),
    Theorem(
        "gd_nonconvex", "min over j < k of ||g_j||^2 <= 2L D_0/k", "best_grad_norm",
        lambda c: np.sqrt(2 * c.L * c.D0 / c.k), (h.FIXED_STEP, h.SMOOTH, h.STEP_ONE_OVER_L),
        "Classic: from the descent lemma", ("gd",),
    ),
    Theorem(
        "gd_exact", "D_k <= ((kappa-1)/(kappa+1))^(2k) D_0", "gap",
        lambda c: _kantorovich(c) ** (2 * c.k) * c.D0, (h.EXACT_STEP, *_SC),
        "Kantorovich; de Klerk, Glineur and Taylor 2017, Theorem 1.2", ("gd",), rate=_kantorovich,
        tight=f"{_DIAGONAL} method=gd step=exact",
    ),
    Theorem(
        "gd_armijo", "D_k <= (1 - 2 mu a min(1, 2b(1-a)/L))^k D_0", "gap",
        lambda c: _armijo(c) ** (2 * c.k) * c.D0,
        (Hypothesis("the step is Armijo's", lambda c: c.step.startswith("armijo")), *_SC),
        "Classic: from Armijo's test", ("gd",), rate=_armijo,
    ),
    Theorem(
        "gd_silver", "D_k <= L R^2/(1 + sqrt(4 (1 + sqrt 2)^(2m) - 3)) at k = 2^m - 1", "gap",
        _silver, (Hypothesis("the steps are silver", lambda c: c.step == "silver"), *_CONVEX),
        "Altschuler and Parrilo 2023, Theorem 1.1", ("gd",),
    ),
    Theorem(
        "coordinate", "D_k <= (1 - mu/(n L_max))^k D_0, L_max = max Q_ii (L off quadratics)", "gap",
        lambda c: _coordinate(c) ** (2 * c.k) * c.D0, (h.EXACT_STEP, *_SC),
        "Classic: the Gauss-Southwell rule", ("coordinate",), rate=_coordinate,
    ),
    Theorem(
        "newton_quadratic", "e_(k+1) <= M e_k^2/(2 mu); one step on a quadratic", "distance",
        lambda c: c.M * c.before(c.column("distance")) ** 2 / (2 * c.mu),
        (h.FIXED_STEP, h.UNIT_STEP, h.STRONGLY_CONVEX,
         Hypothesis("the Hessian is M-Lipschitz", lambda c: c.M >= 0)),
        "Classic: from Taylor's theorem", ("newton", "conditional_newton"), rate=lambda c: 0.0,
        solves=True,
    ),
    Theorem(
        "nesterov_classic", "D_k <= 2R^2/(t (k+1)^2)", "gap",
        lambda c: 2 * c.R**2 / (c.t * (c.k + 1) ** 2), (*_CONVEX, h.STEP_UP_TO_ONE_OVER_L),
        "Nesterov 1983", ("nesterov",),
    ),
    Theorem(
        "nesterov_sharp", "D_k <= 2 L R^2/(k^2 + 5k + 6), k >= 1", "gap",
        lambda c: np.where(c.k >= 1, 2 * c.L * c.R**2 / (c.k**2 + 5 * c.k + 6), np.nan),
        (*_CONVEX, h.STEP_ONE_OVER_L),
        "Taylor, Hendrickx and Glineur 2017 (found numerically, not proved)", ("nesterov",),
        tight="problem=huber problem.horizon=19 method=nesterov",
    ),
    Theorem(
        "nesterov_sc", "D_k <= (1 - 1/sqrt(kappa))^k (D_0 + mu R^2/2)", "gap",
        lambda c: _accelerated(c) ** (2 * c.k) * (c.D0 + c.mu * c.R**2 / 2),
        (*_SC, h.STEP_ONE_OVER_L), "Nesterov; see d'Aspremont, Scieur and Taylor 2021",
        ("nesterov_sc",), rate=_accelerated,
    ),
    Theorem(
        "heavy_ball", "e_k <= (1 + (1+q)k) q^k R", "distance",
        lambda c: (1 + (1 + c.q) * c.k) * c.q**c.k * c.R, (h.QUADRATIC, *_SC, h.POLYAK),
        "Polyak 1964, with the factor of the double root", ("heavy_ball",), rate=lambda c: c.q,
        tight="problem=quadratic problem.eigenvalues=[1,100] problem.x_star=[0,0] "
        "problem.x0=[0,1] method=heavy_ball",
    ),
    Theorem(
        "cg", "D_k <= 4 q^(2k) D_0", "gap", lambda c: 4 * c.q ** (2 * c.k) * c.D0,
        (h.QUADRATIC, *_SC), "Classic: from Chebyshev polynomials", ("cg",), rate=lambda c: c.q,
    ),
    Theorem(
        "ellipsoid_volume", "the volume shrinks by exp(-1/(2n)) or better", "volume",
        lambda c: np.exp(-c.k / (2 * c.n**2)), (), "Yudin and Nemirovski; Shor", ("ellipsoid",),
        kind="certificate",
    ),
    Theorem(
        "ellipsoid", "best D_k <= G r exp(-k/(2n^2)), with G = L (r + R)", "best_gap", _ellipsoid,
        (*_CONVEX, _HOLDS_X_STAR), "Yudin and Nemirovski; Shor", ("ellipsoid",),
        rate=lambda c: np.exp(-1 / (4 * c.n**2)),
    ),
    Theorem(
        "ellipsoid_certificate", "D_k <= sqrt(g'Pg)", "gap", lambda c: c.column("certificate"),
        (h.CONVEX, _HOLDS_X_STAR), "From convexity", ("ellipsoid",), kind="certificate",
    ),
    Theorem(
        "distance_certificate", "e_k <= ||g_k||/mu", "distance",
        lambda c: c.column("grad_norm") / c.mu, (h.UNCONSTRAINED, h.STRONGLY_CONVEX),
        "From strong convexity", kind="certificate", solves=True,
    ),
    Theorem(
        "gap_certificate", "D_k <= ||g_k||^2/(2 mu)", "gap",
        lambda c: c.column("grad_norm") ** 2 / (2 * c.mu), (h.UNCONSTRAINED, h.STRONGLY_CONVEX),
        "Polyak and Łojasiewicz's inequality", kind="certificate", solves=True,
    ),
    Theorem(
        "span_floor", "D_k >= (L/8)(1/(k+1) - 1/(n+1)), k < n", "gap", _floor, _WORST_CASE,
        "Nemirovski and Yudin; Nesterov", SPAN_METHODS, kind="floor",
        tight="problem=worst_case method=cg",
    ),
    Theorem(
        "span_floor_classic", "D_k >= 3 L R^2/(32 (k+1)^2) at k = (n-1)/2 only", "gap",
        _famous_floor, _WORST_CASE, "Nemirovski and Yudin; Nesterov", SPAN_METHODS, kind="floor",
    ),
]  # fmt: skip
