"""The columns of a Parquet file."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...support.errors import InputError, ReadError
from ...support.text import FileError, read_bytes
from ...support.unpacking import check_bytes
from .cells import unquoted
from .numbers import MAX_DIM, MAX_ENTRIES, check_size
from .table import Column, Table


def read_parquet(path: Path) -> Table:
    data = pa.py_buffer(read_bytes(path))
    try:
        metadata = pq.read_metadata(data)
        _check_sizes(path, metadata)
        schema = metadata.schema.to_arrow_schema()
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        # As dictionaries, so that one long text in every row is held once.
        texts = [field.name for field in schema if _is_text(field.type)]
        flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
        if len(set(schema.names)) < len(schema):
            raise FileError(path, "two columns have the same name")
        found = pq.ParquetFile(data, read_dictionary=texts).read(flat, use_threads=False)
        columns = [
            _column(name, found[name])
            if name in flat
            else _unusable(name, "lists or records", metadata.num_rows)
            for name in schema.names
        ]
        for column, name in zip(columns, schema.names, strict=True):
            column.is_index = name in index
    except InputError:
        raise
    except MemoryError as error:
        raise ReadError.of(path, error) from None
    except Exception as error:  # Arrow's own, and any from the JSON that pandas adds
        cause = str(error).partition("\n")[0]
        raise FileError(path, f"the Parquet file is truncated or damaged ({cause})") from None
    if not metadata.num_rows or not columns:
        raise FileError(path, "the table has no rows")
    if any(len(column.cells) != metadata.num_rows for column in columns):
        raise FileError(path, "the Parquet file is damaged (its columns differ in length)")
    return Table(str(path), columns)


def _check_sizes(path: Path, metadata: pq.FileMetaData) -> None:
    groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
    check_size(path, "rows", rows, MAX_DIM)
    check_size(path, "cells", rows * metadata.num_columns, MAX_ENTRIES)
    check_bytes(path, sum(group.total_byte_size for group in groups))
    widths = (metadata.schema.column(j).length or 0 for j in range(metadata.num_columns))
    check_bytes(path, rows * sum(max(width, 0) for width in widths))


def _is_text(kind: pa.DataType) -> bool:
    return str(kind).removeprefix("large_").removesuffix("_view") in ("string", "binary")


def _unusable(name: str, what: str, rows: int) -> Column:
    return Column((name,), np.broadcast_to(np.nan, rows), fault=f"there are {what} and not numbers")


def _column(name: str, values: pa.ChunkedArray) -> Column:
    kind = values.type.value_type if pa.types.is_dictionary(values.type) else values.type
    if _is_text(kind):
        cells: list[str] = []
        for chunk in values.chunks:
            coded = chunk.dictionary_encode()
            words = [*map(unquoted, coded.dictionary.cast(pa.large_string()).to_pylist()), ""]
            cells += [words[-1 if code is None else code] for code in coded.indices.to_pylist()]
        return Column((name,) * bool(name), cells)
    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean)
    if any(test(kind) for test in tests) or pa.types.is_null(kind):
        return Column(
            (name,) * bool(name), values.cast(kind).cast(pa.float64(), safe=False).to_numpy()
        )
    what = "dates or times" if pa.types.is_temporal(kind) else f"values of the type {kind}"
    return _unusable(name, what, len(values))
