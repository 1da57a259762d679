"""A folder of parts and sweep manifests, safe against crashes and concurrent sweeps."""

import hashlib
import json
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock

from ..files import UNFINISHED, write_text
from ..model.errors import InputError, unknown_name
from . import parts
from .record import Record

FORMAT = 1
MARKER = "optbench.json"


class StoreWarning(UserWarning):
    """Something in a store needs its owner's attention."""


class Location(NamedTuple):
    part: Path
    row: int
    failed: bool


@dataclass
class Manifest:
    """A sweep: a name for a list of runs."""

    name: str
    description: str
    run_ids: list[str]
    directory: str = ""  # where its relative paths start from


def slug(name: str) -> str:
    """A file name for any sweep name; distinct even where the file system ignores case."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_+-]{0,79}", name) and name != "all":
        return name
    readable = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:40] or "sweep"
    return f"{readable}.{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"


class Store:
    def __init__(self, path: str | Path, create: bool = False) -> None:
        self.path = Path(path).expanduser().absolute()
        self.index: dict[str, Location] = {}
        self._seen: set[Path] = set()
        self._verified: set[Path] = set()
        self._repairs = create
        marker = self.path / MARKER
        if create and not marker.exists():
            try:
                write_text(marker, json.dumps({"format": FORMAT}) + "\n")
            except OSError as error:
                raise InputError(f"the store {path} cannot be made: {error.strerror}") from None
        try:
            version = int(json.loads(marker.read_text(encoding="utf-8"))["format"])
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"there is no store at {path}; `optbench run` makes one") from None
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f'{marker} is damaged; it should hold {{"format": {FORMAT}}}'
            ) from None
        if version > FORMAT:
            raise InputError(
                f"the store {path} has format {version}, newer than the format {FORMAT} that this "
                "optbench reads; upgrade optbench"
            )
        self._lock = FileLock(self.path / "store.lock")

    @staticmethod
    def exists(path: Path) -> bool:
        return os.path.exists(path / MARKER)

    def report_folder(self, sweep: str | None) -> Path:
        return self.path / "reports" / ("all" if sweep is None else slug(sweep))

    def scan(self, wanted: Iterable[str] | None = None) -> dict[str, Location]:
        """Index new parts, and verify those that hold the wanted runs (by default, all)."""
        self._index_new()
        ids = self.index if wanted is None else wanted
        holders = {self.index[run].part for run in ids if run in self.index}
        for part in sorted(holders - self._verified):
            try:
                parts.verify(part)
                self._verified.add(part)
            except (parts.Damaged, FileNotFoundError) as error:
                self._drop(part, damaged=isinstance(error, parts.Damaged))
        return self.index

    def _index_new(self) -> None:
        present = set((self.path / "parts").glob("*.parquet"))
        if gone := self._seen - present:
            self.index = {run: at for run, at in self.index.items() if at.part not in gone}
        for part in sorted(present - self._seen):
            try:
                table = parts.read_table(part, ["run_id", "status"]).to_pydict()
                rows = enumerate(zip(table["run_id"], table["status"], strict=True))
            except (parts.Damaged, KeyError):
                self._drop(part, damaged=True)
                continue
            except FileNotFoundError:
                continue
            for row, (run, status) in rows:
                if run not in self.index or self.index[run].failed:
                    self.index[run] = Location(part, row, status == "failed")
        self._seen = present

    def _drop(self, part: Path, damaged: bool) -> None:
        self.index = {run: at for run, at in self.index.items() if at.part != part}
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
            for batch in [sound, *([record] for record in new if record["status"] == "failed")]:
                for at in (known[record["run_id"]] for record in batch):
                    if at is not None:
                        at.part.unlink(missing_ok=True)
                        self._seen.discard(at.part)
                if batch:
                    self._remember(parts.write_part(folder, batch), batch)

    def _remember(self, part: Path, records: Sequence[Record]) -> None:
        self._seen.add(part)
        self._verified.add(part)
        for row, record in enumerate(records):
            self.index[record["run_id"]] = Location(part, row, record["status"] == "failed")

    def by_part(self, run_ids: Iterable[str]) -> dict[Path, dict[int, str]]:
        """part -> row -> run, for those of the runs that are here."""
        groups: dict[Path, dict[int, str]] = defaultdict(dict)
        for run in run_ids:
            if at := self.index.get(run):
                groups[at.part][at.row] = run
        return groups

    def rows(self, run_ids: Iterable[str], columns: Sequence[str]) -> Iterator[Record]:
        """The named fields of some runs, part by part."""
        for part, rows in self.by_part(run_ids).items():
            found = parts.read_table(part, ["run_id", *columns]).to_pylist()
            yield from (found[row] for row in rows)

    def traces(
        self, run_ids: Iterable[str], columns: Sequence[str] | None = None
    ) -> Iterator[tuple[str, dict[str, Any]]]:
        for part, rows in self.by_part(run_ids).items():
            for row, trace in enumerate(parts.read_traces(part, columns)):
                if row in rows:
                    yield rows[row], trace

    def manifest_path(self, name: str) -> Path:
        return self.path / "sweeps" / f"{slug(name)}.json"

    def save_manifest(self, manifest: Manifest, extend: bool = False) -> None:
        path = self.manifest_path(manifest.name)
        with self._lock:
            earlier = _read_manifest(path) if path.exists() else None
            if extend and earlier:
                manifest.run_ids = list(dict.fromkeys(earlier.run_ids + manifest.run_ids))
            if manifest != earlier:
                write_text(path, json.dumps(asdict(manifest), indent=0) + "\n")

    def manifests(self) -> dict[str, Manifest]:
        found = (_read_manifest(path) for path in sorted((self.path / "sweeps").glob("*.json")))
        return {manifest.name: manifest for manifest in found if manifest}

    def manifest(self, name: str) -> Manifest:
        path = self.manifest_path(name)
        if path.exists() and (found := _read_manifest(path)):
            return found
        raise unknown_name("sweep", name, self.manifests())

    def missing(self, run_ids: Collection[str]) -> set[str]:
        """The runs still to be computed. Failed ones are tried again."""
        index = self.scan(run_ids)
        return {run for run in run_ids if run not in index or index[run].failed}


def _read_manifest(path: Path) -> Manifest | None:
    try:
        found = Manifest(**json.loads(path.read_text(encoding="utf-8")))
        "".join([found.name, found.description, *found.run_ids])  # all are text, or it raises
        return found
    except (ValueError, TypeError):
        message = f"{path} is damaged: running its sweep again restores it"
        warnings.warn(message, StoreWarning, stacklevel=2)
        return None
