"""Objectives that have no derivative at their minimum."""

import numpy as np
from numpy.random import Generator

from ..model.linalg import Vector, largest, norm
from ..model.problem import Problem
from .quadratics import rotation
from .registry import Dimension, family


@family("max_norm")
def max_norm(rng: Generator, *, dim: Dimension, tied: bool) -> Problem:
    """The largest entry of x - x* in a turned basis: convex and not smooth, with G = R = 1."""
    x_star, basis = rng.standard_normal(dim), rotation(rng, dim)
    offset = np.ones(dim) if tied else rng.standard_normal(dim)

    def subgradient(x: Vector) -> Vector:
        entries = basis @ (x - x_star)
        worst = np.argmax(np.abs(entries))
        return np.sign(entries[worst]) * basis[worst]

    return Problem(
        lambda x: largest(basis @ (x - x_star)),
        subgradient,
        x_star + offset @ basis / norm(offset),
        mu=0.0,
        x_star=x_star,
        G=1.0,
    )
