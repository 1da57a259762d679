"""Constants of the Lagrangian dual of a strongly convex problem."""

from typing import NamedTuple

import numpy as np

from .linalg import dense, factorise, stack
from .problem import Problem


class DualConstants(NamedTuple):
    """For a QP with stacked rows B: the extreme eigenvalues of S = B Q^-1 B', and ||Q^-1 B'||."""

    L: float
    mu: float
    primal_gain: float


def dual_constants(problem: Problem) -> DualConstants:
    """Off QPs, L is C^2/mu or, without a constant C, that of the model at x0; mu is then 0."""
    return problem.derived(_constants)


def _constants(problem: Problem) -> DualConstants:
    rows = problem.constraints
    assert rows is not None and problem.hessian is not None and problem.mu
    is_qp = problem.quadratic is not None and rows.linear
    if not is_qp and rows.lipschitz is not None:
        return DualConstants(rows.lipschitz**2 / problem.mu, 0.0, np.nan)
    solve = factorise(dense(problem.hessian(problem.x0)))
    x = problem.x0 if is_qp else problem.x0 - solve(problem.gradient(problem.x0))
    B = dense(stack([rows.jacobian(x), rows.A]))
    response = solve(B.T)
    spectrum = np.linalg.eigvalsh(B @ response)
    full_rank = is_qp and len(B) <= problem.dim and spectrum[0] > 1e-12 * spectrum[-1]
    lowest = float(spectrum[0]) if full_rank else 0.0
    return DualConstants(float(spectrum[-1]), lowest, float(np.linalg.norm(response, 2)))
