"""Dense and sparse matrices behind one set of helpers. SciPy is imported only when used."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = NDArray[np.float64]  # one point a row
Matrix: TypeAlias = Any  # a NumPy array or a SciPy sparse array

EPS = float(np.finfo(float).eps)
DENSE_LIMIT = 5_000  # the largest n for which an n x n array is ever formed
SPARSE_FROM = 200  # structured matrices below this size are faster as plain arrays


def is_sparse(matrix: Matrix) -> bool:
    return hasattr(matrix, "toarray")


def dense(matrix: Matrix) -> Rows:
    return matrix.toarray() if is_sparse(matrix) else np.atleast_2d(np.asarray(matrix, float))


def norm(vector: Vector) -> float:
    return float(np.sqrt(vector @ vector))


def largest(vector: Vector) -> float:
    """The infinity norm, 0 for an empty vector."""
    return float(np.abs(vector).max(initial=0.0))


def some(flags: NDArray[np.bool_] | np.bool_) -> bool:
    """`flags.any()`, at a tenth of its cost on a short array."""
    return 1 in flags.tobytes()


def row_dots(left: Rows, right: Rows) -> Vector:
    return np.einsum("ij,ij->i", left, right)


def row_norms(rows: Rows) -> Vector:
    return np.sqrt(row_dots(rows, rows))


def diagonal_matrix(entries: Vector) -> Matrix:
    if len(entries) < SPARSE_FROM:
        return np.diag(entries)
    from scipy import sparse

    return sparse.diags_array(entries, format="csr")


def stack(blocks: list[Matrix]) -> Matrix:
    if not any(map(is_sparse, blocks)):
        return np.vstack(blocks)
    from scipy import sparse

    return sparse.vstack([sparse.csr_array(block) for block in blocks], format="csr")


def sparse_ldl(matrix: Matrix) -> Any:
    """QDLDL's factors of a symmetric matrix. It never pivots, so it fills in only as planned."""
    import qdldl
    from scipy import sparse

    try:
        return qdldl.Solver(sparse.csc_matrix(sparse.triu(matrix), dtype=float), upper=True)
    except (RuntimeError, ValueError) as error:
        raise np.linalg.LinAlgError(str(error)) from error


def factor_entries(matrix: Matrix) -> int:
    """How many entries the LDL' factor of a symmetric matrix has, without computing any."""
    import clarabel
    from scipy import sparse

    # Clarabel reports this after its symbolic analysis, which QDLDL does not offer alone.
    n, settings = matrix.shape[0], clarabel.DefaultSettings()
    settings.verbose, settings.equilibrate_enable, settings.max_threads = False, False, 1
    triangle, no_rows = sparse.csc_matrix(sparse.triu(matrix)), sparse.csc_matrix((0, n))
    solver = clarabel.DefaultSolver(triangle, np.zeros(n), no_rows, np.zeros(0), [], settings)
    return int(solver.get_info().linsolver.nnzL)


def factorise(matrix: Matrix) -> Callable[[Rows], Rows]:
    """A solver for a symmetric positive definite matrix; raises LinAlgError for any other."""
    if is_sparse(matrix):
        from scipy.sparse.linalg import splu

        try:
            factors = splu(
                matrix.tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from error
        # Without row exchanges the pivots have the signs of the eigenvalues.
        if (factors.perm_r != factors.perm_c).any() or (factors.U.diagonal() <= 0).any():
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        return factors.solve
    from scipy.linalg import cho_factor, cho_solve

    cholesky = cho_factor(matrix, check_finite=False)
    return lambda right: cho_solve(cholesky, right, check_finite=False)
