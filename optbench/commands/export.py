"""`optbench export`."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..engine.solution import trace_frame
from ..files import atomically
from ..model.errors import InputError
from ..report.formats import to_csv
from ..store.results import Results, load


def export_command(options: Namespace) -> int:
    results = load(options.store, options.sweep)
    out = Path(options.out) if options.out not in (None, "-") else None
    suffixes = {".parquet": "parquet", ".pq": "parquet", ".csv": "csv"}
    kind = options.format or (suffixes.get(out.suffix.lower()) if out else "csv")
    if kind is None or (out and out.is_dir()):
        raise InputError(f"--out {out} must name a .csv or .parquet file")
    frames = (
        _traces(results) if options.what == "traces" else [_flat(getattr(results, options.what))]
    )
    if out is None:
        if kind == "parquet":
            raise InputError("Parquet needs a file: give --out")
        _write_csv(frames, sys.stdout)
        return 0
    with atomically(out) as scratch:
        if kind == "parquet":
            _write_parquet(frames, scratch)
        else:
            with scratch.open("w", encoding="utf-8", newline="") as file:
                _write_csv(frames, file)
    print(out)
    return 0


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """Lists, and parameters of mixed type, as JSON text."""
    frame = frame.copy()
    for name in frame.columns[frame.dtypes == "object"]:
        if set(map(type, frame[name].dropna())) - {bool}:
            frame[name] = frame[name].map(
                lambda value: value if isinstance(value, str) else json.dumps(value), "ignore"
            )
    return frame


def _traces(results: Results) -> Iterator[pd.DataFrame]:
    """One run at a time, all with the same columns."""
    empty = trace_frame(dict.fromkeys(results.trace_columns(), np.empty(0)))
    empty.insert(0, "run_id", pd.Series(dtype="string"))
    yield empty
    for frame in results.traces():
        if len(frame):
            yield frame.reindex(columns=empty.columns)


def _write_csv(frames: Iterable[pd.DataFrame], file: TextIO) -> None:
    for position, frame in enumerate(frames):
        file.write(to_csv(frame, header=position == 0))


def _write_parquet(frames: Iterable[pd.DataFrame], path: Path) -> None:
    tables = (pa.Table.from_pandas(frame, preserve_index=False) for frame in frames)
    first = next(tables).replace_schema_metadata()
    with pq.ParquetWriter(path, first.schema, compression="zstd") as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table.cast(first.schema))
