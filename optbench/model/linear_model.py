"""A regression, term by term and as a whole: a loss of each row's prediction, and a ridge."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import Unsuitable
from .linalg import DENSE_LIMIT, Matrix, Vector, dense, diagonal_matrix, is_sparse
from .losses import Loss

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

Indices: TypeAlias = NDArray[np.int_]


@dataclass(frozen=True, eq=False, repr=False)
class LinearModel:
    """Term i is scale (loss(a_i'x, y_i) + ridge ||x||^2/2). `features` is dense or CSR."""

    features: Matrix
    target: Vector
    loss: Loss
    ridge: float
    scale: float = 1.0

    @property
    def dim(self) -> int:
        return self.features.shape[1]

    def mean_value(self, x: Vector) -> float:
        losses = self.loss.value(self.features @ x, self.target)
        return self.scale * float(losses.mean() + self.ridge * (x @ x) / 2)

    def mean_gradient(self, x: Vector) -> Vector:
        return self.scale * (self.features.T @ self.slopes(x) / len(self.target) + self.ridge * x)

    def hessian(self, x: Vector) -> Matrix:
        A, dim = self.features, self.dim
        filled = np.square(np.diff(A.indptr), dtype=float).sum() if is_sparse(A) else np.inf
        if dim > DENSE_LIMIT and filled > DENSE_LIMIT**2:
            raise Unsuitable(f"the Hessian would be a dense n x n matrix, and n = {dim:,}")
        gram = A.T @ (diagonal_matrix(self.row_weights(x)) @ A)
        shift = diagonal_matrix(np.full(dim, self.scale * self.ridge))
        return gram + shift if is_sparse(gram) and is_sparse(shift) else dense(gram) + dense(shift)

    def hessian_operator(self, x: Vector) -> "LinearOperator":
        """The same, never formed."""
        from scipy.sparse.linalg import LinearOperator

        A, weights, ridge = self.features, self.row_weights(x), self.scale * self.ridge
        return LinearOperator(
            (self.dim,) * 2, lambda v: A.T @ (weights * (A @ v)) + ridge * v, dtype=float
        )

    def row_weights(self, x: Vector) -> Vector:
        """In the Hessian."""
        return self.scale * self.loss.bend(self.features @ x, self.target) / len(self.target)

    def restricted(self, columns: Indices) -> Self:
        """With every other variable held at zero."""
        return replace(self, features=self.features[:, columns])

    def gradient(self, x: Vector, i: int) -> Vector:
        A, scale = self.features, self.scale
        gradient = (scale * self.ridge) * x
        if isinstance(A, np.ndarray):
            gradient += (scale * self.loss.slope(A[i].dot(x), self.target[i])) * A[i]
            return gradient
        start, end = A.indptr[i : i + 2]  # SciPy's own indexing costs many times the arithmetic
        columns, row = A.indices[start:end], A.data[start:end]
        gradient[columns] += (scale * self.loss.slope(row.dot(x[columns]), self.target[i])) * row
        return gradient

    def batch_gradient(self, x: Vector, batch: Indices) -> Vector:
        rows = self.features[batch]
        slopes = self.loss.slope(rows @ x, self.target[batch])
        return self.scale * (slopes @ rows / len(batch) + self.ridge * x)

    def slopes(self, x: Vector) -> Vector:
        return self.loss.slope(self.features @ x, self.target)

    def mean_square(self, slopes: Vector, x: Vector, centre: Vector) -> float:
        """The mean of ||scale (slopes_i a_i + ridge x) - centre||^2, with no m x n array."""
        # About their own mean the rows' parts cancel least, and the rest is common to all terms.
        mean = slopes @ self.features / len(slopes)
        spread = max(float(slopes**2 @ self.row_squares / len(slopes) - mean @ mean), 0.0)
        offset = self.scale * (mean + self.ridge * x) - centre
        return self.scale**2 * spread + float(offset @ offset)

    @cached_property
    def row_squares(self) -> Vector:
        return self._squares(axis=1)

    @property
    def term_constants(self) -> Vector:
        return self.scale * (self.loss.curvature * self.row_squares + self.ridge)

    @property
    def coordinate_constants(self) -> Vector:
        squares = self._squares(axis=0) / len(self.target)
        return self.scale * (self.loss.curvature * squares + self.ridge)

    def _squares(self, axis: int) -> Vector:
        A = self.features
        if is_sparse(A):
            return np.asarray(A.multiply(A).sum(axis=axis), float).ravel()
        return np.einsum("ij,ij->i" if axis else "ij,ij->j", A, A)
