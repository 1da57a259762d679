"""Methods work on flat vectors. These wrappers let users' functions see the shape of their x0."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from ..support.errors import InputError
from .linalg import Matrix, Vector, is_sparse
from .numbers import real_array, real_matrix, real_number


@dataclass(frozen=True, eq=False)
class Shaped:
    """`function(x, *more, *args)`, with x in the user's shape. The result is left as it is."""

    function: Callable[..., Any]
    shape: tuple[int, ...]
    args: tuple[object, ...] = ()

    def __call__(self, x: Any, *more: object) -> Any:
        x = np.array(x, float) if isinstance(x, np.ndarray | list | tuple) else x  # or a tracer
        if self.shape:
            return self.function(x.reshape(self.shape), *more, *self.args)
        try:  # SciPy makes an array of a single number, and functions written for it rely on that
            return self.function(x.reshape(1), *more, *self.args)
        except TypeError:
            return self.function(x.reshape(1)[0], *more, *self.args)


@dataclass(frozen=True, eq=False)
class Checked:
    """A function whose result becomes a float, a vector or a matrix, or is refused."""

    function: Callable[..., Any]
    name: str
    shape: tuple[int, ...] = ()
    like: str = "x"  # what a vector must match in size

    def __call__(self, x: Vector, *more: object) -> Any:
        return self.converted(self.function(np.array(x, float), *more))

    def converted(self, result: Any) -> Any:
        if not self.shape:
            return real_number(self.name, result)
        return self._vector(result) if len(self.shape) == 1 else self._matrix(result)

    def _vector(self, result: Any) -> Vector:
        if result is None:
            raise InputError(f"{self.name} must be made of real numbers, not None")
        vector = real_array(self.name, result.toarray() if is_sparse(result) else result)
        if vector.size != self.shape[0]:
            needed = f"{self.like} has {self.shape[0]}"
            raise InputError(f"{self.name} has {vector.size} entries, but {needed}")
        return vector.reshape(self.shape)

    def _matrix(self, result: Any) -> Matrix:
        rows, columns = self.shape
        if hasattr(result, "matmat"):  # a LinearOperator
            result = result.matmat(np.eye(columns))
        matrix = real_matrix(self.name, result)
        found = matrix.shape
        if found == self.shape:
            return matrix
        # The axes of a shaped x are joined. Where both sides are long, a transpose is an error.
        splits = any(prod(found[:axis]) == rows for axis in range(len(found) + 1))
        if prod(found) == rows * columns and (splits or columns == 1):
            return matrix.reshape(self.shape)
        needed = f"x has {columns} entries" + (f" and it needs {rows} rows" * (rows != columns))
        raise InputError(f"{self.name} has shape {found}, but {needed}")


def checked(function: Callable[..., Any], name: str, *shape: int) -> Checked:
    if isinstance(function, Checked) and function.shape == shape:
        return function
    return Checked(function, name, shape)
