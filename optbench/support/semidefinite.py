"""Clarabel, ready for semidefinite programs."""

from importlib import import_module
from typing import Any


def load_clarabel() -> Any:
    """Left to itself, it imports SciPy's BLAS in the middle of its first solve.

    Ctrl-C or a time limit at that moment becomes a panic, in that solve and in every later one.
    Those would look like failed factorisations, and be cached as such.
    """
    import_module("scipy.linalg.cython_blas")
    import_module("scipy.linalg.cython_lapack")
    return import_module("clarabel")
