"""A part is an immutable Parquet file with a row for each run, named after its content."""

import uuid
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..model.linalg import Vector
from ..support.errors import ReadError
from ..support.files import UNFINISHED, digest, publish, reading
from .columns import column
from .record import CHECK, SUMMARY, TRACE, UNRECORDED, Record

NAME_LENGTH = 24
LONG_COLUMN, LONG_PART = 2**22, 2**25  # bytes, unpacked: past them, reading spares memory
_NUMBERS = pa.large_list(pa.float64())
_CURVE = {"theorem": pa.string(), "k": pa.list_(pa.int64()), "bound": pa.list_(pa.float64())}
_SAMPLE = {
    **_CURVE,
    **dict.fromkeys(("measured", "slack"), pa.list_(pa.float64())),
    "peak": pa.float64(),
    "budget": pa.int64(),
    **dict.fromkeys(("drew", "planned"), pa.bool_()),
}
_FIELDS = {
    **dict.fromkeys(("run_id", "config", "inputs", "environment"), pa.string()),
    "finished": pa.int64(),
    **{name: pa.type_for_alias(kind) for name, kind in SUMMARY.items()},
    "checks": pa.list_(pa.struct({n: pa.type_for_alias(kind) for n, kind in CHECK.items()})),
    "curves": pa.list_(pa.struct(_CURVE)),
    "samples": pa.list_(pa.struct(_SAMPLE)),
    "landscape": pa.binary(),
}


class Damaged(Exception):
    """A part that is not what was written."""


def write_part(folder: Path, records: Sequence[Record]) -> Path:
    columns = {name: column([r[name] for r in records], kind) for name, kind in _FIELDS.items()}
    lists = ["x", *sorted({name for r in records for name in r if name.startswith(TRACE)})]
    columns |= {name: _ragged([record.get(name) for record in records]) for name in lists}
    return _write(folder, pa.table(columns))


def copy_runs(part: Path, run_ids: Collection[str]) -> Path:
    """A new part beside this one, with some of its runs exactly as they are."""
    table = read_table(part, column_names(part))
    return _write(
        part.parent, table.filter([run in run_ids for run in table["run_id"].to_pylist()])
    )


def _write(folder: Path, table: pa.Table) -> Path:
    lists = [name for name in table.column_names if name == "x" or name.startswith(TRACE)]
    folder.mkdir(parents=True, exist_ok=True)
    scratch = folder / f"{UNFINISHED}{uuid.uuid4().hex}"
    try:
        pq.write_table(
            table,
            scratch,
            compression="zstd",
            write_page_checksum=True,
            use_dictionary=["landscape", "environment"],
            write_statistics=False,
            use_byte_stream_split=[f"{name}.list.element" for name in lists],
        )
        path = folder / f"{digest(scratch)[:NAME_LENGTH]}.parquet"
        publish(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)
    return path


def _ragged(rows: list[Vector | None]) -> pa.LargeListArray:
    return column([() if row is None else row for row in rows], _NUMBERS)


def verify(path: Path) -> None:
    with reading(path):
        if digest(path)[:NAME_LENGTH] != path.stem:
            raise Damaged(path)


def column_names(path: Path) -> list[str]:
    return list(pq.read_schema(path).names)


def read_table(path: Path, columns: Sequence[str]) -> pa.Table:
    """Those of `columns` that the part has, or that have a value for older parts."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            stored = set(file.schema_arrow.names)
            present = [name for name in columns if name in stored]
            table, rows = file.read(present, use_threads=False), file.metadata.num_rows
    except FileNotFoundError:
        raise
    except (OSError, ValueError, MemoryError, pa.ArrowException) as error:
        verify(path)  # only its digest shows damage: Arrow may have lacked a right or a resource
        raise ReadError.of(path, error) from None
    if len(present) == len(columns):
        return table
    filled = {
        name: table[name] if name in present else _unrecorded(path, name, rows)
        for name in columns
        if name in present or name in UNRECORDED
    }
    return pa.Table.from_arrays(list(filled.values()), list(filled))


def _unrecorded(path: Path, name: str, rows: int) -> pa.Array:
    if name != "solver_iterations":
        return column([UNRECORDED[name]] * rows, _FIELDS[name])
    # The last count in each trace, or else `iterations`.
    counts = np.array(read_table(path, ["iterations"]).column(0).to_pylist(), np.int64)
    for row, own in enumerate(read_lists(path, TRACE + name) or ()):
        if len(own) and np.isfinite(own[-1]):
            counts[row] = own[-1]
    return pa.Array.from_buffers(_FIELDS[name], rows, [None, pa.py_buffer(counts)])


def empty_table(columns: Sequence[str]) -> pa.Table:
    return pa.table({name: column([], _FIELDS[name]) for name in columns})


def read_lists(path: Path, name: str) -> list[Vector] | None:
    """One array for each row of a list column."""
    table = read_table(path, [name])
    if not table.num_columns:
        return None
    rows = _rows_of(table.column(0))
    if table.nbytes > LONG_COLUMN:  # Arrow's allocator would keep several times that for itself
        rows = [row.copy() for row in rows]
        del table
        pa.default_memory_pool().release_unused()
    return rows


def _rows_of(chunks: pa.ChunkedArray) -> list[Vector]:
    lists = chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()
    values, offsets = _viewed(lists.values, "f8"), _viewed(lists.offsets, "i8").tolist()
    return [values[begin:end] for begin, end in pairwise(offsets)]


def _viewed(array: pa.Array, kind: str) -> np.ndarray:
    """Arrow's own `to_numpy` imports pandas, which takes longer than a cached sweep."""
    if not len(array):
        return np.empty(0, kind)
    data = memoryview(array.buffers()[1]).toreadonly()
    return np.frombuffer(data, kind, len(array), array.offset * np.dtype(kind).itemsize)


def read_records(path: Path) -> list[Record]:
    records: list[Record] = read_table(path, list(_FIELDS)).to_pylist()
    traces, points = read_traces(path), read_lists(path, "x") or []
    for record, trace, x in zip(records, traces, points, strict=True):
        record.update({TRACE + name: values for name, values in trace.items()}, x=x)
    return records


def read_traces(path: Path, names: Sequence[str] | None = None) -> Iterator[dict[str, Vector]]:
    """Each row's trace, whole or only the named columns."""
    with pq.ParquetFile(path) as file:
        fields, groups = file.schema_arrow.names, range(file.num_row_groups)
        size = sum(file.metadata.row_group(group).total_byte_size for group in groups)
    stored = [name.removeprefix(TRACE) for name in fields if name.startswith(TRACE)]
    wanted = [name for name in stored if names is None or name in names]
    if size < LONG_PART:
        table = read_table(path, ["run_id", *(TRACE + name for name in wanted)])
        columns = {name: _rows_of(table[TRACE + name]) for name in wanted}
    else:  # one at a time, so that Arrow's memory is given back after each
        table = read_table(path, ["run_id"])
        columns = {name: read_lists(path, TRACE + name) or [] for name in wanted}
    for row in range(table.num_rows):
        yield {name: rows[row] for name, rows in columns.items() if len(rows[row])}
