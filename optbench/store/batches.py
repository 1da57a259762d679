"""A sweep's tables in pieces that have the same columns and dtypes, for writing to a file.

A small sweep's runs come in its own order, and a large one's a few parts at a time.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ..engine.solution import trace_frame
from ..model.linalg import Vector
from .expectations import each_expectation
from .frames import flat_checks, judged_row, means_frame
from .results import STORED, StoredRuns

RUNS = 5000  # in a piece
ITERATES = 50_000  # in a piece of the traces
_NULLABLE = {"int64": "Int64", "bool": "boolean", "string": "string"}


def batches_of(results: StoredRuns, what: str) -> Iterator[pd.DataFrame]:
    """`what` is runs, checks, expectations or traces. There is always a first piece."""
    if what == "traces":
        return _traces(results)
    if not results.is_large:
        return iter([getattr(results, what)])
    return {"runs": _runs, "checks": _checks, "expectations": _expectations}[what](results)


def _tables(results: StoredRuns, columns: list[str]) -> Iterator[tuple[NDArray, pa.Table]]:
    held: list[tuple[NDArray, pa.Table]] = []
    left = len(results)
    for piece in results.pieces(columns):
        held.append(piece)
        left -= len(piece[0])
        if not left or sum(len(at) for at, _ in held) >= RUNS:
            places = np.concatenate([at for at, _ in held])
            order = places.argsort()
            yield places[order], pa.concat_tables(table for _, table in held).take(order)
            held = []


def _framed(table: pa.Table) -> pd.DataFrame:
    """With dtypes that do not depend on whether this piece happens to have an empty cell."""
    kinds = {pa.type_for_alias(k): pd.api.types.pandas_dtype(v) for k, v in _NULLABLE.items()}
    return table.to_pandas(types_mapper=kinds.get)


def _runs(results: StoredRuns) -> Iterator[pd.DataFrame]:
    for at, table in _tables(results, list(STORED)):
        stored, settings = _framed(table), results.settings
        yield pd.DataFrame(
            {n: stored[n] if n in STORED else settings.column(n, at) for n in results.columns}
        )


def _checks(results: StoredRuns) -> Iterator[pd.DataFrame]:
    return (_framed(flat_checks(table)) for _, table in _tables(results, ["run_id", "checks"]))


def _expectations(results: StoredRuns) -> Iterator[pd.DataFrame]:
    results = results.stochastic()
    rows = ((judged_row(own), own.place) for own in each_expectation(results.store, results.ids))
    piece = list(islice(rows, RUNS))
    while True:
        yield means_frame([row for row, _ in piece], [at for _, at in piece], results.settings)
        if not (piece := list(islice(rows, RUNS))):
            return


def _traces(results: StoredRuns) -> Iterator[pd.DataFrame]:
    names = results.trace_columns()
    empty = trace_frame(dict.fromkeys(names, np.empty(0)))
    empty.insert(0, "run_id", pd.Series(dtype="string"))
    yield empty
    held: dict[str, dict[str, Vector]] = {}
    size, most = 0, ITERATES if results.is_large else 1
    for run, columns in results.store.traces(results.ids):
        if columns:
            held[run] = {"k": np.arange(len(columns["f"]), dtype=float), **columns}
            size += len(columns["f"])
        if size >= most:
            yield _stacked(held, names)
            held, size = {}, 0
    if held:
        yield _stacked(held, names)


def _stacked(traces: dict[str, dict[str, Vector]], names: list[str]) -> pd.DataFrame:
    lengths = [len(columns["k"]) for columns in traces.values()]
    gap = np.full(max(lengths), np.nan)
    frame = trace_frame(
        {
            name: np.concatenate(
                [own[name] if name in own else gap[: len(own["k"])] for own in traces.values()]
            )
            for name in {"k", *names}
        }
    )
    frame.insert(0, "run_id", np.repeat(np.array(list(traces), object), lengths))
    return frame
