"""MAT files of version 7.3, which are HDF5 with each array transposed."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ...support.errors import FileError
from ...support.extras import optional
from ...support.nesting import check_depth
from ...support.unpacking import MAX_MEMBERS, check_bytes
from .numbers import check_size
from .stored import (
    CELLS,
    COMPLEX,
    NOTHING,
    OBJECT,
    STRUCTS,
    Stored,
    Value,
    blamed_on_damage,
    from_numpy,
    member,
)

_NUMERIC = ("double", "single", "logical", "int", "uint")
_BUILT_IN_FILTERS = (1, 2, 3)  # deflate, shuffle, checksum; another would load a plug-in


def read_hdf5(path: Path, data: bytes) -> Stored:
    h5py = optional("h5py", f"{path}: MATLAB's v7.3 format")
    reader = _Reader(h5py, Stored(path))
    with blamed_on_damage(path, "MAT"), h5py.File(io.BytesIO(data), "r") as file:
        reader.add_fields("", file, depth=1)
    return reader.stored


class _Reader:
    def __init__(self, h5py: Any, stored: Stored) -> None:
        self.h5py, self.stored, self.path = h5py, stored, stored.path
        self.bytes = self.visited = self.cells = 0

    def add_fields(self, struct: str, group: Any, depth: int) -> None:
        check_depth(self.path, depth)
        for key in group:
            if key.startswith("#"):  # what cells and objects refer to
                continue
            name, node = member(struct, key), self._child(group, key)
            if isinstance(node, self.h5py.Group) and _class_of(node) == "struct":
                self.add_fields(name, node, depth + 1)
            else:
                self.stored.add(name, self._value(node))

    def _child(self, group: Any, key: str) -> Any:
        self._count(1)
        if not isinstance(group.get(key, getlink=True), self.h5py.HardLink):
            raise FileError(self.path, f"{key} is missing or is a link, which is never followed")
        return group[key]

    def _count(self, values: int) -> None:
        self.visited += values
        check_size(self.path, "variables and fields", self.visited, MAX_MEMBERS)

    def _value(self, node: Any) -> Value:
        kind = _class_of(node)
        if node.attrs.get("MATLAB_empty", 0):  # the data is then the shape
            return NOTHING
        if "MATLAB_sparse" in node.attrs:
            return self._sparse(node)
        if isinstance(node, self.h5py.Group):
            return OBJECT
        if self.h5py.check_ref_dtype(node.dtype):
            return self._texts(node) if kind == "cell" else STRUCTS
        if kind == "char":
            return "".join(map(chr, self._array(node).T.ravel()))
        if not kind:
            raise FileError(self.path, f"{node.name} has no MATLAB_class, so its layout is unknown")
        if not kind.startswith(_NUMERIC) or node.dtype.hasobject:
            return OBJECT
        return from_numpy(self._array(node).T)

    def _texts(self, cell: Any) -> Value:
        """A cell array of names is harmless, and any other is not looked into."""
        self.cells += cell.size
        if self.cells > MAX_MEMBERS:
            return CELLS
        texts = []
        for reference in self._array(cell).ravel():
            if _class_of(item := cell.file[reference]) != "char":
                return CELLS
            texts.append("".join(map(chr, self._array(item).ravel())))
        return " ".join(texts)

    def _sparse(self, group: Any) -> Value:
        starts = self._array(self._child(group, "jc")).ravel().astype(np.int64)
        shape = (int(group.attrs["MATLAB_sparse"]), len(starts) - 1)
        if "data" not in group:  # all zero
            return sparse.csc_array(shape)
        values, rows = (self._array(self._child(group, key)).ravel() for key in ("data", "ir"))
        if values.dtype.kind not in "biuf":
            return COMPLEX
        return sparse.csc_array((values, rows.astype(np.int64), starts), shape)

    def _array(self, dataset: Any) -> np.ndarray:
        if dataset.external or dataset.is_virtual:
            raise FileError(self.path, f"{dataset.name} lies in another file, which is never read")
        layout = dataset.id.get_create_plist()
        filters = {layout.get_filter(i)[0] for i in range(layout.get_nfilters())}
        if not filters <= set(_BUILT_IN_FILTERS):
            raise FileError(self.path, f"{dataset.name} is compressed in a way that MATLAB is not")
        chunk = int(np.prod(dataset.chunks or 0, dtype=object))
        self.bytes += max(dataset.size, chunk) * dataset.dtype.itemsize
        check_bytes(self.path, self.bytes)
        return np.asarray(dataset[()])


def _class_of(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)
