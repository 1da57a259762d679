"""A part is an immutable Parquet file with a row for each run, named after its content."""

import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..files import UNFINISHED, digest, publish
from ..model.linalg import Vector
from .record import CHECK, SUMMARY, TRACE, Record

NAME_LENGTH = 24
_NUMBERS = pa.large_list(pa.float64())
_FIELDS = {
    **dict.fromkeys(("run_id", "config", "inputs", "environment"), pa.string()),
    "finished": pa.int64(),
    **{name: pa.type_for_alias(kind) for name, kind in SUMMARY.items()},
    "checks": pa.list_(pa.struct({n: pa.type_for_alias(kind) for n, kind in CHECK.items()})),
    "curves": pa.list_(
        pa.struct(
            {"theorem": pa.string(), "k": pa.list_(pa.int64()), "bound": pa.list_(pa.float64())}
        )
    ),
    "landscape": pa.binary(),
}


class Damaged(Exception):
    """A part that is not what was written."""


def write_part(folder: Path, records: Sequence[Record]) -> Path:
    columns = {name: pa.array([r[name] for r in records], kind) for name, kind in _FIELDS.items()}
    lists = ["x", *sorted({name for r in records for name in r if name.startswith(TRACE)})]
    columns |= {name: _ragged([record.get(name) for record in records]) for name in lists}
    folder.mkdir(parents=True, exist_ok=True)
    scratch = folder / f"{UNFINISHED}{uuid.uuid4().hex}"
    try:
        pq.write_table(
            pa.table(columns), scratch, compression="zstd", write_page_checksum=True,
            use_dictionary=["landscape", "environment"], write_statistics=False,
            use_byte_stream_split=[f"{name}.list.element" for name in lists],
        )  # fmt: skip
        path = folder / f"{digest(scratch)[:NAME_LENGTH]}.parquet"
        publish(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)
    return path


def _ragged(rows: list[Vector | None]) -> Any:
    offsets = np.cumsum([0, *(0 if row is None else len(row) for row in rows)])
    present = [row for row in rows if row is not None] or [np.empty(0)]
    values = present[0] if len(present) == 1 else np.concatenate(present)
    return pa.LargeListArray.from_arrays(pa.array(offsets), pa.array(values), _NUMBERS)


def verify(path: Path) -> None:
    if digest(path)[:NAME_LENGTH] != path.stem:
        raise Damaged(path)


def column_names(path: Path) -> list[str]:
    return list(pq.read_schema(path).names)


def read_table(path: Path, columns: Sequence[str]) -> Any:
    """Those of `columns` that the part has."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            present = [name for name in columns if name in file.schema_arrow.names]
            return file.read(present, use_threads=False)
    except FileNotFoundError:
        raise
    except (OSError, ValueError, pa.ArrowException) as error:
        raise Damaged(path) from error


def empty_table(columns: Sequence[str]) -> Any:
    return pa.table({name: pa.array([], _FIELDS[name]) for name in columns})


def read_lists(path: Path, name: str) -> list[Vector] | None:
    """One array for each row of a list column."""
    table = read_table(path, [name])
    if not table.num_columns:
        return None
    column = table.column(0).combine_chunks()
    return np.split(column.values.to_numpy(), column.offsets.to_numpy()[1:-1])


def read_records(path: Path) -> list[Record]:
    records: list[Record] = read_table(path, list(_FIELDS)).to_pylist()
    for record, trace, x in zip(
        records, read_traces(path), read_lists(path, "x") or [], strict=True
    ):
        record.update({TRACE + name: values for name, values in trace.items()}, x=x)
    return records


def read_traces(path: Path, names: Sequence[str] | None = None) -> Iterator[dict[str, Vector]]:
    """Each row's trace, whole or only the named columns."""
    stored = [name.removeprefix(TRACE) for name in column_names(path) if name.startswith(TRACE)]
    wanted = [name for name in stored if names is None or name in names]
    columns = {name: read_lists(path, TRACE + name) or [] for name in wanted}
    for row in range(pq.read_metadata(path).num_rows):
        yield {name: rows[row] for name, rows in columns.items() if len(rows[row])}
