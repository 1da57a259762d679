"""Unconstrained quadratics with a chosen spectrum."""

from typing import Annotated, Literal

import numpy as np
from numpy.random import Generator

from ..model.linalg import (
    DENSE_LIMIT,
    SPARSE_FROM,
    Matrix,
    Rows,
    Vector,
    diagonal_matrix,
    row_norms,
)
from ..model.problem import Problem, Quadratic
from ..support.errors import InputError
from ..support.parameters import Count, NonNegative, Positive, at_least, at_most
from .registry import Condition, Settings, family

Spectrum = Literal["log", "linear", "random", "clustered"]
SparseDimension = Annotated[int, at_least(1), at_most(10_000_000)]


def spread(rng: Generator, count: int, kappa: float, spectrum: str) -> Vector:
    """Eigenvalues from 1 to kappa, both included unless there is only one."""
    if spectrum == "linear":
        return np.linspace(1, kappa, count)
    position = np.linspace(0, 1, count)
    if spectrum == "random":
        position[1:-1] = np.sort(rng.random(max(count - 2, 0)))
    if spectrum == "clustered":
        position = np.where(position < 0.5, position / 20, 1 - (1 - position) / 20)
    return kappa**position


def rotation(rng: Generator, dim: int) -> Rows:
    return np.linalg.qr(rng.standard_normal((dim, dim)))[0]


def with_eigenvalues(basis: Rows, eigenvalues: Vector) -> Rows:
    matrix = (basis * eigenvalues) @ basis.T
    return (matrix + matrix.T) / 2


def _settle(s: Settings) -> Settings:
    if (eigenvalues := s["eigenvalues"]) is not None:
        positive = [value for value in eigenvalues if value > 0]
        if not positive:
            raise InputError("problem.eigenvalues needs at least one positive entry")
        s = s | {
            "dim": len(eigenvalues),
            "kappa": max(positive) / min(positive),
            "spectrum": "log",
            "nullity": len(eigenvalues) - len(positive),
            "rotate": False,
        }
    if s["nullity"] >= s["dim"]:
        raise InputError(f"problem.nullity must be below problem.dim = {s['dim']}")
    if s["x_star"] is not None and len(s["x_star"]) != s["dim"]:
        raise InputError(
            f"problem.x_star has {len(s['x_star'])} entries, "
            f"but the problem has dimension {s['dim']}"
        )
    if s["rotate"] and s["dim"] > DENSE_LIMIT:
        raise InputError(
            f"a rotated quadratic is dense, so problem.dim is at most {DENSE_LIMIT:,}; "
            "problem.rotate=false gives a sparse one"
        )
    return s


@family("quadratic", settle=_settle)
def quadratic(
    rng: Generator,
    *,
    dim: SparseDimension,
    kappa: Condition,
    spectrum: Spectrum,
    nullity: Count,
    rotate: bool,
    eigenvalues: list[NonNegative] | None,
    x_star: list[float] | None,
) -> Problem:
    """(x-x*)'Q(x-x*)/2, with eigenvalues from 1 to kappa or as listed."""
    # Drawn first, so that one seed gives one optimum and basis for every spectrum.
    centre, x0 = rng.standard_normal(dim), np.zeros(dim)
    basis = rotation(rng, dim) if rotate else diagonal_matrix(np.ones(dim))
    if x_star is not None:
        centre, x0 = np.array(x_star), np.array(x_star) + 1
    if eigenvalues is None:
        curvatures = np.append(np.zeros(nullity), spread(rng, dim - nullity, kappa, spectrum))
    else:
        curvatures = np.array(eigenvalues)
    Q = with_eigenvalues(basis, curvatures) if rotate else diagonal_matrix(curvatures)
    facts: dict[str, object] = {"L": float(curvatures.max()), "mu": float(curvatures.min())}
    if nullity:
        curved = basis[:, np.flatnonzero(curvatures)]
        facts["solution_distance"] = lambda points: row_norms((points - centre) @ curved)
        facts["active_curvature"] = (float(curvatures[curvatures > 0].min()), facts["L"])
    return Quadratic(Q, centre, np.zeros(dim)).problem(x0, x_star=centre, f_star=0.0, **facts)


@family("worst_case")
def worst_case(rng: Generator, *, dim: SparseDimension, L: Positive) -> Problem:
    """Nesterov's tridiagonal quadratic, on which no gradient method is fast."""
    Q = L / 4 * _second_differences(dim)
    slope = np.zeros(dim)
    slope[0] = -L / 4
    # Centred at 0, not at x*: coordinates that no gradient has reached must stay exactly zero.
    return Quadratic(Q, np.zeros(dim), slope).problem(
        np.zeros(dim),
        L=L,
        mu=float(L * np.sin(np.pi / (2 * dim + 2)) ** 2),
        x_star=1 - np.arange(1, dim + 1) / (dim + 1),
        f_star=-L / 8 * (1 - 1 / (dim + 1)),
        worst_case=True,
    )


def _second_differences(dim: int) -> Matrix:
    if dim < SPARSE_FROM:
        return 2 * np.eye(dim) - np.eye(dim, k=1) - np.eye(dim, k=-1)
    from scipy import sparse

    return sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(dim, dim), format="csr")
