"""Objectives built from a table of features and a target."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..cache import cached, content_key
from ..model.errors import Unsuitable
from ..model.linalg import (
    DENSE_LIMIT,
    EPS,
    Matrix,
    Vector,
    dense,
    diagonal_matrix,
    is_sparse,
    norm,
    row_norms,
)
from ..model.problem import Problem, Quadratic
from .spectrum import DENSE_UP_TO, curvature_constants, squared_norm

MAX_DENSE_ENTRIES = 20_000_000
UNVERIFIED = "the reference optimum could not be verified, so no theorem is judged on it"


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

    lengths = np.sqrt(np.asarray((features * features).sum(axis=1)))
    top = squared_norm(features) / samples
    problem = Problem(value, gradient, np.zeros(dim), lambda x: _gram(features, weights(x), ridge),
                      L=top / 4 + ridge, mu=ridge,
                      hessian_lipschitz=float(top * lengths.max() / (6 * np.sqrt(3))))  # fmt: skip
    key = content_key("logistic", features, labels, ridge)
    return _with_reference(problem, lambda x: _operator(features, weights(x), ridge), key)


def least_squares(features: Matrix, target: Vector, ridge: float) -> Problem:
    """||Ax - y||^2/(2m) + ridge ||x||^2/2, for m samples."""
    samples, dim = features.shape

    def value(x: Vector) -> float:
        return float(norm(features @ x - target) ** 2 / samples + ridge * (x @ x)) / 2

    def gradient(x: Vector) -> Vector:
        return features.T @ (features @ x - target) / samples + ridge * x

    if dim > DENSE_UP_TO or samples * dim > MAX_DENSE_ENTRIES:
        curvature = np.full(samples, 1 / samples)
        problem = Problem(
            value,
            gradient,
            np.zeros(dim),
            lambda x: _gram(features, curvature, ridge),
            L=squared_norm(features) / samples + ridge,
            mu=ridge,
            hessian_lipschitz=0.0,
        )
        key = content_key("ridge", features, target, ridge)
        return _with_reference(problem, lambda x: _operator(features, curvature, ridge), key)

    # From the SVD of A, which loses half as many digits as the normal equations.
    A = dense(features) / np.sqrt(samples)
    left, sizes, right = np.linalg.svd(A, full_matrices=False)
    rank = int((sizes > EPS * max(A.shape) * sizes[0]).sum())
    left, sizes, right = left[:, :rank], sizes[:rank], right[:rank]
    x_star = right.T @ (sizes / (sizes**2 + ridge) * (left.T @ target)) / np.sqrt(samples)
    Q = A.T @ A + ridge * np.eye(dim)
    _, L, mu = curvature_constants(Q)
    facts: dict[str, Any] = {"L": L, "mu": mu or 0.0}
    if rank < dim and not ridge and rank:
        facts["solution_distance"] = lambda points: row_norms((points - x_star) @ right.T)
        facts |= {"mu": 0.0, "active_curvature": (float(sizes[-1] ** 2), L)}
    start = np.zeros(dim)
    if norm(gradient(x_star)) > 1e-9 * (norm(gradient(start)) + L * norm(x_star)):
        return Quadratic(Q, start, gradient(start), value(start)).problem(
            start, L=L, note=UNVERIFIED
        )
    return Quadratic(Q, x_star, start, value(x_star)).problem(start, x_star=x_star, **facts)


def _gram(features: Matrix, weights: Vector, ridge: float) -> Matrix:
    """A' diag(weights) A + ridge I."""
    dim = features.shape[1]
    filled = (
        np.square(np.diff(features.indptr), dtype=float).sum() if is_sparse(features) else np.inf
    )
    if dim > DENSE_LIMIT and filled > DENSE_LIMIT**2:
        raise Unsuitable(f"the Hessian would be a dense n x n matrix, and n = {dim:,}")
    gram = features.T @ (diagonal_matrix(weights) @ features)
    shift = diagonal_matrix(np.full(dim, ridge))
    return gram + shift if is_sparse(gram) and is_sparse(shift) else dense(gram) + dense(shift)


def _operator(features: Matrix, weights: Vector, ridge: float) -> Any:
    """The same, never formed."""
    from scipy.sparse.linalg import LinearOperator

    shape = (features.shape[1],) * 2
    return LinearOperator(
        shape, lambda v: features.T @ (weights * (features @ v)) + ridge * v, dtype=float
    )


def _with_reference(problem: Problem, hessian_at: Any, key: str) -> Problem:
    """Solve with SciPy, then certify: under strong convexity ||x - x*|| <= ||g||/mu."""
    if not problem.mu:
        note = "without a ridge the optimum cannot be certified, so no theorem is judged on it"
        return replace(problem, note=note)
    x = np.array(cached(key, lambda: _minimiser(problem, hessian_at).tolist()))
    slope = norm(problem.gradient(x))
    if not slope <= 1e-6 * problem.mu * (1 + norm(x)):
        return replace(problem, note=UNVERIFIED)
    return replace(problem, x_star=x, x_star_error=slope / problem.mu,
                   f_star_error=slope**2 / (2 * problem.mu))  # fmt: skip


def _minimiser(problem: Problem, hessian_at: Any) -> Vector:
    from scipy.optimize import minimize
    from scipy.sparse.linalg import cg

    x = minimize(problem.value, problem.x0, jac=problem.gradient, method="trust-ncg",
                 hessp=lambda x, v: hessian_at(x) @ v, options={"gtol": 1e-9}).x  # fmt: skip
    for _ in range(4):  # values stop being informative before gradients do
        polished = x - cg(hessian_at(x), problem.gradient(x), rtol=1e-10)[0]
        if norm(problem.gradient(polished)) < norm(problem.gradient(x)):
            x = polished
    return x
