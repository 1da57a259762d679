"""Constrained problems built backwards from their KKT conditions, so the optimum is known."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from numpy.random import Generator

from ..model import sets
from ..model.constraints import Constraints, Inequality, Multipliers
from ..model.kkt import estimate_multipliers
from ..model.linalg import DENSE_LIMIT, Rows, Vector, norm, row_norms
from ..model.polyhedron import Polyhedron
from ..model.problem import Problem, Quadratic
from ..support.errors import InputError
from ..support.parameters import Count, Share, at_least, at_most
from .quadratics import Spectrum, rotation, spread, with_eigenvalues
from .registry import Condition, Dimension, Settings, family

RowCount = Annotated[int, at_least(0), at_most(DENSE_LIMIT)]


def _program(
    rng: Generator,
    kappa: float,
    spectrum: str,
    region: sets.FeasibleSet | Constraints,
    x0: Vector,
    x_star: Vector,
    multipliers: Multipliers,
) -> Problem:
    """The quadratic whose gradient at x* balances the constraints with these multipliers."""
    basis = rotation(rng, len(x0))
    curvatures = spread(rng, len(x0), kappa, spectrum)
    feasible_set, rows = (
        (None, region) if isinstance(region, Constraints) else (region, region.constraints)
    )
    objective = Quadratic(
        with_eigenvalues(basis, curvatures), x_star, -rows.force(x_star, multipliers)
    )
    return objective.problem(
        x0,
        L=float(curvatures.max()),
        mu=float(curvatures.min()),
        x_star=x_star,
        f_star=0.0,
        feasible_set=feasible_set,
        constraints=rows,
        multipliers=multipliers,
    )


def _chosen(rng: Generator, count: int, share: float, most: int | None = None) -> Vector:
    """Multipliers: positive for a random share of the constraints, else zero."""
    active = min(round(share * count), count if most is None else most)
    return np.where(rng.permutation(count) < active, rng.uniform(0.5, 1.5, count), 0.0)


def _unit_rows(rng: Generator, count: int, dim: int) -> Rows:
    rows = rng.standard_normal((count, dim))
    return rows / row_norms(rows)[:, None]


@family("box_qp")
def box_qp(
    rng: Generator, *, dim: Dimension, kappa: Condition, spectrum: Spectrum, active: Share
) -> Problem:
    """A QP on [-1, 1]^n with a share of the coordinates at a bound."""
    weights, side = _chosen(rng, dim, active), rng.choice([-1.0, 1.0], dim)
    x_star = np.where(weights > 0, side, rng.uniform(-0.8, 0.8, dim))
    multipliers = Multipliers(np.append(weights * (side < 0), weights * (side > 0)), np.zeros(0))
    box = sets.Box(-np.ones(dim), 1)
    return _program(rng, kappa, spectrum, box, np.zeros(dim), x_star, multipliers)


@family("simplex_qp")
def simplex_qp(
    rng: Generator, *, dim: Dimension, kappa: Condition, spectrum: Spectrum, active: Share
) -> Problem:
    """A QP on the probability simplex with a share of the coordinates at zero."""
    weights = _chosen(rng, dim, active, most=dim - 1)
    mass = np.where(weights > 0, 0.0, rng.uniform(0.5, 1.5, dim))
    multipliers = Multipliers(weights, rng.standard_normal(1))
    start = np.full(dim, 1 / dim)
    return _program(rng, kappa, spectrum, sets.Simplex(dim), start, mass / mass.sum(), multipliers)


def _independent_active_rows(s: Settings) -> Settings:
    active, equalities = round(s["active"] * s["inequalities"]), s.get("equalities", 0)
    if s["inequalities"] + equalities == 0:
        raise InputError("the problem needs at least one constraint")
    if active + equalities > s["dim"] or equalities >= s["dim"]:
        raise InputError(
            f"{active} active inequalities and {equalities} equalities are too many for "
            f"problem.dim = {s['dim']}: lower problem.active or the number of constraints"
        )
    return s


def _default_counts(s: Settings) -> Settings:
    inequalities = max(s["dim"] // 2, 1) if s["inequalities"] is None else s["inequalities"]
    equalities = s["dim"] // 5 if s["equalities"] is None else s["equalities"]
    return _independent_active_rows(s | {"inequalities": inequalities, "equalities": equalities})


@family("polyhedral_qp", settle=_default_counts)
def polyhedral_qp(
    rng: Generator,
    *,
    dim: Dimension,
    kappa: Condition,
    spectrum: Spectrum,
    inequalities: RowCount | None,
    equalities: RowCount | None,
    active: Share,
    bounded: bool,
) -> Problem:
    """A QP with random Gx <= h and Ax = b, and a share of the inequalities active."""
    assert inequalities is not None and equalities is not None
    x_star, weights = rng.standard_normal(dim), _chosen(rng, inequalities, active)
    G, A = _unit_rows(rng, inequalities, dim), _unit_rows(rng, equalities, dim)
    # The start lies along a direction that keeps Ax = b and leaves every active row.
    inward = rng.standard_normal(dim)
    inward -= np.linalg.pinv(A) @ (A @ inward)
    G *= np.where(G @ inward > 0, -1.0, 1.0)[:, None]
    h = G @ x_star + np.where(weights > 0, 0.0, rng.uniform(0.5, 1.5, inequalities))
    if bounded:
        reach = np.abs(inward).max() + 1
        G = np.vstack([G, np.eye(dim), -np.eye(dim)])
        h = np.concatenate([h, x_star + reach, reach - x_star])
        weights = np.append(weights, np.zeros(2 * dim))
    region = Polyhedron(Constraints(dim, G=G, h=h, A=A, b=A @ x_star))
    multipliers = Multipliers(weights, rng.standard_normal(equalities))
    return _program(rng, kappa, spectrum, region, x_star + inward, x_star, multipliers)


@family("ball_qp")
def ball_qp(rng: Generator, *, dim: Dimension, kappa: Condition, spectrum: Spectrum) -> Problem:
    """A QP on the unit ball, with its optimum on the sphere."""
    return set_qp(rng, dim=dim, kappa=kappa, spectrum=spectrum, set="ball")


def _product(rng: Generator, dim: int) -> sets.FeasibleSet:
    factors = [sets.Ball(np.zeros(dim - dim // 2))]
    return sets.Product([*factors, sets.Simplex(dim // 2)] if dim > 1 else factors)


_SETS: dict[str, Callable[[Generator, int], sets.FeasibleSet]] = {
    "ball": lambda rng, dim: sets.Ball(np.zeros(dim)),
    "l1_ball": lambda rng, dim: sets.L1Ball(np.zeros(dim)),
    "orthant": lambda rng, dim: sets.Orthant(dim),
    "hyperplane": lambda rng, dim: sets.Hyperplane(_unit_rows(rng, 1, dim)[0], 1.0),
    "half_space": lambda rng, dim: sets.HalfSpace(_unit_rows(rng, 1, dim)[0], 1.0),
    "affine": lambda rng, dim: sets.Affine(rotation(rng, dim)[::2], np.ones(dim)[::2]),
    "product": _product,
}


@family("set_qp")
def set_qp(
    rng: Generator,
    *,
    dim: Dimension,
    kappa: Condition,
    spectrum: Spectrum,
    set: Literal["ball", "l1_ball", "orthant", "hyperplane", "half_space", "affine", "product"],
) -> Problem:
    """A QP on one of the other sets that have a projection."""
    region = _SETS[set](rng, dim)
    outside = 2 * rng.standard_normal(dim)
    while (region.project(outside) == outside).all():
        outside = 3 * rng.standard_normal(dim)
    x_star = region.project(outside)
    slope = (x_star - outside) / norm(x_star - outside)  # minus a normal of the set at x*
    curvatures = spread(rng, dim, kappa, spectrum)
    multipliers = estimate_multipliers(region.constraints, x_star, slope) if region.smooth else None
    return Quadratic(with_eigenvalues(rotation(rng, dim), curvatures), x_star, slope).problem(
        region.project(np.full(dim, 0.5 / dim)),
        L=float(curvatures.max()),
        mu=float(curvatures.min()),
        x_star=x_star,
        f_star=0.0,
        feasible_set=region,
        multipliers=multipliers,
        x_star_error=16 * region.accuracy * norm(outside),
    )


def _rounded_distance(centre: Vector, radius: float) -> Inequality:
    """sqrt(1 + ||x - centre||^2) <= radius: a ball, by a function that is 1-Lipschitz."""

    def length(x: Vector) -> float:
        return float(np.hypot(1, norm(x - centre)))

    def hessian(x: Vector) -> Rows:
        unit = (x - centre) / length(x)
        return (np.eye(len(x)) - np.outer(unit, unit)) / length(x)

    return Inequality(
        lambda x: length(x) - radius, lambda x: (x - centre) / length(x), hessian, 1.0
    )


@family("nonlinear", settle=_independent_active_rows)
def nonlinear(
    rng: Generator,
    *,
    dim: Dimension,
    kappa: Condition,
    spectrum: Spectrum,
    inequalities: RowCount,
    active: Share,
) -> Problem:
    """A quadratic on an intersection of balls, given as non-linear convex inequalities."""
    x_star, weights = rng.standard_normal(dim), _chosen(rng, inequalities, active)
    inward = _unit_rows(rng, 1, dim)[0]
    # Every centre is nearer to x* + inward than to x*, which makes that an interior start.
    offsets = 2 * inward + _unit_rows(rng, inequalities, dim)
    radii = np.hypot(1, row_norms(offsets)) + np.where(weights > 0, 0.0, 0.5)
    rows = [_rounded_distance(x_star + o, r) for o, r in zip(offsets, radii, strict=True)]
    return _program(
        rng,
        kappa,
        spectrum,
        Constraints(dim, nonlinear=rows),
        x_star + inward,
        x_star,
        Multipliers(weights, np.zeros(0)),
    )


def _fewer_equalities(s: Settings) -> Settings:
    equalities = max(s["dim"] // 3, 1) if s["equalities"] is None else s["equalities"]
    if not 1 <= equalities <= s["dim"]:
        raise InputError(f"problem.equalities must be from 1 to problem.dim = {s['dim']}")
    return s | {"equalities": equalities}


@family("lp", settle=_fewer_equalities)
def linear_program(rng: Generator, *, dim: Dimension, equalities: Count | None) -> Problem:
    """A bounded LP in standard form: minimise c'x subject to Ax = b, x >= 0."""
    assert equalities is not None
    basic = rng.permutation(dim) < equalities
    x_star = np.where(basic, rng.uniform(0.5, 1.5, dim), 0.0)
    start = np.full(dim, x_star.mean())
    # A row of ones bounds the set; the others are made to hold at the interior start too.
    others, chord = rng.standard_normal((equalities - 1, dim)), start - x_star
    A = np.vstack([np.ones(dim), others - np.outer(others @ chord, chord) / (chord @ chord or 1)])
    rows = Constraints(dim, G=-np.eye(dim), h=np.zeros(dim), A=A, b=A @ x_star)
    reduced_costs = np.where(basic, 0.0, rng.uniform(0.5, 1.5, dim))
    multipliers = Multipliers(reduced_costs, rng.standard_normal(equalities))
    cost = -rows.force(x_star, multipliers)
    return Quadratic(np.zeros((dim, dim)), np.zeros(dim), cost).problem(
        start, L=0.0, mu=0.0, x_star=x_star, constraints=rows, multipliers=multipliers
    )
