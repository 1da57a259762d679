"""Clarabel, ready for semidefinite programs."""

from functools import cache
from importlib import import_module
from typing import Any

import numpy as np


def load_clarabel() -> Any:
    """Left to itself, it imports SciPy's BLAS in the middle of its first solve.

    Ctrl-C or a time limit at that moment becomes a panic, in that solve and in every later one.
    Those would look like failed factorisations, and be cached as such.
    """
    import_module("scipy.linalg.cython_blas")
    import_module("scipy.linalg.cython_lapack")
    return import_module("clarabel")


@cache
def triangle(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows, columns and weights. Clarabel packs a triangle with sqrt 2 off the diagonal."""
    rows, columns = np.tril_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2))


def is_panic(error: BaseException) -> bool:
    """A failed factorisation panics. Rust's class is no Exception, and cannot be imported."""
    return type(error).__name__ == "PanicException"
