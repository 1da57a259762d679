"""Mehrotra's predictor-corrector interior-point method."""

import numpy as np

from ..model.constraints import Constraints, Multipliers
from ..model.errors import AtRest, Diverged, Stalled
from ..model.kkt_system import factor_kkt
from ..model.linalg import Matrix, Vector, largest
from ..model.oracle import Oracle
from ..model.trace import Iterate
from . import needs
from .registry import Iterates, method

PATIENCE = 30  # iterations without progress before giving up


@method(
    "primal_dual",
    label="Primal-dual interior point",
    colour="#33bbee",
    needs=[needs.constrained, needs.quadratic_program],
)
def primal_dual(f: Oracle, x: Vector) -> Iterates:
    """An infeasible-start predictor-corrector interior-point method for QPs and LPs."""
    rows, Q = f.constraints, f.hessian(x)
    G, A, m = rows.G, rows.A, max(len(rows.h), 1)
    slack, lam = _starting_point(rows, Q, x, f.gradient(x))
    nu = np.zeros(len(rows.b))
    best, idle, t, dx = np.full(3, np.inf), 0, np.nan, 0 * x
    while True:
        yield Iterate(x, Multipliers(lam, nu), step_size=t)
        gradient = f.gradient(x)
        dual = gradient + G.T @ lam + A.T @ nu
        primal, equal = G @ x + slack - rows.h, rows.residual(x)
        mean = slack @ lam / m
        merit = np.array([largest(dual), max(largest(primal), largest(equal)), mean])
        idle = 0 if (merit < 0.9 * best).any() else idle + 1
        best = np.where(merit < 0.9 * best, merit, best)
        _refuse_rays(rows, Q, gradient, lam, nu, dx)
        if 0 < mean <= 1e-22 * largest(gradient) * largest(x) or 0 < mean < 1e-60:
            raise AtRest("the products of slacks and multipliers are down to rounding")
        if idle > PATIENCE:
            raise AtRest(f"the residuals have not fallen for {PATIENCE} iterations")

        solve = factor_kkt(Q, G, slack / lam, A)
        products = slack * lam
        for corrector in (False, True):
            dx, dlam, dnu = solve(-dual, products / lam - primal, -equal)
            dslack = -(products + slack * dlam) / lam
            reach = min(_reach(slack, dslack), _reach(lam, dlam))
            if not corrector and mean > 0:
                t = min(1.0, reach)
                centring = ((slack + t * dslack) @ (lam + t * dlam) / m / mean) ** 3
                # After a short predictor its second-order term is mostly error.
                products = products + min(1.0, 4 * t * t) * dslack * dlam - centring * mean
        t = min(1.0, 0.99 * reach)
        x, slack, lam, nu = x + t * dx, slack + t * dslack, lam + t * dlam, nu + t * dnu


def _reach(positive: Vector, change: Vector) -> float:
    falling = change < 0
    return float((-positive[falling] / change[falling]).min(initial=np.inf))


def _starting_point(rows: Constraints, Q: Matrix, x: Vector, gradient: Vector) -> list[Vector]:
    """Slacks and multipliers of the size that one least-squares step suggests."""
    if not len(rows.h):
        return [np.zeros(0), np.zeros(0)]
    solve = factor_kkt(Q, rows.G, np.ones(len(rows.h)), rows.A)
    dx, lam, _ = solve(-gradient, -rows.values(x), -rows.residual(x))
    slack = -rows.values(x + dx)
    slack = slack + max(-1.5 * slack.min(), 0.0) + 1.0
    lam = np.abs(lam) + (max(largest(gradient), largest(lam)) or 1.0)
    return [slack, lam]


def _refuse_rays(
    rows: Constraints, Q: Matrix, gradient: Vector, lam: Vector, nu: Vector, dx: Vector
) -> None:
    """Stop when the iterates run off along a ray that proves there is no solution."""
    contradiction = -(rows.h @ lam + rows.b @ nu)
    if contradiction > 1e7 * largest(rows.G.T @ lam + rows.A.T @ nu) and rows.empty:
        raise Stalled("the problem is infeasible: the constraints contradict each other")
    length = largest(dx)
    if length > 1e6 and gradient @ dx < 0:
        resistance = max(largest(np.maximum(rows.G @ dx, 0)), largest(rows.A @ dx))
        if resistance < 1e-10 * length and dx @ (Q @ dx) < -1e-10 * (gradient @ dx):
            raise Diverged("the problem is unbounded: f falls along a feasible ray")
