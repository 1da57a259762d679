"""The reader of each format that holds a program or a matrix."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ...support.errors import FileError
from ...support.text import read_bytes
from .arrays import interpret
from .documents import read_json, read_yaml
from .lp import read_lp
from .matlab import read_mat
from .matrix_market import read_matrix_market
from .mps import read_mps
from .numpy_files import read_numpy
from .paths import format_by_content
from .program import LoneMatrix, Program
from .table import Reading, Samples
from .table_arrays import array_samples
from .table_columns import samples_of
from .table_json import read_json_table

_NAMED_ARRAYS = {
    "mat": read_mat,
    "npz": read_numpy,
    "npy": read_numpy,
    "yaml": read_yaml,
    "json": read_json,
}
_WHOLE: dict[str, Callable[[Path], Program | LoneMatrix]] = {
    "mps": read_mps,
    "lp": read_lp,
    "mtx": lambda path: LoneMatrix(read_matrix_market(path)),
}
PROGRAM_FORMATS = (*_NAMED_ARRAYS, *_WHOLE)


def read_program(
    path: Path, kind: str, rename: Sequence[str] = (), reading: Reading | None = None
) -> Program | LoneMatrix | Samples:
    """JSON and named arrays may turn out to be a table."""
    reading = reading or Reading()
    drop = reading.drop
    if kind == "json" and (table := read_json_table(path)):
        return samples_of(table, reading)
    if kind in _WHOLE and (rename or drop):
        key = "rename" if rename else "drop"
        raise FileError(path, f"problem.{key} does not apply to a file in {kind.upper()} format")
    try:
        if kind in _WHOLE:
            return _WHOLE[kind](path)
        stored = _NAMED_ARRAYS[kind](path)
    except FileError as error:
        raise _with_true_format(path, kind, error) from None
    samples = None if rename else array_samples(stored, reading)
    return samples or interpret(stored, rename, drop)


def _with_true_format(path: Path, kind: str, error: FileError) -> FileError:
    """A file under another format's extension would be blamed for the wrong fault."""
    if "limit" in error.args[1]:  # not worth unpacking again
        return error
    try:
        if not read_bytes(path).strip():
            return FileError(path, "the file is empty")
        seen = format_by_content(path)
    except FileError:
        return error
    if seen in (None, kind) or {seen, kind} in ({"yaml", "json"}, {"npy", "npz"}):
        return error
    return FileError(path, f"{error.args[1]}; it looks like problem.format={seen}", error.args[2])
