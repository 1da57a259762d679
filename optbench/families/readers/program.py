"""What every reader of a QP returns."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import sparse

from ...model.linalg import Matrix, Vector
from ...support.text import FileError

MAXIMISES = "the file maximises, so f is minus its objective"


@dataclass
class Program:
    """min constant + c'x + x'Qx/2 with row_low <= Ax <= row_high and low <= x <= high."""

    Q: Matrix  # sparse, as is A
    c: Vector
    constant: float
    A: Matrix
    row_low: Vector
    row_high: Vector
    low: Vector
    high: Vector
    x0: Vector | None = None
    notes: list[str] = field(default_factory=list)


@dataclass
class LoneMatrix:
    """A symmetric matrix with nothing else, of which a quadratic is made."""

    Q: Matrix
    note: str = ""


def symmetric(matrix: Matrix, name: str, path: Path) -> Matrix:
    """The matrix with its rounding averaged out; a real asymmetry is refused."""
    excess = (abs(matrix - matrix.T) - 1e-9 * (abs(matrix) + abs(matrix.T))).tocoo()
    if excess.nnz and excess.data.max() > 1e-14 * abs(matrix).max():
        i, j = (int(index[np.argmax(excess.data)]) for index in (excess.row, excess.col))
        raise FileError(
            path,
            f"{name} is not symmetric: entry ({i + 1}, {j + 1}) is {matrix[i, j]:g} "
            f"but entry ({j + 1}, {i + 1}) is {matrix[j, i]:g}",
        )
    return ((matrix + matrix.T) / 2).tocsr()


def matrix_of(entries: dict[tuple[int, int], float], shape: tuple[int, int]) -> sparse.csr_array:
    rows, columns = np.array(list(entries), int).reshape(-1, 2).T
    return sparse.csr_array((np.array(list(entries.values()), float), (rows, columns)), shape)


def vector_of(entries: dict[int, float], size: int, default: float) -> Vector:
    vector = np.full(size, default)
    vector[list(entries)] = list(entries.values())
    return vector
