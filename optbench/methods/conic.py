"""A QP in the form that Clarabel takes."""

from typing import Any, NamedTuple

import numpy as np

from ..model.constraints import Constraints, Multipliers
from ..model.linalg import Matrix, Vector


class Answer(NamedTuple):
    x: Vector
    multipliers: Multipliers
    status: str
    iterations: int


def stacked(Q: Matrix, rows: Constraints) -> tuple[Matrix, Matrix, Vector]:
    """The upper triangle of Q, then the equalities above the inequalities, and their sides."""
    from scipy import sparse

    blocks = [sparse.csc_matrix(block) for block in (rows.A, rows.G)]
    triangle = sparse.triu(sparse.csc_matrix(Q), format="csc")
    return triangle, sparse.vstack(blocks, format="csc"), np.append(rows.b, rows.h)


def solve_with_clarabel(
    Q: Matrix, c: Vector, rows: Constraints, tol: float, **options: Any
) -> Answer:
    import clarabel

    settings = clarabel.DefaultSettings()
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tol)
    for name, value in ({"verbose": False, "max_threads": 1} | tolerances | options).items():
        setattr(settings, name, value)
    triangle, A, sides = stacked(Q, rows)
    p = len(rows.b)
    cones = [clarabel.ZeroConeT(p), clarabel.NonnegativeConeT(len(rows.h))]
    found = clarabel.DefaultSolver(triangle, c, A, sides, cones, settings).solve()
    duals = np.array(found.z)
    return Answer(
        np.array(found.x), Multipliers(duals[p:], duals[:p]), str(found.status), found.iterations
    )
