"""Least squares with a sparse solution, built backwards from its optimality conditions."""

from typing import Annotated

import numpy as np
from numpy.random import Generator

from ..model.constraints import Multipliers
from ..model.finite_sum import regression_terms
from ..model.linalg import Vector
from ..model.losses import SQUARES
from ..model.norms import L1
from ..model.problem import Problem, Quadratic
from ..model.sets import Orthant
from ..support.errors import InputError
from ..support.parameters import Positive, at_least, at_most
from .least_squares import MAX_ENTRIES, Condition
from .quadratics import Spectrum, rotation, spread, with_eigenvalues
from .registry import Dimension, Settings, family

Several = Annotated[int, at_least(1)]
Margin = Annotated[float, at_least(1e-6), at_most(1)]


def _settle(s: Settings) -> Settings:
    dim = s["dim"]
    samples = 2 * dim if s["samples"] is None else s["samples"]
    support = max(min(dim, samples) // 4, 1) if s["support"] is None else s["support"]
    if support > dim:
        raise InputError(f"problem.support must be at most problem.dim = {dim}")
    if support >= samples < dim:
        raise InputError(
            f"problem.support must be below problem.samples = {samples}, "
            "or the solution need not be unique"
        )
    if samples * dim > MAX_ENTRIES:
        raise InputError(f"problem.samples times problem.dim must be at most {MAX_ENTRIES:,}")
    if s.get("l1", 0) >= 1:
        raise InputError("problem.l1 must be below 1, since from there on x* = 0")
    return s | {"samples": samples, "support": support}


class _Design:
    """Features whose rows span `force`, so that some residual has it as its gradient."""

    def __init__(
        self, rng: Generator, force: Vector, samples: int, kappa: float, spectrum: str
    ) -> None:
        dim = len(force)
        rank = min(dim, samples)
        span = np.linalg.qr(np.column_stack([force, rng.standard_normal((dim, rank - 1))]))[0]
        self._right = span @ rotation(rng, rank)
        self._left = np.linalg.qr(rng.standard_normal((samples, rank)))[0]
        self._curvatures = spread(rng, rank, kappa, spectrum)
        self.Q = with_eigenvalues(self._right, self._curvatures)

    def problem(self, x_star: Vector, slope: Vector, **facts: object) -> Problem:
        """The fit whose gradient at x* is `slope`, a multiple of the force."""
        samples, curvatures = len(self._left), self._curvatures
        features = (self._left * np.sqrt(samples * curvatures)) @ self._right.T
        residuals = self._left @ (slope @ self._right * np.sqrt(samples / curvatures))
        target = features @ x_star - residuals
        return Quadratic(self.Q, x_star, slope, residuals @ residuals / (2 * samples)).problem(
            np.zeros(len(x_star)),
            x_star=x_star,
            L=float(curvatures.max()),
            mu=float(curvatures.min()) if samples >= len(x_star) else 0.0,
            finite_sum=regression_terms(features, target, SQUARES, 0.0),
            **facts,
        )


def _sizes(rng: Generator, dim: int, support: int) -> Vector:
    return np.where(rng.permutation(dim) < support, rng.uniform(0.5, 1.5, dim), 0.0)


@family("lasso", settle=_settle)
def lasso(
    rng: Generator,
    *,
    dim: Dimension,
    samples: Several | None,
    support: Several | None,
    kappa: Condition,
    spectrum: Spectrum,
    l1: Positive,
    margin: Margin,
) -> Problem:
    """||Ax - y||^2/(2m) + w ||x||_1 with a planted x*; A'A/m has eigenvalues from 1 to kappa."""
    assert samples is not None and support is not None
    x_star = _sizes(rng, dim, support) * rng.choice([-1.0, 1.0], dim)
    subgradient = np.where(x_star == 0, (1 - margin) * rng.uniform(-1, 1, dim), np.sign(x_star))
    design = _Design(rng, subgradient, samples, kappa, spectrum)
    # Solves w = l1 max |pull + w subgradient|, where the maximum is that of the gradient at 0.
    pull = design.Q @ x_star
    weight = float(np.max(l1 * np.abs(pull) / (1 - l1 * np.sign(pull) * subgradient)))
    return design.problem(x_star, -weight * subgradient, penalty=L1(weight))


@family("nnls", settle=_settle)
def non_negative_least_squares(
    rng: Generator,
    *,
    dim: Dimension,
    samples: Several | None,
    support: Several | None,
    kappa: Condition,
    spectrum: Spectrum,
) -> Problem:
    """||Ax - y||^2/(2m) on x >= 0 with a planted x*; A'A/m has eigenvalues from 1 to kappa."""
    assert samples is not None and support is not None
    x_star = _sizes(rng, dim, support)
    pushes = np.where(x_star == 0, rng.uniform(0.5, 1.5, dim), 0.0)
    return _Design(rng, pushes, samples, kappa, spectrum).problem(
        x_star, pushes, feasible_set=Orthant(dim), multipliers=Multipliers(pushes, np.zeros(0))
    )
