"""A folder of parts and sweep manifests, safe against crashes and concurrent sweeps."""

import hashlib
import json
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from filelock import BaseFileLock, FileLock
from numpy.typing import NDArray

from ..model.linalg import Vector
from ..support.errors import InputError, ReadError, unknown_name
from ..support.files import UNFINISHED, files_in, names_in, reading, write_text
from . import parts
from .index import Contents, Index
from .manifest import Manifest, read_manifest, write_manifest
from .record import Record
from .run_ids import RunIds
from .trouble import StoreWarning

FORMAT = 1
MARKER = "optbench.json"
VERSION = re.compile(r"(?P<name>.+)~(?P<back>[0-9]{1,9})", re.S)  # NAME~1 is the version before


def slug(name: str) -> str:
    """A file name for any sweep name; distinct even where the file system ignores case."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_+-]{0,79}", name) and name != "all":
        return name
    readable = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:40] or "sweep"
    return f"{readable}.{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"


class Store:
    def __init__(self, path: str | Path, create: bool = False) -> None:
        self.path = Path(path).expanduser().absolute()
        self.index = Index()
        self._seen: set[str] = set()  # the names of the parts that the index knows
        self._verified: set[Path] = set()
        self._repairs = create
        marker = self.path / MARKER
        if create and not self.exists(self.path):
            try:
                write_text(marker, json.dumps({"format": FORMAT}) + "\n")
            except OSError as error:
                raise InputError(f"the store {path} cannot be made: {error.strerror}") from None
        try:
            with reading(marker):
                version = int(json.loads(marker.read_text(encoding="utf-8"))["format"])
        except ReadError:
            raise
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"there is no store at {path}; `optbench run` makes one") from None
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            raise InputError(
                f'{marker} is damaged; it should hold {{"format": {FORMAT}}}'
            ) from None
        if version > FORMAT:
            raise InputError(
                f"the store {path} has format {version}, newer than the format {FORMAT} that this "
                "optbench reads; upgrade optbench"
            )
        self._lock = FileLock(self.path / "store.lock")

    @property
    def lock(self) -> BaseFileLock:
        """Held by whoever changes the parts or the sweeps."""
        return self._lock

    @staticmethod
    def exists(path: Path) -> bool:
        try:
            os.stat(path / MARKER)
        except PermissionError as error:
            raise ReadError.of(path, error) from None
        except (OSError, ValueError):
            return False
        return True

    def report_folder(self, sweep: str | None) -> Path:
        return self.path / "reports" / ("all" if sweep is None else slug(sweep))

    def overview_folder(self, sweep: str) -> Path:
        """The findings and figures that were last made for the sweep's parent run in MLflow."""
        return self.path / "overviews" / slug(sweep)

    def scan(self, wanted: Iterable[str] | None = None) -> Index:
        """Index new parts, and verify those that hold the wanted runs (by default, all)."""
        self._index_new()
        holders = self.index.holders(self.index.run_ids if wanted is None else wanted)
        for part in sorted(holders - self._verified):
            try:
                parts.verify(part)
                self._verified.add(part)
            except (parts.Damaged, FileNotFoundError) as error:
                self._drop(part, damaged=isinstance(error, parts.Damaged))
        return self.index

    def _index_new(self) -> None:
        folder = self.path / "parts"
        present = {name for name in names_in(folder) if name.endswith(".parquet")}
        if gone := self._seen - present:
            self.index.drop({folder / name for name in gone})
            self._seen = set()  # a deletion has moved their runs, perhaps to a part already seen
        found = (self._contents(folder / name) for name in sorted(present - self._seen))
        self.index.add(list(filter(None, found)))
        self._seen = present

    def _contents(self, part: Path) -> Contents | None:
        try:
            table = parts.read_table(part, ["run_id", "status"]).to_pydict()
            return _contents_of(part, table["run_id"], table["status"])
        except (parts.Damaged, KeyError):
            self._drop(part, damaged=True)
        except FileNotFoundError:
            pass
        return None

    def _drop(self, part: Path, damaged: bool) -> None:
        self.index.drop({part})
        if not damaged:
            return
        remedy = "its runs are left out until their sweep is run again"
        if self._repairs:
            remedy = "it is set aside in damaged/, and its runs are recomputed when needed"
            (self.path / "damaged").mkdir(exist_ok=True)
            with suppress(FileNotFoundError):
                part.replace(self.path / "damaged" / f"{part.name}.damaged")
        warnings.warn(f"{part} is damaged: {remedy}", StoreWarning, stacklevel=2)

    def add(self, records: Sequence[Record]) -> None:
        """Save runs that are not here yet. A failed run has a part of its own, to be replaced."""
        folder = self.path / "parts"
        with self._lock:
            self._index_new()
            for leftover in folder.glob(f"{UNFINISHED}*"):  # no one else is writing
                leftover.unlink()
            known = {r["run_id"]: self.index.get(r["run_id"]) for r in records}
            new = [r for r in records if (at := known[r["run_id"]]) is None or at.failed]
            sound = [record for record in new if record["status"] != "failed"]
            written = []
            for batch in [sound, *([record] for record in new if record["status"] == "failed")]:
                for at in (known[record["run_id"]] for record in batch):
                    if at is not None:
                        at.part.unlink(missing_ok=True)
                        self._seen.discard(at.part.name)
                if batch:
                    ids, statuses = ([r[key] for r in batch] for key in ("run_id", "status"))
                    written.append(_contents_of(parts.write_part(folder, batch), ids, statuses))
            self.index.add(written)
            self._seen.update(each.part.name for each in written)
            self._verified.update(each.part for each in written)

    def by_part(self, run_ids: Iterable[str]) -> Iterator[tuple[Path, dict[int, str]]]:
        """Each part with its row -> run, for those of the runs that are here."""
        asked = RunIds.of(run_ids)
        for part, rows, positions in self.index.by_part(asked):
            yield part, dict(zip(rows.tolist(), asked[positions], strict=True))

    def rows(self, run_ids: Iterable[str], columns: Sequence[str]) -> Iterator[Record]:
        """The named fields of some runs, part by part."""
        for part, rows in self.by_part(run_ids):
            found = parts.read_table(part, ["run_id", *columns]).to_pylist()
            yield from (found[row] for row in rows)

    def traces(
        self, run_ids: Iterable[str], columns: Sequence[str] | None = None
    ) -> Iterator[tuple[str, dict[str, Vector]]]:
        for part, rows in self.by_part(run_ids):
            for row, trace in enumerate(parts.read_traces(part, columns)):
                if row in rows:
                    yield rows[row], trace

    def manifest_path(self, name: str) -> Path:
        return self.path / "sweeps" / f"{slug(name)}.json"

    def save_manifest(self, manifest: Manifest, extend: bool = False) -> None:
        """Other runs under a used name make a new version, unless they `extend` the sweep."""
        path = self.manifest_path(manifest.name)
        with self._lock:
            earlier = read_manifest(path)
            if extend and earlier:
                manifest.run_ids = RunIds.joined([earlier.run_ids, manifest.run_ids])
            if manifest == earlier:
                return
            kept = self._history(manifest.name, earlier)
            for leftover in self._archive(manifest.name)[len(kept) :]:
                leftover.unlink()
            if earlier and not extend and not earlier.has_the_runs_of(manifest):
                number = int(kept[-1].stem) + 1 if kept else 1
                write_manifest(self.history_folder(manifest.name) / f"{number}.json", earlier)
            write_manifest(path, manifest)

    def history_folder(self, name: str) -> Path:
        return self.path / "sweeps" / "history" / slug(name)

    def _archive(self, name: str) -> list[Path]:
        files = files_in(self.history_folder(name), ".json")
        return sorted((f for f in files if f.stem.isdecimal()), key=lambda f: int(f.stem))

    def _archives(self) -> list[Path]:
        """Those of all sweeps."""
        history = self.path / "sweeps" / "history"
        return [file for name in names_in(history) for file in files_in(history / name, ".json")]

    def _history(self, name: str, current: Manifest | None) -> list[Path]:
        """The files of the earlier versions, oldest first.

        A version is archived before it is replaced. After a kill between the two steps, the newest
        file is a copy of the current version, and does not count.
        """
        files = self._archive(name)
        newest = read_manifest(files[-1]) if files and current else None
        return files[:-1] if newest and current and newest.has_the_runs_of(current) else files

    def manifest_files(self, name: str) -> list[Path]:
        """The files of a sweep and its history: the oldest first, and the current version last."""
        current = self.manifest_path(name)
        return self._archive(name) + [current] * current.exists()

    def earlier_versions(self, name: str) -> dict[str, Manifest]:
        """NAME~1, NAME~2 and so on. A damaged one is left out, and the rest keep their numbers."""
        files, versions = self._history(name, read_manifest(self.manifest_path(name))), {}
        for back, file in enumerate(reversed(files), start=1):
            if found := read_manifest(file):
                full = self._version_name(name, back)
                versions[full] = replace(found, name=full)
        return versions

    def _version_name(self, name: str, back: int) -> str:
        """An old store may have a sweep that is itself called NAME~1. NAME~01 gets past it."""
        digits = str(back)
        while self.manifest_path(f"{name}~{digits}").exists():
            digits = f"0{digits}"
        return f"{name}~{digits}"

    def every_manifest(self) -> dict[str, Manifest]:
        """Every version of every sweep, by its full name."""
        current = self.manifests()
        # A history outlives a current version that is damaged.
        folders = {self.history_folder(name) for name in current}
        files = self._archives()
        orphans = (read_manifest(file) for file in files if file.parent not in folders)
        every: dict[str, Manifest] = {}
        for name in dict.fromkeys([*current, *(found.name for found in orphans if found)]):
            every |= {name: current[name]} if name in current else {}
            every |= self.earlier_versions(name)
        return every

    def manifests(self) -> dict[str, Manifest]:
        """The current version of every sweep."""
        found = (read_manifest(path) for path in files_in(self.path / "sweeps", ".json"))
        return {manifest.name: manifest for manifest in found if manifest}

    def manifest(self, name: str) -> Manifest:
        """A sweep by its name, or an earlier version of one as NAME~1."""
        if found := read_manifest(self.manifest_path(name)):
            return found
        if (version := VERSION.fullmatch(name)) and self.manifest_files(version["name"]):
            base, back = version["name"], int(version["back"])
            if back == 0:
                return self.manifest(base)
            versions = self.earlier_versions(base)
            if found := versions.get(self._version_name(base, back)):
                return found
            has = f"its oldest is {list(versions)[-1]}" if versions else "it has no earlier version"
            raise InputError(f"the sweep '{base}' has no version '{name}': {has}")
        raise unknown_name("sweep", name, self.manifests())

    def versions_named(self, name: str) -> tuple[str, list[Path]]:
        """The sweep that NAME or NAME~1 belongs to, and the files of the versions that it means."""
        version = VERSION.fullmatch(name)
        if version is None or self.manifest_path(name).exists():
            return name, self.manifest_files(name)
        base, back = version["name"], int(version["back"])
        if back == 0:
            raise InputError(f"'{name}' is the current version: write '{base}'")
        self.manifest(name)  # says what is wrong, if there is no such version
        return base, [self._history(base, read_manifest(self.manifest_path(base)))[-back]]

    def manifests_by_file(self) -> dict[Path, Manifest | None]:
        """Every version of every sweep, under the sweep's own name. A damaged one is None."""
        files = sorted([*files_in(self.path / "sweeps", ".json"), *self._archives()])
        return {file: read_manifest(file) for file in files}

    def stored_versions(self, name: str) -> dict[Path, Manifest]:
        """Those of `manifest_files` that can be read."""
        found = {file: read_manifest(file) for file in self.manifest_files(name)}
        return {file: manifest for file, manifest in found.items() if manifest}

    def lacks(self, run_ids: Sequence[str]) -> NDArray[np.bool_]:
        """For each run, whether it is still to be computed. Failed ones are tried again."""
        return ~self.scan(run_ids).has_sound(run_ids)


def _contents_of(part: Path, run_ids: list[str], statuses: list[str]) -> Contents:
    return Contents(part, RunIds.of(run_ids), np.array([s == "failed" for s in statuses], bool))
