"""The Newton system of the interior-point methods."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .errors import Stalled
from .linalg import Matrix, Vector, dense, is_sparse, largest, sparse_ldl

REGULARISATION = 1e-13
DENSE_UP_TO = 400
# Without pivoting, a tiny shift can ruin the factors. These multiples of it are tried in turn.
LDL_SHIFTS = (1.0, 1e3, 1e5)
LDL_ERROR = 1e-4  # of a trial solve: little enough for refinement to remove


def factor_kkt(
    H: Matrix, J: Matrix, softness: Vector, A: Matrix, pivoting: bool = True
) -> Callable[[Vector, Vector, Vector], list[Vector]]:
    """A solver for [H J' A'; J -diag(softness) 0; A 0 0], given and giving the three blocks.

    The matrix is equilibrated, then shifted a little so that dependent rows and flat directions
    do no harm; iterative refinement takes the shift out again. Pivoting is more accurate, but
    can fill a large sparse matrix in; without it the factorisation is LDL'.
    """
    n, m, p = H.shape[0], J.shape[0], A.shape[0]
    lower = np.append(-softness, np.zeros(p))
    signs = np.append(np.ones(n), -np.ones(m + p)) * REGULARISATION
    sparse = n + m + p > DENSE_UP_TO and any(map(is_sparse, (H, J, A)))
    if sparse:
        matrix, scale = _equilibrated(H, J, A, lower)
        solve = (_sparse_lu if pivoting else _sparse_ldl)(matrix, signs)
    else:
        matrix, scale, solve = _dense_factors(H, J, A, lower, signs)

    def solve_blocks(*blocks: Vector) -> list[Vector]:
        right = scale * np.concatenate(blocks, dtype=float)
        solution = solve(right)
        residual = right - matrix @ solution
        for _ in range(5):
            better = solution + solve(residual)
            remaining = right - matrix @ better
            if not largest(remaining) < largest(residual):
                break
            solution, residual = better, remaining
        if not np.isfinite(solution).all():
            raise Stalled("the Newton system is singular")
        return np.split(scale * solution, [n, n + m])

    return solve_blocks


Factors = tuple[Matrix, Vector, Callable[[Vector], Vector]]


def _dense_factors(H: Matrix, J: Matrix, A: Matrix, lower: Vector, shift: Vector) -> Factors:
    from scipy.linalg.lapack import dgetrf, dgetrs

    rows = np.vstack([dense(J), dense(A)])
    matrix = np.block([[dense(H), rows.T], [rows, np.diag(lower)]])
    scale = np.ones(len(matrix))
    for _ in range(4):
        factor = _inverse_root(np.abs(matrix).max(axis=1))
        matrix, scale = matrix * factor * factor[:, None], scale * factor
    factors, pivots, _ = dgetrf(matrix + np.diag(shift))
    return matrix, scale, lambda right: dgetrs(factors, pivots, right)[0]


def _equilibrated(H: Matrix, J: Matrix, A: Matrix, lower: Vector) -> tuple[Matrix, Vector]:
    from scipy import sparse

    rows = sparse.vstack([sparse.csr_array(J), sparse.csr_array(A)])
    blocks = [[sparse.csr_array(H), rows.T], [rows, sparse.diags_array(lower)]]
    matrix = sparse.block_array(blocks, format="csr")
    scale = np.ones(matrix.shape[0])
    for _ in range(4):
        factor = _inverse_root(abs(matrix).max(axis=1).toarray().ravel())
        matrix = sparse.diags_array(factor) @ matrix @ sparse.diags_array(factor)
        scale = scale * factor
    return matrix, scale


def _sparse_lu(matrix: Matrix, shift: Vector) -> Callable[[Vector], Vector]:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    try:
        factors = splu(
            (matrix + sparse.diags_array(shift)).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=1e-3,
            options={"SymmetricMode": True},
        )
    except RuntimeError:
        raise Stalled("the Newton system is singular") from None
    return factors.solve


def _sparse_ldl(matrix: Matrix, shift: Vector) -> Callable[[Vector], Vector]:
    from scipy import sparse

    trial = matrix @ np.random.default_rng(0).standard_normal(len(shift))
    for multiple in LDL_SHIFTS:
        shifted = matrix + sparse.diags_array(multiple * shift)
        with suppress(np.linalg.LinAlgError):
            solve = sparse_ldl(shifted).solve
            if largest(shifted @ solve(trial) - trial) <= LDL_ERROR * largest(trial):
                return solve
    raise Stalled("the Newton system is singular")


def _inverse_root(sizes: Vector) -> Vector:
    return 1 / np.sqrt(np.where(sizes > 0, sizes, 1.0))
