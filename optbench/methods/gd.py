"""Gradient descent, with any step rule."""

import numpy as np

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..model.step import Step
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.general import SPAN_FLOORS
from ..theory.theorem import Hypothesis, Theorem, distance_factor
from . import needs
from .registry import SEARCHED, Iterates, method


def contraction(run: Facts) -> float:
    return max(abs(1 - run.t * run.mu), abs(1 - run.t * run.L))


def _classic_distance(run: Facts) -> float:
    return distance_factor((1 - run.mu * run.t) ** 2 + (run.L**2 - run.mu**2) * run.t**2)


def _classic_gap(run: Facts) -> float:
    return distance_factor(1 - run.mu * run.t * (2 - run.L * run.t))


def _kantorovich(run: Facts) -> float:
    return (run.kappa - 1) / (run.kappa + 1)


def _armijo(run: Facts) -> float:
    a, b = run.line_search.a, run.line_search.b
    return distance_factor(1 - 2 * run.mu * a * min(1, 2 * b * (1 - a) / run.L))


def _silver(run: Facts) -> Vector:
    m = np.log2(run.k + 1)
    bound = run.L * run.R**2 / (1 + np.sqrt(4 * (1 + np.sqrt(2)) ** (2 * m) - 3))
    return np.where(m == np.round(m), bound, np.nan)


CONTRACTION = Theorem(
    name="gd_contraction",
    statement="e_k <= max(|1 - t mu|, |1 - t L|)^k R",
    quantity="distance",
    bound=lambda run: contraction(run) ** run.k * run.R,
    hypotheses=(h.FIXED_STEP, h.SMOOTH, h.STRONGLY_CONVEX),
    citation="Polyak 1987, Section 1.4, Theorem 3",
    rate=contraction,
    tight="problem=quadratic problem.eigenvalues=[2,4] method=gd step=optimal",
)
SHARP_GAP = Theorem(
    name="gd_sharp_gap",
    statement="D_k <= max(|1 - t mu|, |1 - t L|)^(2k) D_0",
    quantity="gap",
    bound=lambda run: contraction(run) ** (2 * run.k) * run.D0,
    hypotheses=(
        h.FIXED_STEP,
        h.SMOOTH,
        h.STRONGLY_CONVEX,
        h.STEP_UP_TO_TWO_OVER_L,
        h.FEASIBLE_START,
    ),
    citation="Taylor, Hendrickx and Glineur 2018",
    rate=contraction,
    tight="problem=quadratic problem.eigenvalues=[2,4] method=gd step=optimal",
)
CLASSIC_DISTANCE = Theorem(
    name="gd_classic_distance",
    statement="e_k <= (1 - 2 mu t + L^2 t^2)^(k/2) R",
    quantity="distance",
    bound=lambda run: _classic_distance(run) ** run.k * run.R,
    hypotheses=(
        h.FIXED_STEP,
        h.SMOOTH,
        h.STRONGLY_CONVEX,
        Hypothesis("t < 2 mu/L^2", lambda run: run.t < 2 * run.mu / run.L**2),
    ),
    citation="Classic: from strong monotonicity",
    rate=_classic_distance,
)
CLASSIC_GAP = Theorem(
    name="gd_classic_gap",
    statement="D_k <= (1 - 2 mu t + mu L t^2)^k D_0",
    quantity="gap",
    bound=lambda run: _classic_gap(run) ** (2 * run.k) * run.D0,
    hypotheses=(h.FIXED_STEP, h.SMOOTH, h.STRONGLY_CONVEX, h.STEP_BELOW_TWO_OVER_L),
    citation="Classic: from the descent lemma",
    rate=_classic_gap,
)
CONVEX_CLASSIC = Theorem(
    name="gd_convex_classic",
    statement="D_k <= 2R^2/(t (2 - tL)(k+1))",
    quantity="gap",
    bound=lambda run: 2 * run.R**2 / (run.t * (2 - run.t * run.L) * (run.k + 1)),
    hypotheses=(h.FIXED_STEP, h.SMOOTH, h.CONVEX, h.STEP_BELOW_TWO_OVER_L),
    citation="Classic: from the descent lemma",
)
CONVEX_SHARP = Theorem(
    name="gd_convex_sharp",
    statement="D_k <= L R^2/(4kLt + 2)",
    quantity="gap",
    bound=lambda run: run.L * run.R**2 / (4 * run.k * run.L * run.t + 2),
    hypotheses=(h.FIXED_STEP, h.SMOOTH, h.CONVEX, h.STEP_UP_TO_ONE_OVER_L),
    citation="Drori and Teboulle 2014, Theorem 3.1",
    tight="problem=huber problem.horizon=10 method=gd step=1/L",
)
PROXIMAL_SHARP = Theorem(
    name="projected_convex_sharp",
    statement="D_k <= R^2/(4tk)",
    quantity="gap",
    bound=lambda run: run.R**2 / (4 * run.t * run.k),
    hypotheses=(h.FIXED_STEP, h.SMOOTH, h.CONVEX, h.STEP_UP_TO_ONE_OVER_L),
    citation="Taylor, Hendrickx and Glineur 2017; Teboulle and Vaisbourd 2023",
    tight="problem=huber problem.horizon=500 method=projected_gradient",
)
NONCONVEX = Theorem(
    name="gd_nonconvex",
    statement="min over j < k of ||g_j||^2 <= 2L D_0/k",
    quantity="best_grad_norm",
    bound=lambda run: np.sqrt(2 * run.L * run.D0 / run.k),
    hypotheses=(h.FIXED_STEP, h.SMOOTH, h.STEP_ONE_OVER_L),
    citation="Classic: from the descent lemma",
)
EXACT_SEARCH = Theorem(
    name="gd_exact",
    statement="D_k <= ((kappa-1)/(kappa+1))^(2k) D_0",
    quantity="gap",
    bound=lambda run: _kantorovich(run) ** (2 * run.k) * run.D0,
    hypotheses=(h.EXACT_STEP, h.SMOOTH, h.STRONGLY_CONVEX),
    citation="Kantorovich; de Klerk, Glineur and Taylor 2017, Theorem 1.2",
    rate=_kantorovich,
    tight=(
        "problem=quadratic problem.eigenvalues=[2,4] problem.x_star=[0,0] problem.x0=[2,1] "
        "method=gd step=exact"
    ),
)
ARMIJO = Theorem(
    name="gd_armijo",
    statement="D_k <= (1 - 2 mu a min(1, 2b(1-a)/L))^k D_0",
    quantity="gap",
    bound=lambda run: _armijo(run) ** (2 * run.k) * run.D0,
    hypotheses=(
        Hypothesis("the step is Armijo's", lambda run: run.step.startswith("armijo")),
        h.SMOOTH,
        h.STRONGLY_CONVEX,
    ),
    citation="Classic: from Armijo's test",
    rate=_armijo,
)
SILVER = Theorem(
    name="gd_silver",
    statement="D_k <= L R^2/(1 + sqrt(4 (1 + sqrt 2)^(2m) - 3)) at k = 2^m - 1",
    quantity="gap",
    bound=_silver,
    hypotheses=(
        Hypothesis("the steps are silver", lambda run: run.step == "silver"),
        h.SMOOTH,
        h.CONVEX,
    ),
    citation="Altschuler and Parrilo 2023, Theorem 1.1",
)


def fixed_step_rate(run: Facts) -> float:
    return max(abs(1 - run.t * curvature) for curvature in run.local_curvature)


def _local_rate(run: Facts) -> float:
    low, high = run.local_curvature
    return (high - low) / (high + low) if run.exact_step else fixed_step_rate(run)


@method(
    "gd",
    label="Gradient descent",
    colour="#0072b2",
    needs=[needs.unconstrained],
    steps=SEARCHED,
    auto="1/L",
    theorems=[
        CONTRACTION,
        SHARP_GAP,
        CLASSIC_DISTANCE,
        CLASSIC_GAP,
        CONVEX_CLASSIC,
        CONVEX_SHARP,
        PROXIMAL_SHARP,
        NONCONVEX,
        EXACT_SEARCH,
        ARMIJO,
        SILVER,
        *SPAN_FLOORS,
    ],
    local_rate=_local_rate,
    stationary=True,
)
def gradient_descent(f: Oracle, x: Vector, step: Step) -> Iterates:
    """Gradient descent: x - t g."""
    while True:
        yield x
        direction = -f.gradient(x)
        x = x + step(f, x, direction) * direction
