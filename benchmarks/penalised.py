"""Any convex problem with a penalty added, ours or a user's, and a minimiser that is planted."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

import optbench
from optbench import Penalty, Problem
from optbench.model.linalg import Vector, norm


def _some_free(rng: Generator, dim: int) -> Vector:
    return 10 ** rng.uniform(-3, 0.5, dim) * (rng.random(dim) < 0.8)


def _groups(rng: Generator, dim: int) -> Penalty:
    groups = np.array_split(rng.permutation(dim), max(dim // 3, 1))
    return optbench.GroupL2(1.5, groups)


def _own_l1(rng: Generator, dim: int) -> Penalty:
    return Penalty(
        lambda x: np.abs(x).sum(),
        lambda x, t: np.sign(x) * np.maximum(np.abs(x) - t, 0),
        subgradient=np.sign,
        separable=True,
        G=np.sqrt(dim),
    )


def _own_distance(rng: Generator, dim: int) -> Penalty:
    """Its kink is not at 0, and its value has a constant."""
    centre = rng.standard_normal(dim)

    def prox(x: Vector, t: float) -> Vector:
        x -= centre
        return centre + x * (1 - t / max(norm(x), t))

    return Penalty(lambda x: norm(x - centre) - 100, prox)


def _own_barrier(rng: Generator, dim: int) -> Penalty:
    """Its domain is open, so no point of it is nearest to one outside."""

    def prox(x: Vector, t: float) -> Vector:
        root = np.sqrt(x**2 + 4 * t)
        return np.where(x > 0, (x + root) / 2, 2 * t / (root + np.abs(x)))

    return Penalty(lambda x: -np.log(x).sum() if (x > 0).all() else np.inf, prox)


def _own_ball(rng: Generator, dim: int) -> Penalty:
    return Penalty(lambda x: 0 if x @ x <= 1 else np.inf, lambda x, t: x / max(norm(x), 1))


def _own_ridge(rng: Generator, dim: int) -> Penalty:
    """Far more curved than f."""
    return Penalty(lambda x: 500 * x @ x, lambda x, t: x / (1 + 1000 * t))


PENALTIES: dict[str, Callable[[Generator, int], Penalty]] = {
    "l1": lambda rng, dim: optbench.L1(1.0),
    "weighted l1": lambda rng, dim: optbench.L1(_some_free(rng, dim)),
    "l1 in a box": lambda rng, dim: optbench.L1(0.5),
    "non-negative l1": lambda rng, dim: optbench.NonNegativeL1(0.5),
    "elastic net": lambda rng, dim: optbench.ElasticNet(1.0, _some_free(rng, dim)),
    "groups": _groups,
    "own l1": _own_l1,
    "own distance": _own_distance,
    "own barrier": _own_barrier,
    "own ball": _own_ball,
    "own ridge": _own_ridge,
}


def penalised(p: Problem, kind: str, strength: float, seed: int) -> Problem:
    """f, tilted so that x* = prox(v) is the minimiser for a random v, plus strength L h."""
    assert p.L is not None
    rng, weight = np.random.default_rng(seed), strength * p.L
    unit = PENALTIES[kind](rng, p.dim).guarded(p.dim)
    v = 1.5 * rng.standard_normal(p.dim)
    x_star, box = unit.prox(v, 1.0), None
    if kind == "l1 in a box":
        box = optbench.Box(np.full(p.dim, -0.5), np.ones(p.dim))
        x_star = box.project(x_star)
    slope = weight * (x_star - v)
    facts = {"L": p.L, "mu": p.mu, "x_star": x_star, "feasible_set": box}
    facts["penalty"] = unit.scaled(weight)
    if (q := p.quadratic) is not None:
        return optbench.Quadratic(q.Q, x_star, slope, q.constant).problem(p.x0, **facts)
    tilt = slope - p.gradient(x_star)
    return Problem(lambda x: p.value(x) + tilt @ x, lambda x: p.gradient(x) + tilt, p.x0, **facts)
