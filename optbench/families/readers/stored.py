"""What a file of named arrays holds, before any name is given a meaning."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ...model.linalg import Matrix, is_sparse
from ...support.errors import FileError, InputError, ReadError
from .numbers import MAX_DIM, MAX_ENTRIES, check_size


@dataclass(frozen=True)
class Unreadable:
    """A value that is neither numbers nor text. It is a fault only if the problem may need it."""

    reason: str  # completes a sentence that begins with the value's name


# In an array, a masked entry stands for null.
Value: TypeAlias = Matrix | str | Unreadable
NOTHING = np.empty(0)
CELLS = Unreadable("is a cell array, not numbers")
STRUCTS = Unreadable("is an array of structs; save one problem to a file")
OBJECT = Unreadable("is an object or a function, not numbers")
COMPLEX = Unreadable("must hold real numbers")


@dataclass
class Stored:
    """A field of a struct has a name such as `qp.H`, and a file's only array may have none."""

    path: Path
    values: dict[str, Value] = field(default_factory=dict)
    lines: dict[str, int | None] = field(default_factory=dict)
    typed: bool = False  # perhaps by hand, so a slip is likelier than a convention
    notes: list[str] = field(default_factory=list)

    def add(self, name: str, value: Value, line: int | None = None) -> None:
        if name in self.values:
            raise FileError(self.path, f"{name} is given twice", line)
        self.values[name], self.lines[name] = value, line

    def error(self, name: str, message: str) -> FileError:
        return FileError(self.path, message, self.lines.get(name))

    def require_sound(self, name: str, value: Matrix) -> None:
        """Call it before any conversion, which a huge or damaged array might not survive."""
        label = name or "the array"
        check_size(self.path, f"rows or columns of {label}", max(value.shape, default=0), MAX_DIM)
        check_size(self.path, f"entries of {label}", value.size, MAX_ENTRIES)
        if is_sparse(value) and not _is_sound(value):
            raise self.error(name, f"the sparse matrix {label} is damaged")


def member(struct: str, name: str) -> str:
    return f"{struct}.{name}" if struct else name


def shape_of(value: Value) -> tuple[int, ...]:
    return () if isinstance(value, str | Unreadable) else value.shape


def is_numeric(value: Value) -> bool:
    return not isinstance(value, str | Unreadable)


def is_empty(value: Value) -> bool:
    return not value.strip() if isinstance(value, str) else 0 in shape_of(value)


def from_numpy(array: np.ndarray) -> Value:
    if not array.size or array.dtype.kind in "biuf":
        return array
    if array.dtype.kind in "SU":
        return " ".join(array.astype(str).ravel())
    return COMPLEX


@contextmanager
def blamed_on_damage(path: Path, kind: str) -> Iterator[None]:
    """SciPy, NumPy and h5py raise a dozen kinds of error for a damaged file."""
    try:
        yield
    except InputError:
        raise
    except MemoryError as error:
        raise ReadError.of(path, error) from None
    except Exception as error:
        detail = str(error).partition("\n")[0][:100]
        raise FileError(path, f"the {kind} file is truncated or damaged ({detail})") from None


def _is_sound(matrix: Matrix) -> bool:
    """SciPy's compiled code trusts the indices."""
    if matrix.format == "coo":
        return True  # checked when it was made
    try:
        matrix.check_format(full_check=True)
    except ValueError:
        return False
    return bool((np.diff(matrix.indptr) >= 0).all())
