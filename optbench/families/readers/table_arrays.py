"""Samples among named arrays: a matrix X of features and a vector y."""

import re
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...model.linalg import is_sparse
from ...support.errors import FileError
from .array_names import folded, leaf
from .sparse_parts import join_sparse_parts
from .stored import Stored, Unreadable, is_empty, shape_of
from .table import Column, Reading, Samples, Table
from .table_columns import samples_of, without_features

_FEATURES = re.compile(r"(x|data|features)(train)?")
_TARGET = re.compile(r"(y|targets?|labels?)(train)?")
_UNUSED = re.compile(r".*(test|val|valid|names)|[nmdp]|seed")


def array_samples(stored: Stored, reading: Reading) -> Samples | None:
    """None unless the names, or problem.target, say that the arrays are a table."""
    join_sparse_parts(stored)
    names = [
        name
        for name, value in stored.values.items()
        if not (isinstance(value, str) or is_empty(value) or name in reading.drop)
    ]
    matrices = [name for name in names if sum(n > 1 for n in shape_of(stored.values[name])) > 1]
    # One problem.target may go with a folder of many kinds of file.
    if any(leaf(name) in ("Q", "P", "H", "Dmat") for name in matrices):
        return None
    drop = [name for name in reading.drop if name not in stored.values]
    reading = replace(reading, drop=drop, index=bool(reading.index))
    if reading.target is not None and len(names) == len(matrices) == 1:
        matrix = _numbers(stored, names[0])
        if not is_sparse(matrix):
            return samples_of(Table(str(stored.path), [Column((), c) for c in matrix.T]), reading)
    if reading.target in names and not matrices:
        return _from_vectors(stored, names, reading)
    targets = [name for name in names if _TARGET.fullmatch(folded(leaf(name)))]
    called = [name for name in matrices if _FEATURES.fullmatch(folded(leaf(name)))]
    if reading.target in names:
        targets, called = [reading.target], called or matrices
    if len(called) != 1 or len(targets) != 1:
        return None
    return _from_pair(stored, names, called[0], targets[0], reading)


def _numbers(stored: Stored, name: str) -> np.ndarray:
    value = stored.values[name]
    if isinstance(value, str | Unreadable):
        raise stored.error(name, f"{name} {getattr(value, 'reason', 'is text')}")
    if value.ndim > 2:
        raise stored.error(name, f"{name} has {value.ndim} axes; give each sample one row")
    stored.require_sound(name, value)
    value = value.astype(float)
    numbers = sparse.csr_array(value) if is_sparse(value) else np.ma.filled(value, np.nan)
    if not np.isfinite(numbers.data if is_sparse(numbers) else numbers).all():
        raise stored.error(name, f"{name or 'the array'} has a missing (NaN) or infinite value")
    return numbers


def _vector(stored: Stored, name: str) -> np.ndarray:
    value = _numbers(stored, name)
    if sum(size > 1 for size in value.shape) > 1:
        raise stored.error(name, f"{name} has several columns, and a target has one")
    return (sparse.csr_array(value).toarray() if is_sparse(value) else value).ravel()


def _from_vectors(stored: Stored, names: list[str], reading: Reading) -> Samples:
    columns = [Column((name,), _vector(stored, name)) for name in names]
    for column in columns:
        if len(column.cells) != len(columns[0].cells):
            message = f"{column.name} and {columns[0].name} differ in length"
            raise FileError(stored.path, f"{message}; leave one out with problem.drop")
    return samples_of(Table(str(stored.path), columns), reading)


def _from_pair(stored: Stored, names: list[str], X: str, y: str, reading: Reading) -> Samples:
    others = [name for name in names if name not in (X, y)]
    if doubtful := [name for name in others if not _UNUSED.fullmatch(folded(leaf(name)))]:
        listed = ",".join(doubtful)
        message = f"{X} and {y} are a table, and problem.drop=[{listed}] leaves out the rest"
        raise FileError(stored.path, f"{message}, which may belong to the problem")
    if reading.target not in (None, y) or reading.index:
        raise FileError(stored.path, f"the target is the array {y}, and {X} has no index")
    features, target = _numbers(stored, X), _vector(stored, y)
    notes = [f"arrays not used: {', '.join(others)}"] * bool(others)
    if features.shape[0] != len(target):
        if features.shape[1] != len(target):
            shape = " x ".join(map(str, features.shape))
            raise stored.error(y, f"{X} is {shape}, but {y} has {len(target)} entries")
        features = sparse.csr_array(features.T) if is_sparse(features) else features.T
        notes.append(f"each column of {X} is a sample")
    features = without_features(str(stored.path), features, reading.drop, first=1)
    return Samples(features, target, y, target_guessed=reading.target is None, notes=notes)
