"""NumPy's .npy and .npz, which is also what `scipy.sparse.save_npz` and qpsolvers write."""

import io
import math
import pickletools
from pathlib import Path

import numpy as np

from ...support.errors import FileError
from ...support.text import read_bytes
from ...support.unpacking import check_bytes, checked_zip, zip_member
from .numbers import MAX_ENTRIES, check_size
from .stored import NOTHING, Stored, Unreadable, Value, blamed_on_damage, from_numpy, member

NPY_SIGN = b"\x93NUMPY"
PICKLED = Unreadable(
    "is a pickled object, which is never loaded; save it as a dense array of numbers, or a sparse "
    "P as P_data, P_indices, P_indptr, P_shape and P_format"
)
# A pickled array ends with the list of its items, which here is [None].
_ENDING_OF_NONE = ["EMPTY_LIST", "NONE", "APPEND", "TUPLE", "BUILD", "STOP"]
_LONGEST_NONE = 400  # bytes; NumPy writes about 150


def read_numpy(path: Path) -> Stored:
    data, stored = read_bytes(path), Stored(path)
    if data.startswith(b"\x80"):
        raise FileError(path, "this is a pickle or is damaged; a pickle is never loaded")
    with blamed_on_damage(path, "NumPy"):
        if data.startswith(NPY_SIGN):
            _add(stored, "", data)
        else:
            with checked_zip(path, data) as archive:
                for name in archive.namelist():
                    _add(stored, name.removesuffix(".npy"), zip_member(archive, name))
    return stored


def _add(stored: Stored, name: str, data: bytes) -> None:
    stream, npy = io.BytesIO(data), np.lib.format
    first = npy.read_magic(stream) == (1, 0)
    shape, _, kind = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    if kind.hasobject:
        stored.add(name, _without_unpickling(shape, stream.read()))
        return
    check_size(stored.path, f"entries of {name or 'the array'}", math.prod(shape), MAX_ENTRIES)
    check_bytes(stored.path, math.prod(shape) * kind.itemsize)
    array = np.load(io.BytesIO(data), allow_pickle=False)
    if kind.names and array.size == 1:  # one record is NumPy's struct
        for field in kind.names:
            stored.add(member(name, field), from_numpy(np.asarray(array.reshape(())[field])))
    elif kind.names:
        stored.add(name, Unreadable("is an array of records; save a table as CSV or Parquet"))
    else:
        stored.add(name, from_numpy(array))


def _without_unpickling(shape: tuple[int, ...], pickled: bytes) -> Value:
    """`np.savez(A=None)` pickles None. Its instructions are only listed here, never run."""
    if shape != () or len(pickled) > _LONGEST_NONE:
        return PICKLED
    steps = [step.name for step, _, _ in pickletools.genops(pickled)]
    steps = [step for step in steps if step not in ("MEMOIZE", "BINPUT")]
    is_none = steps[-len(_ENDING_OF_NONE) :] == _ENDING_OF_NONE and steps.count("EMPTY_LIST") == 1
    return NOTHING if is_none else PICKLED
