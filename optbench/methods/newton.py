"""Newton's method for a minimum."""

import numpy as np

from ..model.errors import Diverged, Stalled
from ..model.linalg import EPS, Matrix, Vector, dense, factorise, largest, norm
from ..model.oracle import Oracle
from ..model.step import Step
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.theorem import Hypothesis, Theorem
from . import needs
from .registry import SEARCHED, Iterates, method
from .steps.rules import SearchStep

QUADRATIC_CONVERGENCE = Theorem(
    name="newton_quadratic",
    statement="e_(k+1) <= M e_k^2/(2 mu); one step on a quadratic",
    quantity="distance",
    bound=lambda run: run.M * run.before(run.column("distance")) ** 2 / (2 * run.mu),
    hypotheses=(
        h.FIXED_STEP,
        h.UNIT_STEP,
        h.STRONGLY_CONVEX,
        Hypothesis("the Hessian is M-Lipschitz", lambda run: run.M >= 0),
    ),
    citation="Classic: from Taylor's theorem",
    rate=lambda run: 0.0,
    solves=True,
)


def _local_rate(run: Facts) -> float:
    """Only steps that tend to 1 are superlinear: the exact one, or a first trial that passes."""
    if not run.problem.local_curvature:
        return np.nan
    tries_one = run.step.startswith(("armijo", "wolfe")) and run.line_search.a < 0.5
    return 0.0 if run.exact_step or tries_one else abs(1 - run.t)


@method(
    "newton",
    label="Newton's method",
    colour="#332288",
    needs=[needs.unconstrained, needs.second_derivatives, needs.dense_matrix],
    steps=SEARCHED,
    auto="1",
    theorems=[QUADRATIC_CONVERGENCE],
    local_rate=_local_rate,
    imports=["scipy.linalg"],
)
def newton(f: Oracle, x: Vector, step: Step) -> Iterates:
    """Newton's method: solve H d = -g. A line search also makes an indefinite H positive."""
    while True:
        yield x
        direction = newton_direction(f, x, safeguard=isinstance(step, SearchStep))
        x = x + step(f, x, direction) * direction


def newton_direction(f: Oracle, x: Vector, safeguard: bool) -> Vector:
    gradient, hessian = f.gradient(x), finite_hessian(f, x)
    if f.mu:  # otherwise rounding can let the factorisation of a singular H succeed
        try:
            return -factorise(hessian)(gradient)
        except np.linalg.LinAlgError:
            pass
    curvatures, axes = np.linalg.eigh(hessian)
    along = axes.T @ gradient
    flat = np.abs(curvatures) <= len(x) * EPS * largest(curvatures)
    if safeguard:
        curvatures = np.where(flat, largest(curvatures) or 1.0, np.abs(curvatures))
        return -axes @ (along / curvatures)
    rounding = 1e-7 * (norm(gradient) + largest(curvatures) * norm(x))
    if norm(along[flat]) > rounding:
        raise Stalled("the Hessian is singular, and H d = -g has no solution")
    return -axes[:, ~flat] @ (along[~flat] / curvatures[~flat])


def finite_hessian(f: Oracle, x: Vector) -> Matrix:
    hessian = dense(f.hessian(x))
    if not np.isfinite(hessian).all():
        raise Diverged("the Hessian is not finite")
    return hessian
