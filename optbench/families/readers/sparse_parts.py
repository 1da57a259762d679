"""Joins sparse matrices that were saved as their parts, under the names that SciPy gives them."""

import re

import numpy as np
from scipy import sparse

from ...model.linalg import Matrix
from ...support.errors import InputError
from .numbers import MAX_DIM, check_size
from .stored import Stored, Value, is_numeric

_PART = re.compile(
    r"(?:(.+?)[._])?(data|indices|indptr|row|col|coords|offsets|shape|format|_is_array)",
    re.IGNORECASE,
)
_INDEX_PARTS = {"indptr", "indices", "row", "col", "coords", "offsets"}
_NEEDS = {
    **dict.fromkeys(("csr", "csc", "bsr"), ("indices", "indptr")),
    "coo": ("row", "col"),
    "dia": ("offsets",),
}


def join_sparse_parts(stored: Stored) -> None:
    """`A_data` or `A.data` with its siblings becomes `A`; `save_npz` gives the matrix no name."""
    matrices: dict[str, dict[str, str]] = {}
    for name in stored.values:
        if found := _PART.fullmatch(name):
            matrices.setdefault(found[1] or "", {})[found[2].lower()] = name
    for name, names in matrices.items():
        if "data" in names and names.keys() & _INDEX_PARTS:
            parts = {part: stored.values.pop(key) for part, key in names.items()}
            line = stored.lines.get(names["data"])
            try:
                stored.add(name, _joined(stored, name or "the matrix", parts), line)
            except InputError:
                raise
            except (ValueError, TypeError, IndexError, OverflowError, ZeroDivisionError) as error:
                message = f"the parts of {name or 'the matrix'} make no sparse matrix: {error}"
                raise stored.error(names["data"], message) from None


def _joined(stored: Stored, name: str, parts: dict[str, Value]) -> Matrix:
    if "coords" in parts:
        parts["row"], parts["col"] = _whole(parts, "coords").reshape(2, -1)
    rows, columns = shape = tuple(_whole(parts, "shape").tolist())
    check_size(stored.path, f"rows or columns of {name}", max(shape), MAX_DIM)
    if "format" in parts:
        layout = str(parts["format"]).strip().lower()
    elif "indptr" in parts:
        layout = "csr" if _whole(parts, "indptr").size == rows + 1 else "csc"
        if rows == columns:
            stored.notes.append(f"{name} is read as CSR, for want of {name}_format")
    else:
        layout = "dia" if "offsets" in parts else "coo"
    if layout not in _NEEDS:
        raise ValueError(f"its format is none of {', '.join(_NEEDS)}")
    data, indices = _numbers(parts, "data"), [_whole(parts, part) for part in _NEEDS[layout]]
    data = data if layout in ("bsr", "dia") else data.ravel()
    arguments = (data, tuple(indices)) if layout == "coo" else (data, *indices)
    matrix = getattr(sparse, f"{layout}_array")(arguments, shape=shape)
    if "indptr" in _NEEDS[layout]:
        if indices[1][-1] != len(data) or (np.diff(indices[1]) < 0).any():
            raise ValueError("indptr must rise to the number of entries")
        matrix.check_format(full_check=True)
    return matrix.tocoo()


def _numbers(parts: dict[str, Value], part: str) -> np.ndarray:
    value = parts.get(part, "")
    if not (is_numeric(value) and isinstance(value, np.ndarray)):
        raise ValueError(f"its {part} is missing or is not numbers")
    return np.asarray(value, float)


def _whole(parts: dict[str, Value], part: str) -> np.ndarray:
    numbers = _numbers(parts, part).ravel()
    if not ((np.abs(numbers) < 2**53) & (numbers == np.floor(numbers))).all():
        raise ValueError(f"its {part} must be whole numbers")
    return numbers.astype(np.int64)
