"""A store, or one sweep of it, as DataFrames."""

import json
from collections.abc import Iterator, Sequence
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..engine.solution import SHOWN, trace_frame
from ..model.errors import unknown_name
from ..model.linalg import Vector
from . import parts
from .record import CHECK, SUMMARY, TRACE
from .store import Manifest, Store

LEADING = ("run_id", "problem", "method", "step", "seed")


class Results:
    """`runs` has a row for each run, `checks` for each run and theorem, `trace(id)` for each k."""

    def __init__(self, store: Store, sweep: str | Manifest | None = None) -> None:
        sweep = store.manifest(sweep) if isinstance(sweep, str) else sweep
        self.store, self.sweep, self.superseded = store, sweep.name if sweep else None, 0
        manifests = [sweep] if sweep else store.manifests().values()
        planned = dict.fromkeys(run for manifest in manifests for run in manifest.run_ids)
        index = store.scan(None if sweep is None else planned)
        self.description = sweep.description if sweep else ""
        self.missing = [run for run in planned if run not in index]
        unlisted = sorted(index.keys() - planned.keys()) if sweep is None else []
        self.run_ids = [run for run in planned if run in index] + unlisted
        self._last_part: tuple[Path, list[dict[str, Vector]]] | None = None

    def __len__(self) -> int:
        return len(self.run_ids)

    def latest(self) -> "Results":
        """Without runs that an edit to the code or to a file has superseded."""
        newest = {}
        current = {run for m in self.store.manifests().values() for run in m.run_ids}
        rows = self.store.rows(self.run_ids, ["config", "finished"])
        for row in sorted(rows, key=lambda r: (r["run_id"] in current, r["finished"], r["run_id"])):
            newest[row["config"]] = row["run_id"]
        kept, view = set(newest.values()), object.__new__(Results)
        shared = ("store", "sweep", "description", "missing", "_last_part")
        vars(view).update({name: getattr(self, name) for name in shared})
        view.run_ids = [run for run in self.run_ids if run in kept]
        view.superseded = len(self) - len(view)
        return view

    def table(self, columns: Sequence[str]) -> Any:
        """Stored fields as an Arrow table, in the order of `runs`."""
        groups = self.store.by_part(self.run_ids)
        if not groups:
            return parts.empty_table(columns)
        pieces = [parts.read_table(part, columns).take(list(rows)) for part, rows in groups.items()]
        position = {run: i for i, run in enumerate(r for g in groups.values() for r in g.values())}
        return pa.concat_tables(pieces).take([position[run] for run in self.run_ids])

    @cached_property
    def configs(self) -> dict[str, dict[str, Any]]:
        """Run id -> its resolved config, with dotted keys."""
        texts = self.table(["config"]).column(0).to_pylist()
        return {run: json.loads(text) for run, text in zip(self.run_ids, texts, strict=True)}

    @cached_property
    def runs(self) -> pd.DataFrame:
        summary = self.table(["run_id", *SUMMARY]).to_pandas()
        configs = pd.DataFrame(list(self.configs.values()), index=summary.index)
        keys = sorted(set(configs) - set(LEADING))
        return summary.join(configs).reindex(columns=[*LEADING, *SUMMARY, *keys])

    @cached_property
    def checks(self) -> pd.DataFrame:
        nested = self.table(["checks"]).column(0).combine_chunks()
        flat = nested.flatten()
        frame = pa.table({name: flat.field(name) for name in CHECK}).to_pandas()
        owners = pc.list_parent_indices(nested).to_numpy()
        frame.insert(0, "run_id", np.array(self.run_ids, dtype=str)[owners])
        return frame

    def trace(self, run_id: str) -> pd.DataFrame:
        """Every iteration of a run from k = 0. A unique start of the id will do."""
        at = self.store.index[self.find(run_id)]
        if self._last_part is None or self._last_part[0] != at.part:
            self._last_part = at.part, list(parts.read_traces(at.part))
        return trace_frame(self._last_part[1][at.row])

    def traces(self) -> Iterator[pd.DataFrame]:
        """Each run's trace with its id as a column, one at a time."""
        for run, columns in self.store.traces(self.run_ids):
            frame = trace_frame(columns)
            frame.insert(0, "run_id", run)
            yield frame

    def trace_columns(self) -> list[str]:
        """Every column that some trace has."""
        names = {n for part in self.store.by_part(self.run_ids) for n in parts.column_names(part)}
        return sorted(name.removeprefix(TRACE) for name in names if name.startswith(TRACE))

    def bounds(self, run_id: str) -> pd.DataFrame:
        """The curve of every theorem that applied, at up to 96 iterations each."""
        curves = self._field(run_id, "curves")
        rows = [(c["theorem"], *at) for c in curves for at in zip(c["k"], c["bound"], strict=True)]
        return pd.DataFrame(rows, columns=["theorem", "k", "bound"])

    def x(self, run_id: str) -> Vector:
        """The last iterate."""
        return np.array(self._field(run_id, "x"))

    def provenance(self, run_id: str) -> dict[str, Any]:
        """The config, the digests of the input files, and the code, libraries and machine."""
        fields = ("config", "inputs", "environment")
        return {name: json.loads(self._field(run_id, name)) for name in fields}

    def report(self, out: str | Path | None = None) -> Path:
        """Write the report and return its index.html."""
        from ..report.write import write_report

        return write_report(self, out)

    def _field(self, run_id: str, name: str) -> Any:
        return next(self.store.rows([self.find(run_id)], [name]))[name]

    def find(self, start: str) -> str:
        if start in self.store.index:
            return start
        matches = [run for run in self.run_ids if run.startswith(start)]
        if len(matches) != 1:
            raise unknown_name("run", start, (matches or self.run_ids)[:8])
        return matches[0]

    def __repr__(self) -> str:
        counts = ", ".join(f"{n} {status}" for status, n in self.runs.status.value_counts().items())
        return f"Results({self.sweep or 'all sweeps'}: {counts or 'no runs'})"

    def _repr_html_(self) -> str:
        runs = self.runs
        keys = [key for key in runs if "." in key and not key.endswith(".name")]
        varying = [key for key in keys if runs[key].dropna().astype(str).nunique() > 1]
        shown = runs[[*LEADING[1:], *varying, *SHOWN]]
        table = shown.to_html(max_rows=30, index=False, na_rep="", float_format="{:.5g}".format)
        return f"<p>{escape(repr(self))}</p>{table}"


def load(store: str | Path = "runs", sweep: str | None = None) -> Results:
    """Every run in a store, or those of one sweep."""
    return Results(Store(store), sweep)
