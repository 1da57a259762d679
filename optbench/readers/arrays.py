"""QPs given as named arrays: MATLAB's .mat, NumPy's .npz, and YAML typed by hand."""

import io
import math
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from scipy import sparse

from ..model.errors import InputError, unknown_name
from ..model.linalg import Matrix, Vector, is_sparse
from ..text import MAX_BYTES, FileError, read_bytes, read_yaml_text
from .numbers import MAX_DIM, MAX_ENTRIES, check_size, number
from .program import Program, symmetric

KEYS = ("Q", "c", "constant", "G", "h", "A", "b", "l", "u", "lower", "upper", "x0", "Aeq", "beq")
SYNONYMS = {"P": "Q", "q": "c", "r": "constant", "lb": "lower", "ub": "upper", "H": "Q", "f": "c"}
BOUNDS = {"l": -np.inf, "u": np.inf, "lower": -np.inf, "upper": np.inf, "h": np.inf}
QUADPROG = {"A": "G", "b": "h", "Aeq": "A", "beq": "b"}
REMARKS = ("name", "description")
CSR_PARTS = ("data", "indices", "indptr", "shape")


def read_mat(path: Path) -> Program:
    from scipy.io import loadmat, whosmat

    data, names = read_bytes(path), [*KEYS, *SYNONYMS]
    try:
        listed = whosmat(io.BytesIO(data))
        for name, shape, kind in listed:
            if name in names:
                _check_shape(path, name, shape, kind == "sparse")
        found = loadmat(io.BytesIO(data), variable_names=names)
    except InputError:
        raise
    except NotImplementedError:
        raise FileError(path, "MATLAB's v7.3 format is not read; save with -v7") from None
    except Exception as error:  # SciPy raises a dozen kinds
        raise FileError(path, f"the MAT file is truncated or damaged ({error})") from None
    # Scalars such as n and m only repeat the sizes.
    others = [name for name, shape, _ in listed if name not in names and math.prod(shape) > 1]
    return _Arrays(path, {name: found[name] for name in names if name in found}).program(others)


def read_npz(path: Path) -> Program:
    found, others = {}, []
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path))) as archive:
            check_size(path, "bytes", sum(m.file_size for m in archive.infolist()), MAX_BYTES)
            for member in archive.namelist():
                name = member.removesuffix(".npy")
                array, _, part = name.partition("_")
                if array in (*KEYS, *SYNONYMS) and part in ("", *CSR_PARTS):
                    found[name] = _npy(path, name, archive.read(member))
                elif name not in ("n", "m", *REMARKS):
                    others.append(name)
        for name in [key.removesuffix("_indptr") for key in found if key.endswith("_indptr")]:
            *parts, shape = (found.pop(f"{name}_{part}") for part in CSR_PARTS)
            _check_shape(path, name, shape, is_sparse=True)
            found[name] = sparse.csr_array(tuple(parts), tuple(shape))
            found[name].check_format()
    except InputError:
        raise
    except Exception as error:
        raise FileError(path, f"the NPZ file is truncated or damaged ({error})") from None
    return _Arrays(path, found).program(others)


def _npy(path: Path, name: str, data: bytes) -> Any:
    stream, npy = io.BytesIO(data), np.lib.format
    first = npy.read_magic(stream) == (1, 0)
    shape, _, kind = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    if kind.hasobject:
        raise FileError(
            path,
            f"{name} is a pickled object, which is never loaded; save it dense, or in CSR form as "
            + ", ".join(f"{name}_{part}" for part in CSR_PARTS),
        )
    check_size(path, f"entries of {name}", math.prod(shape), MAX_ENTRIES)
    return np.load(io.BytesIO(data), allow_pickle=False)


def _check_shape(path: Path, name: str, shape: Any, is_sparse: bool) -> None:
    check_size(path, f"rows or columns of {name}", int(max(shape, default=0)), MAX_DIM)
    if not is_sparse:
        check_size(path, f"entries of {name}", math.prod(map(int, shape)), MAX_ENTRIES)


def read_yaml(path: Path) -> Program:
    """From the node tree, which has line numbers and does not take 1e-3 for text."""
    try:
        root = yaml.compose(read_yaml_text(path), yaml.BaseLoader)
    except yaml.YAMLError as error:
        raise FileError(path, f"this is not one YAML document: {error}".splitlines()[0]) from None
    if not isinstance(root, yaml.MappingNode):
        raise FileError(path, "a QP in YAML is a mapping with keys such as Q, c, A and b")
    found, lines = {}, {}
    for key, node in root.value:
        name, line = str(key.value).strip(), key.start_mark.line + 1
        if name not in (*KEYS, *SYNONYMS, *REMARKS):
            raise FileError(path, str(unknown_name("key", name, KEYS)), line)
        if name in found:
            raise FileError(path, f"{name} is given twice", line)
        if name not in REMARKS:
            lines[SYNONYMS.get(name, name)] = line
            found[name] = _numbers(path, name, node, depth=0)
    return _Arrays(path, found, lines, triangular=False).program()


def _numbers(path: Path, name: str, node: Any, depth: int) -> Any:
    line, absent = node.start_mark.line + 1, BOUNDS.get(SYNONYMS.get(name, name))
    if isinstance(node, yaml.ScalarNode):
        if absent is not None and node.value.lower() in ("null", "~", "none"):
            return absent
        return number(node.value.strip(), path, line, infinite=absent is not None)
    if isinstance(node, yaml.MappingNode) or depth == 2:
        raise FileError(path, f"{name} must be a number, a list or a list of rows", line)
    rows = []
    for entry in node.value:
        rows.append(_numbers(path, name, entry, depth + 1))
        check_size(
            path, f"entries of {name}", np.size(rows[0]) * len(node.value), MAX_ENTRIES, line
        )
        if np.shape(rows[-1]) != np.shape(rows[0]):
            raise FileError(path, f"the rows of {name} differ in length", entry.start_mark.line + 1)
    return np.array(rows)


class _Arrays:
    def __init__(
        self, path: Path, found: dict[str, Any], lines: Any = None, triangular: bool = True
    ) -> None:
        self.path, self.lines, self.triangular = path, lines or {}, triangular
        self.found = {SYNONYMS.get(name, name): value for name, value in found.items()}
        if len(self.found) < len(found):
            raise FileError(path, "an array is given under two names, such as P and Q")
        self.notes = []
        if "Aeq" in found or found.keys() >= {"H", "f"}:
            if found.keys() & {"G", "h", "l", "u"}:
                raise FileError(path, "quadprog's names (H, f, Aeq) do not go with G, h, l or u")
            self.found = {QUADPROG.get(name, name): value for name, value in self.found.items()}
            self.notes.append("read as quadprog does: Ax <= b and Aeq x = beq")
        # MATLAB says "none" with an empty array.
        self.found = {name: v for name, v in self.found.items() if 0 not in np.shape(v)}

    def error(self, name: str, message: str) -> FileError:
        return FileError(self.path, message, self.lines.get(name))

    def _floats(self, name: str) -> Any:
        value = self.found[name] if is_sparse(self.found[name]) else np.asarray(self.found[name])
        if value.dtype.kind not in "biuf":
            raise self.error(name, f"{name} must hold real numbers")
        value = value.astype(float)
        entries = value.data if is_sparse(value) else value
        if np.isnan(entries).any() or (name not in BOUNDS and np.isinf(entries).any()):
            raise self.error(name, f"{name} has a missing (NaN) or infinite value")
        return value

    def vector(self, name: str, size: int, default: float) -> Vector:
        if name not in self.found:
            return np.full(size, default)
        value = self._floats(name)
        value = value.toarray() if is_sparse(value) else value
        if value.size != size and not (name in BOUNDS and value.ndim == 0):
            raise self.error(name, f"{name} has {value.size} entries, but {size} are needed")
        if name in BOUNDS and (value == -BOUNDS[name]).any():
            raise self.error(name, f"{name} is infinite on the wrong side")
        return np.broadcast_to(value.ravel(), size).copy()

    def matrix(self, name: str, n: int) -> Matrix:
        if name not in self.found:
            return sparse.csr_array((n if name == "Q" else 0, n))
        value: Any = self._floats(name)
        value = value if is_sparse(value) else np.atleast_2d(value)
        if value.ndim != 2 or value.shape[1] != n or (name == "Q" and value.shape[0] != n):
            shape = " x ".join(map(str, value.shape))
            raise self.error(name, f"{name} is {shape}, but there are {n} variables")
        return sparse.csr_array(value)

    def program(self, unused: Sequence[str] = ()) -> Program:
        found = self.found
        if "Q" not in found and "c" not in found:
            raise FileError(self.path, "there is no objective: give P and q, or Q and c")
        n = int(
            np.prod(np.shape(found["c"])) if "c" in found else max(np.shape(found["Q"]), default=1)
        )
        if not n:
            raise FileError(self.path, "there are no variables")
        Q, G, A = (self.matrix(name, n) for name in "QGA")
        if self.triangular and not sparse.tril(Q, -1).count_nonzero():  # as OSQP takes it
            Q = Q + sparse.triu(Q, 1).T
        for rows, name, sides in ((G, "G", "h"), (A, "A", "blu")):
            if rows.shape[0] and not found.keys() & set(sides):
                raise self.error(name, f"{name} needs its right-hand side: {' or '.join(sides)}")
            for side in sorted(found.keys() & set(sides)) if not rows.shape[0] else ():
                raise self.error(side, f"{side} needs {name}; bounds on x are lower and upper")
        if "b" in found and found.keys() & set("lu"):
            raise self.error("b", "give b for Ax = b, or l and u for l <= Ax <= u, but not both")
        m, p = G.shape[0], A.shape[0]
        low, high = (self.vector("b" if "b" in found else s, p, BOUNDS[s]) for s in "lu")
        return Program(
            symmetric(sparse.csr_array(Q), "the Hessian", self.path), self.vector("c", n, 0.0),
            float(self.vector("constant", 1, 0.0)[0]), sparse.vstack([G, A], format="csr"),
            np.append(np.full(m, -np.inf), low), np.append(self.vector("h", m, np.inf), high),
            self.vector("lower", n, -np.inf), self.vector("upper", n, np.inf),
            self.vector("x0", n, 0.0) if "x0" in found else None,
            self.notes + [f"arrays not used: {', '.join(unused)}"] * bool(unused),
        )  # fmt: skip
