"""A QP in the forms that Clarabel and PIQP take."""

from typing import Any, NamedTuple

import numpy as np

from .bounds import Bounds
from .constraints import Constraints, Multipliers
from .linalg import Matrix, Vector

CLARABEL_TOLERANCES = ("tol_gap_abs", "tol_gap_rel", "tol_feas")
PIQP_TOLERANCES = ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel")


class Answer(NamedTuple):
    x: Vector
    multipliers: Multipliers
    status: str
    iterations: int
    seconds: float


def stacked(Q: Matrix, rows: Constraints) -> tuple[Matrix, Matrix, Vector]:
    """The upper triangle of Q, then the equalities above the inequalities, and their sides."""
    from scipy import sparse

    blocks = [sparse.csc_matrix(block) for block in (rows.A, rows.G)]
    triangle = sparse.triu(sparse.csc_matrix(Q), format="csc")
    return triangle, sparse.vstack(blocks, format="csc"), np.append(rows.b, rows.h)


def clarabel_solver(Q: Matrix, c: Vector, rows: Constraints, tol: float, **options: object) -> Any:
    """Set up, with the pattern of its factors worked out, but not yet run."""
    import clarabel

    settings = clarabel.DefaultSettings()
    tolerances = dict.fromkeys(CLARABEL_TOLERANCES, tol)
    for name, value in ({"verbose": False, "max_threads": 1} | tolerances | options).items():
        setattr(settings, name, value)
    triangle, A, sides = stacked(Q, rows)
    cones = [clarabel.ZeroConeT(len(rows.b)), clarabel.NonnegativeConeT(len(rows.h))]
    return clarabel.DefaultSolver(triangle, c, A, sides, cones, settings)


def solve_with_clarabel(
    Q: Matrix, c: Vector, rows: Constraints, tol: float, **options: object
) -> Answer:
    found = clarabel_solver(Q, c, rows, tol, **options).solve()
    duals, p = np.array(found.z), len(rows.b)
    return Answer(
        np.array(found.x),
        Multipliers(duals[p:], duals[:p]),
        str(found.status),
        found.iterations,
        found.solve_time,
    )


def solve_with_piqp(
    Q: Matrix, c: Vector, rows: Constraints, tol: float, **options: object
) -> Answer:
    import piqp
    from scipy.sparse import csc_matrix

    solver, bounds = piqp.SparseSolver(), Bounds(rows)
    chosen = {"compute_timings": True} | dict.fromkeys(PIQP_TOLERANCES, tol) | options
    for name, value in chosen.items():
        named = piqp.KKTSolver.__members__[str(value)] if name == "kkt_solver" else value
        setattr(solver.settings, name, named)
    Q, A, G = map(csc_matrix, (Q, rows.A, bounds.G))
    solver.setup(Q, c, A, rows.b, G, None, bounds.h, bounds.low, bounds.high)
    status, found = solver.solve(), solver.result
    return Answer(
        np.array(found.x),
        Multipliers(bounds.multipliers(found.z_u, found.z_bl, found.z_bu), np.array(found.y)),
        status.name.removeprefix("PIQP_").lower().replace("_", " "),
        found.info.iter,
        found.info.run_time,
    )
