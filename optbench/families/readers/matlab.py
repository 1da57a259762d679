"""MAT files. SciPy reads versions 4 to 7; version 7.3 and Octave's text have their own readers."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse

from ...support.errors import FileError
from ...support.nesting import check_depth
from ...support.text import read_bytes
from ...support.unpacking import MAX_BYTES, check_bytes
from .matlab_hdf5 import read_hdf5
from .octave import read_octave
from .stored import CELLS, OBJECT, STRUCTS, Stored, blamed_on_damage, from_numpy, member

HEADER = 128  # bytes
HDF5_SIGN = b"\x89HDF\r\n\x1a\n"
# The types of element and the classes of array, as "MAT-File Format" numbers them.
_MATRIX, _COMPRESSED = 14, 15
_PLAIN = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17
_COMPLEX_FLAG = 0x800


def read_mat(path: Path) -> Stored:
    data = read_bytes(path)
    if data.startswith(b"MATLAB 7.3") or data[512:520] == HDF5_SIGN:
        return read_hdf5(path, data)
    if data.startswith((b"Octave-1-", HDF5_SIGN)):
        kind = "plain HDF5" if data.startswith(HDF5_SIGN) else "Octave's binary format"
        raise FileError(path, f"this is {kind}, which is not read; save it with -v7")
    # Version 4 begins with a small integer, which has two zero bytes side by side.
    is_version_4 = b"\0\0" in data[:4] and b"#" not in data[:8]
    if not (is_version_4 or data.startswith(b"MATLAB") or data[126:HEADER] in (b"IM", b"MI")):
        return read_octave(path)
    from scipy.io import loadmat

    stored = Stored(path)
    with blamed_on_damage(path, "MAT"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        checked = data if is_version_4 else _inflated(path, data)
        for name, value in loadmat(io.BytesIO(checked), spmatrix=False).items():
            if not name.startswith("__"):
                _add(stored, name, value)
    return stored


def _add(stored: Stored, name: str, value: np.ndarray) -> None:
    fields = value.dtype.names or ()
    if sparse.issparse(value):
        stored.add(name, value)
    elif type(value) is not np.ndarray:
        if name == "None" and "s0" in fields:  # where SciPy keeps an object's name
            name = value["s0"].item().decode()
        stored.add(name, OBJECT)
    elif fields and value.size == 1:
        for field in fields:
            _add(stored, member(name, field), value[field].item())
    elif value.dtype.hasobject and value.size:
        items = [item for item in value.ravel() if item is not None]  # None: a struct of nothing
        if not fields and all(item.dtype.kind == "U" for item in items):
            stored.add(name, " ".join(text for item in items for text in item.ravel()))
        else:
            stored.add(name, STRUCTS if fields else CELLS)
    else:
        stored.add(name, from_numpy(value))


def _inflated(path: Path, data: bytes) -> bytes:
    """The file uncompressed and checked: SciPy trusts each size and type, and crashes on some."""
    order = "<" if data[126:HEADER] == b"IM" else ">"
    pieces: list[bytes | memoryview] = [data[:HEADER]]
    size = 0
    for kind, body in _elements(memoryview(data)[HEADER:], order):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            plain = inflater.decompress(body, MAX_BYTES - size + 1)
            check_bytes(path, size + len(plain))
            if not inflater.eof:
                raise ValueError("it ends inside an array")
            # The size in the tag is passed over: Octave overstates it for some texts.
            kind, body = struct.unpack_from(f"{order}I", plain)[0], memoryview(plain)[8:]
        check_bytes(path, size := size + len(body))
        if kind != _MATRIX:
            raise ValueError("a variable is not an array")
        _check_array(path, body, order, depth=1)
        pieces += [struct.pack(f"{order}II", kind, len(body)), body]
    return b"".join(pieces)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes are kept inside the tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise ValueError("it ends inside an array")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_array(path: Path, body: memoryview, order: str, depth: int) -> None:
    check_depth(path, depth)
    if not body:
        return
    (_, flags), *parts = _elements(body, order)
    bits, _ = struct.unpack(f"{order}II", flags)
    array_class, is_complex = bits & 0xFF, bool(bits & _COMPLEX_FLAG)
    holders = {_CELL: 2, _STRUCT: 4, _OBJECT: 5, _FUNCTION: 2, _OPAQUE: 3}  # their plain parts
    plain = holders.get(array_class, (5 if array_class == _SPARSE else 3) + is_complex)
    kinds = [kind if kind not in _PLAIN else None for kind, _ in parts]
    inner = parts[plain:]
    if kinds != [None] * plain + [_MATRIX] * len(inner):
        raise ValueError("an array has the wrong parts")
    if array_class != _OPAQUE and len(parts[0][1]) < 8:
        raise ValueError("an array has fewer than two sizes")
    needed = int(array_class in (_FUNCTION, _OPAQUE))
    if array_class not in (_SPARSE, _FUNCTION, _OPAQUE):
        entries = math.prod(np.frombuffer(parts[0][1], f"{order}u4").tolist())
        check_bytes(path, 8 * entries if array_class in holders else entries)
        if array_class in (_STRUCT, _OBJECT):
            (width,) = struct.unpack(f"{order}I", parts[plain - 2][1])
            needed = entries * (len(parts[plain - 1][1]) // width)
        elif array_class == _CELL:
            needed = entries
    if len(inner) != needed:
        raise ValueError("an array has the wrong number of entries")
    for _, part in inner:
        _check_array(path, part, order, depth + 1)
