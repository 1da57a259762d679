"""A ridge regression on made-up data, whose conditioning and noise are chosen."""

from typing import Annotated

import numpy as np
from numpy.random import Generator

from ..model.finite_sum import regression_terms
from ..model.losses import SQUARES
from ..model.problem import Problem, Quadratic
from ..support.errors import InputError
from ..support.parameters import NonNegative, at_least, at_most
from .quadratics import rotation, spread, with_eigenvalues
from .registry import Dimension, Settings, family

MAX_ENTRIES = 50_000_000  # 400 MB of features
# Beyond it the rows' rounding moves the smallest eigenvalue by more than a theorem's allowance.
Condition = Annotated[float, at_least(1), at_most(1e8)]


def _settle(s: Settings) -> Settings:
    if s["samples"] < s["dim"]:
        raise InputError(f"problem.samples must be at least problem.dim = {s['dim']}")
    if s["samples"] * s["dim"] > MAX_ENTRIES:
        raise InputError(f"problem.samples times problem.dim must be at most {MAX_ENTRIES:,}")
    return s


@family("least_squares", settle=_settle)
def least_squares(
    rng: Generator,
    *,
    dim: Dimension,
    samples: Annotated[int, at_least(1)],
    kappa: Condition,
    noise: NonNegative,
    ridge: NonNegative,
) -> Problem:
    """The mean of (a_i'x - y_i)^2/2 + ridge ||x||^2/2; A'A/m has eigenvalues from 1 to kappa."""
    planted, basis = rng.standard_normal(dim), rotation(rng, dim)
    curvatures = spread(rng, dim, kappa, "log")
    left = np.linalg.qr(rng.standard_normal((samples, dim)))[0]
    features = (left * np.sqrt(samples * curvatures)) @ basis.T
    errors = noise * rng.standard_normal(samples)
    shrunk = curvatures * (planted @ basis) + np.sqrt(curvatures / samples) * (errors @ left)
    x_star = basis @ (shrunk / (curvatures + ridge))
    target = features @ planted + errors
    residuals = features @ x_star - target
    least = float(residuals @ residuals / samples + ridge * (x_star @ x_star)) / 2
    Q = with_eigenvalues(basis, curvatures + ridge)
    return Quadratic(Q, x_star, np.zeros(dim), least).problem(
        np.zeros(dim),
        x_star=x_star,
        L=float(curvatures.max() + ridge),
        mu=float(curvatures.min() + ridge),
        finite_sum=regression_terms(features, target, SQUARES, ridge),
    )
