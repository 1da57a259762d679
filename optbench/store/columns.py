"""Arrow columns from Python values.

`pyarrow.array` does the same, but first imports pandas, which takes longer than a small sweep.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

_NUMBERS = {pa.float64(): np.float64, pa.int64(): np.int64}


def column(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    """None is null. A struct is given as a dict with every field, and a list may be an array."""
    if pa.types.is_struct(kind):
        fields = [column([row[field.name] for row in values], field.type) for field in kind]
        return pa.Array.from_buffers(kind, len(values), [None], children=fields)
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return _lists(values, kind)
    if kind in (pa.string(), pa.binary()):
        is_text = kind == pa.string()
        raw = [b"" if value is None else value.encode() if is_text else value for value in values]
        data = [_offsets(raw, np.int32), pa.py_buffer(b"".join(raw))]
    elif kind == pa.bool_():
        data = [_bits([bool(value) for value in values])]
    else:
        numbers = [0 if value is None else value for value in values]
        data = [pa.py_buffer(np.array(numbers, _NUMBERS[kind]))]
    return pa.Array.from_buffers(kind, len(values), [_validity(values), *data])


def _lists(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    rows, inner = [() if row is None else row for row in values], kind.value_type
    if inner in _NUMBERS:
        filled = [np.ascontiguousarray(row, _NUMBERS[inner]) for row in rows if len(row)]
        joined = filled[0] if len(filled) == 1 else np.concatenate(filled or [np.empty(0)])
        entries = pa.Array.from_buffers(inner, len(joined), [None, pa.py_buffer(joined)])
    else:
        entries = column(list(chain.from_iterable(rows)), inner)
    offsets = _offsets(rows, np.int64 if pa.types.is_large_list(kind) else np.int32)
    return pa.Array.from_buffers(kind, len(rows), [_validity(values), offsets], children=[entries])


def _offsets(rows: Sequence[Any], width: type[np.signedinteger]) -> pa.Buffer:
    ends = np.cumsum([0, *map(len, rows)])
    if ends[-1] > np.iinfo(width).max:
        raise OverflowError("too much for one column of a part")
    return pa.py_buffer(ends.astype(width))


def _validity(values: Sequence[Any]) -> pa.Buffer | None:
    present = [value is not None for value in values]
    return None if all(present) else _bits(present)


def _bits(flags: list[bool]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(np.array(flags, bool), bitorder="little"))
