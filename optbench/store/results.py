"""A store, or one sweep of it, as DataFrames."""

import json
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Self, TypedDict

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ..engine.solution import trace_frame
from ..model.linalg import Vector
from ..support.config import Config
from ..support.errors import unknown_name
from . import parts
from .configs import ConfigColumns, read_config
from .expectations import Expectation, configurations_of, each_expectation, expectations_of
from .frames import LABELS, LEADING, Settings, flat_checks, judged_row, means_frame
from .record import SUMMARY, TRACE, Record
from .run_ids import RunIds
from .store import Manifest, Store
from .totals import are_many

STORED = ("run_id", *SUMMARY)  # the columns of `runs` that do not come from the config


class Provenance(TypedDict):
    config: Config
    inputs: dict[str, str]
    environment: dict[str, str]


class StoredRuns:
    """`runs` has a row for each run, `checks` for each run and theorem, `trace(id)` for each k."""

    def __init__(self, store: Store, sweep: str | Manifest | None = None) -> None:
        sweep = store.manifest(sweep) if isinstance(sweep, str) else sweep
        self.store, self.sweep, self.superseded = store, sweep.name if sweep else None, 0
        manifests = [sweep] if sweep else store.manifests().values()
        planned = RunIds.joined(manifest.run_ids for manifest in manifests)
        index = store.scan(None if sweep is None else planned)
        self.description = sweep.description if sweep else ""
        present = index.has(planned)
        self.absent, self.ids = planned[~present], planned[present]
        if sweep is None and len(self.ids) < len(index):
            self.ids = RunIds.joined([self.ids, index.run_ids])
        self._last_part: tuple[Path, list[dict[str, Vector]]] | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def is_large(self) -> bool:
        return are_many(len(self))

    @cached_property
    def run_ids(self) -> list[str]:
        return list(self.ids)

    @cached_property
    def missing(self) -> list[str]:
        """The runs that were planned and are not stored."""
        return list(self.absent)

    def only(self, at: NDArray) -> Self:
        """Some of the runs, by a mask or by their places."""
        view, kind = object.__new__(type(self)), type(self)
        # What is cached belongs to the whole.
        vars(view).update(
            {name: own for name, own in vars(self).items() if not hasattr(kind, name)}
        )
        view.ids = self.ids[at]
        if "config_columns" in vars(self):
            view.config_columns = self.config_columns.only(at)
        return view

    def latest(self) -> Self:
        """Without runs that an edit to the code or to a file has superseded."""
        configs = self.config_columns
        slots = configs.grouped(configs.present_keys())[1].astype(np.int64) << 32 | configs.seeds
        distinct, slots, sizes = np.unique(slots, return_inverse=True, return_counts=True)
        kept = np.ones(len(self), bool)
        if len(distinct) < len(self):
            rivals = sizes[slots] > 1
            kept[rivals] = self.only(rivals)._are_newest(slots[rivals])
        view = self.only(kept)
        view.superseded = len(self) - len(view)
        return view

    def _are_newest(self, slots: NDArray) -> NDArray[np.bool_]:
        """Runs with one config, whatever their repeat, share a slot."""
        ids, owners = self.ids.packed, configurations_of(self.store, self.ids).packed
        # Repeats stand or fall together, so that no mean mixes two versions of the code.
        versions = np.where(owners != b"", owners, ids)
        newest = np.empty(slots.max() + 1, versions.dtype)
        newest[slots] = versions
        if (newest[slots] != versions).any():
            planned = RunIds.chained(sweep.run_ids for sweep in self.store.manifests().values())
            finished = self.table(["finished"])[0].to_numpy()
            order = np.lexsort((ids, finished, self.ids.among(planned), slots))
            last = order[np.diff(slots[order], append=-1) != 0]
            newest[slots[last]] = versions[last]
        return newest[slots] == versions

    def pieces(self, columns: Sequence[str]) -> Iterator[tuple[NDArray[np.intp], pa.Table]]:
        """Stored fields part by part, each piece with the places of its runs."""
        for part, rows, positions in self.store.index.by_part(self.ids):
            table = parts.read_table(part, columns)
            is_whole = np.array_equal(rows, np.arange(table.num_rows))
            yield positions, table if is_whole else table.take(rows)

    def table(self, columns: Sequence[str]) -> pa.Table:
        """Stored fields as an Arrow table, in the order of `runs`."""
        if not len(self):
            return parts.empty_table(columns)
        places, pieces = zip(*self.pieces(columns), strict=True)
        order, table = np.argsort(np.concatenate(places)), pa.concat_tables(pieces)
        del pieces
        for at, name in enumerate(table.column_names):  # one by one, so that no copy is kept
            table = table.set_column(at, name, table[name].take(order))
        return table

    @cached_property
    def configs(self) -> dict[str, Config]:
        """Run id -> its resolved config, with dotted keys."""
        texts = self.table(["config"]).column(0).to_pylist()
        return {run: read_config(text) for run, text in zip(self.ids, texts, strict=True)}

    @cached_property
    def config_columns(self) -> ConfigColumns:
        return ConfigColumns(self.store, self.ids)

    @cached_property
    def settings(self) -> Settings:
        return Settings(self.config_columns)

    @property
    def columns(self) -> list[str]:
        """Those of `runs`."""
        return [*LEADING, *SUMMARY, *LABELS, *self.settings.keys]

    def select(self, columns: Sequence[str]) -> pd.DataFrame:
        """Some columns of `runs`, without reading the others."""
        names = [name for name in dict.fromkeys(columns) if name in STORED]
        for name in columns if len(names) < len(columns) else ():
            if name not in self.columns:
                raise unknown_name("column", name, self.columns)
        stored = self.table(names).to_pandas(split_blocks=True) if names else {}
        found = {n: stored[n] if n in names else self.settings.column(n) for n in columns}
        return pd.DataFrame(found, index=pd.RangeIndex(len(self)))

    @cached_property
    def runs(self) -> pd.DataFrame:
        return self.select(self.columns)

    @cached_property
    def judged_means(self) -> list[Expectation]:
        """The rows of `expectations`, with their runs and the bounds' curves."""
        return expectations_of(self.store, self.ids)

    def means_of(self, some: "StoredRuns") -> list[Expectation]:
        """Of the configurations that some of these runs have, but judged over all the repeats."""
        wanted = set(configurations_of(self.store, some.ids)) - {""}
        if not wanted:
            return []
        repeats = self.ids[configurations_of(self.store, self.ids).among(wanted)]
        return expectations_of(self.store, repeats)

    def stochastic(self) -> Self:
        return self.only(configurations_of(self.store, self.ids).packed != b"")

    @cached_property
    def expectations(self) -> pd.DataFrame:
        """A row for each configuration and bound in expectation, judged over its repeats here."""
        judged = each_expectation(self.store, self.ids) if self.is_large else self.judged_means
        rows = sorted(((found.place, judged_row(found)) for found in judged), key=lambda r: r[0])
        places, at = np.unique(np.array([place for place, _ in rows], np.intp), return_inverse=True)
        return means_frame([row for _, row in rows], at, self.only(places).settings)

    @cached_property
    def checks(self) -> pd.DataFrame:
        """Of a large sweep, the texts are categories, since each is repeated so often."""
        if not self.is_large:
            return flat_checks(self.table(["run_id", "checks"])).to_pandas()
        places, pieces = [], []
        for at, table in self.pieces(["run_id", "checks"]):
            places.append(np.repeat(at, table["checks"].combine_chunks().value_lengths()))
            pieces.append(flat_checks(table, coded=True))
        order, table = np.argsort(np.concatenate(places), kind="stable"), pa.concat_tables(pieces)
        del pieces
        return pd.DataFrame(
            {name: table[name].to_pandas().array.take(order) for name in table.column_names},
            copy=False,
        )

    def trace(self, run_id: str) -> pd.DataFrame:
        """Every measured iteration of a run from k = 0. A unique start of the id will do."""
        at = self.store.index[self.find(run_id)]
        if self._last_part is None or self._last_part[0] != at.part:
            self._last_part = at.part, list(parts.read_traces(at.part))
        return trace_frame(self._last_part[1][at.row])

    def traces(self) -> Iterator[pd.DataFrame]:
        """Each run's trace with its id as a column, one at a time."""
        for run, columns in self.store.traces(self.ids):
            frame = trace_frame(columns)
            frame.insert(0, "run_id", run)
            yield frame

    def trace_columns(self) -> list[str]:
        """Every column that some trace has."""
        names = {n for part in self.store.index.holders(self.ids) for n in parts.column_names(part)}
        return sorted(name.removeprefix(TRACE) for name in names if name.startswith(TRACE))

    def bounds(self, run_id: str) -> pd.DataFrame:
        """The curve of every theorem that applied, at up to 96 iterations each."""
        curves = self._row(run_id, "curves")["curves"]
        rows = [(c["theorem"], *at) for c in curves for at in zip(c["k"], c["bound"], strict=True)]
        return pd.DataFrame(rows, columns=["theorem", "k", "bound"])

    def x(self, run_id: str) -> Vector:
        """The last iterate."""
        return np.array(self._row(run_id, "x")["x"])

    def provenance(self, run_id: str) -> Provenance:
        """The config, the digests of the input files, and the code, libraries and machine."""
        row = self._row(run_id, "config", "inputs", "environment")
        return Provenance(
            config=json.loads(row["config"]),
            inputs=json.loads(row["inputs"]),
            environment=json.loads(row["environment"]),
        )

    def _row(self, run_id: str, *fields: str) -> Record:
        return next(self.store.rows([self.find(run_id)], fields))

    def find(self, start: str) -> str:
        if start in self.store.index:
            return start
        matches = self.ids.starting(start)
        if len(matches) != 1:
            raise unknown_name("run", start, (matches or self.ids)[:8])
        return matches[0]
