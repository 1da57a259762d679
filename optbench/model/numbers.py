"""Turns what users give into real numbers, and refuses what would lose its meaning."""

import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.errors import InputError
from .linalg import Matrix, Vector, is_sparse

# An FFT leaves about this much, relative to the real part, in a result that is really real.
IMAGINARY_ROUNDING = 1e-12


def real_array(name: str, entries: ArrayLike) -> Vector:
    """A new array of floats."""
    try:
        array = np.asarray(_detached(entries))
        if array.dtype.kind != "c":
            return np.array(array, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be made of real numbers, not {entries!r}") from None
    if np.abs(array.imag).max(initial=0) > IMAGINARY_ROUNDING * np.abs(array.real).max(initial=0):
        raise InputError(
            f"{name} has complex numbers, and optbench works with real ones: make the real and "
            "imaginary parts separate variables"
        )
    return np.array(array.real, float)


def _detached(entries: Any) -> Any:
    """NumPy refuses a PyTorch tensor that tracks gradients, lives on a GPU or holds bfloat16."""
    if isinstance(entries, list | tuple) and "torch" in sys.modules:
        return [_detached(entry) for entry in entries]
    if not hasattr(entries, "detach"):
        return entries
    tensor = entries.detach().cpu()
    return (tensor if tensor.is_complex() else tensor.double()).numpy()


def real_number(name: str, entry: ArrayLike) -> float:
    """A float, also from an array with one entry."""
    if isinstance(entry, float):
        return float(entry)
    array = real_array(name, entry)
    if array.size != 1 or entry is None:
        found = "None" if entry is None else f"an array of shape {array.shape}"
        raise InputError(f"{name} must be one number, not {found}")
    return array.item()


def real_matrix(name: str, matrix: Matrix) -> Matrix:
    if not is_sparse(matrix):
        return np.atleast_2d(real_array(name, matrix))
    rows = matrix.tocsr()
    if rows.dtype.kind != "c":
        return rows
    real_array(name, rows.data)
    return rows.real


def real_point(name: str, entries: ArrayLike) -> Vector:
    point = np.atleast_1d(real_array(name, entries))
    if point.ndim != 1 or not point.size or not np.isfinite(point).all():
        raise InputError(f"{name} must be a flat, non-empty list of finite numbers")
    return point
