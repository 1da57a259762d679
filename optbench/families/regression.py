"""Objectives built from a table of features and a target."""

import numpy as np

from ..model.finite_sum import regression_terms
from ..model.linalg import EPS, Matrix, Vector, dense, largest, norm, row_norms
from ..model.linear_model import LinearModel
from ..model.losses import LOGISTIC, SQUARES
from ..model.norms import L1
from ..model.problem import Problem, Quadratic
from ..model.spectrum import DENSE_UP_TO, curvature_constants, squared_norm
from ..support.cache import cached, content_key
from .l1_reference import ONE_OF_MANY, l1_reference

MAX_DENSE_ENTRIES = 20_000_000
UNVERIFIED = "the reference optimum could not be verified, so no theorem is judged on it"


def logistic_regression(features: Matrix, labels: Vector, ridge: float, l1: float = 0.0) -> Problem:
    """mean(log(1 + exp(-y a'x))) + ridge ||x||^2/2, for labels -1 and +1.

    `l1` adds w ||x||_1, with w that share of the smallest weight for which x* = 0.
    """
    model = LinearModel(features, labels, LOGISTIC, ridge)
    lengths = np.sqrt(np.asarray((features * features).sum(axis=1)))
    top = squared_norm(features) / len(labels)
    problem = _problem(
        model, L=top / 4 + ridge, hessian_lipschitz=float(top * lengths.max() / (6 * np.sqrt(3)))
    )
    problem = _with_l1(problem, model, l1) if l1 else _with_reference(problem, model)
    return problem.amended(finite_sum=regression_terms(features, labels, LOGISTIC, ridge))


def least_squares(features: Matrix, target: Vector, ridge: float, l1: float = 0.0) -> Problem:
    """||Ax - y||^2/(2m) + ridge ||x||^2/2, for m samples. `l1` is as above."""
    samples, dim = features.shape
    model = LinearModel(features, target, SQUARES, ridge)
    if dim > DENSE_UP_TO or samples * dim > MAX_DENSE_ENTRIES:
        problem = _problem(model, L=squared_norm(features) / samples + ridge, hessian_lipschitz=0.0)
        problem = _with_l1(problem, model, l1) if l1 else _with_reference(problem, model)
    else:
        problem = _small_lasso(model, l1) if l1 else _small_least_squares(model)
    return problem.amended(finite_sum=regression_terms(features, target, SQUARES, ridge))


def _problem(model: LinearModel, L: float, hessian_lipschitz: float) -> Problem:
    return Problem(
        model.mean_value,
        model.mean_gradient,
        np.zeros(model.dim),
        model.hessian,
        L=L,
        mu=model.ridge,
        hessian_lipschitz=hessian_lipschitz,
    )


def _small_least_squares(model: LinearModel) -> Problem:
    """From the SVD of A, which loses half as many digits as the normal equations."""
    (samples, dim), target, ridge = model.features.shape, model.target, model.ridge
    A = dense(model.features) / np.sqrt(samples)
    left, sizes, right = np.linalg.svd(A, full_matrices=False)
    rank = int((sizes > EPS * max(A.shape) * sizes[0]).sum())
    left, sizes, right = left[:, :rank], sizes[:rank], right[:rank]
    x_star = right.T @ (sizes / (sizes**2 + ridge) * (left.T @ target)) / np.sqrt(samples)
    Q = A.T @ A + ridge * np.eye(dim)
    _, L, mu = curvature_constants(Q)
    facts: dict[str, object] = {"L": L, "mu": mu or 0.0}
    if rank < dim and not ridge and rank:
        facts["solution_distance"] = lambda points: row_norms((points - x_star) @ right.T)
        facts |= {"mu": 0.0, "active_curvature": (float(sizes[-1] ** 2), L)}
    start = np.zeros(dim)
    slope = model.mean_gradient(start)
    if norm(model.mean_gradient(x_star)) > 1e-9 * (norm(slope) + L * norm(x_star)):
        return Quadratic(Q, start, slope, model.mean_value(start)).problem(
            start, L=L, note=UNVERIFIED
        )
    return Quadratic(Q, x_star, start, model.mean_value(x_star)).problem(
        start, x_star=x_star, **facts
    )


def _small_lasso(model: LinearModel, l1: float) -> Problem:
    """As a quadratic around x*, whose gap then has no cancellation."""
    Q = dense(model.hessian(np.zeros(model.dim)))
    _, L, mu = curvature_constants(Q)
    smooth = _problem(model, L=L, hessian_lipschitz=0.0).amended(mu=max(mu or 0.0, model.ridge))
    problem = _with_l1(smooth, model, l1)
    centre = problem.x0 if problem.x_star is None else problem.x_star
    form = Quadratic(Q, centre, model.mean_gradient(centre), model.mean_value(centre))
    return problem.amended(
        value=form.value, gradient=form.gradient, hessian=lambda x: Q, quadratic=form
    )


def _with_l1(smooth: Problem, model: LinearModel, share: float) -> Problem:
    weight = share * largest(model.mean_gradient(smooth.x0))
    if (found := l1_reference(model, weight, smooth)) is None:
        return smooth.amended(penalty=L1(weight), note=UNVERIFIED)
    return smooth.amended(
        penalty=L1(weight),
        x_star=found.x,
        f_star=found.f,
        x_star_error=found.x_error,
        f_star_error=found.f_error,
        note="" if found.unique else ONE_OF_MANY,
    )


def _with_reference(problem: Problem, model: LinearModel) -> Problem:
    """Solve with SciPy, then certify: under strong convexity ||x - x*|| <= ||g||/mu."""
    if not problem.mu:
        note = "without a ridge the optimum cannot be certified, so no theorem is judged on it"
        return problem.amended(note=note)
    key = content_key(model.loss.name, model.features, model.target, model.ridge)
    x = np.array(cached(key, lambda: _minimiser(model).tolist()))
    slope = norm(problem.gradient(x))
    if not slope <= 1e-6 * problem.mu * (1 + norm(x)):
        return problem.amended(note=UNVERIFIED)
    return problem.amended(
        x_star=x, x_star_error=slope / problem.mu, f_star_error=slope**2 / (2 * problem.mu)
    )


def _minimiser(model: LinearModel) -> Vector:
    from scipy.optimize import minimize
    from scipy.sparse.linalg import cg

    x = minimize(
        model.mean_value,
        np.zeros(model.dim),
        jac=model.mean_gradient,
        method="trust-ncg",
        hessp=lambda x, v: model.hessian_operator(x) @ v,
        options={"gtol": 1e-9},
    ).x
    for _ in range(4):  # values stop being informative before gradients do
        polished = x - cg(model.hessian_operator(x), model.mean_gradient(x), rtol=1e-10)[0]
        if norm(model.mean_gradient(polished)) < norm(model.mean_gradient(x)):
            x = polished
    return x
