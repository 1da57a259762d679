"""Symmetric real matrices in Matrix Market format. SciPy's reader stops at Fortran exponents."""

from array import array
from collections.abc import Iterator
from io import StringIO
from pathlib import Path

import numpy as np
from scipy import sparse

from ...model.linalg import Matrix
from ...support.text import FileError, read_text
from .numbers import MAX_DIM, MAX_ENTRIES, check_size, is_prose, spaced_number
from .program import symmetric

Lines = Iterator[tuple[int, str]]


def read_matrix_market(path: Path) -> Matrix:
    lines = enumerate(StringIO(read_text(path)), 1)
    layout, field, symmetry = _banner(path, lines)
    rows = ((at, text.split()) for at, text in lines if text.strip()[:1] not in ("", "%", "#"))
    line, sizes = next(rows, (None, []))
    if len(sizes) != (3 if layout == "coordinate" else 2):
        raise FileError(path, "the line of sizes is missing or incomplete", line)
    n, columns, *claimed = (int(spaced_number(size, path, line or 0)) for size in sizes)
    check_size(path, "rows", max(n, columns), MAX_DIM, line)
    if n != columns or n < 1:
        raise FileError(
            path, f"the matrix is {n} x {columns}, but a quadratic needs a square one", line
        )
    count = claimed[0] if claimed else n * n if symmetry == "general" else n * (n + 1) // 2
    check_size(path, "entries", count, MAX_ENTRIES, line)

    width = 1 if layout == "array" else 2 if field == "pattern" else 3
    numbers, places = array("d"), array("q")
    for line, words in rows:
        if len(places) == count:
            if is_prose(words):
                continue
            raise FileError(path, f"there are more than the {count:,} entries of the header", line)
        if len(words) != width:
            cause = "a value is missing" if len(words) < width else "there is a value too many"
            raise FileError(path, f"{cause}: an entry has {width} fields", line)
        numbers.extend(spaced_number(word, path, line) for word in words)
        places.append(line)
    if len(places) < count:
        message = f"the file is truncated: it has {len(places):,} of {count:,} entries"
        raise FileError(path, message, line)

    table = np.frombuffer(numbers).reshape(-1, width)
    if layout == "array":
        j, i = np.divmod(np.arange(count), n) if symmetry == "general" else np.triu_indices(n)
    else:
        indices = table[:, :2]
        if (wrong := ((indices < 1) | (indices > n) | (indices % 1 != 0)).any(axis=1)).any():
            message = f"an index is not a whole number from 1 to {n}"
            raise FileError(path, message, places[int(np.argmax(wrong))])
        i, j = indices.T.astype(int) - 1
    if symmetry != "general":
        i, j = np.maximum(i, j), np.minimum(i, j)
        first = np.unique(i * n + j, return_index=True)[1]
        if len(first) < count:
            again = places[np.setdiff1d(np.arange(count), first)[0]]
            raise FileError(
                path, "this entry is given twice: a symmetric file has one triangle", again
            )
    matrix = sparse.csr_array((np.ones(count) if width == 2 else table[:, -1], (i, j)), (n, n))
    if symmetry == "general":
        return symmetric(matrix, "the matrix", path)
    return (matrix + sparse.tril(matrix, -1).T).tocsr()


def _banner(path: Path, lines: Lines) -> list[str]:
    for line, text in lines:
        words = text.lower().split()
        if words and words[0].lstrip("%") == "matrixmarket":
            if len(words) != 5 or words[1] != "matrix" or words[2] not in ("coordinate", "array"):
                raise FileError(
                    path, "the banner must give: matrix, a layout, a field, a symmetry", line
                )
            if words[3] not in ("real", "double", "integer", "pattern"):
                raise FileError(
                    path, f"a {words[3]} matrix is not supported, only a real one", line
                )
            if words[4] not in ("general", "symmetric", "hermitian"):
                raise FileError(path, f"the matrix is {words[4]}, not symmetric", line)
            return words[2:]
    raise FileError(path, "the banner %%MatrixMarket is missing", 1)
