"""Smooth objectives that show what quadratics cannot."""

from typing import Annotated

import numpy as np
from numpy.random import Generator

from ..model.linalg import DENSE_LIMIT, Matrix, Rows, Vector, norm
from ..model.losses import sigmoid
from ..model.problem import Problem
from ..support.parameters import NonNegative, Positive, at_least, at_most
from .quadratics import rotation
from .registry import Condition, Dimension, family
from .regression import logistic_regression

Samples = Annotated[int, at_least(2), at_most(20_000)]


@family("rosenbrock")
def rosenbrock(
    rng: Generator, *, dim: Annotated[int, at_least(2), at_most(DENSE_LIMIT)]
) -> Problem:
    """The chained Rosenbrock valley from (-1.2, 1, ...). L and mu mean those of H(x*)."""

    def value(x: Vector) -> float:
        return float((100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum())

    def gradient(x: Vector) -> Vector:
        head, result = x[:-1], np.zeros(dim)
        bend = x[1:] - head**2
        result[:-1] = -400 * head * bend - 2 * (1 - head)
        result[1:] += 200 * bend
        return result

    def hessian(x: Vector) -> Rows:
        diagonal = np.append(1200 * x[:-1] ** 2 - 400 * x[1:] + 2, 0.0)
        diagonal[1:] += 200
        return np.diag(diagonal) + np.diag(-400 * x[:-1], 1) + np.diag(-400 * x[:-1], -1)

    return Problem(value, gradient, np.resize([-1.2, 1.0], dim), hessian, x_star=np.ones(dim))


@family("huber")
def huber(rng: Generator, *, dim: Dimension, horizon: Positive) -> Problem:
    """The Huber function on which gd with step 1/L meets its sharp bound at k = horizon."""
    corner = 1 / (2 * horizon + 1)

    def value(x: Vector) -> float:
        length = norm(x)
        return length**2 / 2 if length <= corner else corner * (length - corner / 2)

    def hessian(x: Vector) -> Rows:
        length = norm(x)
        if length <= corner:
            return np.eye(dim)
        return corner / length * (np.eye(dim) - np.outer(x / length, x / length))

    start = rng.standard_normal(dim)
    return Problem(
        value,
        lambda x: x * (corner / max(norm(x), corner)),
        start / norm(start),
        hessian,
        L=1.0,
        mu=0.0,
        x_star=np.zeros(dim),
    )


@family("piecewise", dimension=lambda settings: 1)
def piecewise(rng: Generator, *, kappa: Condition) -> Problem:
    """Lessard, Recht and Packard's piecewise quadratic, on which heavy_ball cycles at kappa = 25.

    The gradient has the slope kappa, except between 1 and 2, where it has the slope 1.
    """

    def value(x: Vector) -> float:
        first, flat, last = min(x[0], 1.0), np.clip(x[0] - 1, 0, 1), max(x[0] - 2, 0.0)
        return float(
            kappa * (first**2 + last**2) / 2 + flat * (kappa + flat / 2) + last * (kappa + 1)
        )

    return Problem(
        value,
        lambda x: kappa * x - (kappa - 1) * np.clip(x - 1, 0, 1),
        [3.3],
        lambda x: np.array([[1.0 if 1 <= x[0] < 2 else kappa]]),
        L=kappa,
        mu=1.0,
        x_star=[0.0],
    )


@family("log_sum_exp")
def log_sum_exp(
    rng: Generator, *, dim: Dimension, terms: Samples, smoothing: Positive, ridge: NonNegative
) -> Problem:
    """A smoothed maximum of linear functions: convex, and strongly so only with a ridge."""
    x_star = rng.standard_normal(dim)
    A = rng.standard_normal((terms, dim)) / np.sqrt(dim)
    A -= A.mean(axis=0)  # all terms weigh the same at x*, so the gradient vanishes there

    def shares(x: Vector) -> tuple[Vector, float]:
        scores = A @ (x - x_star) / smoothing
        weights = np.exp(scores - scores.max())
        return weights / weights.sum(), smoothing * (scores.max() + np.log(weights.mean()))

    def hessian(x: Vector) -> Rows:
        weights = shares(x)[0]
        centred = A - weights @ A
        return (centred.T * weights) @ centred / smoothing + ridge * np.eye(dim)

    return Problem(
        value=lambda x: shares(x)[1] + ridge * norm(x - x_star) ** 2 / 2,
        gradient=lambda x: shares(x)[0] @ A + ridge * (x - x_star),
        x0=np.zeros(dim),
        hessian=hessian,
        L=float((A**2).sum(axis=1).max() / smoothing + ridge),
        mu=ridge,
        x_star=x_star,
        f_star_error=1e-15 * smoothing,
    )


@family("logistic")
def logistic(rng: Generator, *, dim: Dimension, samples: Samples, ridge: Positive) -> Problem:
    """Regularised logistic regression on Gaussian data, with a verified reference optimum."""
    features: Matrix = rng.standard_normal((samples, dim))
    chance = sigmoid(features @ rng.standard_normal(dim) * 2 / np.sqrt(dim))
    return logistic_regression(features, np.where(rng.random(samples) < chance, 1.0, -1.0), ridge)


@family("softplus")
def softplus(rng: Generator, *, dim: Dimension, kappa: Condition) -> Problem:
    """Smooth and strongly convex with a known Hessian constant, for Newton's theorem."""
    x_star, basis = rng.standard_normal(dim), rotation(rng, dim)
    # log(1 + e^z) has second derivative at most 1/4 and third at most 1/(6 sqrt 3), which it
    # reaches at `knee`. Putting x* there makes Newton's order exactly 2.
    weight, knee = 4 * (kappa - 1), np.log(2 + np.sqrt(3))
    level = float(sigmoid(knee))

    def value(x: Vector) -> float:
        z = basis @ (x - x_star)
        bends = np.logaddexp(0, z + knee) - np.logaddexp(0, knee) - level * z
        return float(weight * bends.sum() + z @ z / 2)

    def gradient(x: Vector) -> Vector:
        z = basis @ (x - x_star)
        return (weight * (sigmoid(z + knee) - level) + z) @ basis

    def hessian(x: Vector) -> Rows:
        chance = sigmoid(basis @ (x - x_star) + knee)
        return (basis.T * (weight * chance * (1 - chance) + 1)) @ basis

    start = x_star + rng.uniform(-1, 1, dim) @ basis
    return Problem(
        value,
        gradient,
        start,
        hessian,
        L=kappa,
        mu=1.0,
        x_star=x_star,
        f_star=0.0,
        hessian_lipschitz=weight / (6 * np.sqrt(3)),
        f_star_error=1e-15 * weight * dim,
    )
