"""`optbench export`."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import TextIO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..api.results import Results, load
from ..report.formats import to_csv
from ..store.batches import batches_of
from ..support.errors import InputError
from ..support.files import atomically


def export_command(options: Namespace) -> int:
    results = load(options.store, options.sweep)
    out = Path(options.out) if options.out not in (None, "-") else None
    suffixes = {".parquet": "parquet", ".pq": "parquet", ".csv": "csv"}
    kind = options.format or (suffixes.get(out.suffix.lower()) if out else "csv")
    if kind is None or (out and out.is_dir()):
        raise InputError(f"--out {out} must name a .csv or .parquet file")
    frames = batches_of(results, options.what)
    if options.what != "traces":
        frames = map(_flattener(results, options.what), frames)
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


def _flattener(results: Results, what: str) -> Callable[[pd.DataFrame], pd.DataFrame]:
    """Lists, and parameters of mixed type, become JSON text."""

    @cache
    def types_among_all(name: str) -> set[type] | None:
        """One piece of a large sweep may have only some of a key's values."""
        if results.is_large and what != "checks" and name in results.settings.keys:
            return set(map(type, results.settings.levels(name)[0].dropna()))
        return None

    def flat(frame: pd.DataFrame) -> pd.DataFrame:
        frame = frame.copy()
        for name in frame.columns[frame.dtypes == "object"]:
            types = types_among_all(name) or set(map(type, frame[name].dropna()))
            if types - {bool}:
                frame[name] = frame[name].map(
                    lambda value: value if isinstance(value, str) else json.dumps(value), "ignore"
                )
            if results.is_large and types:
                frame[name] = frame[name].astype("string" if types - {bool} else "boolean")
        return frame

    return flat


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
