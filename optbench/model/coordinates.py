"""One partial derivative at a time, at less than a gradient's cost where the problem allows."""

import numpy as np

from .linalg import Vector, is_sparse
from .linear_model import LinearModel
from .statement import Statement


def coordinate_constants(p: Statement) -> Vector | None:
    """L_j, the most that f curves along each coordinate. Where nothing finer is known it is L."""
    if p.quadratic is not None:
        return np.abs(np.asarray(p.quadratic.Q.diagonal(), float))
    if p.finite_sum is not None and p.finite_sum.model is not None:
        return p.finite_sum.model.coordinate_constants
    return None if p.L is None else np.full(p.dim, p.L)


class Partials:
    """`partials(x, j)`. It remembers its last point, so each run has its own."""

    def __init__(self, problem: Statement) -> None:
        self._problem, self._form = problem, problem.quadratic
        model = problem.finite_sum.model if problem.finite_sum else None
        self._columns = _Columns(model) if model and self._form is None else None
        if self._form is not None:
            self._Q = self._form.Q.tocsr() if is_sparse(self._form.Q) else self._form.Q

    def __call__(self, x: Vector, j: int) -> float:
        if (form := self._form) is None:
            return self._columns.partial(x, j) if self._columns else self._problem.gradient(x)[j]
        if isinstance(Q := self._Q, np.ndarray):
            return Q[j].dot(x - form.centre) + form.slope[j]
        row = slice(*Q.indptr[j : j + 2])
        at = Q.indices[row]
        return Q.data[row].dot(x[at] - form.centre[at]) + form.slope[j]


class _Columns:
    """Keeps a regression's predictions, so that moving one coordinate costs one column."""

    def __init__(self, model: LinearModel) -> None:
        self._model, features = model, model.features
        self._columns = features.tocsc() if is_sparse(features) else np.asfortranarray(features)
        self._x = np.full(features.shape[1], np.nan)
        self._predictions, self._updates = np.empty(0), 0

    def _column(self, j: int) -> tuple[slice | np.ndarray, Vector]:
        if isinstance(A := self._columns, np.ndarray):
            return slice(None), A[:, j]
        entries = slice(*A.indptr[j : j + 2])
        return A.indices[entries], A.data[entries]

    def partial(self, x: Vector, j: int) -> float:
        model, moved = self._model, np.flatnonzero(x != self._x)
        # Afresh once in n updates, which doubles their cost and keeps rounding from adding up.
        if len(moved) > 1 or not 0 < self._updates <= len(x):
            self._predictions, self._updates = model.features @ x, 1
        elif len(moved):
            rows, column = self._column(i := moved[0])
            self._predictions[rows] += (x[i] - self._x[i]) * column
            self._updates += 1
        self._x[:] = x
        rows, column = self._column(j)
        slopes = model.loss.slope(self._predictions[rows], model.target[rows])
        return model.scale * (column.dot(slopes) / len(model.target) + model.ridge * x[j])
