"""Objectives built from a table of features and a target."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..model.linalg import Matrix, Vector, dense, diagonal_matrix, is_sparse, norm
from ..model.problem import Problem
from .spectrum import extreme_eigenvalues


def sigmoid(z: Any) -> Vector:
    return np.exp(-np.logaddexp(0, -z))


def logistic_regression(features: Matrix, labels: Vector, ridge: float) -> Problem:
    """mean(log(1 + exp(-y a'x))) + ridge ||x||^2/2, for labels -1 and +1."""
    samples, dim = features.shape

    def value(x: Vector) -> float:
        return float(np.logaddexp(0, -labels * (features @ x)).mean() + ridge * (x @ x) / 2)

    def gradient(x: Vector) -> Vector:
        return features.T @ (-labels * sigmoid(-labels * (features @ x))) / samples + ridge * x

    def weights(x: Vector) -> Vector:
        margins = features @ x
        return sigmoid(margins) * sigmoid(-margins) / samples

    def hessian(x: Vector) -> Matrix:
        gram = features.T @ (diagonal_matrix(weights(x)) @ features)
        shift = diagonal_matrix(np.full(dim, ridge))
        return gram + shift if is_sparse(gram) and is_sparse(shift) else dense(gram) + dense(shift)

    def hessian_at(x: Vector) -> Any:
        from scipy.sparse.linalg import LinearOperator

        fixed = weights(x)
        return LinearOperator(
            (dim, dim), lambda v: features.T @ (fixed * (features @ v)) + ridge * v, dtype=float
        )

    lengths = np.sqrt(np.asarray((features * features).sum(axis=1)))
    top = squared_norm(features) / samples
    problem = Problem(value, gradient, np.zeros(dim), hessian, L=top / 4 + ridge, mu=ridge,
                      hessian_lipschitz=float(top * lengths.max() / (6 * np.sqrt(3))))  # fmt: skip
    return _with_reference(problem, hessian_at)


def squared_norm(features: Matrix) -> float:
    """An upper bound on the largest eigenvalue of A'A."""
    rows, columns = features.shape
    return extreme_eigenvalues(features.T @ features if columns <= rows else features @ features.T)[
        1
    ]


def _with_reference(problem: Problem, hessian_at: Any) -> Problem:
    """Solve with SciPy, then certify: under strong convexity ||x - x*|| <= ||g||/mu."""
    from scipy.optimize import minimize
    from scipy.sparse.linalg import cg

    if not problem.mu:
        note = "without a ridge the optimum cannot be certified, so no theorem is judged on it"
        return replace(problem, note=note)
    x = minimize(problem.value, problem.x0, jac=problem.gradient, method="trust-ncg",
                 hessp=lambda x, v: hessian_at(x) @ v, options={"gtol": 1e-9}).x  # fmt: skip
    for _ in range(4):  # values stop being informative before gradients do
        polished = x - cg(hessian_at(x), problem.gradient(x), rtol=1e-10)[0]
        if norm(problem.gradient(polished)) < norm(problem.gradient(x)):
            x = polished
    slope = norm(problem.gradient(x))
    if not slope <= 1e-6 * problem.mu * (1 + norm(x)):
        return replace(problem, note="the reference optimum could not be verified")
    return replace(problem, x_star=x, x_star_error=slope / problem.mu,
                   f_star_error=slope**2 / (2 * problem.mu))  # fmt: skip
