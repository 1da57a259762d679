"""The Newton system of the interior-point methods."""

from collections.abc import Callable

import numpy as np

from ..model.errors import Stalled
from ..model.linalg import Matrix, Vector, dense, is_sparse, largest

REGULARISATION = 1e-13
DENSE_UP_TO = 400


def factor_kkt(
    H: Matrix, J: Matrix, softness: Vector, A: Matrix
) -> Callable[[Vector, Vector, Vector], list[Vector]]:
    """A solver for [H J' A'; J -diag(softness) 0; A 0 0], given and giving the three blocks.

    The matrix is equilibrated, then shifted a little so that dependent rows and flat directions
    do no harm; iterative refinement takes the shift out again.
    """
    n, m, p = H.shape[0], J.shape[0], A.shape[0]
    lower = np.append(-softness, np.zeros(p))
    signs = np.append(np.ones(n), -np.ones(m + p)) * REGULARISATION
    sparse = n + m + p > DENSE_UP_TO and any(map(is_sparse, (H, J, A)))
    matrix, scale, solve = (_sparse_factors if sparse else _dense_factors)(H, J, A, lower, signs)

    def solve_blocks(*blocks: Vector) -> list[Vector]:
        right = scale * np.concatenate(blocks)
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


def _sparse_factors(H: Matrix, J: Matrix, A: Matrix, lower: Vector, shift: Vector) -> Factors:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    rows = sparse.vstack([sparse.csr_array(J), sparse.csr_array(A)])
    blocks = [[sparse.csr_array(H), rows.T], [rows, sparse.diags_array(lower)]]
    matrix = sparse.block_array(blocks, format="csr")
    scale = np.ones(matrix.shape[0])
    for _ in range(4):
        factor = _inverse_root(abs(matrix).max(axis=1).toarray().ravel())
        matrix = sparse.diags_array(factor) @ matrix @ sparse.diags_array(factor)
        scale = scale * factor
    try:
        factors = splu((matrix + sparse.diags_array(shift)).tocsc(), permc_spec="MMD_AT_PLUS_A",
                       diag_pivot_thresh=1e-3, options={"SymmetricMode": True})  # fmt: skip
    except RuntimeError:
        raise Stalled("the Newton system is singular") from None
    return matrix, scale, factors.solve


def _inverse_root(sizes: Vector) -> Vector:
    return 1 / np.sqrt(np.where(sizes > 0, sizes, 1.0))
