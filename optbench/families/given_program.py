"""Turns a QP that was read from a file into a Problem with a verified optimum."""

import numpy as np
from scipy import sparse

from ..model.constraints import Constraints
from ..model.linalg import SPARSE_FROM, Matrix, Vector, dense
from ..model.problem import Problem, Quadratic
from ..model.sets import Box
from ..model.spectrum import clearly_indefinite, curvature_constants
from ..model.statement import joined_notes
from .readers.numbers import INFINITE_FROM
from .readers.program import Program
from .reference import with_reference

SLIGHTLY = 1e-4  # of L: negative curvature below this is taken for noise in the data


def program_problem(program: Program) -> Problem:
    n = len(program.c)
    rows, row_low, row_high, low, high = _tidied(program)
    small = n < SPARSE_FROM and rows.shape[0] < 5 * SPARSE_FROM
    stored = dense if small else sparse.csr_array
    lowest, L, mu = curvature_constants(program.Q)
    x0 = np.clip(np.zeros(n), low, high) if program.x0 is None else program.x0
    objective = Quadratic(stored(program.Q), np.zeros(n), program.c, program.constant)
    if rows.shape[0] or (low > high).any():
        stacked = sparse.vstack([rows, sparse.eye_array(n)], format="csr")
        lows, highs = np.append(row_low, low), np.append(row_high, high)
        fixed, below, above = lows == highs, np.isfinite(lows), np.isfinite(highs)
        general = Constraints(
            n,
            G=stored(sparse.vstack([-stacked[below & ~fixed], stacked[above & ~fixed]])),
            h=np.append(-lows[below & ~fixed], highs[above & ~fixed]),
            A=stored(stacked[fixed]),
            b=lows[fixed],
        )
        problem = objective.problem(x0, L=L, mu=mu, constraints=general)
    else:
        bounded = np.isfinite(low).any() or np.isfinite(high).any()
        problem = objective.problem(
            x0, L=L, mu=mu, feasible_set=Box(low, high) if bounded else None
        )

    notes = list(program.notes)
    if mu is None and (problem.constraints is None or clearly_indefinite(program.Q, SLIGHTLY)):
        notes.append(f"non-convex (lowest eigenvalue {lowest:.2g}), so no optimum is known")
    else:
        problem = with_reference(problem, shift=0.0 if mu is not None else -lowest)
        if mu is None:
            notes.append(
                f"slightly non-convex (lowest eigenvalue {lowest:.2g}): f* is the value at a KKT "
                "point, and no theorem that needs convexity is judged"
            )
    return problem.amended(note=joined_notes(*notes, problem.note))


def _tidied(p: Program) -> tuple[Matrix, Vector, Vector, Vector, Vector]:
    """Rows that are only bounds become bounds, and rows that say nothing are dropped."""
    row_low, low = (np.where(v <= -INFINITE_FROM, -np.inf, v) for v in (p.row_low, p.low))
    row_high, high = (np.where(v >= INFINITE_FROM, np.inf, v) for v in (p.row_high, p.high))
    rows = sparse.csr_array(p.A)
    rows.eliminate_zeros()
    counts = np.diff(rows.indptr)
    unit = (counts == 1) & (rows.sum(axis=1) == 1)
    columns = rows.indices[rows.indptr[:-1][unit]]
    np.maximum.at(low, columns, row_low[unit])
    np.minimum.at(high, columns, row_high[unit])
    idle = ((counts == 0) & (row_low <= 0) & (row_high >= 0)) | (
        np.isinf(row_low) & np.isinf(row_high)
    )
    kept = ~unit & ~idle
    return rows[kept], row_low[kept], row_high[kept], low, high
